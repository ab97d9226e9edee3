"""A member's notices with their check against the public record, and the preview of the next round."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from setoff.model.errors import InputError
from setoff.model.money import to_decimal, to_minor
from setoff.network.client.member import Member
from setoff.network.client.notice import Notice
from setoff.network.messages import NoticeEntry, OwnRound
from setoff.portal import words
from setoff.portal.checks import Mark, mark
from setoff.portal.lists import ask, sheet, sheet_of
from setoff.portal.member.book import standing
from setoff.portal.visit import Pages, Visit, download

pages = Pages[Member](["member"])

_NOTICES = 10
_PRINT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; form-action 'none'; frame-ancestors 'none'"


class Confirmed(NamedTuple):
    """Of a notice that agrees with the record."""

    digest: bytes
    saved: dict[str, Decimal]
    warnings: Sequence[str]


class Side(NamedTuple):
    before: Decimal
    set_off: Decimal
    left: Decimal


def checked(visit: Visit[Member], number: int, wait_s: float = 0) -> Mark:
    member = visit.actor

    def check() -> Confirmed:
        notice = member.notice(number)
        return Confirmed(_digest(notice), notice.saved, notice.warnings)

    return mark(visit, (standing(member).history, number), check, wait_s)


@pages.get("/notices")
def notices(visit: Visit[Member]) -> Response:
    found = sheet(visit.seat, OwnRound, "/notices", visit.query("at"), _NOTICES)
    marks = [(one, checked(visit, one.round)) for one in found.rows]
    return visit.page("member/notices.html", found=found, notices=marks, info=visit.seat.network.status())


@pages.get("/notices/latest")
def latest(visit: Visit[Member]) -> Response:
    found = ask(visit.seat, OwnRound, "/notices", limit=1).items
    return visit.redirect(f"/notices/{found[0].round}" if found else "/notices")


@pages.get("/notices/{number:int}")
def notice(visit: Visit[Member]) -> Response:
    return _page(visit, *_notice(visit))


@pages.get("/notices/{number:int}/{file}")
def file(visit: Visit[Member]) -> Response:
    (notice, check), name = _notice(visit), visit.request.path_params["file"]
    saved_as = f"round-{notice.round}-{name}"
    if name == "notice.json":
        return download(notice.json(), saved_as, "application/json")
    if name not in ("notice.html", "notice.csv", "journal.csv"):
        raise HTTPException(404, "A notice has no such file.")
    if check.state != "passed":
        raise InputError("This notice has not passed its check against the public record, so do not book it.")
    if name == "notice.html":
        return HTMLResponse(notice.html(), headers={"content-security-policy": _PRINT_POLICY})
    if name == "notice.csv":
        return download(notice.csv(), saved_as, "text/csv")
    codes = {account: visit.query(account) for account in ("payables", "receivables") if visit.query(account)}
    return download(notice.journal(codes), saved_as, "text/csv")


@pages.get("/preview")
def preview(visit: Visit[Member]) -> Response:
    info = visit.seat.network.status()
    if not info.has_preview:
        return visit.page("member/no_preview.html", info=info)
    key = "preview", info.next_round
    return _page(visit, visit.document(key, "Fetching the preview", visit.actor.preview, lasting=False), None)


def _notice(visit: Visit[Member]) -> tuple[Notice, Mark]:
    number, member = visit.request.path_params["number"], visit.actor
    if not 1 <= number < 2**31:
        raise HTTPException(404, "There is no such round.")

    def fetch() -> tuple[Notice, bytes]:
        notice = member.notice(number, check=False)
        return notice, _digest(notice)

    notice, digest = visit.document((standing(member).history, number), "Fetching the notice", fetch)
    check = checked(visit, number, wait_s=0.3)
    if check.state == "passed" and check.found.digest != digest:
        check = Mark("failed", ["The operator has sent two different notices of this round."])
    return notice, check


def _page(visit: Visit[Member], notice: Notice, check: Mark | None) -> Response:
    me, scales, search = visit.seat.label, visit.seat.network.currencies, visit.search.casefold()
    invoices = [entry for entry in notice.entries if entry.kind == "obligation"]
    before, set_off = Counter[tuple[str, bool]](), Counter[tuple[str, bool]]()
    for entry in invoices:
        key = entry.currency, entry.debtor == me
        before[key] += to_minor(entry.before, scales[entry.currency])
        set_off[key] += to_minor(entry.set_off, scales[entry.currency])

    def side(code: str, owing: bool) -> Side:
        all_minor, part_minor = before[code, owing], set_off[code, owing]
        return Side(
            *(to_decimal(minor, scales[code]) for minor in (all_minor, part_minor, all_minor - part_minor))
        )

    def place(entry: NoticeEntry) -> tuple[object, ...]:
        return not entry.set_off, entry.debtor != me, entry.debtor, entry.creditor, entry.id

    wanted = (
        e for e in invoices if search in e.id.casefold() or search in words.other_party(e, me).casefold()
    )
    return visit.page(
        "member/notice.html",
        notice=notice,
        check=check,
        sides={code: (side(code, True), side(code, False)) for code in sorted({code for code, _ in before})},
        found=sheet_of(sorted(wanted, key=place), visit.query("at")),
        lines=[entry for entry in notice.entries if entry.kind != "obligation" and entry.set_off],
    )


def _digest(notice: Notice) -> bytes:
    return hashlib.sha256(notice.json()).digest()
