"""Past rounds: their list, members' notices, and for operator and supervisor their grounds and report."""

import json
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Row, select

from setoff.clearing.summary import party_totals
from setoff.ledger.instructions import Instructions
from setoff.ledger.supervision import check_flows
from setoff.model.errors import VerificationError
from setoff.network.book import schema
from setoff.network.book.edges import holdings
from setoff.network.book.opened import frozen_then
from setoff.network.book.paging import Wanted, page_of
from setoff.network.book.schema import moves, rounds
from setoff.network.folder import ROUNDS
from setoff.network.messages import Grounds, Page, Report, Round, SignedNotice
from setoff.network.notices import notice_entries
from setoff.network.refusals import refuse
from setoff.network.service.office import OUTCOMES, Office
from setoff.network.service.rounds import Running
from setoff.network.signing import notice_statement
from setoff.report.settlement import settlement_page


def list_rounds(office: Office, running: Running | None, wanted: Wanted, in_full: bool) -> Page[Round]:
    with office.book.reading() as connection:
        rows, total, after = page_of(connection, select(rounds), rounds.c.round, wanted, newest_first=True)
    return Page(items=[_round(row, running, in_full) for row in rows], total=total, next=after)


def one_round(office: Office, running: Running | None, number: int, in_full: bool) -> Round:
    return _round(_row(office, number), running, in_full)


def notice(office: Office, member: str, number: int) -> SignedNotice:
    row = _committed(office, number)
    with office.book.reading() as connection:
        held = holdings(connection, member, row.position, number)
    fields = {"round": number, "preliminary": False, "position": row.position, "state": row.state}
    return _signed(office, member, row.ended_s, entries=notice_entries(held, office.genesis), **fields)


def preliminary_notice(office: Office, member: str) -> SignedNotice:
    with office.book.reading() as connection:
        row = connection.execute(select(schema.previews)).first()
        if row is None:
            raise refuse("not_found", "There is no preview of the next round.")
        held = holdings(connection, member, row.position, None)
    fields = {"round": row.round, "preliminary": True, "position": row.position, "state": None}
    return _signed(office, member, row.made_s, entries=notice_entries(held, office.genesis), **fields)


def grounds(office: Office, number: int) -> Grounds:
    _row(office, number)
    try:
        instructions, signed = (
            json.loads((office.folder.path / ROUNDS / f"{number}{ending}").read_bytes())
            for ending in (".json", ".signed.json")
        )
    except FileNotFoundError:
        _committed(office, number)
        raise refuse("not_found", f"The network's folder has lost {ROUNDS}/{number}.json.") from None
    return Grounds(instructions=instructions, signed=signed["signed"])


def report(office: Office, number: int) -> Report:
    """Of the recorded flows, which pass the verifier again."""
    opening = _committed(office, number).position
    instructions = Instructions.from_bytes(json.dumps(grounds(office, number).instructions).encode())
    round_ = office.record.past_round(number)
    assert round_ is not None
    with office.book.reading() as connection:
        frozen = frozen_then(connection, office.genesis, opening)
        moved = connection.execute(
            select(moves.c.edge, moves.c.amount_minor).where(moves.c.position == round_.ended)
        )
        flows = {bytes.fromhex(row.edge): row.amount_minor for row in moved if row.amount_minor}
    try:
        checked = check_flows(frozen, number, flows, instructions)
    except VerificationError as error:
        raise refuse("round_failed", str(error)) from None
    page = settlement_page(checked.settlement, party_totals(checked.settlement), checked.summary)
    return Report(html=page.decode())


def _row(office: Office, number: int) -> Row[Any]:
    with office.book.reading() as connection:
        row = connection.execute(select(rounds).where(rounds.c.round == number)).first()
    if row is None:
        raise refuse("not_found", f"There is no round {number}.")
    return row


def _committed(office: Office, number: int) -> Row[Any]:
    row = _row(office, number)
    if row.status != "committed":
        raise refuse("round_not_committed", f"Round {number} is {row.status}, and has changed nothing.")
    return row


def _signed(office: Office, member: str, time_s: int, **fields: Any) -> SignedNotice:
    day = datetime.fromtimestamp(time_s, UTC).date()
    unsigned = SignedNotice(network=office.genesis.id.hex(), party=member, day=day, **fields)
    return unsigned.model_copy(update={"signature": office.keys.sign(notice_statement(unsigned)).hex()})


def _round(row: Row[Any], running: Running | None, in_full: bool) -> Round:
    fields: dict[str, Any] = {}
    if in_full:
        fields = {
            "outcomes": OUTCOMES.validate_json(row.outcomes or "[]"),
            "failure": row.failure if row.status == "aborted" else None,
        }
        if running and running.number == row.round and row.status == "open":
            fields |= {"step": running.step, "progress": running.progress}
    return Round(
        round=row.round,
        status=row.status,
        opened_at=datetime.fromtimestamp(row.opened_s, UTC),
        ended_at=row.ended_s and datetime.fromtimestamp(row.ended_s, UTC),
        state=row.state,
        **fields,
    )
