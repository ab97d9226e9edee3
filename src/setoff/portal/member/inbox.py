"""What waits for a member's signature or for others', and confirming or disputing it.

The lists are the operator's word. Confirming opens each seal, and signs only if it holds what was shown.
"""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from starlette.responses import Response

from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal, to_minor
from setoff.network.client.member import Member
from setoff.network.messages import Edge, Proposal
from setoff.portal import words
from setoff.portal.lists import ask, every, sheet, sheet_of
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit, with_query

pages = Pages[Member](["member"])


class Shown(NamedTuple):
    """Proposals as a page listed them, and that page."""

    proposals: Sequence[Proposal]
    page: str


class Total(NamedTuple):
    sentence: str
    number: int
    amount: Decimal | None
    currency: str


@pages.get("/inbox")
def inbox(visit: Visit[Member]) -> Response:
    seat = visit.seat
    box = visit.query("box") if visit.query("box") in ("sent", "ended") else "inbox"
    found = sheet(seat, Proposal, "/proposals", visit.query("at"), box=box, search=visit.search or None)
    page = with_query("/inbox", box=visit.query("box"), q=visit.search)
    asked = ask(seat, Edge, "/edges", cancel_asked=True, status="open").items if box == "inbox" else []
    return visit.page(
        "member/inbox.html",
        box=box,
        found=found,
        shown=seat.shown.keep(Shown(found.rows, page)),
        to_cancel=[edge for edge in asked if edge.cancel_asked_by != seat.label],
    )


@pages.post("/inbox")
def decide(visit: Visit[Member]) -> Response:
    shown = visit.kept(visit.seat.shown, visit.field("shown"), Shown)
    # The button in a row stands for that row alone, whatever is ticked.
    only = visit.field("only")
    ids = {only} if only else set(visit.chosen("item"))
    chosen = [one for one in shown.proposals if one.proposal in ids]
    return _decide(visit, chosen, "confirm" if only else visit.field("do"), shown.page, shown.page)


@pages.post("/inbox/all")
def gather(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        waiting = list(every(visit.seat, Proposal, "/proposals", search=visit.field("q") or None))
        return Outcome("", f"/inbox/all/{visit.seat.drafts.keep(Shown(waiting, '/inbox'))}")

    return visit.act("Adding up what waits for you", "/inbox", work)


@pages.get("/inbox/all/{key}")
def review(visit: Visit[Member]) -> Response:
    shown = visit.kept(visit.seat.drafts, visit.request.path_params["key"], Shown)
    scales = visit.seat.network.currencies
    counts, sums = Counter[tuple[str, str, bool]](), Counter[tuple[str, str, bool]]()
    for leg in (leg for one in shown.proposals for leg in one.legs):
        key = words.sentence(leg, visit.seat.label), leg.currency, leg.unlimited
        counts[key] += 1
        sums[key] += to_minor(leg.amount, scales[leg.currency])
    totals = [
        Total(
            sentence,
            count,
            None if unlimited else to_decimal(sums[sentence, code, False], scales[code]),
            code,
        )
        for (sentence, code, unlimited), count in sorted(counts.items())
    ]
    return visit.page(
        "member/review.html", count=len(shown.proposals), totals=sheet_of(totals, visit.query("at"))
    )


@pages.post("/inbox/all/{key}")
def decide_all(visit: Visit[Member]) -> Response:
    shown = visit.kept(visit.seat.drafts, visit.request.path_params["key"], Shown)
    return _decide(visit, shown.proposals, visit.field("do"), visit.here, shown.page)


def _decide(visit: Visit[Member], chosen: Sequence[Proposal], do: str, back: str, page: str) -> Response:
    member = visit.actor

    def work() -> Outcome:
        if not chosen:
            raise InputError("Tick at least one item first.")
        if do == "confirm":
            done, receipts = "Confirmed", member.confirm(chosen)
        elif do == "dispute":
            reason = visit.needed("reason", "the reason, so that the other firm can put it right")
            done, receipts = "Disputed", member.dispute(chosen, reason)
        elif do == "retract":
            done, receipts = "Took back", member.dispute(chosen)
        else:
            raise InputError("Choose whether to confirm or to dispute.")
        problems = words.refused(receipts, (words.name_of(one, member.name) for one in chosen))
        if len(problems) == len(chosen):
            raise InputError(map(Problem, problems))
        what = (
            words.name_of(chosen[0], member.name)
            if len(chosen) == 1
            else words.counted(len(chosen) - len(problems), "item")
        )
        return Outcome(f"{done}: {what}." + " These were not:" * bool(problems), page, problems)

    return visit.act(f"Signing {words.counted(len(chosen), 'item')}", back, work)
