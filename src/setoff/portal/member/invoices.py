"""A member's recorded invoices, and what it can do to one item: pay, correct, hold back or cancel it."""

import re
from decimal import Decimal
from typing import Any

from starlette.responses import Response

from setoff.model.errors import InputError, Problem
from setoff.network.client import outcomes
from setoff.network.client.figures import Figures, figures_of
from setoff.network.client.member import Member
from setoff.network.client.questions import Question
from setoff.network.client.signer import accepted
from setoff.network.messages import Edge, Withdrawal
from setoff.network.refusals import refuse
from setoff.portal import fields, words
from setoff.portal.lists import ask, sheet
from setoff.portal.member import questions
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
    changed = [edge for edge in found.rows if edge.memo or edge.status == "replaced"]
    return visit.page("member/invoices.html", found=found, figures=figures_of(visit.actor._signer, changed))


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
    """An invoice has one page, which is that of its latest edge."""
    member, edge = visit.actor, _edge(visit, visit.request.path_params["id"])
    invoice = _figures(member, edge)
    if invoice and invoice.edge.edge != edge.edge:
        return visit.redirect(with_query(f"/item/{invoice.edge.edge}", done=visit.query("done")))
    asked = [
        one
        for one in (questions.waiting(visit) if visit.me and visit.me.questions else ())
        if one.edge.edge == edge.edge and one.kind in outcomes.ABOUT_INVOICE
    ]
    unsaid = max(edge.outstanding - invoice.said_paid, Decimal(0)) if invoice else edge.outstanding
    boxes = ("inbox", "sent") if invoice else ()
    return visit.page(
        "member/item.html",
        edge=edge,
        invoice=invoice,
        unpaid=fields.typed(f"{unsaid:f}") if unsaid else "",
        asked=asked,
        answering=asked and visit.seat.shown.keep(questions.Asked(asked, visit.here)),
        proposed=[(box, one) for box in boxes for one in outcomes.waiting_about(member, edge, box)],
    )


@pages.post("/item/{id}")
def change(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        edge = _edge(visit, visit.request.path_params["id"])
        if (invoice := _figures(visit.actor, edge)) and invoice.edge.edge != edge.edge:
            raise InputError("The invoice has been corrected since that page was shown. Look at it again.")
        return Outcome(words.plainly(_change(visit, edge)), visit.here)

    return visit.act("Signing the change", visit.here, work)


def _change(visit: Visit[Member], edge: Edge) -> str:
    member, do = visit.actor, visit.field("do")
    if do == "paid":
        what = "you paid" if edge.debtor == member.name else "you received"
        amount = fields.amount(visit.needed("amount", f"the amount that {what}"))
        return outcomes.pay(member, edge, amount, visit.intent, refund=bool(visit.field("refund"))).words
    if do == "undo":
        amount = fields.amount(visit.needed("amount", "the amount to take back"))
        return outcomes.undo(member, edge, amount).words
    if do == "amend":
        total = fields.amount(visit.needed("amount", "the new total"), "The total")
        return outcomes.amend(member, edge, total).words
    if do == "book":
        member.book_balance(edge, intent=visit.intent)
        return "The balance is marked as booked."
    if do == "keep":
        request = Question("cancel", edge, "")
        accepted(member.dispute([request])[0])
        return outcomes.disputed(member, request)
    if do != "cancel" or not visit.field("sure"):
        raise InputError("Tick the box to say that you are sure.")
    return outcomes.cancel(member, edge, visit.intent).words


def _figures(member: Member, edge: Edge) -> Figures | None:
    return figures_of(member._signer, [edge]).get(edge.edge)


def _edge(visit: Visit[Member], id_: str) -> Edge:
    found = ask(visit.seat, Edge, "/edges", edge=id_).items if re.fullmatch("[0-9a-f]{64}", id_) else []
    if not found:
        raise refuse("not_found", "You have no such invoice.")
    return found[0]
