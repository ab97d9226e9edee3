"""Italy's FatturaPA, ordinary and simplified. One file has one seller, one buyer and any number of invoices.

The format has no field for the amount due. It is the sum of the payments asked for; without any, it is the
total less what the buyer pays to the state instead: withholding tax, and VAT under split payment.
"""

import re
from datetime import date, timedelta
from decimal import Decimal

from setoff.formats.einvoices.invoice import EInvoice, Identifier, Party, party_of
from setoff.formats.einvoices.tree import Node

_CREDIT_NOTES = ("TD04", "TD08")
#: The buyer files these to account for VAT. What it owes stands on the seller's own invoice, if anywhere.
_FOR_VAT_ONLY = ("TD16", "TD17", "TD18", "TD19", "TD20", "TD21", "TD22", "TD23", "TD27", "TD28", "TD29")
_LEGAL_FORMS = {"srl", "srls", "spa", "snc", "sas", "sapa", "scarl", "scrl"}
#: Totals differ from their parts by rounding and by a stamp duty of two euros.
_SLACK = Decimal(3)


def is_fatturapa(node: Node) -> bool:
    return node.name in ("FatturaElettronica", "FatturaElettronicaSemplificata")


def read_fatturapa(document: Node) -> list[EInvoice]:
    header = document.one("FatturaElettronicaHeader")
    buyer, seller = _party(header.one("CessionarioCommittente")), _party(header.one("CedentePrestatore"))
    bodies = document.all("FatturaElettronicaBody") or [document.one("FatturaElettronicaBody")]
    return [_invoice(body, buyer, seller) for body in bodies]


def _invoice(body: Node, buyer: Party, seller: Party) -> EInvoice:
    general = body.one("DatiGenerali/DatiGeneraliDocumento")
    code = general.one("TipoDocumento").as_text()
    credit = code in _CREDIT_NOTES
    payments = body.all("DatiPagamento/DettaglioPagamento")
    amount = _amount_due(body, general, payments)
    issued = general.last_date("Data")
    invoice = EInvoice(
        number=general.one("Numero").as_text(),
        type="credit note" if credit else "invoice",
        type_code=code,
        syntax="FatturaPA",
        debtor=buyer,
        creditor=seller,
        currency=general.one("Divisa").as_currency(),
        amount=-abs(amount) if credit else amount,  # credit notes are issued with either sign
        issue_date=issued,
        due_date=max(filter(None, (_due(payment, issued) for payment in payments)), default=None),
    )
    if code in _FOR_VAT_ONLY:
        return invoice.without_debt(f"A document of type {code} accounts for VAT and asks for no payment.")
    payee = _payee(payments, seller) if invoice.amount > 0 else None
    return invoice.payable_to(payee, [(payment.text("IBAN"), payment.text("BIC")) for payment in payments])


def _sum(node: Node, path: str) -> Decimal:
    return sum((each.as_amount() for each in node.all(path)), Decimal(0))


def _amount_due(body: Node, general: Node, payments: list[Node]) -> Decimal:
    summaries = body.all("DatiBeniServizi/DatiRiepilogo")
    parts = "DatiRiepilogo/ImponibileImporto|DatiRiepilogo/Imposta|Importo"
    gross = sum((_sum(goods, parts) for goods in body.all("DatiBeniServizi")), Decimal(0))
    gross += _sum(general, "Arrotondamento")
    stated = general.all("ImportoTotaleDocumento")
    total = general.one("ImportoTotaleDocumento").as_amount() if stated else gross
    if payments:
        return _asked(payments, max(abs(total), abs(gross)))
    if not (stated or summaries or body.all("DatiBeniServizi/Importo")):
        raise body.fault("it has no payment, no total and no DatiRiepilogo.")
    split = [each for each in summaries if each.text("EsigibilitaIVA") == "S"]
    split_vat = sum((_sum(each, "Imposta") for each in split), Decimal(0))
    withheld = (abs(_sum(general, "DatiRitenuta/ImportoRitenuta")) + abs(split_vat)).copy_sign(gross)
    # Issuers state the total either before or after these deductions.
    before, after = abs(total - gross), abs(total - (gross - withheld))
    if withheld and min(before, after) > _SLACK:
        raise stated[0].fault(
            f"{total} is neither the sum before withholding and split payment ({gross}) nor after them "
            f"({gross - withheld}), and no DatiPagamento says what is due."
        )
    return total - withheld if before <= after else total


def _asked(payments: list[Node], total: Decimal) -> Decimal:
    amounts = [payment.one("ImportoPagamento").as_amount() for payment in payments]
    asked = sum(amounts, Decimal(0))
    if len(amounts) == 1 or not total or abs(asked) <= total + _SLACK:
        return asked
    # The whole amount stands once for each account or means that the buyer may choose.
    dates = {payment.text("DataScadenzaPagamento") for payment in payments}
    if len(set(amounts)) == 1 and len(dates) == 1:
        return amounts[0]
    raise payments[-1].fault(f"the payments add up to {asked}, which is more than the total of {total}.")


def _due(payment: Node, issued: date | None) -> date | None:
    if due := payment.last_date("DataScadenzaPagamento"):
        return due
    start = payment.last_date("DataRiferimentoTerminiPagamento") or issued
    days = payment.text("GiorniTerminiPagamento")
    if not (start and days):
        return None
    if not re.fullmatch("[0-9]{1,3}", days) or date.max - start < timedelta(int(days)):
        raise payment.one("GiorniTerminiPagamento").fault(f'"{days[:50]}" is not a number of days.')
    return start + timedelta(int(days))


def _payee(payments: list[Node], seller: Party) -> Party | None:
    """Beneficiario is free text, and mostly the seller's own name in another order or spelling."""
    own = _words(seller.name or "")
    names = [payment.text("Beneficiario") for payment in payments]
    payees = {_words(name) if name else own: name for name in names}
    if len(payees) > 1:
        raise payments[-1].fault("the instalments have different payees, and an obligation has one creditor.")
    return next((Party(name) for words, name in payees.items() if words != own), None)


def _words(name: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", name.casefold().replace(".", ""))) - _LEGAL_FORMS


def _party(role: Node) -> Party:
    ids = []
    # The simplified invoice keeps the same fields at other depths.
    for holder in (role, *role.all("DatiAnagrafici|IdentificativiFiscali")):
        for vat in holder.all("IdFiscaleIVA"):
            ids.append(Identifier("vat", vat.one("IdPaese").as_text() + vat.one("IdCodice").as_text()))
        ids += holder.identifiers("CodiceFiscale", "tax")
    names = (
        holder.text("Denominazione") or " ".join(filter(None, (holder.text("Nome"), holder.text("Cognome"))))
        for holder in (role, *role.all("DatiAnagrafici/Anagrafica|AltriDatiIdentificativi"))
    )
    return role.named(party_of(next(filter(None, names), None), None, ids))
