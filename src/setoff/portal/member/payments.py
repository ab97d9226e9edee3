"""A member's bank account, and payment files for what it still owes."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from lxml import etree
from starlette.exceptions import HTTPException
from starlette.responses import Response

from setoff.model.errors import InputError
from setoff.network.client.member import Member
from setoff.network.client.payments import Payments
from setoff.network.messages import Signed
from setoff.portal import fields
from setoff.portal.lists import every, sheet_of
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit, download

pages = Pages[Member](["member"])

_CHOICES = ("day", "on_due_date", "version", "again")


class Transfer(NamedTuple):
    name: str
    iban: str
    reference: str
    day: date
    amount: Decimal
    currency: str


class Batch(NamedTuple):
    """Only a `final` batch has kept its invoices out of rounds, and can be downloaded. `held` counts the
    invoices that were kept out of all rounds before.
    """

    payments: Payments
    transfers: Sequence[Transfer]
    totals: Mapping[str, Decimal]
    choices: Mapping[str, str]
    held: int
    final: bool
    made_at: datetime


@pages.get("/payments")
def payments(visit: Visit[Member]) -> Response:
    accounts = every(visit.seat, Signed, "/accounts")
    own = next((one.statement for one in accounts if one.party == visit.seat.label), None)
    return visit.page("member/payments.html", account=own, today=date.today(), made=visit.seat.made.items())


@pages.post("/account")
def set_account(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        visit.actor.set_account(visit.needed("iban", "the IBAN"), visit.field("bic"), visit.field("name"))
        return Outcome("Your bank account is saved.", "/payments")

    return visit.act("Signing your bank account", "/payments", work)


@pages.post("/payments")
def make(visit: Visit[Member]) -> Response:
    member, final, again = visit.actor, bool(visit.field("final")), bool(visit.field("again"))
    version: Literal["03", "09"] = "03" if visit.field("version") == "03" else "09"

    def work() -> Outcome:
        day = fields.day(visit.field("day"), "The day of payment")
        if day and day < date.today():
            raise InputError("The day of payment has passed. Choose today or a later day.")
        owed = (edge for edge in member.edges(kind="obligation") if edge.debtor == member.name)
        held = {edge.edge for edge in owed if edge.withdrawn == "all"}
        on_due_date = bool(visit.field("on_due_date"))
        made = member.payments(day, on_due_date=on_due_date, version=version, withdraw=final, again=again)
        transfers = [transfer for file in made.files.values() for transfer in _transfers(file)]
        totals = {
            code: sum((t.amount for t in transfers if t.currency == code), Decimal()) for code in made.files
        }
        batch = Batch(
            made,
            transfers,
            totals,
            {name: visit.field(name) for name in _CHOICES},
            len(held if again else held - {edge.edge for edge in made.paid}),
            final,
            datetime.now(),
        )
        shelf = visit.seat.made if final and transfers else visit.seat.drafts
        return Outcome("", f"/payments/{shelf.keep(batch)}")

    return visit.act("Making the payment file" if final else "Working out your payments", "/payments", work)


@pages.get("/payments/{key}")
def batch(visit: Visit[Member]) -> Response:
    made = _batch(visit)
    return visit.page("member/batch.html", batch=made, found=sheet_of(made.transfers, visit.query("at")))


@pages.get("/payments/{key}/file")
def file(visit: Visit[Member]) -> Response:
    made, code = (
        _batch(visit),
        visit.query("currency"),
    )
    if not code:
        return download(made.payments.unpaid_csv(), "not-paid.csv", "text/csv")
    if not made.final or code not in made.payments.files:
        raise HTTPException(404, "There is no such payment file.")
    return download(made.payments.files[code], f"payments-{date.today()}-{code}.xml", "application/xml")


def _batch(visit: Visit[Member]) -> Batch:
    key = visit.request.path_params["key"]
    return visit.seat.made.get(key) or visit.kept(visit.seat.drafts, key, Batch)


def _transfers(file: bytes) -> list[Transfer]:
    """Read back, so that the page shows what the bank will be sent."""
    transfers = []
    for block in etree.fromstring(file).iterfind(".//{*}PmtInf"):
        day = date.fromisoformat("".join(next(block.iterfind("{*}ReqdExctnDt")).itertext()).strip())
        for one in block.iterfind("{*}CdtTrfTxInf"):
            name, iban, reference = (one.findtext(f".//{{*}}{tag}", "") for tag in ("Nm", "IBAN", "Ustrd"))
            amount = next(one.iterfind(".//{*}InstdAmt"))
            transfers.append(
                Transfer(name, iban, reference, day, Decimal(amount.text or ""), amount.get("Ccy", ""))
            )
    return transfers
