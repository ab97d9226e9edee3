import zipfile
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from lxml import etree

from setoff.formats.camt.line import Reference
from setoff.formats.camt.read import read_statements
from setoff.model.errors import InputError
from tests.formats.statements import ACCOUNT, Batch, Payment, camt053, camt054

IBAN = "NL91ABNA0417164300"
PAID = Payment("119.00", True, "Müller & Co", IBAN, "Invoice 17", "E-1", bank_reference="B-1")
FULL = replace(
    PAID,
    reference="RF18 5390 0754 7034",
    documents=(("17", "129.00"), ("C-2", "-10.00"), ("18", None)),
    instructed=("130.00", "USD"),
)


@pytest.mark.parametrize("version", [2, 4, 8, 13])
@pytest.mark.parametrize("make", [camt053, camt054])
def test_every_field_is_read(read, make, version):
    result = read(make([FULL], version=version))
    (line,) = result.lines
    assert (line.place, line.account, line.day, line.incoming) == ("entry 1", ACCOUNT, date(2026, 3, 2), True)
    assert (str(line.amount), line.currency) == ("119.00", "EUR")
    assert (line.instructed_amount, line.instructed_currency) == (130, "USD")
    assert (line.party, line.iban, line.end_to_end_id, line.text) == (
        "Müller & Co",
        IBAN,
        "E-1",
        "Invoice 17",
    )
    assert line.references == (
        Reference(None, "RF18 5390 0754 7034", "539007547034"),
        Reference("17", amount=Decimal(129), currency="EUR"),
        Reference("C-2", credit_note=True, amount=Decimal(10), currency="EUR"),
        Reference("18"),
    )
    assert not line.reversal and not result.warnings


@pytest.mark.parametrize(("make", "kind", "version"), [(camt053, 53, 2), (camt053, 53, 8), (camt054, 54, 8)])
def test_the_synthetic_statements_follow_the_schemas(outside_data, make, kind, version):
    schema = etree.XMLSchema(file=outside_data / f"schemas/camt.0{kind}.001.0{version}.xsd")
    entries = [FULL, Payment(5, False, reversal=True), Batch([PAID, PAID], "B-2", "P-1")]
    assert schema.validate(etree.fromstring(make(entries, version=version, page=(1, True)).encode()))


def test_published_samples(outside_data):
    def gist(name):
        result = read_statements(outside_data / "statements" / name)
        return [(str(line.amount), line.incoming, line.party) for line in result.lines], result.warnings

    for name in ("camt053.v2.minimal.xml", "camt053.v4.xml", "camt053.v8.xml"):
        assert gist(name)[0] == [("8.85", True, "NAME NAME")]
    both = [("8.85", True, None), ("7.00", False, "Company Name 2")]
    assert gist("camt053.v2.multi.statement.xml") == (both, ())
    lines, warnings = gist("camt054.v8.xml")
    assert lines == [("200000", False, None)] and "has no amount in SEK" in warnings[0]


def test_what_is_not_given_is_none(read):
    (line,) = read(camt053([Payment(5, reference="RF19539007547034")])).lines
    assert (line.end_to_end_id, line.instructed_amount, line.references[0].payload) == (None, None, None)


def test_one_amount_for_two_documents_is_neither_s(read):
    second = "</RfrdDocInf><RfrdDocInf><Nb>2</Nb></RfrdDocInf>"
    text = camt053([Payment(5, documents=(("1", 5),))]).replace("</RfrdDocInf>", second)
    assert read(text).lines[0].references == (Reference("1"), Reference("2"))


@pytest.mark.parametrize(
    ("pieces", "text"),
    [
        (("Payment of your invoice no. RE-2026", "-0017"), "Payment of your invoice no. RE-2026-0017"),
        (("Payment of your invoices numbered: ", "17"), "Payment of your invoices numbered: 17"),
        (("Invoice 17", "18"), "Invoice 17 18"),
    ],
)
def test_cut_text_is_joined(read, pieces, text):
    (line,) = read(camt053([Payment(5, text=pieces)])).lines
    assert (line.text, line.pieces) == (text, tuple(map(str.strip, pieces)))


def test_the_banks_text_stands_in_only_for_nothing(read):
    entries = [Payment(5, text=text, more="<AddtlTxInf>Card</AddtlTxInf>") for text in ("", "Invoice 1")]
    text = camt053(entries).replace("</Ntry>", "<AddtlNtryInf>Shop</AddtlNtryInf></Ntry>")
    assert [line.text for line in read(text).lines] == ["Card Shop", "Invoice 1"]


@pytest.mark.parametrize("incoming", [True, False])
@pytest.mark.parametrize("other", ["Dbtr", "Cdtr"])
@pytest.mark.parametrize("flag", [True, False])
def test_a_reversal_names_the_other_party_whichever_role_the_bank_gives_it(read, incoming, other, flag):
    own = "Cdtr" if other == "Dbtr" else "Dbtr"
    more = (
        f"<RltdPties><{own}><Nm>We</Nm></{own}><{own}Acct><Id><IBAN>{ACCOUNT}</IBAN></Id></{own}Acct>"
        f"<{other}><Nm>They</Nm></{other}><Ultmt{other}><Nm>Parent</Nm></Ultmt{other}></RltdPties>"
    ) + ("" if flag else "<RtrInf><Rsn><Cd>AC04</Cd></Rsn></RtrInf>")
    (line,) = read(camt053([Payment(5, incoming, reversal=flag, more=more)])).lines
    assert (line.reversal, line.incoming, line.party, line.ultimate_party) == (
        True,
        incoming,
        "They",
        "Parent",
    )


def test_a_batch_gives_its_transactions_or_its_sum(read):
    parts = [Payment(30, party="A"), Payment(5, False, "B")]
    entries = [Batch(parts), Batch(parts, amount="24.50"), Batch(parts, payment_id="P-1", itemised=False)]
    result = read(camt053(entries))
    assert [(x.place, x.amount, x.incoming, x.party, x.batch, x.payment_id) for x in result.lines] == [
        ("entry 1, transaction 1", 30, True, "A", False, None),
        ("entry 1, transaction 2", 5, False, "B", False, None),
        ("entry 2", Decimal("24.50"), True, None, True, None),
        ("entry 3", 25, True, None, True, "P-1"),
    ]
    (warning,) = result.warnings
    assert "entry 2: the batch books 24.50 EUR but its transactions add up to 25" in warning


def test_a_batch_is_not_credited_to_its_only_detail(read):
    result = read(camt053([Batch([PAID], amount="500")]).replace("<NbOfTxs>1", "<NbOfTxs>3"))
    assert [(line.amount, line.party) for line in result.lines] == [(500, None)]
    assert "details 1 of its 3" in result.warnings[0]


def test_only_booked_entries_are_read(read):
    result = read(camt053([Payment(1, status="PDNG"), Payment(2, status="INFO"), Payment(3)]))
    assert [(line.entry, line.amount) for line in result.lines] == [(3, 3)]
    assert result.warnings[0].endswith("entries left out: 2.")


def test_balances_and_pages_show_what_is_missing(read):
    assert (
        "moves by 5 but its entries by 0" in read(camt053([Payment(5)]).replace("BOOK", "PDNG")).warnings[0]
    )
    assert "pages that were not given" in read(camt054([PAID], page=(1, False))).warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (">119.00<", ">119,00<", '"119,00" is not an amount'),
        (">119.00<", ">-119.00<", "is negative"),
        (">119.00<", ">1.191<", "more decimals than EUR"),
        (' Ccy="EUR"', "", "not a currency code"),
        ("CRDT", "C", '"C" is not CRDT or DBIT'),
        ("BOOK", "DONE", '"DONE" is not BOOK'),
        ("<Sts>", "<RvslInd>yes</RvslInd><Sts>", '"yes" is not true'),
        ("2026-03-02", "02.03.2026", "is not a date"),
        ("BookgDt", "Other", "no BookgDt or ValDt"),
    ],
)
def test_a_bad_value_is_refused_with_its_place(read, old, new, cause):
    with pytest.raises(InputError, match=rf"1\.xml: entry 1, .* on line 4: .*{cause}.*Export the statement"):
        read(camt054([PAID]).replace(old, new))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (camt053([]).replace("BkToCstmrStmt", "BkToCstmrAcctRpt"), "camt.052"),
        ("<Document><CstmrCdtTrfInitn/></Document>", "pain.001"),
        (":20:X\n:25:123\n:28C:1\n:60F:C260302EUR0,", "MT940"),
        ("day,amount\n2026-03-02,5", "CSV"),
        ("", "empty"),
        (camt053([PAID])[:-40], "not well formed"),
        ('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "DOCTYPE"),
        ("<Document><BkToCstmrStmt/></Document>", "no Stmt"),
    ],
)
def test_another_kind_of_file_is_named(read, text, cause):
    with pytest.raises(InputError, match=rf"2\.xml: .*{cause}"):
        read(camt053([PAID]), text)


@pytest.mark.parametrize(
    "limit",
    ["message.MAX_FILE_BYTES", "message.MAX_MARKUP", "read.MAX_TRANSACTIONS", "repeats.MAX_COMPARISONS"],
)
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(f"setoff.formats.camt.{limit}", 1)
    with pytest.raises(InputError, match="limit"):
        read(*(camt054([Payment(5, bank_reference=name)]) for name in "ABC"))


def test_folders_and_archives(tmp_path):
    with pytest.raises(InputError, match="holds no bank statements"):
        read_statements(tmp_path)
    (tmp_path / "march.pdf").write_bytes(b"%PDF-1.7")
    with pytest.raises(InputError, match=r"march\.pdf: is a PDF"):
        read_statements(tmp_path)
    with zipfile.ZipFile(tmp_path / "march.zip", "w") as archive:
        archive.writestr("a.xml", camt053([PAID]).encode("utf-16"))
    result = read_statements(tmp_path)
    assert result.lines[0].file.endswith("march.zip/a.xml") and "march.pdf" in result.warnings[0]
    (tmp_path / "april.xml").write_bytes(b"")
    with pytest.raises(InputError, match=r"april\.xml"):
        read_statements(tmp_path)
