"""A member's first page: what it owes and is owed, what set-off has saved it, and what waits."""

from starlette.responses import Response

from setoff.network.client.member import Member
from setoff.network.messages import Edge, OwnRound, Proposal
from setoff.portal.lists import ask
from setoff.portal.member.book import standing
from setoff.portal.member.notices import checked
from setoff.portal.visit import Pages, Visit

pages = Pages[Member](["member"])

_GLIMPSE = 4


@pages.get("/")
def home(visit: Visit[Member]) -> Response:
    seat = visit.seat
    asked = ask(seat, Edge, "/edges", cancel_asked=True, status="open").items
    rounds = ask(seat, OwnRound, "/notices", limit=3).items
    return visit.page(
        "member/home.html",
        book_is_new=standing(visit.actor).is_new,
        info=seat.network.status(),
        waiting=ask(seat, Proposal, "/proposals", limit=_GLIMPSE),
        sent=ask(seat, Proposal, "/proposals", box="sent", limit=1).total,
        disputed=[
            one
            for one in ask(seat, Proposal, "/proposals", box="ended", limit=_GLIMPSE).items
            if one.state == "disputed" and one.ended_by != seat.label
        ],
        to_cancel=sum(edge.cancel_asked_by != seat.label for edge in asked),
        notices=[(one, checked(visit, one.round)) for one in rounds],
    )
