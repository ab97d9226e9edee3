"""Turn what a party still owes into bank transfers.

Every minor unit that the party still owes is in exactly one place: a transfer, a credit note deducted from a
transfer, or the list of what is not paid. A credit note never becomes a transfer.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from setoff.formats.documents.bank import REMITTANCE_LENGTH, Account, account_of, bank_text, payable_digits
from setoff.formats.documents.statement import Entry, Statement, digest
from setoff.model.errors import InputError
from setoff.model.money import NO_CURRENCY

#: A transfer has up to 18 digits and pays fewer than 100 invoices.
_INVOICE_DIGITS = 16


@dataclass(frozen=True)
class PaymentOptions:
    """`day` is the date to pay on, or with `on_due_date` the earliest. `currency` is that of rows that name
    none. `batch` goes into every id, to tell a batch from an earlier one with the same content.
    """

    day: date
    on_due_date: bool = False
    currency: str | None = None
    batch: str = ""

    def __post_init__(self) -> None:
        if self.currency is not None and payable_digits(self.currency) is None:
            raise InputError(f'"{self.currency}" is not a currency that banks transfer, such as EUR.')


class Part(NamedTuple):
    """An invoice, with the credit notes deducted from it and the cash that pays it. `used_minor` has how
    much of each note.
    """

    entry: Entry
    credits: tuple[Entry, ...]
    credited_minor: int
    paid_minor: int
    used_minor: tuple[int, ...] = ()


class Transfer(NamedTuple):
    """`amount_minor` has `digits` decimals, while the parts are at the statement's scale. `id` depends on the
    parties and invoices alone, so it is the same when a payment is made again on another day.
    """

    id: str
    creditor: Account
    currency: str
    digits: int
    amount_minor: int
    day: date
    remittance: str
    parts: tuple[Part, ...]


class Unpaid(NamedTuple):
    entry: Entry
    amount_minor: int
    reason: str


@dataclass
class Plan:
    """`debtor` is None when there can be no transfer. `covered` are invoices that credit notes pay in full
    and that no transfer names.
    """

    debtor: Account | None
    transfers: list[Transfer] = field(default_factory=list)
    covered: list[Part] = field(default_factory=list)
    unpaid: list[Unpaid] = field(default_factory=list)


def plan_transfers(statement: Statement, options: PaymentOptions) -> Plan:
    own = account_of(statement.party, statement.contact(statement.party))
    plan = Plan(own if isinstance(own, Account) else None)
    pairs: dict[tuple[str, str, str], list[Entry]] = {}
    for entry in statement.entries:
        if entry.remaining_minor and not (entry.venue or entry.linked):
            buyer, seller = (
                (entry.creditor, entry.debtor) if entry.reversed else (entry.debtor, entry.creditor)
            )
            pairs.setdefault((entry.currency, buyer, seller), []).append(entry)
        elif entry.remaining_minor and entry.debtor == statement.party:
            reason = "the debt settles " + (
                "through its venue" if entry.venue else "with the rest of its link"
            )
            plan.unpaid.append(Unpaid(entry, entry.remaining_minor, reason))
    for (code, buyer, seller), entries in sorted(pairs.items()):
        parts, unused = _deduct_credits(entries)
        if buyer != statement.party:
            plan.unpaid += unused
            continue
        currency = code or options.currency or NO_CURRENCY
        theirs, digits = account_of(seller, statement.contact(seller)), payable_digits(currency)
        if digits is None or isinstance(own, str) or isinstance(theirs, str):
            reason = _obstacle(currency, own, theirs)
            plan.unpaid += (Unpaid(part.entry, part.paid_minor, reason) for part in parts if part.paid_minor)
            plan.covered += (part._replace(paid_minor=0) for part in parts if part.credits)
            continue
        scale = statement.scales[code]
        parts = [_payable(part, scale, digits, plan.unpaid) for part in parts]
        for place, (day, group) in enumerate(_groups(parts, options)):
            if amount_minor := sum(part.paid_minor for part in group) * 10**digits // 10**scale:
                content = [(part.entry.id, part.entry.issue_date, part.paid_minor) for part in group]
                id_ = digest(options.batch, buyer, seller, currency, place, content)[:32]
                text = _remittance(group)[:REMITTANCE_LENGTH].rstrip()
                plan.transfers.append(Transfer(id_, theirs, currency, digits, amount_minor, day, text, group))
            else:
                plan.covered += (part for part in group if part.credits)
    return plan


def _obstacle(currency: str, own: Account | str, theirs: Account | str) -> str:
    if currency == NO_CURRENCY:
        return "it names no currency: give one with --currency"
    if payable_digits(currency) is None:
        return "banks do not transfer its currency"
    fault = f"the debtor {own}" if isinstance(own, str) else f"the creditor {theirs}"
    return f"{fault}: correct the parties file and clear again"


def _deduct_credits(entries: Sequence[Entry]) -> tuple[list[Part], list[Unpaid]]:
    """Deduct one seller's credit notes from its invoices, oldest first, and say what is left of the notes."""
    notes = deque((entry, entry.remaining_minor) for entry in entries if entry.reversed)
    parts = []
    for bill in (entry for entry in entries if not entry.reversed):
        due, used, amounts = bill.remaining_minor, [], []
        while due and notes:
            note, left = notes.popleft()
            used.append(note)
            amounts.append(min(left, due))
            if left > due:
                notes.appendleft((note, left - due))
            due -= min(left, due)
        parts.append(Part(bill, tuple(used), bill.remaining_minor - due, due, tuple(amounts)))
    reason = "it is a credit note with no invoice left to deduct it from: refund it or carry it forward"
    return parts, [Unpaid(note, left, reason) for note, left in notes]


def _payable(part: Part, scale: int, digits: int, unpaid: list[Unpaid]) -> Part:
    """The part with only as much cash as a transfer can hold. The rest is added to `unpaid`."""
    if part.paid_minor * 10**digits >= 10 ** (_INVOICE_DIGITS + scale):
        rest, reason = part.paid_minor, "it has more digits than a payment file holds"
    else:
        rest, reason = part.paid_minor % 10 ** max(scale - digits, 0), "it is less than the smallest coin"
    if rest:
        unpaid.append(Unpaid(part.entry, rest, reason))
    return part._replace(paid_minor=part.paid_minor - rest)


def _groups(parts: Sequence[Part], options: PaymentOptions) -> Iterator[tuple[date, tuple[Part, ...]]]:
    """As few transfers as let each one name all its invoices."""
    by_day: dict[date, list[Part]] = {}
    for part in parts:
        if part.paid_minor or part.credits:
            due = part.entry.due_date if options.on_due_date else None
            by_day.setdefault(max(options.day, due or options.day), []).append(part)
    for day, same_day in sorted(by_day.items()):
        group: list[Part] = []
        length = 0
        for part in same_day:
            more = len(_remittance([part])) + len(", ")
            if group and length + more - len(", ") > REMITTANCE_LENGTH:
                yield day, tuple(group)
                group, length = [], 0
            group.append(part)
            length += more
        yield day, tuple(group)


def _remittance(parts: Sequence[Part]) -> str:
    names = []
    for part in parts:
        names.append(_number(part.entry) or "after set-off")
        names += (f"less {_number(note) or 'credit note'}" for note in part.credits)
    return ", ".join(dict.fromkeys(names))


def _number(entry: Entry) -> str:
    return bank_text(entry.id or "")
