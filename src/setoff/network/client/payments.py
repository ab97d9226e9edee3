"""Payment files for what a member still owes, to the accounts that its creditors have signed."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from setoff.ledger.machine.refusals import Refusal
from setoff.model.errors import VerificationError
from setoff.model.money import to_decimal
from setoff.network.client.connection import Connection
from setoff.network.client.notice import invoice_entry
from setoff.network.client.signer import Signer
from setoff.network.messages import Edge, Page, Round, Signed
from setoff.network.refusals import refuse
from setoff.network.terms import edge_terms, minor_units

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


def wait_for_round(connection: Connection) -> None:
    """Return once the round that is open now, if any, has ended."""
    transport = connection.transport
    give_up_s = time.monotonic() + transport.patience_s
    for latest in transport.call(Page[Round], "GET", "/rounds", query={"limit": 1}).items:
        while transport.call(Round, "GET", f"/rounds/{latest.round}").status == "open":
            if time.monotonic() >= give_up_s:
                raise refuse(Refusal.ROUND_IN_PROGRESS, "A round is running. Try again when it has ended.")
            time.sleep(_PAUSE_S)


def outstanding(signer: Signer) -> list[Edge]:
    """The open obligations, checked against the record, so the operator cannot make a payment larger."""
    listed = signer.connection.transport.every(
        Page[Edge], "/edges", signer.keys, kind="obligation", status="open"
    )
    edges, genesis = list(listed), signer.genesis
    if signer.trusts_operator:
        return edges
    checked = []
    with signer.reader.current() as view:
        recorded = {id_.hex(): edge for id_, edge in view.edges.items()}
    for edge in edges:
        true = recorded.pop(edge.edge, None)
        if true is None or true.terms != edge_terms(edge, genesis):
            raise VerificationError(f'The public record does not have "{edge.id}" as the operator lists it.')
        # Either may have been read before a change that the other has.
        if left_minor := min(true.outstanding_minor, minor_units(edge.outstanding, edge.currency, genesis)):
            left = to_decimal(left_minor, genesis.currencies[edge.currency])
            checked.append(edge.model_copy(update={"outstanding": left}))
    return checked


def payments(
    signer: Signer, edges: Sequence[Edge], day: date, on_due_date: bool, version: Literal["03", "09"]
) -> Payments:
    from setoff.formats.documents.own import own_statement
    from setoff.formats.documents.pain import pain_files
    from setoff.formats.documents.statement import Contact
    from setoff.formats.documents.transfers import PaymentOptions, plan_transfers

    genesis = signer.genesis
    entries = [invoice_entry(edge, edge.outstanding, Decimal(0), genesis) for edge in edges]
    edge_of = {id(entry): edge for entry, edge in zip(entries, edges, strict=True)}
    contacts = {
        party: Contact(fields["name"] or None, fields["iban"], fields["bic"] or None)
        for party, fields in signed_accounts(signer).items()
    }
    statement = own_statement(signer.name, genesis.currencies, entries, contacts=contacts)
    plan = plan_transfers(statement, PaymentOptions(day, on_due_date))
    # Where the cash cannot be sent, no credit note is used up either.
    stuck = {id(entry) for entry, *_ in plan.unpaid} & {id(part.entry) for part in plan.covered}
    sellers = {(part.entry.creditor, part.entry.currency) for part in plan.covered if id(part.entry) in stuck}
    covered = (part for part in plan.covered if (part.entry.creditor, part.entry.currency) not in sellers)
    parts = [*covered, *(part for transfer in plan.transfers for part in transfer.parts)]
    paid = {id(entry): None for part in parts for entry in (part.entry, *part.credits)}
    unpaid = [
        (
            edge_of[id(entry)],
            to_decimal(amount_minor, genesis.currencies[entry.currency]),
            why.removesuffix(_REMEDY),
        )
        for entry, amount_minor, why in plan.unpaid
    ]
    return Payments(
        pain_files(plan, version, datetime.now().astimezone()), [edge_of[key] for key in paid], unpaid
    )


def signed_accounts(signer: Signer) -> dict[str, Mapping[str, str]]:
    """Each is checked against its holder's key, so the operator cannot redirect a payment."""
    listed: Iterable[Signed] = signer.connection.transport.every(Page[Signed], "/accounts", signer.keys)
    accounts = {one.party: one for one in listed}
    with signer.knowing(accounts) as (directory, _):
        for party, one in accounts.items():
            about = one.statement.get("action"), one.statement.get("network")
            holder = directory.members.get(party)
            holds = holder and holder.keys.signed(one.statement, bytes.fromhex(one.signature))
            if not holds or about != ("account", signer.genesis.id.hex()):
                raise VerificationError(
                    f"{party} did not sign the bank account that the operator lists for it."
                )
        signer.check_pins(directory, accounts)
    return {party: one.statement for party, one in accounts.items()}
