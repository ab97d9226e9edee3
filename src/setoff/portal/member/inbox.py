"""What waits for a member's signature or for others', and confirming or disputing it.

What waits for the member is opened with its keys and marked by its book. The other lists are the operator's
word. Confirming signs only what the page showed, and what is in doubt only by itself.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from starlette.responses import Response

from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal, to_minor
from setoff.network.client import outcomes
from setoff.network.client.inbox import opened
from setoff.network.client.member import Member
from setoff.network.messages import Proposal
from setoff.portal import words
from setoff.portal.lists import every, sheet, sheet_of
from setoff.portal.member import questions
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit, with_query

pages = Pages[Member](["member"])

_BY_ITSELF = 'If it is right, press its "Confirm anyway".'


class Shown(NamedTuple):
    """Proposals as a page listed them, and that page."""

    proposals: Sequence[Proposal]
    page: str


class Mark(NamedTuple):
    """What a page says of a proposal. One that is `apart` is not confirmed along with others."""

    name: str
    tone: str
    text: str
    apart: bool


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
    rows = opened(visit.actor._signer, found.rows) if box == "inbox" else found.rows
    part = visit.search.casefold()
    matching = [
        one
        for one in (questions.waiting(visit) if box == "inbox" else ())
        if any(part in text.casefold() for text in (one.edge.id, one.edge.debtor, one.edge.creditor))
    ]
    asked = sheet_of([one for one in matching if one.kind != "stale"], visit.query("asked"))
    stale = sheet_of([one for one in matching if one.kind == "stale"], visit.query("stale"))
    return visit.page(
        "member/inbox.html",
        box=box,
        found=replace(found, rows=rows),
        marks=marks(visit.actor, rows),
        shown=seat.shown.keep(Shown(rows, page)),
        asked=asked,
        stale=stale,
        answering=matching and seat.shown.keep(questions.Asked([*asked.rows, *stale.rows], page)),
    )


def marks(member: Member, proposals: Sequence[Proposal]) -> dict[str, Mark]:
    """By the id of each that has one."""
    found = {}
    for one in proposals:
        text, apart = outcomes.warning_of(one), outcomes.is_doubtful(member, one)
        if one.fault:
            found[one.proposal] = Mark("Cannot be confirmed", "bad", one.fault, apart=False)
        elif correction := outcomes.correction_in(member, one):
            name = "Takes back a payment" if correction.undone_minor else "Correction"
            found[one.proposal] = Mark(name, "mixed" if apart else "", text, apart)
        elif one.warning:
            found[one.proposal] = Mark("Check first", "mixed", text, apart)
    return found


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
        listed = every(visit.seat, Proposal, "/proposals", search=visit.field("q") or None)
        waiting = opened(visit.actor._signer, list(listed))
        return Outcome("", f"/inbox/all/{visit.seat.drafts.keep(Shown(waiting, '/inbox'))}")

    return visit.act("Adding up what waits for you", "/inbox", work)


@pages.get("/inbox/all/{key}")
def review(visit: Visit[Member]) -> Response:
    shown = visit.kept(visit.seat.drafts, visit.request.path_params["key"], Shown)
    scales, marked = visit.seat.network.currencies, marks(visit.actor, shown.proposals)
    plain = _unmarked(shown.proposals, marked)
    counts, sums = Counter[tuple[str, str, bool]](), Counter[tuple[str, str, bool]]()
    for leg in (leg for one in plain for leg in one.legs):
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
        "member/review.html", count=len(plain), left=len(marked), totals=sheet_of(totals, visit.query("at"))
    )


@pages.post("/inbox/all/{key}")
def decide_all(visit: Visit[Member]) -> Response:
    shown = visit.kept(visit.seat.drafts, visit.request.path_params["key"], Shown)
    plain = _unmarked(shown.proposals, marks(visit.actor, shown.proposals))
    return _decide(visit, plain, visit.field("do"), visit.here, shown.page)


def _unmarked(proposals: Sequence[Proposal], marked: Mapping[str, Mark]) -> list[Proposal]:
    """A total would hide what the others say."""
    return [one for one in proposals if one.proposal not in marked]


def _decide(visit: Visit[Member], chosen: Sequence[Proposal], do: str, back: str, page: str) -> Response:
    member = visit.actor

    def work() -> Outcome:
        if not chosen:
            raise InputError("Tick at least one item first.")
        marked = marks(member, chosen) if do == "confirm" and not visit.field("only") else {}
        apart = {id_: mark.text for id_, mark in marked.items() if mark.apart}
        taken = [one for one in chosen if one.proposal not in apart]
        if do == "confirm":
            done, receipts = "Confirmed", member.confirm(taken)
        elif do == "dispute":
            reason = visit.needed("reason", "the reason, so that the other firm can put it right")
            done, receipts = "Disputed", member.dispute(taken, reason)
        elif do == "retract":
            done, receipts = "Took back", member.dispute(taken)
        else:
            raise InputError("Choose whether to confirm or to dispute.")
        problems = words.refused(receipts, (words.name_of(one, member.name) for one in taken))
        problems += (
            f"{words.name_of(one, member.name)}: {apart[one.proposal]} {_BY_ITSELF}"
            for one in chosen
            if one.proposal in apart
        )
        if len(problems) == len(chosen):
            raise InputError(map(Problem, problems))
        what = (
            words.name_of(chosen[0], member.name)
            if len(chosen) == 1
            else words.counted(len(chosen) - len(problems), "item")
        )
        return Outcome(f"{done}: {what}." + " These were not:" * bool(problems), page, problems)

    return visit.act(f"Signing {words.counted(len(chosen), 'item')}", back, work)
