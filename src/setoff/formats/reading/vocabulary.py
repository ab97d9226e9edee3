"""The headings that obligations go by, in English, German, French, Italian, Spanish and Slovene.

Within a field, an earlier rank wins. Case, accents, spaces and punctuation do not count.
"""

import re
from collections.abc import Mapping

from setoff.formats.reading.headings import Layout, folded, words
from setoff.model.errors import InputError

_OWING = words(
    "debtor, payer, payor, obligor, borrower, owed by, schuldner, debitor, zahler, zahlungspflichtiger, "
    "debiteur, payeur, debitore, pagatore, deudor, pagador, dolznik, placnik"
)
_OWED = words(
    "creditor, payee, obligee, lender, owed to, beneficiary, gläubiger, glaeubiger, kreditor, "
    "zahlungsempfänger, zahlungsempfaenger, creancier, crediteur, beneficiaire, creditore, beneficiario, "
    "acreedor, upnik, prejemnik placila"
)
_BUYING = words(
    "buyer, customer, client, purchaser, bill to, kunde, käufer, kaeufer, rechnungsempfänger, acheteur, "
    "cliente, acquirente, compratore, cessionario, committente, comprador, kupec, narocnik, stranka"
)
_SELLING = words(
    "supplier, seller, vendor, lieferant, verkäufer, verkaeufer, rechnungssteller, fournisseur, vendeur, "
    "fornitore, venditore, cedente, proveedor, vendedor, dobavitelj, prodajalec"
)
_FROM = words("from, sender, source, src, von, auftraggeber, de, da, ordinante, ordenante, od")
_TO = words("to, receiver, recipient, target, destination, dst, an, empfänger, a, para, za, prejemnik")
_OTHER_PARTY = words(
    "counterparty, party, contact, partner, business partner, geschäftspartner, tiers, contrepartie, "
    "controparte, contraparte, tercero, poslovni partner"
)
_NAME = "{}name, {}displayname, {}fullname, name{}, nom{}, nomdu{}, nome{}, nombre{}, nombredel{}, naziv{}"
_NUMBER = "{}id, {}no, {}nr, {}number, {}code, {}nummer, {}ennummer, {}nnummer, code{}, codice{}, codigo{}"
_TAX_ID = (
    "{}taxid, {}vat, {}vatid, {}vatno, {}vatnumber, {}taxnumber, {}ustid, {}ustidnr, ustid{}, ustidnr{}, "
    "tva{}, piva{}, partitaiva{}, nif{}, cif{}, davcna{}, davcnastevilka{}"
)

TAX_ID = words(
    "tax id, tax ids, vat id, vat ids, vat no, vat number, tax number, tax no, ust-id, ust-idnr, uid, "
    "steuernummer, n° tva, numero de tva, tva intracommunautaire, siren, siret, partita iva, p. iva, "
    "codice fiscale, nif, cif, davcna stevilka, id za ddv"
)
CURRENCY = (
    words("currency, currency code, ccy, währung, waehrung, devise, monnaie, divisa, moneda"),
    words("valuta, curr, cur, wkz, asset, token"),
)
ID = (
    words("id"),
    words(
        "supplier invoice no, supplier invoice number, vendor invoice no, vendor invoice number, "
        "external document no, bill no, bill number"
    ),
    words(
        "invoice, invoice number, invoice no, invoice nr, invoice num, invoice ref, inv no, rechnung, "
        "rechnungsnummer, rechnungsnr, rechnung nr, re-nr, rg-nr, facture, numero de facture, "
        "numero facture, n° facture, no facture, n° de facture, no de facture, fattura, numero fattura, "
        "n. fattura, nr. fattura, factura, numero de factura, numero factura, n° factura, nº factura, "
        "nº de factura, racun, stevilka racuna, st. racuna"
    ),
    words("invoice id, obligation id, payment id, trade id, transaction id"),
    words(
        "document number, document no, doc no, doc number, belegnummer, belegnr, beleg, n° piece, "
        "numero documento, stevilka dokumenta, voucher no, num"
    ),
    words("number, nummer, numero, stevilka"),
    words("reference, ref, ref no, referenz, riferimento, referencia"),
)
#: Headings that may also stand over months, or numbers of days.
LOOSE_DATES = words("date, datum, data, fecha, due, fällig, maturity")
#: A plain "balance" may also be a running one.
ANY_BALANCE = words("balance, saldo, solde")
#: Headings that may stand over amounts, over yes and no, or over days.
ANY_PAID = words("paid, is paid, settled, bezahlt, paye, regle, pagato, pagata, pagado, pagada, placano")
PAID_ON = words("paid date, date paid, paid on, paid at, bezahlt am, paye le, pagato il, pagata il")
#: Beside one of the totals, a plain amount may be the one before tax.
PLAIN_AMOUNT = words("amount, amt, betrag, montant, importo, ammontare, importe, monto, znesek")
_INVOICE_TOTAL = words(
    "invoice total, invoice amount, invoiced amount, total amount, rechnungsbetrag, gesamtbetrag, "
    "montant total, totale fattura, totale documento, total factura, znesek racuna, skupni znesek"
)
_TOTAL = words("total, gross, brutto, summe, totale, skupaj")
TOTALS = _INVOICE_TOTAL | _TOTAL
#: Parts of headings that are not known, but may stand over an open balance or a currency.
LIKE_BALANCE = re.compile(
    "open|outstanding|remain|unpaid|balance|offen|^rest|saldo|solde|residu|pendiente|odprt|neplacan"
)
LIKE_CURRENCY = re.compile("currenc|ccy|curr$|wa(?:e)?hrung|waers|devise|monnaie|divisa|moneda|valut|^unit$")
#: Headings that are no field, but whose marks, days or amounts may say that less is owed.
VOID_MARKS = words(
    "disputed, dispute, in dispute, cancelled, canceled, void, voided, reversed, deleted, written off, "
    "storniert, storno, strittig, annule, annulee, annullato, annullata, anulado, anulada, stornirano"
)
CLOSED_MARKS = words("closed, cleared, ausgeglichen, erledigt, lettrage")
OPEN_MARKS = words("open")
CREDIT_MARKS = words("credit note, credit memo, return, gutschrift, avoir")
CLOSED_ON = words(
    "clearing date, clearing document, cleared on, closed on, settled on, payment date, ausgleichsdatum, "
    "ausgleichsbeleg, augdt, augbl, zahlungsdatum, date de paiement, data pagamento, fecha de pago, "
    "datum placila"
)
PART_PAID = words(
    "amount received, received, payments, amount credited, credited, credits, amount applied, prepaid, "
    "paid to date, teilzahlung, anzahlung, zahlungen, acompte, acconto, anticipo"
)
#: In a ledger, headings that may say whose books a row is from.
OWNERS = words(
    "company, company code, entity, legal entity, subsidiary, buchungskreis, bukrs, mandant, gesellschaft"
)
_MARKS = OWNERS | VOID_MARKS | CLOSED_MARKS | CREDIT_MARKS | CLOSED_ON | PART_PAID
_RIVALS = f"{LIKE_BALANCE.pattern}|{LIKE_CURRENCY.pattern}|^(?:is)?(?:{'|'.join(sorted(TOTALS | _MARKS))})"
#: Headings of a column that says which way an unsigned amount goes.
DEBIT_OR_CREDIT = words(
    "debit/credit, dr/cr, d/c, soll/haben, soll/haben-kennzeichen, s/h, shkzg, sens, dare/avere, debe/haber"
)
#: Headings of parties that say who bought and who sold, rather than who owes.
TRADE_ROLES = _BUYING | _SELLING


def _forms(patterns: str, roles: frozenset[str]) -> frozenset[str]:
    return frozenset(", ".join(patterns.replace("{}", role) for role in roles).split(", "))


def _party(*groups: frozenset[str]) -> list[frozenset[str]]:
    """Each group by itself and by name, and only then by number."""
    named = [rank for roles in groups for rank in (roles, _forms(_NAME, roles))]
    return [*named, *(_forms(_NUMBER, roles) for roles in groups)]


_FIELDS = {
    "debtor": _party(_OWING, _BUYING, _FROM),
    "creditor": _party(_OWED, _SELLING, _TO),
    "debtor_tax_id": [_forms(_TAX_ID, _OWING | _BUYING)],
    "creditor_tax_id": [_forms(_TAX_ID, _OWED | _SELLING)],
    "open": [
        words(
            "open balance, open amount, outstanding, outstanding amount, amount outstanding, "
            "outstanding balance, amount due, due amount, balance due, invoice amount due, remainder, "
            "remaining, remaining amount, amount remaining, unpaid, unpaid amount, payable amount, "
            "offener betrag, offen, betrag offen, restbetrag, offener saldo, op-betrag, reste a payer, "
            "reste du, restant du, solde du, montant du, montant restant, montant restant du, residuo, "
            "importo residuo, da pagare, saldo aperto, importo aperto, pendiente, importe pendiente, "
            "saldo pendiente, odprto, odprti znesek, odprt znesek, za placilo, znesek za placilo, neplacano"
        ),
        ANY_BALANCE,
    ],
    "amount": [
        words(
            "gross amount, amount incl. vat, total incl. vat, grand total, bruttobetrag, montant ttc, "
            "total ttc, importo totale, importe total, znesek z ddv"
        ),
        PLAIN_AMOUNT | words("amount owed"),
        _INVOICE_TOTAL,
        _TOTAL,
        words("value, sum, debt, owed, wert, valeur, somme, valore, valor, vrednost"),
        words("weight"),
    ],
    "paid": [
        words(
            "paid amount, amount paid, invoice amount paid, bezahlter betrag, montant paye, montant regle, "
            "importo pagato, importe pagado, placani znesek"
        ),
        ANY_PAID,
    ],
    "id": ID,
    "currency": CURRENCY,
    "issue_date": [
        words(
            "issue date, issued, invoice date, bill date, rechnungsdatum, date de facture, date facture, "
            "date d'emission, data fattura, data emissione, fecha de factura, fecha factura, "
            "fecha de emision, datum racuna, datum izdaje"
        ),
        words("document date, belegdatum, data documento, datum dokumenta"),
        words("date, datum, data, fecha, posting date, transaction date"),
    ],
    "due_date": [
        words(
            "due date, date due, due on, fälligkeit, faelligkeit, fällig am, fälligkeitsdatum, "
            "faelligkeitsdatum, echeance, date d'echeance, date echeance, scadenza, data scadenza, "
            "data di scadenza, vencimiento, fecha de vencimiento, fecha vencimiento, zapadlost, "
            "datum zapadlosti, rok placila, datum valute"
        ),
        words("due, fällig, maturity, maturity date"),
    ],
    "venue": [words("venue"), words("ccp, clearing house")],
    "whole": [words("whole, all or nothing")],
    "link": [words("link, link id")],
    "type": [
        words(
            "document type, transaction type, voucher type, belegart, type de document, tipo documento, "
            "tipo de documento, vrsta dokumenta"
        ),
        words("type, typ, tipo"),
    ],
    "status": [
        words("invoice status, payment status"),
        words("status, statut, stato, estado"),
        ANY_PAID,
        PAID_ON,
    ],
    "reporter": [words("reporter, reported by")],
}
_OF_LEDGERS = {
    # A ledger's own id is not the number that the other side knows.
    "id": [*ID[1:3], ID[0], *ID[3:]],
    "counterparty": [*_party(_OTHER_PARTY), words("name, nom, nome, nombre, naziv, ragione sociale")],
    "counterparty_tax_id": [TAX_ID | _forms(_TAX_ID, _OTHER_PARTY)],
}
_MONEY = ("amount", "open", "paid")


def obligations_layout(columns: Mapping[str, str], of_ledger: bool, ignored: tuple[str, ...] = ()) -> Layout:
    """`columns` are the user's headings by field."""
    known = {folded(name): name for name in (*_FIELDS, *_OF_LEDGERS) if name != "open"}
    if unknown := [name for name in columns if folded(name) not in known]:
        raise InputError(f'--column: "{unknown[0]}" is not a field. Use one of {", ".join(known.values())}.')
    chosen = {known[folded(name)]: heading for name, heading in columns.items()}
    chosen |= dict.fromkeys(ignored, "")
    amount = ("amount", "open")
    if of_ledger:
        needs = [("counterparty", "debtor", "creditor"), amount]
        advice = "Name it with --column FIELD=HEADING."
    else:
        needs = [("debtor", "debtor_tax_id"), ("creditor", "creditor_tax_id"), amount]
        advice = (
            "Name it with --column FIELD=HEADING. If this is one firm's ledger, say whose with "
            "--payables OWNER=FILE or --receivables OWNER=FILE."
        )
    names = _FIELDS | _OF_LEDGERS if of_ledger else _FIELDS
    return Layout(names, needs, advice, _MONEY, chosen, only_in_pairs=_FROM | _TO, rivals=_RIVALS)
