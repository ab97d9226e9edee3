"""What the record shows to someone with no key."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from starlette.background import BackgroundTask
from starlette.responses import FileResponse, Response

from setoff.ledger.genesis import Genesis
from setoff.ledger.machine import transactions
from setoff.network.messages import Listing, Round
from setoff.portal.lists import record_entries, sheet
from setoff.portal.visit import Pages, Visit
from setoff.portal.words import counted

pages = Pages[None](["public"])

_ENTRIES = 15


class Happening(NamedTuple):
    position: int
    what: str
    size: int
    state: str


@pages.get("/")
def record(visit: Visit[None]) -> Response:
    seat, before = visit.seat, visit.query("before")
    info = seat.network.status()
    last = min(int(before[:18]), info.position) if before.isdecimal() else info.position
    after = max(last - _ENTRIES, 0)
    happenings = [
        Happening(one.position, _what(one.transaction, seat.genesis), len(one.transaction), one.hash.hex())
        for one in reversed(record_entries(seat, after, last))
    ]
    return visit.page("public/record.html", info=info, happenings=happenings, older=after)


@pages.get("/members")
def members(visit: Visit[None]) -> Response:
    return visit.page(
        "public/members.html", members=sheet(visit.seat, Listing, "/members", visit.query("at"))
    )


@pages.get("/rounds")
def rounds(visit: Visit[None]) -> Response:
    return visit.page("public/rounds.html", rounds=sheet(visit.seat, Round, "/rounds", visit.query("at")))


@pages.get("/contract")
def contract(visit: Visit[None]) -> Response:
    return visit.page("public/contract.html", text=visit.seat.network.contract())


@pages.get("/export")
def export(visit: Visit[None]) -> Response:
    folder = tempfile.TemporaryDirectory(prefix="setoff-")
    path = Path(folder.name, "record")
    visit.seat.network.export(path)
    return FileResponse(path, filename="public.record", background=BackgroundTask(folder.cleanup))


def _what(encoded: bytes, genesis: Genesis) -> str:
    match transactions.decode(encoded, genesis):
        case transactions.Join(applications):
            more = f" and {len(applications) - 1:,} more" if len(applications) > 1 else ""
            return f"{applications[0].name}{more} joined"
        case transactions.Standing(name, _, suspended):
            return f"{name} was {'suspended' if suspended else 'reinstated'}"
        case transactions.Replace(proposals):
            return f"{counted(len(proposals), 'sealed item')} corrected, signed by both sides"
        case transactions.Admit(proposals):
            items = sum(len(one.legs) for one in proposals)
            return f"{counted(items, 'sealed item')} recorded, signed by both sides"
        case transactions.Pay():
            return "A payment of a hidden amount was recorded"
        case transactions.Close():
            return "A bank or lender booked a balance"
        case transactions.Cancel():
            return "A sealed item was cancelled"
        case transactions.Open(number):
            return f"Round {number} opened"
        case transactions.Part(_, flows):
            return f"{counted(len(flows), 'hidden amount')} set off, with proofs"
        case transactions.Commit():
            return "The round became final, with proof that no net position moved"
        case transactions.Charter(_, format_):
            return f"The operator and the supervisor upgraded the record to format {format_}"
        case transactions.Void(proposals):
            return f"{counted(len(proposals), 'proposal')} made void"
        case transactions.NewAccount(name):
            return f"{name} signed a bank account, which stays off the record"
        case _:
            return "The round was abandoned, and changed nothing"
