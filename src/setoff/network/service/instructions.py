"""What members tell the operator without it reaching the record: disputes, withdrawals, caps and more."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, Table, delete, insert, select

from setoff.formats.documents.bank import account_of
from setoff.formats.documents.statement import Contact
from setoff.ledger.genesis import Member
from setoff.ledger.machine.refusals import Refusal, require
from setoff.network.book import schema
from setoff.network.book.intents import Intents
from setoff.network.book.proposals import LIVE, end
from setoff.network.book.schema import edges, legs, proposals
from setoff.network.messages import Receipt, Signed
from setoff.network.refusals import refuse
from setoff.network.requests import Account, Answer, Cap, Dispute, Instruction, SaidPaid, StillOpen, Withdraw
from setoff.network.service import answers
from setoff.network.service.office import Office
from setoff.network.service.receipts import receipt_of
from setoff.network.signing import account_counter, instruction_statement
from setoff.network.terms import content_of

_Kept = Dispute | Withdraw | SaidPaid | Answer | Cap | Account


def instruct(office: Office, author: Member, given: Sequence[Instruction]) -> list[Receipt]:
    statements = [instruction_statement(office.genesis.id, one.model_dump()) for one in given]
    holds = [
        author.keys.signed(s, bytes.fromhex(one.signature)) for s, one in zip(statements, given, strict=True)
    ]
    with office.book.writing() as connection:
        intents = Intents(connection, author.name, [one.intent for one in given])

        def take(one: Instruction, statement: dict[str, str], is_signed: bool) -> Receipt:
            require(is_signed, Refusal.BAD_MEMBER_SIGNATURE)
            content = content_of(text for pair in sorted(statement.items()) for text in pair)
            if first := intents.earlier(one.intent, content=content):
                return first
            signed = Signed(party=author.name, statement=statement, signature=one.signature)
            if isinstance(one, StillOpen):
                # It comes for each invoice and month, and a second one changes nothing, so no id is kept.
                answers.note_open(connection, one, signed, office.height)
                return Receipt(intent=one.intent, subject=one.edge)
            return intents.take(one.intent, content, _carry_out(office, connection, one, signed))

        rows = zip(given, statements, holds, strict=True)
        receipts = [receipt_of(row[0].intent, take, *row) for row in rows]
        intents.save()
    office.stirred.set()
    return receipts


def _carry_out(office: Office, connection: Connection, given: _Kept, signed: Signed) -> str:
    """Returns the subject."""
    party = signed.party
    match given:
        case Dispute():
            _dispute(connection, party, given)
            return given.proposal
        case Withdraw():
            own = (edges.c.debtor == party) | (edges.c.creditor == party)
            status = connection.scalar(select(edges.c.status).where(edges.c.edge == given.edge, own))
            if status is None and not _waits(connection, party, given.edge):
                raise refuse("not_found", "You have no such edge.")
            require(status in (None, "open"), Refusal.EDGE_CLOSED)
            values = None if given.rounds == "none" else {"rounds": given.rounds}
            _replace(connection, schema.withdrawals, signed, {"edge": given.edge}, values)
            return given.edge
        case SaidPaid():
            answers.note_paid(connection, given, signed)
            return given.edge
        case Answer():
            answers.answer(connection, given, party)
            return given.edge
        case Cap():
            require(given.currency in office.genesis.currencies, Refusal.UNKNOWN_CURRENCY)
            require(int(given.limit_minor or 0) <= office.genesis.largest_minor, Refusal.BAD_AMOUNT)
            limit = {"limit_minor": int(given.limit_minor)} if given.limit_minor else None
            _replace(connection, schema.caps, signed, {"currency": given.currency}, limit)
            return given.currency
        case Account():
            if isinstance(fault := account_of(party, Contact(given.name, given.iban, given.bic)), str):
                raise refuse("invalid_request", f"The account {fault}.")
            held = connection.scalar(select(schema.accounts.c.signed).where(schema.accounts.c.party == party))
            latest = account_counter(Signed.model_validate_json(held).statement) if held else 0
            require(not 0 < account_counter(signed.statement) < latest, Refusal.STALE_ACCOUNT)
            _replace(connection, schema.accounts, signed, {}, {"number": office.book.next_number()})
            return party


def _own_proposal(connection: Connection, party: str, proposal: str) -> Row[Any] | None:
    own = select(legs.c.proposal).where(
        legs.c.proposal == proposal, (legs.c.debtor == party) | (legs.c.creditor == party)
    )
    return connection.execute(select(proposals).where(proposals.c.proposal.in_(own))).first()


def _waits(connection: Connection, party: str, edge: str) -> bool:
    """After a restore, an edge that was paid must be out of rounds from the moment that it is back."""
    row = _own_proposal(connection, party, edge)
    return row is not None and row.state in LIVE


def _dispute(connection: Connection, party: str, given: Dispute) -> None:
    row = _own_proposal(connection, party, given.proposal)
    if row is None:
        raise refuse("not_found", "You have no such proposal. Once it is recorded, it takes a cancellation.")
    if row.state == "signed":
        raise refuse("already_signed", "All parties have signed it. Once it is recorded, cancel it.")
    if row.state != "waiting":
        raise refuse("proposal_ended", f"The proposal is {row.state} already.")
    end(connection, [given.proposal], "retracted" if row.author == party else "disputed", given.reason, party)


def _replace(
    connection: Connection,
    table: Table,
    signed: Signed,
    key: dict[str, str],
    values: Mapping[str, object] | None,
) -> None:
    key = key | {"party": signed.party}
    connection.execute(delete(table).filter_by(**key))
    if values is not None:
        connection.execute(insert(table).values(signed=signed.model_dump_json(), **key, **values))
