"""The member's own book, and accepting a record that was rolled back."""

import time
from typing import NamedTuple

from starlette.responses import Response

from setoff.model.errors import InputError
from setoff.network.client.member import Member
from setoff.portal import words
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit

pages = Pages[Member](["member"])

#: Whatever a lost book had signed has been recorded or has expired by then.
_UNSURE_S = 31 * 24 * 3600


class Standing(NamedTuple):
    """What pages keep of a round holds only within one `history`. A book that `is_new` was built lately."""

    history: int
    is_new: bool


def standing(member: Member) -> Standing:
    keeper = member._signer.keeper
    with keeper.book() as book:
        rebuilt_s = keeper.file.path and book.facts.rebuilt_s
        return Standing(
            book.facts.history, isinstance(rebuilt_s, int) and time.time() < rebuilt_s + _UNSURE_S
        )


@pages.get("/book")
def show(visit: Visit[Member]) -> Response:
    path = visit.actor._signer.keeper.file.path
    return visit.page("member/book.html", path=path, is_new=standing(visit.actor).is_new)


@pages.post("/book")
def resync(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        if not visit.field("sure"):
            raise InputError("Tick the box to say that you are sure.")
        done = visit.actor.resync()
        sent = words.counted(done.sent, "item")
        message = f"Your book is up to date. Sent {sent} again, and your standing instructions."
        return Outcome(message, "/book", [*done.lost, *done.left])

    return visit.act("Reading the record", "/book", work)
