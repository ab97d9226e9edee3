"""A member's bank account, and payment files for what it still owes."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from lxml import etree
from starlette.exceptions import HTTPException
from starlette.responses import Response

from setoff.model.errors import InputError
from setoff.network.client import accounts
from setoff.network.client.drafts import Payments, PaymentsChanged
from setoff.network.client.member import Member
from setoff.network.client.payment_files import PaymentFile
from setoff.network.client.planning import NOT_ACCEPTED
from setoff.network.messages import Signed
from setoff.portal import fields
from setoff.portal.lists import every, sheet_of
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit, download

pages = Pages[Member](["member"])

_FILE = re.compile(r"file-([1-9][0-9]{0,8})")


class Transfer(NamedTuple):
    name: str
    iban: str
    reference: str
    day: date
    amount: Decimal
    currency: str


class Choices(NamedTuple):
    day: date | None
    on_due_date: bool
    version: Literal["03", "09"]
    again: bool
    due_by: date | None
    only: frozenset[str] | None = None


class Draft(NamedTuple):
    """What the user is to check. If it has `changes` from one that they did check, `marks` has a word for
    each line that differs.
    """

    payments: Payments
    choices: Choices
    changes: Sequence[str] = ()
    marks: Mapping[str, str] = {}


@pages.get("/payments")
def payments(visit: Visit[Member]) -> Response:
    listed = every(visit.seat, Signed, "/accounts")
    own = next((one.statement for one in listed if one.party == visit.seat.label), None)
    return visit.page(
        "member/payments.html",
        account=own,
        today=date.today(),
        files=sheet_of(visit.actor.payment_files()[::-1], visit.query("at")),
        changed=[change for change, _ in accounts.changed(visit.actor._signer)],
    )


@pages.post("/account")
def set_account(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        visit.actor.set_account(visit.needed("iban", "the IBAN"), visit.field("bic"), visit.field("name"))
        return Outcome("Your bank account is saved.", "/payments")

    return visit.act("Signing your bank account", "/payments", work)


@pages.post("/account/accept")
def accept_account(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        party, iban = visit.field("party"), visit.field("new_iban")
        if not visit.field("asked"):
            raise InputError(f"Ask {party} by telephone first, and tick that you have.")
        visit.actor.accept_account(party, iban)
        return Outcome(f"New payment files pay {party} at {iban}.", "/payments")

    return visit.act("Accepting the new account", "/payments", work)


@pages.post("/payments")
def show(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        choices = Choices(
            fields.day(visit.field("day"), "The day of payment"),
            bool(visit.field("on_due_date")),
            "03" if visit.field("version") == "03" else "09",
            bool(visit.field("again")),
            fields.day(visit.field("due_by"), "The last due date"),
        )
        return _to_check(visit, Draft(_payments(visit.actor, choices), choices))

    return visit.act("Working out your payments", "/payments", work)


@pages.post("/payments/{key}")
def choose_or_make(visit: Visit[Member]) -> Response:
    """One form for both, so that no file is made of more invoices than the user has ticked."""
    shown = _draft(visit)
    bills = frozenset(line.edge for line in shown.payments.lines if not line.credit_note)
    ticked, choice = bills.intersection(visit.chosen("item")), visit.field("ticked")

    def choose() -> Outcome:
        if not ticked:
            raise InputError("Tick at least one invoice.")
        choices = shown.choices._replace(only=bills - ticked if choice == "out" else ticked)
        return _to_check(visit, Draft(_payments(visit.actor, choices), choices))

    def make() -> Outcome:
        if ticked and ticked != bills:
            raise InputError(
                "No file was made, since you have ticked some invoices. Choose below whether to pay only"
                " those or to leave them out."
            )
        return _make(visit, shown)

    if choice:
        return visit.act("Working out your payments", visit.here, choose)
    return visit.act("Making the payment file", visit.here, make)


@pages.post("/payments/{key}/void")
def void(visit: Visit[Member]) -> Response:
    number = _file(visit).number

    def work() -> Outcome:
        if not visit.field("unpaid"):
            raise InputError("Make sure that the bank has not paid it and will not, and tick that.")
        visit.actor.void_payments(number)
        return Outcome(f"Payment file {number} is void. Delete any copy of it.", "/payments")

    return visit.act("Voiding the payment file", f"/payments/file-{number}", work)


@pages.get("/payments/{key}")
def draft_or_file(visit: Visit[Member]) -> Response:
    if _FILE.fullmatch(_key(visit)):
        made = _file(visit)
        found = sheet_of(_transfers(made.files), visit.query("at"))
        return visit.page("member/payment_file.html", file=made, found=found)
    shown = _draft(visit)
    paid = {line.edge for line in shown.payments.lines}
    left_out = [number for edge, number in shown.payments.kept_out if edge.edge not in paid]
    return visit.page(
        "member/payment_draft.html",
        draft=shown,
        found=sheet_of(_transfers(shown.payments.files), visit.query("at")),
        lines=sheet_of(shown.payments.lines, visit.query("line")),
        due_dates={edge.edge: edge.due_date for edge in shown.payments.paid},
        repeated=len(shown.payments.kept_out) - len(left_out),
        filed=list(filter(None, left_out)),
        held=left_out.count(None),
        not_accepted=NOT_ACCEPTED,
    )


@pages.get("/payments/{key}/file")
def fetch(visit: Visit[Member]) -> Response:
    if not (code := visit.query("currency")):
        return download(_draft(visit).payments.unpaid_csv(), "not-paid.csv", "text/csv")
    made = _file(visit)
    if made.void or code not in made.files:
        raise HTTPException(
            404, "This payment file is void." if made.void else "There is no such payment file."
        )
    return download(made.files[code], f"payments-{made.number}-{code}.xml", "application/xml")


def _payments(member: Member, choices: Choices, checked: Payments | None = None) -> Payments:
    """Only what was `checked` becomes a file."""
    if choices.day and choices.day < date.today():
        raise InputError("The day of payment has passed. Choose today or a later day.")
    return member.payments(**choices._asdict(), withdraw=checked is not None, checked=checked)


def _make(visit: Visit[Member], shown: Draft) -> Outcome:
    try:
        made = _payments(visit.actor, shown.choices, shown.payments)
    except PaymentsChanged as error:
        before = {line.edge: line for line in shown.payments.lines}
        differing = (line for line in error.draft.lines if line != before.get(line.edge))
        marks = {line.edge: "Changed" if line.edge in before else "New" for line in differing}
        return _to_check(visit, Draft(error.draft, shown.choices, error.changes, marks))
    if made.number is None:
        raise InputError("There is nothing to pay.")
    notes = [
        f"{line.name} is deducted. Once the bank has paid, record {line.words} of it as paid."
        for line in made.lines
        if line.credit_note
    ]
    return Outcome("Your payment file is ready.", f"/payments/file-{made.number}", notes)


def _to_check(visit: Visit[Member], draft: Draft) -> Outcome:
    return Outcome("", f"/payments/{visit.seat.drafts.keep(draft)}")


def _key(visit: Visit[Member]) -> str:
    return str(visit.request.path_params["key"])


def _draft(visit: Visit[Member]) -> Draft:
    return visit.kept(visit.seat.drafts, _key(visit), Draft)


def _file(visit: Visit[Member]) -> PaymentFile:
    found = _FILE.fullmatch(_key(visit))
    files = visit.actor.payment_files() if found else []
    if not found or int(found[1]) > len(files):
        raise HTTPException(404, "There is no such payment file.")
    return files[int(found[1]) - 1]


def _transfers(files: Mapping[str, bytes]) -> list[Transfer]:
    """Read back, so that the page shows what the bank will be sent."""
    transfers = []
    for block in (one for file in files.values() for one in etree.fromstring(file).iterfind(".//{*}PmtInf")):
        day = date.fromisoformat("".join(next(block.iterfind("{*}ReqdExctnDt")).itertext()).strip())
        for one in block.iterfind("{*}CdtTrfTxInf"):
            name, iban, reference = (one.findtext(f".//{{*}}{tag}", "") for tag in ("Nm", "IBAN", "Ustrd"))
            amount = next(one.iterfind(".//{*}InstdAmt"))
            transfers.append(
                Transfer(name, iban, reference, day, Decimal(amount.text or ""), amount.get("Ccy", ""))
            )
    return transfers
