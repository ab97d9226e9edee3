"""The network's terms in a bookkeeper's words."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from setoff.model.errors import Problem, SetoffError
from setoff.network.corrections import REFUND
from setoff.network.messages import Proposal, Receipt, Terms
from setoff.network.refusals import RefusedError

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_REFUSALS = {
    "edge_closed": "It has been settled or cancelled already.",
    "edge_frozen": "A round is running. Try again when it has ended.",
    "round_in_progress": "A round is running. Try again when it has ended.",
    "stale_version": "It changed a moment ago. Look at it again.",
    "member_suspended": "One of the two firms is suspended.",
    "deadline_passed": "It has waited too long, and must be sent again.",
    "bad_name": "A name must be ordinary text on one line.",
}
#: The readers of files advise in the command line's flags. The upload page has a field for each.
_FIELDS = {
    "with `setoff member resync`": "on the page of your book",
    r" If this is one firm's ledger, say whose with .*": ' Or change "What is in the files?".',
    r"(Give it with|each firm's own files with) --(payables|receivables)": 'Change "What is in the files?"',
    r"Say which with --sheet NAME, .*": 'Say which under "Sheet".',
    r'(with|add) --column ("[^"]*"|\S*[^\s.,])': 'under "Column headings"',
    r"--column\b": "Column headings",
    r"(with|use) --decimal-mark": 'under "Amounts are written"',
    r"(with )?--date-order": 'under "Dates are written"',
    r"with --currency": 'under "Currency"',
    r"--encoding": '"Character set"',
    r"--parties FILE": 'a "List of other names"',
    r"add --merge-spellings": "spell them alike",
    r", or use --confirmed-only": "",
    r"with --refund": 'with a tick at "Owe back any excess"',
    r"undo `paid`": "take back your payment",
    r"Retract it\b": 'Take it back under "Waiting for others" in your inbox',
}


def money(amount: Decimal | None, currency: str | None = "") -> str:
    return "" if amount is None else f"{amount:,f}\u00a0{currency or ''}".rstrip()


def number(count: int) -> str:
    return f"{count:,}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def day(when: date | None) -> str:
    return "" if when is None else f"{when.day}\u00a0{_MONTHS[when.month - 1]}\u00a0{when.year}"


def moment(when: datetime | None) -> str:
    """In the time zone of the machine, which is the user's own."""
    if when is None:
        return ""
    local = when.astimezone()
    return f"{day(local)}, {local:%H:%M}\u00a0{local:%Z}"


def amounts(by_currency: Mapping[str, Decimal]) -> str:
    """Those that are not zero."""
    return " and ".join(money(amount, code) for code, amount in by_currency.items() if amount)


def other_party(terms: Terms, me: str) -> str:
    return terms.creditor if terms.debtor == me else terms.debtor


def title(terms: Terms) -> str:
    if terms.kind == "obligation":
        name = "Credit note" if terms.reversed else "Refund" if terms.type == REFUND else "Invoice"
        return f"{name} {terms.id}".rstrip()
    kinds = {"tender": "Funds", "accept": "Account", "credit": "Credit line", "balance": "Balance"}
    return kinds[terms.kind]


def sentence(terms: Terms, me: str) -> str:
    """What is agreed, without its amount, as one of the two parties reads it."""
    other = other_party(terms, me)
    as_debtor, as_creditor = {
        "obligation": (f"You owe {other}", f"{other} owes you"),
        "balance": (f"You owe {other} from a round", f"{other} owes you from a round"),
        "tender": (
            f"{other} pays invoices from its funds with you",
            f"You pay invoices from your funds at {other}",
        ),
        "accept": (
            f"You can be paid into your account at {other}",
            f"{other} can be paid into its account with you",
        ),
        "credit": (
            f"You lend {other} what it needs to pay invoices",
            f"{other} lends you what you need to pay invoices",
        ),
    }[terms.kind]
    return as_debtor if terms.debtor == me else as_creditor


def remarks(terms: Terms) -> str:
    """All else that a signature agrees to."""
    said = (
        f"Issued {day(terms.issue_date)}" if terms.issue_date else "",
        f"Document type: {terms.type}"
        if terms.type not in ("invoice", REFUND, terms.kind) and not terms.reversed
        else "",
        f"Settles at {terms.venue}" if terms.venue else "",
        f"Settles only together with the rest of {terms.link}" if terms.link else "",
        "Settles in full or not at all" if terms.whole and not terms.link else "",
        terms.memo,
    )
    return " · ".join(filter(None, said))


def name_of(proposal: Proposal, me: str) -> str:
    return f"{title(proposal.legs[0])}, {other_party(proposal.legs[0], me)}"


def plainly(text: str) -> str:
    for flag, field in _FIELDS.items():
        text = re.sub(flag, field, text)
    return text


def refusal(reason: str, message: str) -> str:
    return _REFUSALS.get(reason) or re.sub(r"\bedge\b", "item", plainly(message))


def refused(receipts: Sequence[Receipt], names: Iterable[str]) -> list[str]:
    pairs = zip(names, receipts, strict=True)
    return [f"{name}: {refusal(r.refusal, r.message or '')}" for name, r in pairs if r.refusal]


def causes(error: Exception) -> list[str]:
    if isinstance(error, RefusedError):
        return [refusal(error.reason, error.message)]
    if isinstance(error, SetoffError):
        return [str(Problem(plainly(p.cause), p.file, p.row, p.column)) for p in error.problems]
    if isinstance(error, OSError):
        return [str(error)]
    return ["The portal met a fault of its own. The window that started it has the details."]
