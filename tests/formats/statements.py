"""Synthetic camt.053 statements and camt.054 notifications, in version 02 or 08."""

import hashlib
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from xml.sax.saxutils import escape

ACCOUNT = "DE02120300000000202051"


@dataclass(frozen=True)
class Payment:
    """`incoming` is the way the money moves, also in a reversal. `text` may be a tuple of pieces.

    `reference` is a creditor reference. A document is (number, amount or None), and a credit note if the
    amount is negative. `more` is XML for the end of the details.
    """

    amount: Decimal | int | str
    incoming: bool = True
    party: str | None = None
    iban: str | None = None
    text: str | tuple[str, ...] = ()
    end_to_end_id: str | None = None
    reference: str | None = None
    bank_reference: str | None = None
    day: date | str = date(2026, 3, 2)
    reversal: bool = False
    currency: str = "EUR"
    documents: tuple[tuple[str, Decimal | int | str | None], ...] = ()
    instructed: tuple[str, str] | None = None
    status: str = "BOOK"
    more: str = ""

    @property
    def change(self):
        return Decimal(self.amount) * (1 if self.incoming else -1)


@dataclass(frozen=True)
class Batch:
    """One entry for several payments. `amount` overrides their sum."""

    payments: list[Payment]
    bank_reference: str | None = None
    payment_id: str | None = None
    itemised: bool = True
    amount: str | None = None

    @property
    def whole(self):
        first, total = self.payments[0], sum(payment.change for payment in self.payments)
        shared = {"bank_reference": self.bank_reference, "day": first.day, "currency": first.currency}
        return Payment(self.amount or abs(total), total >= 0, **shared)


def camt053(entries, *, account=ACCOUNT, version=8, id=None, opening=0, number=None, page=None):
    """The XML as text. The id follows from the entries unless given. `page` is (number, whether last)."""
    booked = [whole for whole in map(_whole, entries) if whole.status == "BOOK"]
    currency = booked[0].currency if booked else "EUR"
    day = max((str(each.day) for each in booked), default="2026-03-02")
    closing = Decimal(opening) + sum(each.change for each in booked)
    balances = "".join(
        f"<Bal>{_text('Tp/CdOrPrtry/Cd', code)}{_money('Amt', abs(amount), currency)}"
        f"{_way(amount >= 0)}{_text('Dt/Dt', day)}</Bal>"
        for code, amount in (("OPBD", Decimal(opening)), ("CLBD", closing))
    )
    return _document("053", "BkToCstmrStmt/Stmt", entries, account, version, id, number, page, balances)


def camt054(entries, *, account=ACCOUNT, version=8, id=None, page=None):
    return _document("054", "BkToCstmrDbtCdtNtfctn/Ntfctn", entries, account, version, id, None, page, "")


def _document(kind, tags, entries, account, version, id_, number, page, balances):
    message, statement = tags.split("/")
    body = "".join(f"\n{_entry(entry, version)}" for entry in entries)
    id_ = id_ or f"{kind}-{hashlib.sha256(body.encode()).hexdigest()[:12]}"
    created = _text("CreDtTm", "2026-03-31T18:00:00")
    pages = _in("MsgPgntn", _text("PgNb", page[0]) + _text("LastPgInd", str(page[1]).lower())) if page else ""
    head = _text("Id", id_) + _text("ElctrncSeqNb", number) + created + _text("Acct/Id/IBAN", account)
    content = _in("GrpHdr", _text("MsgId", id_) + created + pages) + _in(statement, head + balances + body)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{kind}.001.{version:02}">\n'
        f"{_in(message, content)}\n</Document>\n"
    )


def _whole(entry):
    return entry.whole if isinstance(entry, Batch) else entry


def _entry(entry, version):
    whole = _whole(entry)
    if isinstance(entry, Batch):
        details = _in("Btch", _text("PmtInfId", entry.payment_id) + _text("NbOfTxs", len(entry.payments)))
        if entry.itemised:
            details += "".join(_details(each, version, each.bank_reference) for each in entry.payments)
    else:
        details = _details(entry, version, None)
    parts = (
        _money("Amt", whole.amount, whole.currency) + _way(whole.incoming),
        _text("RvslInd", "true" if whole.reversal else None),
        _text("Sts/Cd" if version >= 7 else "Sts", whole.status),
        _text("BookgDt/Dt", whole.day) + _text("AcctSvcrRef", whole.bank_reference),
        "<BkTxCd/>" + _in("NtryDtls", details),
    )
    return _in("Ntry", "".join(parts))


def _details(payment, version, bank_reference):
    role = "Dbtr" if payment.incoming != payment.reversal else "Cdtr"
    name = _text(f"{role}/Pty/Nm" if version >= 7 else f"{role}/Nm", payment.party)
    amount = _money("Amt", payment.amount, payment.currency)
    instructed = _in("InstdAmt", _money("Amt", *payment.instructed)) if payment.instructed else ""
    pieces = payment.text
    if isinstance(pieces, str):
        pieces = [pieces[start : start + 140] for start in range(0, len(pieces), 140)]
    remittance = (
        *(_text("Ustrd", piece) for piece in pieces),
        _text("Strd/CdtrRefInf/Ref", payment.reference),
        *(_referred(*document, payment.currency) for document in payment.documents),
    )
    ids = _text("AcctSvcrRef", bank_reference) + _text("EndToEndId", payment.end_to_end_id or "NOTPROVIDED")
    parts = (
        _in("Refs", ids),
        amount + _way(payment.incoming) if version > 2 else "",
        _in("AmtDtls", instructed + _in("TxAmt", amount)),
        _in("RltdPties", name + _text(f"{role}Acct/Id/IBAN", payment.iban)),
        _in("RmtInf", "".join(remittance)) + payment.more,
    )
    return _in("TxDtls", "".join(parts))


def _referred(number, amount, currency):
    code, tag = ("CREN", "CdtNoteAmt") if Decimal(amount or 0) < 0 else ("CINV", "RmtdAmt")
    stated = "" if amount is None else _in("RfrdDocAmt", _money(tag, abs(Decimal(amount)), currency))
    return _in("Strd", _in("RfrdDocInf", _text("Tp/CdOrPrtry/Cd", code) + _text("Nb", number)) + stated)


def _way(incoming):
    return _text("CdtDbtInd", "CRDT" if incoming else "DBIT")


def _money(tag, amount, currency):
    return f'<{tag} Ccy="{currency}">{Decimal(amount):f}</{tag}>'


def _text(path, value):
    return "" if value is None else _in(path, escape(str(value)))


def _in(path, content):
    for tag in reversed(path.split("/")):
        content = content and f"<{tag}>{content}</{tag}>"
    return content
