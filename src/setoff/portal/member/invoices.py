"""A member's recorded invoices, and what it can do to one item: record a payment, hold it back, cancel it."""

import re
from typing import Any

from starlette.responses import Response

from setoff.model.errors import InputError, Problem
from setoff.network.client.member import Member
from setoff.network.messages import Edge, Withdrawal
from setoff.network.refusals import refuse
from setoff.portal import fields, words
from setoff.portal.lists import ask, sheet
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit, with_query

pages = Pages[Member](["member"])

_SIDES = {"owe": "debtor", "owed": "creditor"}
_STATES = {"": "open", "settled": "settled", "cancelled": "cancelled"}
_HOLDS: dict[str, tuple[Withdrawal, str]] = {
    "next": ("next", "Kept out of the next round"),
    "all": ("all", "Kept out of all rounds"),
    "none": ("none", "Put back into rounds"),
}


@pages.get("/invoices")
def invoices(visit: Visit[Member]) -> Response:
    only: dict[str, Any] = {
        "side": _SIDES.get(visit.query("side")),
        "status": _STATES.get(visit.query("state")),
    }
    found = sheet(
        visit.seat, Edge, "/edges", visit.query("at"), kind="obligation", search=visit.search or None, **only
    )
    return visit.page("member/invoices.html", found=found)


@pages.post("/hold")
def hold(visit: Visit[Member]) -> Response:
    origin = visit.field("from")
    back = origin if re.fullmatch("/preview|/item/[0-9a-f]{64}", origin) else "/invoices"
    back = with_query(back, **{name: visit.field(name) for name in ("side", "state", "q", "at")})

    def work() -> Outcome:
        chosen = visit.chosen("item")
        if not chosen or visit.field("rounds") not in _HOLDS:
            raise InputError("Tick at least one invoice first.")
        rounds, done = _HOLDS[visit.field("rounds")]
        receipts = visit.actor.withdraw(chosen, rounds)
        names = (
            words.title(_edge(visit, id_)) if r.refusal else ""
            for id_, r in zip(chosen, receipts, strict=True)
        )
        problems = words.refused(receipts, names)
        if len(problems) == len(chosen):
            raise InputError(map(Problem, problems))
        message = f"{done}: {words.counted(len(chosen) - len(problems), 'item')}."
        return Outcome(message + " These were not:" * bool(problems), back, problems)

    return visit.act("Signing your instruction", back, work)


@pages.get("/item/{id}")
def item(visit: Visit[Member]) -> Response:
    edge = _edge(visit, visit.request.path_params["id"])
    return visit.page("member/item.html", edge=edge, outstanding=fields.typed(f"{edge.outstanding:f}"))


@pages.post("/item/{id}")
def change(visit: Visit[Member]) -> Response:
    member, id_, do = visit.actor, visit.request.path_params["id"], visit.field("do")

    def work() -> Outcome:
        edge = _edge(visit, id_)
        if do == "paid":
            amount = fields.amount(visit.needed("amount", "the amount that you received"))
            member.record_payment(edge, amount, intent=visit.intent)
            return Outcome(f"Recorded a payment of {words.money(amount, edge.currency)}.", visit.here)
        if do == "book":
            member.book_balance(edge, intent=visit.intent)
            return Outcome("The balance is marked as booked.", visit.here)
        if do != "cancel" or not visit.field("sure"):
            raise InputError("Tick the box to say that you are sure.")
        member.cancel(edge, intent=visit.intent)
        other = words.other_party(edge, member.name)
        if edge.kind in ("obligation", "balance") and edge.cancel_asked_by != other:
            return Outcome(f"You have asked to cancel it. It stands until {other} agrees.", visit.here)
        return Outcome("It is cancelled.", visit.here)

    return visit.act("Signing the change", visit.here, work)


def _edge(visit: Visit[Member], id_: str) -> Edge:
    found = ask(visit.seat, Edge, "/edges", edge=id_).items if re.fullmatch("[0-9a-f]{64}", id_) else []
    if not found:
        raise refuse("not_found", "You have no such invoice.")
    return found[0]
