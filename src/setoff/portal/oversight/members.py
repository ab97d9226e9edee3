"""Admitting, suspending and reinstating members."""

from starlette.responses import Response

from setoff.model.errors import InputError
from setoff.network.client.officers import Operator
from setoff.network.client.signer import accepted
from setoff.network.messages import Listing
from setoff.portal.lists import sheet, sheet_of
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit

pages = Pages[Operator](["operator"])


@pages.get("/members")
def members(visit: Visit[Operator]) -> Response:
    seat, at = visit.seat, visit.query("at")
    if search := visit.search.casefold():
        found = sheet_of([one for one in seat.network.members() if search in one.name.casefold()], at)
    else:
        found = sheet(seat, Listing, "/members", at)
    applicants = sheet(seat, Listing, "/applications", visit.query("applicants"))
    return visit.page("oversight/members.html", members=found, applicants=applicants)


@pages.post("/members")
def decide(visit: Visit[Operator]) -> Response:
    operator = visit.actor

    def work() -> Outcome:
        if fingerprint := visit.field("admit"):
            message = f"{accepted(operator.admit([fingerprint])[0]).subject} is now a member."
        elif fingerprint := visit.field("decline"):
            message = f"You have declined {accepted(operator.decline([fingerprint])[0]).subject}."
        elif name := visit.field("suspend"):
            message = f"{operator.suspend(name).name} is suspended, and takes no part in rounds."
        elif name := visit.field("reinstate"):
            message = f"{operator.reinstate(name).name} takes part in rounds again."
        else:
            raise InputError("Choose a firm.")
        return Outcome(message, "/members")

    return visit.act("Signing your decision", "/members", work)
