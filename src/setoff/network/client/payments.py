"""Payment files for what a member still owes, to the accounts that its creditors have signed."""

import time
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.wire import Kind
from setoff.model.errors import InputError
from setoff.model.money import to_decimal
from setoff.network.client.accounts import signed_accounts
from setoff.network.client.book.intents import Instruction, withdrawal
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.connection import Connection
from setoff.network.client.edges import annotated, keep_holds, operators_list
from setoff.network.client.notice import invoice_entry
from setoff.network.client.signer import Signer
from setoff.network.messages import Edge, Page, Round
from setoff.network.refusals import refuse
from setoff.network.terms import minor_units, proposal_of

Version = Literal["03", "09"]
#: The day of payment, whether to pay each when it falls due, and the version of pain.001.
Options = tuple[date, bool, Version]

_CHANGED = "Your obligations changed while the payment files were made. Make them again."
_PAUSE_S = 0.3
_REMEDY = ": correct the parties file and clear again"


@dataclass(frozen=True)
class Payments:
    """`files` has an ISO 20022 pain.001 message for each currency, which pay the edges in `paid`.
    `unpaid` has each debt that they leave out, with how much and why.
    """

    files: Mapping[str, bytes]
    paid: Sequence[Edge]
    unpaid: Sequence[tuple[Edge, Decimal, str]]

    def unpaid_csv(self) -> bytes:
        from setoff.formats.documents.filing import Number, csv_bytes

        rows = (
            (edge.id, edge.debtor, edge.creditor, Number(f"{amount:f}"), edge.currency, reason)
            for edge, amount, reason in self.unpaid
        )
        return csv_bytes([("id", "debtor", "creditor", "amount", "currency", "reason"), *rows])


def _wait_for_round(connection: Connection) -> None:
    """Return once the round that is open now, if any, has ended."""
    transport = connection.transport
    give_up_s = time.monotonic() + transport.patience_s
    for latest in transport.call(Page[Round], "GET", "/rounds", query={"limit": 1}).items:
        while transport.call(Round, "GET", f"/rounds/{latest.round}").status == "open":
            if time.monotonic() >= give_up_s:
                raise refuse(Refusal.ROUND_IN_PROGRESS, "A round is running. Try again when it has ended.")
            time.sleep(_PAUSE_S)


class _Owed(NamedTuple):
    """Open obligations, those that no file has paid or that may be paid again, and why some are not to be."""

    edges: list[Edge]
    payable: set[str]
    doubts: Mapping[str, str]

    def only(self, edge_ids: Container[str]) -> Self:
        return self._replace(edges=[edge for edge in self.edges if edge.edge in edge_ids])


def payments(signer: Signer, options: Options, withdraw: bool, again: bool) -> Payments:
    """To `withdraw`, it claims the edges, has them withdrawn, and last marks them as paid by a file. What a
    kill leaves only claimed is paid by the next files.
    """
    owed = _outstanding(signer, again)
    made = _files(signer, owed.only(owed.payable), *options)
    if not (withdraw and made.paid):
        return made
    claimed = made.paid
    _claim(signer, claimed)
    try:
        signer.repeat(withdrawal(edge.edge, "all") for edge in claimed)
        # A round that opened before the withdrawal may yet discharge some of them.
        _wait_for_round(signer.connection)
        made = _files(signer, _outstanding(signer, again).only(owed.payable), *options)
        paid = {edge.edge for edge in made.paid}
        _put_back(signer, [edge for edge in claimed if edge.edge not in paid])
        _mark_as_filed(signer, made.paid, again)
    except InputError:
        _put_back(signer, claimed)
        raise
    return made


def _claim(signer: Signer, edges: Sequence[Edge]) -> None:
    with signer.keeper.book() as book:
        for edge in edges:
            if not book.intents.is_held(bytes.fromhex(edge.edge)):
                claim = Instruction(withdrawal(edge.edge, "all"), book.latest_round, claimed=True)
                book.intents.instruct(edge.edge, claim)


def _put_back(signer: Signer, edges: Sequence[Edge]) -> None:
    """What no file pays must not look as if one did."""
    with signer.keeper.book() as book:
        unpaid = [edge for edge in edges if book.intents.is_claimed(bytes.fromhex(edge.edge))]
    signer.instruct(
        [withdrawal(edge.edge, "next" if edge.withdrawn == "next" else "none") for edge in unpaid]
    )


def _mark_as_filed(signer: Signer, edges: Sequence[Edge], again: bool) -> None:
    """In one step, so that of two who make files at once only one pays."""
    with signer.keeper.book() as book:
        is_ours = book.intents.is_held if again else book.intents.is_claimed
        if not all(is_ours(bytes.fromhex(edge.edge)) for edge in edges):
            raise InputError(_CHANGED)
        for edge in edges:
            cleared_minor = minor_units(edge.cleared, edge.currency, signer.genesis)
            filed = Instruction(withdrawal(edge.edge, "all"), book.latest_round, cleared_minor)
            book.intents.instruct(edge.edge, filed)


def _outstanding(signer: Signer, again: bool) -> _Owed:
    """From the book, with a proof for each."""
    told = operators_list(signer, kind="obligation", status="open")
    with signer.keeper.current(Wanted(everything=True)) as book:
        live = [own for own in book.live_edges() if own.edge.terms.kind is Kind.OBLIGATION]
        edges = annotated(book, live, told)
        doubts = {own.edge.id.hex(): why for own in live if (why := _doubt(book, own.edge))}
        claimed = {own.edge.id.hex() for own in live if book.intents.is_claimed(own.edge.id)}
    keep_holds(signer, edges, told)
    return _Owed(edges, claimed | {edge.edge for edge in edges if again or edge.withdrawn != "all"}, doubts)


def _doubt(book: Book, edge: ReadEdge) -> str | None:
    """On a record of format 1, or after a rollback, what was given up can still come to be recorded."""
    if not edge.readable:
        return "a bad seal hides what is left of it"
    if any(own.retracted for own in book.intents.with_edge(edge.id)):
        return "it was recorded although you had retracted it: have it cancelled"
    if edge.terms.invoice and len(set(map(proposal_of, book.edges_of(edge.terms)))) > 1:
        return "the record has this invoice twice: have one cancelled"
    return None


def _files(signer: Signer, owed: _Owed, day: date, on_due_date: bool, version: Version) -> Payments:
    from setoff.formats.documents.own import own_statement
    from setoff.formats.documents.pain import pain_files
    from setoff.formats.documents.statement import Contact
    from setoff.formats.documents.transfers import PaymentOptions, plan_transfers

    genesis, accounts = signer.genesis, signed_accounts(signer)
    edges = [edge for edge in owed.edges if edge.edge not in owed.doubts]
    entries = [invoice_entry(edge, edge.outstanding, Decimal(0), genesis) for edge in edges]
    edge_of = {id(entry): edge for entry, edge in zip(entries, edges, strict=True)}
    contacts = {
        party: Contact(fields["name"] or None, fields["iban"], fields["bic"] or None)
        for party, fields in accounts.current.items()
    }
    statement = own_statement(signer.name, genesis.currencies, entries, contacts=contacts)
    plan = plan_transfers(statement, PaymentOptions(day, on_due_date))
    # Where the cash cannot be sent, no credit note is used up either.
    stuck = {id(entry) for entry, *_ in plan.unpaid} & {id(part.entry) for part in plan.covered}
    sellers = {(part.entry.creditor, part.entry.currency) for part in plan.covered if id(part.entry) in stuck}
    covered = (part for part in plan.covered if (part.entry.creditor, part.entry.currency) not in sellers)
    parts = [*covered, *(part for transfer in plan.transfers for part in transfer.parts)]
    paid = {id(entry): None for part in parts for entry in (part.entry, *part.credits)}
    replaced = {
        f"the {side} has no IBAN": f"the {side} has replaced the account that the operator serves"
        for side in ("debtor", "creditor")
    }
    unpaid = [
        (edge, edge.outstanding, owed.doubts[edge.edge])
        for edge in owed.edges
        if edge.edge in owed.doubts and edge.debtor == signer.name
    ]
    for entry, amount_minor, why in plan.unpaid:
        why = why.removesuffix(_REMEDY)
        at_fault = entry.debtor if why.startswith("the debtor") else entry.creditor
        why = replaced.get(why, why) if at_fault in accounts.replaced else why
        unpaid.append((edge_of[id(entry)], to_decimal(amount_minor, genesis.currencies[entry.currency]), why))
    return Payments(
        pain_files(plan, version, datetime.now().astimezone()), [edge_of[key] for key in paid], unpaid
    )
