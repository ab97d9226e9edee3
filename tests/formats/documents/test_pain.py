import pytest
from lxml import etree

import setoff

DAY = "2026-03-31"


def texts(file, path):
    return [node.text for node in etree.parse(file).iterfind(".//{*}" + path.replace("/", "/{*}"))]


def test_a_file_pays_the_remainder_and_names_the_invoice(cleared, tmp_path):
    contacts = {
        "A": {"name": "Müller & Söhne", "iban": "de89 3704 0044 0532 0130 00", "bic": "COBADEFFXXX"},
        "B": {"iban": "NL91ABNA0417164300"},
    }
    rows = "id,debtor,creditor,amount,currency\nR-1,A,B,100,EUR\nR-2,A,B,20.05,EUR\nR-3,B,A,30,EUR"
    assert setoff.write_payments(cleared(rows, contacts=contacts), tmp_path, date=DAY).is_empty()
    assert [path.name for path in tmp_path.glob("*.xml")] == ["A.EUR.xml"]
    expected = {
        "GrpHdr/NbOfTxs": "1",
        "GrpHdr/CtrlSum": "90.05",
        "SvcLvl/Cd": "SEPA",
        "ReqdExctnDt/Dt": DAY,
        "Dbtr/Nm": "Muller + Sohne",
        "DbtrAcct/Id/IBAN": "DE89370400440532013000",
        "DbtrAgt/FinInstnId/BICFI": "COBADEFFXXX",
        "InstdAmt": "90.05",
        "Cdtr/Nm": "B",
        "CdtrAcct/Id/IBAN": "NL91ABNA0417164300",
        "Ustrd": "R-1, R-2",
    }
    assert {path: texts(tmp_path / "A.EUR.xml", path) for path in expected} == {
        path: [text] for path, text in expected.items()
    }


@pytest.mark.parametrize("version", ["03", "09"])
def test_files_are_valid_against_the_schema(cleared, odd_ring, outside_data, tmp_path, version):
    schema = etree.XMLSchema(etree.parse(outside_data / "schemas" / f"pain.001.001.{version}.xsd"))
    rows = f"""
        id,debtor,creditor,amount,currency,due_date
        1,A,B,10.005,EUR,2026-05-01
        {"long" * 50},A,B,5,EUR,
        ,A,C,1000,JPY,
        4,A,C,1.234,KWD,
        5,A,D,7,EUR,
        6,B,A,999999999999.99,EUR,
        7,D,A,9999999999999999,JPY,
        """
    contacts = {
        "B": {"iban": "NL91ABNA0417164300", "bic": "ABNANL2A"},
        "D": {"iban": "TR330006100519786457841326"},
    }
    mixed = cleared(rows + "8,A,B,1999999999999.99,EUR,", contacts=contacts)
    for result, least in ((mixed, 4), (odd_ring, 30)):
        setoff.write_payments(result, tmp_path, date=DAY, on_due_date=True, version=version)
        files = list(tmp_path.glob("*.xml"))
        assert len(files) >= least
        for file in files:
            schema.assertValid(etree.parse(file))


def test_only_euros_within_the_area_go_by_sepa(cleared, tmp_path):
    rows = "debtor,creditor,amount,currency\nA,B,1,EUR\nA,C,2,EUR\nA,B,3,USD"
    setoff.write_payments(cleared(rows, contacts={"C": {"iban": "TR330006100519786457841326"}}), tmp_path)
    assert texts(tmp_path / "A.EUR.xml", "ChrgBr") == ["SHAR", "SLEV"]
    assert texts(tmp_path / "A.EUR.xml", "PmtInf/CtrlSum") == ["2.00", "1.00"]
    assert texts(tmp_path / "A.USD.xml", "SvcLvl/Cd") == []


def test_ids_repeat_with_the_payments_so_that_a_bank_can_refuse_a_second_upload(triangle, tmp_path):
    def ids(**options):
        setoff.write_payments(triangle, tmp_path, **options)
        return {text for path in ("MsgId", "EndToEndId") for text in texts(tmp_path / "Alder.EUR.xml", path)}

    first = ids(date=DAY)
    assert ids(date="2026-04-01", version="03") == first
    assert not ids(date=DAY, batch="again") & first
