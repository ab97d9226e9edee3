"""The supervisor's first page: who owes whom, and liquidity and concentration round by round."""

from starlette.responses import Response

from setoff.network.client.officers import Supervisor
from setoff.network.messages import Round
from setoff.portal.lists import ask
from setoff.portal.oversight.audit import audited
from setoff.portal.oversight.drawing import ring, trend
from setoff.portal.visit import Pages, Visit

pages = Pages[Supervisor](["supervisor"])

_ROUNDS = 30
_TRENDS = ("owed", "liquidity", "debtor_concentration", "medium_concentration")


@pages.get("/")
def overview(visit: Visit[Supervisor]) -> Response:
    found = visit.document("overview", "Adding up the network", visit.actor.overview, lasting=False)
    by_code = {one.currency: one for one in found.currencies}
    wanted = (visit.query("currency"), visit.seat.network.status().unit, *by_code)
    now = next((by_code[code] for code in wanted if code in by_code), None)
    if now is None:
        return visit.page("oversight/overview.html", now=None)
    history = [
        (f"Round {one.round}", outcome.after)
        for one in reversed(ask(visit.seat, Round, "/rounds", limit=_ROUNDS).items)
        for outcome in one.outcomes
        if outcome.currency == now.currency
    ]
    history.append(("Now", now))
    return visit.page(
        "oversight/overview.html",
        now=now,
        codes=list(by_code),
        ring=ring(now),
        history=history,
        trends={name: trend([(label, getattr(one, name)) for label, one in history]) for name in _TRENDS},
        record=audited(visit),
    )
