"""Reading and signing the cover contract."""

import unicodedata

from starlette.responses import Response

from setoff.model.errors import InputError
from setoff.network.client.member import Member
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit

pages = Pages[Member](["member"])


@pages.get("/contract")
def contract(visit: Visit[Member]) -> Response:
    return visit.page("member/contract.html", text=visit.seat.network.contract())


@pages.post("/contract")
def sign(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        name = unicodedata.normalize("NFC", visit.needed("name", "your firm's name"))
        if not visit.field("agree"):
            raise InputError("Tick the box to say that you agree to the contract.")
        me = visit.actor.join(name)
        message = f"You have signed the contract as {name}. {visit.seat.joined()}".rstrip()
        return Outcome(message, "/" if me.standing == "member" else "/contract")

    return visit.act("Signing the contract", "/contract", work)
