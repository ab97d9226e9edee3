"""The transactions of one entry. Their amounts always add up to what the entry booked."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from setoff.formats.camt import remittance
from setoff.formats.camt.fields import (
    Money,
    bare,
    identifier,
    indicator,
    is_credit,
    is_true,
    money,
    optional,
    signed,
    whole_number,
)
from setoff.formats.camt.keys import Marks, marks_of
from setoff.formats.camt.line import Line
from setoff.formats.einvoices.tree import Node
from setoff.model.money import decimals_needed, iso_digits

_STATUSES = {"BOOK": True, "PDNG": False, "INFO": False, "FUTR": False}
#: The bank transaction codes of a returned, unpaid, reversed or cancelled transfer or direct debit.
_RETURNS = frozenset({"RRTN", "RPCR", "UPDD", "PRDD", "RCDD"})
_CODE = "BkTxCd/Domn/Fmly/SubFmlyCd"
_BOOKED = "Amt|AmtDtls/TxAmt/Amt|AmtDtls/CntrValAmt/Amt|AmtDtls/InstdAmt/Amt"
_INSTRUCTED = "AmtDtls/InstdAmt/Amt"


@dataclass(frozen=True)
class Account:
    id: str
    owner: str | None


class Transaction(NamedTuple):
    line: Line
    marks: Marks


class _Side(NamedTuple):
    name: str | None
    iban: str | None
    ultimate: str | None
    own: bool


def is_booked(entry: Node) -> bool:
    """A status in the bank's own words is not taken for a booking."""
    status = entry.one("Sts")
    if own := optional(status, "Prtry"):
        return bare(own.value) == "BOOK"
    return indicator(optional(status, "Cd") or status, _STATUSES)


def read_entry(entry: Node, number: int, account: Account, warnings: list[str]) -> list[Transaction]:
    whole = _as_booked(entry, number, account)
    reference = identifier(entry, "AcctSvcrRef")
    details = entry.all("NtryDtls/TxDtls")
    announced = sum(whole_number(batch, "NbOfTxs") or 0 for batch in entry.all("NtryDtls/Btch"))
    if len(details) == 1 and announced <= 1:
        way = optional(details[0], "CdtDbtInd")
        line, marks = _described(whole, entry, details[0], account, reference, None)
        if way and is_credit(way) != line.incoming and not line.reversal:
            cause = "the entry and its details give opposite directions. The entry's is taken."
            warnings.append(str(line.problem(cause)))
        return [Transaction(line, marks)]
    if len(details) > 1:
        parts = _split(whole, details)
        if not isinstance(parts, str):
            return [
                _described(part, entry, detail, account, reference, whole)
                for part, detail in zip(parts, details, strict=True)
            ]
        warnings.append(str(whole.problem(f"{parts}, so it is read as one sum without its details.")))
    elif details:
        cause = f"the batch details 1 of its {announced:,} transactions, so it is read as one sum."
        warnings.append(str(whole.problem(cause)))
    notes = entry.all("AddtlNtryInf")
    line = replace(
        _instructed(whole, entry.all(_INSTRUCTED)),
        pieces=remittance.pieces(notes),
        text=remittance.joined(notes),
        batch=bool(details or (announced != 1 and entry.all("NtryDtls/Btch"))),
    )
    return [Transaction(line, marks_of(line, reference))]


def _as_booked(entry: Node, number: int, account: Account) -> Line:
    amount, currency = money(entry.one("Amt"))
    digits = iso_digits(currency)
    if digits is not None and decimals_needed(amount) > digits:
        raise entry.one("Amt").fault(f"{amount} has more decimals than {currency} can be booked in.")
    day = optional(entry, "BookgDt") or optional(entry, "ValDt")
    if day is None:
        raise entry.fault("it has no BookgDt or ValDt.")
    return Line(
        file=entry.file,
        entry=number,
        account=account.id,
        day=day.one("Dt|DtTm").as_date(),
        incoming=is_credit(entry.one("CdtDbtInd")),
        amount=amount,
        currency=currency,
        reversal=is_true(optional(entry, "RvslInd")) or entry.text(_CODE) in _RETURNS,
        payment_id=_common(entry, "PmtInfId"),
        message_id=_common(entry, "MsgId"),
    )


def _common(entry: Node, name: str) -> str | None:
    """The id that the entry's batches, or else its details, agree on."""
    for path in ("NtryDtls/Btch", "NtryDtls/TxDtls/Refs"):
        ids = {identifier(node, name) for node in entry.all(path)}
        if any(ids):
            return ids.pop() if len(ids) == 1 else None
    return None


def _split(whole: Line, details: list[Node]) -> list[Line] | str:
    """A line for each detail, or why there can be none."""
    parts = []
    for place, detail in enumerate(details, 1):
        amounts = [each.amount for each in map(money, detail.all(_BOOKED)) if each.currency == whole.currency]
        if not amounts:
            return f"transaction {place} of the batch has no amount in {whole.currency}"
        way = optional(detail, "CdtDbtInd")
        incoming = is_credit(way) if way else whole.incoming
        parts.append(replace(whole, detail=place, amount=amounts[0], incoming=incoming))
    total = sum(signed(part.amount, part.incoming == whole.incoming) for part in parts)
    if total != whole.amount:
        return f"the batch books {whole.amount} {whole.currency} but its transactions add up to {total}"
    return parts


def _described(
    line: Line, entry: Node, detail: Node, account: Account, reference: str | None, batch: Line | None
) -> Transaction:
    returned = any(len(each.element) for each in detail.all("RtrInf")) or detail.text(_CODE) in _RETURNS
    reversal = line.reversal or returned
    other = _other_side(detail, account, line.incoming, reversal)
    references = remittance.references(detail)
    written = [node for node in detail.all("RmtInf/Ustrd|RmtInf/Strd/AddtlRmtInf") if node.value]
    texts = written
    if not written and not references:
        texts = detail.all("AddtlTxInf") + ([] if batch else entry.all("AddtlNtryInf"))
    stated = detail.all(_INSTRUCTED) or ([] if batch else entry.all(_INSTRUCTED))
    line = replace(
        _instructed(line, stated or detail.all("AmtDtls/TxAmt/Amt|Amt")),
        reversal=reversal,
        party=other.name,
        iban=other.iban,
        ultimate_party=other.ultimate,
        end_to_end_id=identifier(detail, "Refs/EndToEndId"),
        references=references,
        pieces=remittance.pieces(texts),
        text=remittance.joined(texts),
        payment_id=identifier(detail, "Refs/PmtInfId") or _of_own_batch(detail, "PmtInfId"),
        message_id=identifier(detail, "Refs/MsgId") or _of_own_batch(detail, "MsgId"),
    )
    marks = marks_of(
        line,
        reference,
        transaction=identifier(detail, "Refs/AcctSvcrRef"),
        interbank=identifier(detail, "Refs/TxId"),
        uetr=identifier(detail, "Refs/UETR"),
        payers_text=bool(written),
        batch=batch,
    )
    return Transaction(line, marks)


def _of_own_batch(detail: Node, name: str) -> str | None:
    group = detail.element.getparent()
    if group is None or (first := replace(detail, element=group[0])).name != "Btch":
        return None
    return identifier(first, name)


def _instructed(line: Line, nodes: list[Node]) -> Line:
    for each in map(money, nodes):
        if each.amount and each != Money(line.amount, line.currency):
            return replace(line, instructed_amount=each.amount, instructed_currency=each.currency)
    return line


def _other_side(detail: Node, account: Account, incoming: bool, reversal: bool) -> _Side:
    """A reversal keeps the roles of the payment that it undoes, unless the bank has plainly swapped them."""
    payer, payee = "Dbtr", "Cdtr"
    role, opposite_role = (payer, payee) if incoming != reversal else (payee, payer)
    expected = _side(detail, role, account)
    if not reversal:
        return expected
    opposite = _side(detail, opposite_role, account)
    if not opposite.own and (expected.own or not any(expected)):
        return opposite
    return expected


def _side(detail: Node, role: str, account: Account) -> _Side:
    def name(tag: str) -> str | None:
        return detail.text(f"RltdPties/{tag}/Nm|RltdPties/{tag}/Pty/Nm|RltdPties/{tag}/Agt/FinInstnId/Nm")

    party, iban = name(role), bare(detail.text(f"RltdPties/{role}Acct/Id/IBAN")) or None
    if number := iban or bare(detail.text(f"RltdPties/{role}Acct/Id/Othr/Id")):
        own = number == bare(account.id)
    else:
        own = bool(party) and bare(party) == bare(account.owner)
    return _Side(party, iban, name(f"Ultmt{role}"), own)
