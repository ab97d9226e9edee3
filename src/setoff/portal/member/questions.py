"""What waits for a member besides proposals, and answering it. An answer is to what the page showed."""

from collections.abc import Sequence
from typing import NamedTuple

from starlette.responses import Response

from setoff.model.errors import InputError, Problem
from setoff.network.client import outcomes
from setoff.network.client.member import Member
from setoff.network.client.questions import Question
from setoff.portal import words
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit

pages = Pages[Member](["member"])


class Asked(NamedTuple):
    """Questions as a page showed them, and that page."""

    questions: Sequence[Question]
    page: str


def waiting(visit: Visit[Member]) -> list[Question]:
    """It also puts right the menu's count, since the operator's lacks those that only the book knows."""
    found = visit.actor.questions()
    if visit.me:
        visit.seat.questions = {visit.me.questions: len(found)}
    return found


@pages.post("/inbox/answer")
def answer(visit: Visit[Member]) -> Response:
    member, do, ids = visit.actor, visit.field("do"), set(visit.chosen("item"))
    asked = visit.kept(visit.seat.shown, visit.field("shown"), Asked)
    chosen = [one for one in asked.questions if one.id in ids]

    def work() -> Outcome:
        if not chosen:
            raise InputError("Tick at least one invoice first.")
        if do == "dispute":
            say, receipts = outcomes.disputed, member.dispute(chosen, visit.field("reason"))
        elif do != "confirm":
            raise InputError("Choose whether to confirm or to dispute.")
        elif any(one.kind == "cancel" for one in chosen) and not visit.field("sure"):
            raise InputError("Tick the box to say that you are sure.")
        else:
            say, receipts = outcomes.confirmed, member.confirm(chosen)
        problems = words.refused(receipts, (words.title(one.edge) for one in chosen))
        if len(problems) == len(chosen):
            raise InputError(map(Problem, problems))
        if len(chosen) == 1:
            return Outcome(say(member, chosen[0]), asked.page)
        message = f"Answered for {words.counted(len(chosen) - len(problems), 'invoice')}."
        return Outcome(message + " These were not:" * bool(problems), asked.page, problems)

    return visit.act("Signing your answer", asked.page, work)
