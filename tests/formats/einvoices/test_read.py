import base64
import codecs
from datetime import date

import pytest

from setoff.formats.einvoices.invoice import NotAnInvoiceError
from setoff.formats.einvoices.read import read_einvoices
from setoff.model.errors import InputError


def read(document):
    return read_einvoices("in.xml", document.encode() if isinstance(document, str) else document)


def debts(document):
    return [(each.number, each.debtor.name, each.creditor.name, str(each.amount)) for each in read(document)]


PLAIN = [("N-1", "Käufer", "Seller", "100.00")]


@pytest.mark.parametrize(
    ("syntax", "given", "amount", "kind"),
    [
        ("ubl", {}, "100.00", "invoice"),
        ("ubl", {"amount": "-5.10"}, "-5.10", "invoice"),
        ("ubl", {"code": "381"}, "-100.00", "credit note"),
        ("ubl", {"root": "CreditNote", "code": "381"}, "-100.00", "credit note"),
        ("ubl", {"root": "CreditNote", "code": "381", "amount": "-5"}, "5", "credit note"),
        ("ubl", {"code": "389"}, "100.00", "invoice"),
        ("ubl", {"root": "SelfBilledInvoice", "code": "389"}, "100.00", "invoice"),
        ("ubl", {"root": "SelfBilledCreditNote", "code": "261"}, "-100.00", "credit note"),
        ("ubl", {"code": "325"}, "0", "invoice"),
        ("cii", {}, "100.00", "invoice"),
        ("cii", {"amount": "-5.10", "code": "384"}, "-5.10", "invoice"),
        ("cii", {"code": "381"}, "-100.00", "credit note"),
        ("cii", {"code": "389"}, "100.00", "invoice"),
        ("cii", {"code": "261"}, "-100.00", "credit note"),
        ("fattura", {}, "100.00", "invoice"),
        ("fattura", {"code": "TD04"}, "-100.00", "credit note"),
        ("fattura", {"code": "TD04", "amount": "-100.00"}, "-100.00", "credit note"),
        ("fattura", {"code": "TD17"}, "0", "invoice"),
    ],
)
def test_the_buyer_owes_the_amount_due_whoever_issued_the_document(make, syntax, given, amount, kind):
    document = getattr(make, syntax)(**given)
    assert debts(document) == [("N-1", "Käufer", "Seller", amount)]
    assert (read(document)[0].type, read(document)[0].issue_date) == (kind, date(2026, 3, 1))


def payment(amount, more=""):
    detail = f"<ImportoPagamento>{amount}</ImportoPagamento>{more}"
    return f"<DatiPagamento><DettaglioPagamento>{detail}</DettaglioPagamento></DatiPagamento>"


PAYEES = {
    "ubl": "<c:PayeeParty><c:PartyName><c:Name>{}</c:Name></c:PartyName></c:PayeeParty>",
    "cii": "<PayeeTradeParty><Name>{}</Name></PayeeTradeParty>",
    "fattura": payment("100.00", "<Beneficiario>{}</Beneficiario>"),
}


@pytest.mark.parametrize("syntax", PAYEES)
def test_a_factored_invoice_is_owed_to_the_factor(make, syntax):
    factored, own = (getattr(make, syntax)(more=PAYEES[syntax].format(name)) for name in ("Factor", "SELLER"))
    assert debts(factored) == [("N-1", "Käufer", "Factor", "100.00")]
    assert read(factored)[0].seller.name == "Seller"
    assert debts(own) == PLAIN


def test_a_credit_note_that_names_the_buyer_as_payee_stays_between_the_two(make):
    note = make.ubl(root="CreditNote", code="381", more=PAYEES["ubl"].format("Käufer"))
    assert debts(note) == [("N-1", "Käufer", "Seller", "-100.00")]


def summary(net, vat, due="I"):
    fields = f"<ImponibileImporto>{net}</ImponibileImporto><Imposta>{vat}</Imposta>"
    fields += f"<EsigibilitaIVA>{due}</EsigibilitaIVA>"
    return f"<DatiBeniServizi><DatiRiepilogo>{fields}</DatiRiepilogo></DatiBeniServizi>"


WITHHELD = "<DatiRitenuta><ImportoRitenuta>20</ImportoRitenuta></DatiRitenuta>"


@pytest.mark.parametrize(
    ("total", "general", "more", "due"),
    [
        ("122", "", payment(61) + payment(61), "122"),
        ("122", "", payment(122) + payment(122), "122"),
        ("122", WITHHELD, summary(100, 22), "102"),
        ("102", WITHHELD, summary(100, 22), "102"),
        ("122", "", summary(100, 22, "S"), "100"),
    ],
)
def test_a_fattura_is_due_less_what_goes_to_the_state(make, total, general, more, due):
    assert str(read(make.fattura(total, general=general, more=more))[0].amount) == due


def test_the_last_instalment_gives_the_due_date(make):
    first = payment(50, "<DataScadenzaPagamento>2026-03-15</DataScadenzaPagamento>")
    second = payment(50, "<GiorniTerminiPagamento>60</GiorniTerminiPagamento>")
    assert read(make.fattura(more=first + second))[0].due_date == date(2026, 4, 30)


def test_every_invoice_in_a_file_is_read(make):
    def numbers(document):
        return [invoice.number for invoice in read(document)]

    assert numbers(make.fattura(numbers="12")) == ["1", "2"]
    assert numbers(f"<Batch>{make.ubl(number=1)}<Item>{make.cii(number=2)}</Item></Batch>") == ["1", "2"]
    assert numbers(make.pdf({"a.xml": make.ubl(number=1), "b.xml": make.cii(number=2)})) == ["1", "2"]


def test_a_pdf_counts_its_invoice_once_and_not_its_supporting_documents(make):
    assert debts(make.pdf({"factur-x.xml": make.cii(), "xrechnung.xml": make.ubl()})) == PLAIN
    assert debts(make.pdf({"earlier.xml": make.ubl(number=0), "factur-x.xml": make.cii()})) == PLAIN


def test_signed_files_are_unwrapped(make):
    xml = make.fattura().encode()
    binary = make.signed(xml)
    for data in (binary, base64.encodebytes(binary), make.signed(xml, "PEM"), make.signed(binary)):
        assert debts(data) == PLAIN


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "windows-1252", "iso-8859-15"])
def test_the_declared_encoding_is_used(make, encoding):
    data = f'<?xml version="1.0" encoding="{encoding}"?>{make.ubl()}'.encode(encoding)
    assert debts(data) == PLAIN


def test_a_byte_order_mark_and_blank_lines_may_come_first(make):
    assert debts(codecs.BOM_UTF8 + f'\r\n<?xml version="1.0"?>{make.ubl()}'.encode()) == PLAIN


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "100.00",
            "1.234,56",
            r"LegalMonetaryTotal/PayableAmount on line \d+: \"1.234,56\" is not an amount",
        ),
        ("100.00", "1e5", "is not an amount"),
        ("100.00", "1" * 19, "is not an amount"),
        ("100.00", "1<b/>00", "holds other elements"),
        ('"EUR">100.00', '"USD">100.00', "it is in USD, but the invoice is in EUR"),
        ("PayableAmount", "Other", "it has no LegalMonetaryTotal/PayableAmount"),
        ("N-1", "1</c:ID><c:ID>2", "stands twice"),
        ("2026-03-31", "2026-02-30", "is not a date"),
        ("</Invoice>", "", "not well formed"),
    ],
)
def test_a_faulty_invoice_is_refused_with_its_place(make, old, new, cause):
    with pytest.raises(InputError, match=f"in.xml: .*{cause}"):
        read(make.ubl().replace(old, new))


def test_what_cannot_be_one_obligation_is_refused(make):
    for more, cause in (
        (payment(50) + payment(50, "<Beneficiario>Factor</Beneficiario>"), "different payees"),
        (payment(100) + payment(50), "more than the total"),
    ):
        with pytest.raises(InputError, match=cause):
            read(make.fattura(more=more))


def test_a_file_with_no_invoice_is_told_from_a_damaged_one(make):
    for sound in ("<Receipt><Invoice><ID/></Invoice></Receipt>", make.pdf({})):
        with pytest.raises(NotAnInvoiceError):
            read(sound)
    for damaged, cause in (
        (make.pdf({"factur-x.xml": make.cii()})[:300], "the PDF is damaged"),
        (make.pdf({"factur-x.xml": make.cii()}, "secret"), "needs a password"),
        (make.signed(b"<a/>", detached=True), "only a signature"),
    ):
        with pytest.raises(InputError, match=cause) as raised:
            read(damaged)
        assert raised.type is InputError
