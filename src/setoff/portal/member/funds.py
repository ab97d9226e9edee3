"""Tenders, acceptances and credit lines, which the pages call funds, accounts and credit."""

from starlette.responses import Response

from setoff.model.errors import InputError
from setoff.network.client.member import Member
from setoff.network.messages import Edge
from setoff.portal import fields, words
from setoff.portal.lists import other_members, sheet
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit

pages = Pages[Member](["member"])


@pages.get("/funds")
def funds(visit: Visit[Member]) -> Response:
    kinds = ["tender", "accept", "credit", "balance"]
    return visit.page(
        "member/funds.html",
        found=sheet(visit.seat, Edge, "/edges", visit.query("at"), kind=kinds, status="open"),
        names=other_members(visit.seat),
    )


@pages.post("/funds")
def offer(visit: Visit[Member]) -> Response:
    member, do, currency = visit.actor, visit.field("do"), visit.field("currency") or None

    def work() -> Outcome:
        limit = fields.amount(visit.field("amount")) if visit.field("amount") else None
        if do == "cap":
            member.cap_lending(limit, currency)
            if limit is None:
                return Outcome("Your lending in a round now has no overall limit.", "/funds")
            return Outcome(f"You now lend at most {words.money(limit, currency)} in one round.", "/funds")
        other, memo = visit.needed("party", "the other firm"), visit.field("memo")
        limited = {"tender": member.tender, "lend": member.extend_credit, "borrow": member.request_credit}
        if do == "accept":
            member.accept(other, limit, currency, memo=memo, intent=visit.intent)
        elif do in limited and limit is not None:
            limited[do](other, limit, currency, memo=memo, intent=visit.intent)
        else:
            raise InputError("Fill in the amount.")
        return Outcome(f"Sent to {other}. It counts once they have confirmed it.", "/inbox?box=sent")

    return visit.act("Signing your offer", "/funds", work)
