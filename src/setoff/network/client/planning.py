"""Turning what a member owes into transfers, and saying how much of each edge they discharge."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, NamedTuple

from setoff.ledger.genesis import Genesis
from setoff.model.money import to_decimal
from setoff.network.client.accounts import Accounts
from setoff.network.client.book.filings import Discharge
from setoff.network.client.drafts import Line, Payments
from setoff.network.client.notice import invoice_entry
from setoff.network.corrections import REFUND
from setoff.network.messages import Edge

if TYPE_CHECKING:
    from setoff.formats.documents.bank import Account
    from setoff.formats.documents.statement import Entry
    from setoff.formats.documents.transfers import Part, Plan, Transfer

#: Reasons for leaving an invoice out, or their ends, that the member can remove.
NO_OWN_ACCOUNT = "the debtor has no IBAN"
NOT_ACCEPTED = "check that by telephone, and then accept the new account"

_REMEDY = ": correct the parties file and clear again"


class Order(NamedTuple):
    """The day of payment, or the earliest if each is paid `on_due_date`, and which invoices to pay."""

    day: date
    on_due_date: bool
    version: Literal["03", "09"]
    again: bool
    only: frozenset[str] | None
    due_by: date | None

    @property
    def is_for_all(self) -> bool:
        return self.only is None and self.due_by is None

    def includes(self, edge: Edge) -> bool:
        """An invoice without a due date is due at once."""
        is_due = not (self.due_by and edge.due_date and edge.due_date > self.due_by)
        return is_due and (self.only is None or edge.edge in self.only)


class Owed(NamedTuple):
    """`amounts` has how much of each edge to plan with, and `repeated` the earlier file of any among them."""

    amounts: list[tuple[Edge, int]]
    doubtful: list[tuple[Edge, Decimal, str]]
    kept_out: list[tuple[Edge, int | None]]
    repeated: dict[str, int]


class Planned(NamedTuple):
    """With what the book keeps of final files."""

    payments: Payments
    made_at: datetime
    transfers: dict[str, tuple[str, str, int]]
    discharges: list[Discharge]


def planned(
    name: str, genesis: Genesis, owed: Owed, accounts: Accounts, order: Order, batch: str | None = None
) -> Planned:
    """Without a `batch`, the ids are the same only for the same edges, amounts and accounts."""
    from setoff.formats.documents.own import own_statement
    from setoff.formats.documents.pain import pain_files
    from setoff.formats.documents.statement import Contact, digest
    from setoff.formats.documents.transfers import PaymentOptions, plan_transfers

    scales = genesis.currencies
    entries = [
        invoice_entry(
            _as_remitted(edge), to_decimal(amount_minor, scales[edge.currency]), Decimal(0), genesis
        )
        for edge, amount_minor in owed.amounts
    ]
    edge_of = {id(entry): edge for entry, (edge, _) in zip(entries, owed.amounts, strict=True)}
    contacts = {
        party: Contact(fields["name"] or None, fields["iban"], fields["bic"] or None)
        for party, fields in accounts.current.items()
    }
    own = [(e.edge, e.paid, amount) for e, amount in owed.amounts if (e.debtor == name) != e.reversed]
    batch = batch or digest(own, sorted(contacts.items()))
    statement = own_statement(name, scales, entries, contacts=contacts)
    plan = plan_transfers(statement, PaymentOptions(order.day, order.on_due_date, batch=batch))
    discharges, amounts, paid = [], Counter[str](), dict[str, tuple[Edge, str, str, date | None]]()
    for transfer, part in _parts(plan):
        bill = edge_of[id(part.entry)]
        route: tuple[str, str, date | None] = "", "", None
        if transfer and plan.debtor:
            route = _in_words(plan.debtor), _in_words(transfer.creditor), transfer.day
        used = zip((edge_of[id(note)] for note in part.credits), part.used_minor, strict=True)
        for edge, amount_minor in ((bill, part.paid_minor + part.credited_minor), *used):
            ids = bytes.fromhex(edge.edge), bytes.fromhex(bill.edge)
            discharges.append(Discharge(transfer.id if transfer else None, *ids, amount_minor))
            amounts[edge.edge] += amount_minor
            paid[edge.edge] = edge, *route
    lines = [
        Line(
            id_,
            edge.id,
            edge.debtor if edge.reversed else edge.creditor,
            to_decimal(amounts[id_], scales[edge.currency]),
            edge.currency,
            edge.reversed,
            from_account,
            to_account,
            day,
            owed.repeated.get(id_),
        )
        for id_, (edge, from_account, to_account, day) in paid.items()
    ]
    unpaid = [
        (edge_of[id(entry)], to_decimal(amount_minor, scales[entry.currency]), _reason(entry, why, accounts))
        for entry, amount_minor, why in plan.unpaid
    ]
    transfers = {
        one.id: (one.parts[0].entry.creditor, one.currency, sum(part.paid_minor for part in one.parts))
        for one in plan.transfers
    }
    totals_minor = Counter[str]()
    for _, currency, amount_minor in transfers.values():
        totals_minor[currency] += amount_minor
    totals = {code: to_decimal(total_minor, scales[code]) for code, total_minor in totals_minor.items()}
    made_at = datetime.now().astimezone().replace(microsecond=0)
    files, edges = pain_files(plan, order.version, made_at), [edge for edge, *_ in paid.values()]
    made = Payments(files, edges, [*owed.doubtful, *unpaid], None, lines, owed.kept_out, totals)
    return Planned(made, made_at, transfers, discharges)


def _as_remitted(edge: Edge) -> Edge:
    """Its creditor may have an invoice of its own with a refund's number."""
    return edge.model_copy(update={"id": f"{REFUND} {edge.id}"}) if edge.type == REFUND else edge


def _parts(plan: "Plan") -> Iterator[tuple["Transfer | None", "Part"]]:
    """Where the cash cannot be sent, no credit note is used up either."""
    unpaid = {id(entry) for entry, *_ in plan.unpaid}
    stuck = {(part.entry.creditor, part.entry.currency) for part in plan.covered if id(part.entry) in unpaid}
    yield from ((None, p) for p in plan.covered if (p.entry.creditor, p.entry.currency) not in stuck)
    yield from ((transfer, part) for transfer in plan.transfers for part in transfer.parts)


def _in_words(account: "Account") -> str:
    return f"{account.iban} ({', '.join(filter(None, [account.name, account.bic]))})"


def _reason(entry: "Entry", why: str, accounts: Accounts) -> str:
    why = why.removesuffix(_REMEDY)
    for side, party in (("debtor", entry.debtor), ("creditor", entry.creditor)):
        if why == f"the {side} has no IBAN" and party in accounts.replaced:
            return f"the {side} has replaced the account that the operator serves"
        if why == f"the {side} has no IBAN" and (change := accounts.changed.get(party)):
            return f"{change.words}: {NOT_ACCEPTED}"
    return why
