"""Payment files for what a member still owes, to the accounts that its creditors have signed."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from setoff.ledger.flows import ReadEdge
from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.wire import Kind
from setoff.model.errors import InputError
from setoff.model.money import to_decimal
from setoff.network.client.accounts import signed_accounts
from setoff.network.client.book.intents import Instruction
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.connection import Connection
from setoff.network.client.edges import annotated
from setoff.network.client.notice import invoice_entry
from setoff.network.client.signer import Signer
from setoff.network.messages import Edge, Page, Round, Withdrawal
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
    """Open obligations, and why some of them are not to be paid."""

    edges: list[Edge]
    doubts: Mapping[str, str]


def payments(signer: Signer, options: Options, withdraw: bool, again: bool) -> Payments:
    owed = _outstanding(signer)
    owed = owed._replace(edges=[edge for edge in owed.edges if again or edge.withdrawn != "all"])
    made = _files(signer, owed, *options)
    if not (withdraw and made.paid):
        return made
    before, earlier = made.paid, _claim(signer, made.paid, again)
    try:
        signer.instruct([_withdrawal(edge.edge, "all") for edge in before])
        # A round that opened before the withdrawal may yet discharge some of them.
        _wait_for_round(signer.connection)
        seen, now = {edge.edge for edge in owed.edges}, _outstanding(signer)
        made = _files(signer, now._replace(edges=[edge for edge in now.edges if edge.edge in seen]), *options)
        if not earlier.keys() >= {edge.edge for edge in made.paid}:
            raise InputError(_CHANGED)
    except Exception as error:
        # No file came of it, so none must seem to have.
        with signer.keeper.book() as book:
            for subject, instruction in earlier.items():
                book.intents.instruct(subject, instruction)
        if isinstance(error, InputError):
            signer.instruct([_withdrawal(edge.edge, edge.withdrawn) for edge in before])
        raise
    paid = {edge.edge for edge in made.paid}
    signer.instruct([_withdrawal(edge.edge, edge.withdrawn) for edge in before if edge.edge not in paid])
    with signer.keeper.book() as book:
        for edge in made.paid:
            cleared_minor = minor_units(edge.cleared, edge.currency, signer.genesis)
            filed = Instruction(_withdrawal(edge.edge, "all"), book.latest_round, cleared_minor)
            book.intents.instruct(edge.edge, filed)
    return made


def _withdrawal(edge_id: str, rounds: Withdrawal) -> dict[str, str]:
    return {"action": "withdraw", "edge": edge_id, "rounds": rounds}


def _claim(signer: Signer, edges: Sequence[Edge], again: bool) -> dict[str, Instruction | None]:
    """Hold them in the book in one step, so that of two who make files at once only one pays. Returns what
    the book had.
    """
    with signer.keeper.book() as book:
        if not again and any(book.intents.is_held(bytes.fromhex(edge.edge)) for edge in edges):
            raise InputError(_CHANGED)
        earlier = {edge.edge: book.intents.instruction(edge.edge) for edge in edges}
        for edge in edges:
            book.intents.instruct(edge.edge, Instruction(_withdrawal(edge.edge, "all"), book.latest_round))
    return earlier


def _outstanding(signer: Signer) -> _Owed:
    """From the book, with a proof for each. A withdrawal that the operator has lost is sent again."""
    query = {"kind": "obligation", "status": "open"}
    told = list(signer.connection.transport.every(Page[Edge], "/edges", signer.keys, **query))
    with signer.keeper.current(Wanted(everything=True)) as book:
        live = [own for own in book.live_edges() if own.edge.terms.kind is Kind.OBLIGATION]
        edges = annotated(book, live, told)
        doubts = {own.edge.id.hex(): why for own in live if (why := _doubt(book, own.edge))}
    kept_out = {edge.edge for edge in told if edge.withdrawn == "all"}
    lost = [edge.edge for edge in edges if edge.withdrawn == "all" and edge.edge not in kept_out]
    signer.send([signer.signed(_withdrawal(edge_id, "all")) for edge_id in lost])
    return _Owed(edges, doubts)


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
