"""The operator's routes. The supervisor shares those that only read."""

from fastapi import APIRouter

from setoff.network.http.access import OPERATOR, OVERSEERS
from setoff.network.http.parameters import Paged, RoundNumber, Served
from setoff.network.messages import Grounds, Listing, Overview, Page, Preview, Receipt, Report, Round
from setoff.network.requests import Deciding, Opening, Policy, Suspending
from setoff.network.service import history, membership

router = APIRouter(prefix="/v1", tags=["operator"], dependencies=[OPERATOR])
oversight = APIRouter(prefix="/v1", tags=["operator and supervisor"], dependencies=[OVERSEERS])


@router.get("/applications")
def list_applications(service: Served, wanted: Paged) -> Page[Listing]:
    """Who is waiting to be admitted."""
    return membership.list_applications(service.office, wanted)


@router.post("/admissions")
def decide(service: Served, body: Deciding) -> list[Receipt]:
    """Admit or decline applicants."""
    return membership.decide(service.office, body.fingerprints, body.admit)


@router.post("/suspensions")
def suspend(service: Served, body: Suspending) -> Listing:
    """Suspend or reinstate a member."""
    return membership.suspend(service.office, body.name, body.suspended)


@router.put("/policy")
def set_policy(service: Served, body: Policy) -> Policy:
    """Replace the policy, from the next round on."""
    return service.set_policy(body)


@router.post("/preview")
def preview(service: Served) -> Preview:
    """Give each member a preliminary notice. Nothing is published."""
    return service.rounds.preview()


@router.post("/rounds", status_code=202)
def start_round(service: Served, body: Opening) -> Round:
    """Open a round, which then runs by itself."""
    number = service.rounds.start(body.round)
    return history.one_round(service.office, service.rounds.running, number, in_full=True)


@oversight.get("/policy")
def get_policy(service: Served) -> Policy:
    """Admission, rules, objective and schedule."""
    return service.office.policy


@oversight.get("/overview")
def get_overview(service: Served) -> Overview:
    """Liquidity, leverage and concentration, as they are now."""
    return service.overview()


@oversight.get("/rounds/{number}/grounds")
def get_grounds(service: Served, number: RoundNumber) -> Grounds:
    """The round's rules, withdrawals and caps, and the members' signatures on them."""
    return history.grounds(service.office, number)


@oversight.get("/rounds/{number}/report")
def get_report(service: Served, number: RoundNumber) -> Report:
    """The round's report, which shows every party."""
    return history.report(service.office, number)
