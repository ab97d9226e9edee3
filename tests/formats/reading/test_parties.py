import pytest

HEAD = "debtor,creditor,amount\n"
PARTIES = """Party;Name;Alias;VAT ID;Tax ID;IBAN;BIC
Acme;Acme Steel GmbH;ACME|Acme DE;DE 123.456.789;;de89 3704 0044 0532 0130 00;cobadeff
Acme;;Stahlwerk;;99/123/4567;;
Total;;;FR40303265045;;;
"""


def test_the_parties_file_maps_names_and_tax_ids(desk):
    names = ["Acme Steel GmbH", "ACME", "Stahlwerk", "DE123456789", "991234567"]
    text = HEAD + "".join(f"{name},FR 40 303 265 045,1\n" for name in names)
    by_number = "buyer,buyer VAT,supplier,amount\nA.S.G.,de123 456 789,Total,1"
    obligations = desk.read(text, by_number, parties=desk.write("parties.csv", PARTIES))
    assert desk.lines(obligations) == ["Acme>Total 1.00"] * 6
    assert obligations.contacts.row(0) == ("Acme", "Acme Steel GmbH", "DE89370400440532013000", "COBADEFF")
    assert obligations.warnings == ()


@pytest.mark.parametrize(
    ("row", "error"),
    [
        ("Beta;;ACME;;;;", 'row 5, column "Alias": "ACME" stands for both Acme and Beta'),
        ("Beta;;;DE123456789;;;", "stands for both Acme and Beta"),
        (
            "Beta;;;;;DE88370400440532013000;",
            'row 5, column "IBAN": "DE88370400440532013000" is not a valid IBAN',
        ),
        ("Acme;;;;;GB82WEST12345698765432;", "is a second IBAN for Acme"),
        ("Beta;;;;;;12", "is not a BIC"),
        (";Beta;;;;;", 'row 5, column "Party": is blank'),
    ],
)
def test_a_bad_parties_file_stops_the_run(desk, row, error):
    assert error in desk.errors(HEAD, parties=desk.write("parties.csv", PARTIES + row), skip_invalid=True)


def test_a_name_with_another_partys_tax_id_stops_the_run(desk):
    text = "buyer,buyer VAT,supplier,amount\nAcme,FR40303265045,B,1"
    assert "has the tax id of Total" in desk.errors(text, parties=desk.write("parties.csv", PARTIES))


def test_tax_ids_match_despite_spaces_and_dots(desk):
    text = HEAD + "BE 0123.456.749,SI12345678,1\nSI 1234 5678,BE0123456749,2\nAT 1,DE LUXE 24,3"
    assert desk.debts(text) == [
        "AT 1>DE LUXE 24 3.00",
        "BE0123456749>SI12345678 1.00",
        "SI12345678>BE0123456749 2.00",
    ]


def test_tax_ids_join_and_part_names_aloud(desk):
    rows = [
        "Acme,DE123456789",
        "Acme,DE 123456789",
        "A. Steel,DE123456789",
        "A. Steel,",
        "Bar,IT00000001",
        "Bar,IT00000002",
    ]
    rows += ["X,000000000", "Y,000000000"]
    obligations = desk.read("buyer,buyer VAT,supplier,amount\n" + "".join(f"{row},S,1\n" for row in rows))
    assert obligations.parties.to_list() == ["Acme", "Bar (IT00000001)", "Bar (IT00000002)", "S", "X", "Y"]
    assert '"A. Steel" has the tax id of "Acme"' in obligations.warnings[0]
    assert '"Bar" has several tax ids' in obligations.warnings[1]


@pytest.mark.parametrize(
    ("first", "second", "remedy"),
    [
        ("Acme Ltd", "ACME  LTD", "--merge-spellings"),
        ("0xAbC1", "0xabc1", "--merge-spellings"),
        ("Acme Ltd", "Acme Limited", "--parties"),
        ("Müller GmbH", "Mueller G.m.b.H.", "--parties"),
        ("Northwind Traders", "Nortwhind Traders", "--parties"),
        ("Northwind 1", "Northwind 2", None),
        ("Northwind DE", "Northwind DK", None),
        ("ClearingMemberA", "ClearingMemberB", None),
        ("Bank 1-23", "Bank 12-3", None),
    ],
)
def test_names_that_nearly_match_are_warned_of_and_stay_apart(desk, first, second, remedy):
    obligations = desk.read(f"{HEAD}{first},{second},1")
    assert obligations.rows.height == 1
    assert [remedy in warning for warning in obligations.warnings] == ([True] if remedy else [])


def test_spellings_merge_into_the_commonest_when_asked(desk):
    text = HEAD + "Acme Ltd,B,1\nACME LTD,B,2\nb,Acme Ltd,3"
    assert desk.debts(text, merge_spellings=True) == ["Acme Ltd>B 1.00", "Acme Ltd>B 2.00", "B>Acme Ltd 3.00"]
