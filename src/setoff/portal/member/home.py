"""A member's first page: what it owes and is owed, what set-off has saved it, and what waits."""

from collections import Counter

from starlette.responses import Response

from setoff.network.client.inbox import opened
from setoff.network.client.member import Member
from setoff.network.messages import OwnRound, Proposal
from setoff.portal.lists import ask
from setoff.portal.member import questions
from setoff.portal.member.book import standing
from setoff.portal.member.inbox import marks
from setoff.portal.member.notices import checked
from setoff.portal.visit import Pages, Visit

pages = Pages[Member](["member"])

_GLIMPSE = 4


@pages.get("/")
def home(visit: Visit[Member]) -> Response:
    seat = visit.seat
    asked, waiting = questions.waiting(visit), ask(seat, Proposal, "/proposals", limit=_GLIMPSE)
    rounds = ask(seat, OwnRound, "/notices", limit=3).items
    return visit.page(
        "member/home.html",
        book_is_new=standing(visit.actor).is_new,
        info=seat.network.status(),
        waiting=waiting,
        # Looking for duplicates reads all invoices with these firms, which is left to the inbox.
        marks=marks(visit.actor, opened(visit.actor._signer, waiting.items, marked=False)),
        asked=Counter(one.kind for one in asked),
        sent=ask(seat, Proposal, "/proposals", box="sent", limit=1).total,
        disputed=[
            one
            for one in ask(seat, Proposal, "/proposals", box="ended", limit=_GLIMPSE).items
            if one.state == "disputed" and one.ended_by != seat.label
        ],
        notices=[(one, checked(visit, one.round)) for one in rounds],
    )
