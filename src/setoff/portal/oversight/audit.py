"""The supervisor's own check of the record and of each round, which takes nothing on the operator's word."""

from functools import partial

from starlette.responses import Response

from setoff.network.client.officers import Supervisor
from setoff.network.messages import Round
from setoff.portal.checks import Mark, mark
from setoff.portal.lists import sheet
from setoff.portal.visit import Pages, Visit

pages = Pages[Supervisor](["supervisor"])

_ROUNDS = 10


def audited(visit: Visit[Supervisor]) -> Mark:
    """Of the record as it lately was. A busy one has always grown by the time that its audit ends."""
    return mark(visit, "record", visit.actor.audit, wait_s=0.3, lasting=False)


@pages.get("/audit")
def audit(visit: Visit[Supervisor]) -> Response:
    record, found = audited(visit), sheet(visit.seat, Round, "/rounds", visit.query("at"), _ROUNDS)
    marks: dict[int, Mark] = {
        one.round: mark(visit, one.round, partial(visit.actor.check, one.round))
        for one in found.rows
        if one.status == "committed"
    }
    return visit.page("oversight/audit.html", record=record, rounds=found, marks=marks)
