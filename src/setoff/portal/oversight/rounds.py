"""Past rounds and their reports, and for the operator, running the next."""

from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from setoff.network.client.officers import Operator, Supervisor
from setoff.network.messages import Listing, Round
from setoff.portal import fields, words
from setoff.portal.lists import ask, sheet
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit
from setoff.report.page import content_security_policy

Overseer = Operator | Supervisor
pages = Pages[Overseer](["operator", "supervisor"])
running = Pages[Operator](["operator"])

_ROUNDS = 20
#: A report comes from the service with a script, so it runs in an origin of its own, far from the keys.
_CONFINED = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; frame-ancestors 'none'"
)


@running.get("/")
def desk(visit: Visit[Operator]) -> Response:
    seat = visit.seat
    return visit.page(
        "oversight/desk.html",
        info=seat.network.status(),
        overview=visit.document("overview", "Adding up the network", visit.actor.overview, lasting=False),
        applicants=ask(seat, Listing, "/applications", limit=1).total,
        rounds=sheet(seat, Round, "/rounds", "", 5),
    )


@running.post("/preview")
def preview(visit: Visit[Operator]) -> Response:
    def work() -> Outcome:
        found = visit.actor.preview()
        total = words.amounts(found.discharged) or "nothing"
        return Outcome(
            f"Round {found.round} would settle {total}. Each member can now see its own part.", "/"
        )

    return visit.act("Working out the preview", "/", work)


@running.post("/rounds")
def start(visit: Visit[Operator]) -> Response:
    def work() -> Outcome:
        number = fields.whole(visit.needed("round", "the round"), "The round")
        if number != visit.seat.network.status().next_round:
            return Outcome("This round had been started already, so no other was.", f"/rounds/{number}")
        return Outcome("", f"/rounds/{visit.actor.start_round().round}")

    return visit.act("Opening the round", "/", work)


@pages.get("/rounds")
def rounds(visit: Visit[Overseer]) -> Response:
    return visit.page(
        "oversight/rounds.html", rounds=sheet(visit.seat, Round, "/rounds", visit.query("at"), _ROUNDS)
    )


@pages.get("/rounds/{number:int}")
def one_round(visit: Visit[Overseer]) -> Response:
    found = visit.actor.round(_number(visit))
    visit.pending = found.status == "open"
    return visit.page("oversight/round.html", round=found)


@pages.get("/rounds/{number:int}/report")
def report(visit: Visit[Overseer]) -> Response:
    number = _number(visit)
    page = visit.document(number, "Making the report", lambda: visit.actor.report(number).encode())
    return HTMLResponse(
        page, headers={"content-security-policy": f"{content_security_policy(page)}, {_CONFINED}"}
    )


def _number(visit: Visit[Overseer]) -> int:
    number: int = visit.request.path_params["number"]
    if not 1 <= number < 2**31:
        raise HTTPException(404, "There is no such round.")
    return number
