"""Adding invoices, from files or by hand. Files are shown as they were read before anything is signed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from starlette.exceptions import HTTPException
from starlette.responses import Response

from setoff.model.errors import InputError, Problem
from setoff.network.client.member import Member
from setoff.network.client.uploads import Upload, UploadRow
from setoff.network.messages import Terms
from setoff.network.refusals import RefusedError
from setoff.network.terms import described
from setoff.portal import fields, words
from setoff.portal.guard import MAX_FILES, MAX_REQUEST_BYTES
from setoff.portal.lists import other_members, sheet_of
from setoff.portal.member.files import Files, choices_of, files_of, on_disk
from setoff.portal.member.reconciling import take_suggestion
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit, download

pages = Pages[Member](["member"])

_SIDES = ("payables", "receivables")
#: What needs a look comes first.
_ORDER = (
    "unreadable",
    "refused",
    "differs",
    "left out",
    "disputed",
    "new",
    "proposed",
    "matches",
    "confirmed",
    "known",
)


class Draft(NamedTuple):
    """Either how the files were read, or the `problems` that kept them from being read."""

    files: Files
    choices: Mapping[str, str]
    upload: Upload | None = None
    problems: Sequence[str] = ()
    sent: bool = False


@pages.get("/add")
def add(visit: Visit[Member]) -> Response:
    names = other_members(visit.seat)
    return visit.page("member/add.html", names=names, megabytes=MAX_REQUEST_BYTES >> 20, files=MAX_FILES)


@pages.get("/add/sample.csv")
def sample(visit: Visit[Member]) -> Response:
    if visit.site.tour is None:
        raise HTTPException(404, "Only the demo has a sample.")
    return download(visit.site.tour.sample, "synthetic-sales.csv", "text/csv")


@pages.post("/add/one")
def add_one(visit: Visit[Member]) -> Response:
    member = visit.actor

    def work() -> Outcome:
        other = visit.needed("party", "the other firm")
        if visit.field("side") not in ("debtor", "creditor"):
            raise InputError("Say who owes whom.")
        record = {"debtor": other, "creditor": other, visit.field("side"): member.name} | {
            "id": visit.needed("number", "the invoice number"),
            "amount": fields.amount(visit.needed("amount", "the amount")),
            "currency": visit.field("currency"),
            "due_date": fields.day(visit.field("due"), "The due date"),
        }
        try:
            rows = member.propose(
                [{name: value for name, value in record.items() if value not in (None, "")}]
            ).rows
        except RefusedError:
            raise
        except InputError as error:
            raise InputError(Problem(problem.cause) for problem in error.problems) from None
        if [row.verdict for row in rows] == ["proposed"]:
            return Outcome(f"Sent to {other}. It counts once they have confirmed it.", "/inbox?box=sent")
        if [row.verdict for row in rows] == ["confirmed"]:
            return Outcome(
                f"{other} had sent you the same invoice, and you have now confirmed it.", "/invoices"
            )
        raise InputError(" ".join(map(_detail, rows)) or "That is not an invoice.")

    return visit.act("Signing the invoice", "/add", work)


@pages.post("/add")
def read(visit: Visit[Member]) -> Response:
    earlier = visit.kept(visit.seat.drafts, visit.field("draft"), Draft) if visit.field("draft") else None
    files = files_of(visit, ("files",), earlier.files if earlier else {})
    choices = earlier.choices if earlier and visit.field("alias") else choices_of(visit)

    def work() -> Outcome:
        if not files["files"]:
            raise InputError("Choose at least one file.")
        take_suggestion(visit)
        return Outcome("", f"/add/{visit.seat.drafts.keep(_read(visit.actor, files, choices))}")

    return visit.act("Reading your files", "/add", work)


@pages.get("/add/{key}")
def draft(visit: Visit[Member]) -> Response:
    key, show = visit.request.path_params["key"], visit.query("show")
    found = visit.kept(visit.seat.drafts, key, Draft)
    rows = [(_verdict(row), row) for row in found.upload.rows] if found.upload else []
    counts = Counter(verdict for verdict, _ in rows)
    totals: dict[tuple[bool, str], Decimal] = {}
    for verdict, row in rows:
        if verdict in ("new", "matches") and row.amount and visit.seat.label in (row.debtor, row.creditor):
            side = row.debtor == visit.seat.label, row.currency or ""
            totals[side] = totals.get(side, Decimal()) + row.amount
    wanted = sorted((pair for pair in rows if show in ("", pair[0])), key=lambda pair: _ORDER.index(pair[0]))
    return visit.page(
        "member/draft.html",
        key=key,
        draft=found,
        counts={verdict: counts[verdict] for verdict in _ORDER if counts[verdict]},
        owe={code: amount for (owing, code), amount in totals.items() if owing},
        owed={code: amount for (owing, code), amount in totals.items() if not owing},
        found=sheet_of(wanted, visit.query("at")),
        detail=_detail,
        terms_of=lambda row: row.terms and Terms(**described(row.terms, visit.seat.genesis)),
    )


@pages.post("/add/{key}")
def send(visit: Visit[Member]) -> Response:
    found = visit.kept(visit.seat.drafts, visit.request.path_params["key"], Draft)

    def work() -> Outcome:
        if found.upload is None or found.sent:
            raise InputError("There is nothing to sign.")
        sent = visit.actor.send(found.upload, dispute=bool(visit.field("dispute")))
        return Outcome("", f"/add/{visit.seat.drafts.keep(Draft({}, {}, sent, sent=True))}")

    return visit.act("Signing and sending your invoices", visit.here, work)


def _read(member: Member, files: Files, choices: Mapping[str, str]) -> Draft:
    with on_disk(files) as disk:
        paths, bare = disk.paths["files"], disk.bare
        ledgers = {side: dict.fromkeys(paths, member.name) for side in _SIDES if side == choices["kind"]}
        try:
            upload = member.read([] if ledgers else paths, disk.reading(choices, **ledgers))
        except InputError as error:
            return Draft(files, choices, problems=[bare(cause) for cause in words.causes(error)])
    return Draft(
        files,
        choices,
        replace(
            upload,
            rows=[replace(row, file=bare(row.file or ""), detail=bare(row.detail)) for row in upload.rows],
            read_as={bare(name): bare(how) for name, how in upload.read_as.items()},
            warnings=[bare(warning) for warning in upload.warnings],
        ),
    )


def _verdict(row: UploadRow) -> str:
    return "unreadable" if row.verdict == "left out" and row.detail.startswith("Invalid.") else row.verdict


def _detail(row: UploadRow) -> str:
    if row.verdict == "refused":
        reason, _, message = row.detail.partition(": ")
        return words.refusal(reason, message)
    detail = words.plainly(row.detail.removeprefix("Invalid. "))
    return f"It {detail}" if detail.startswith("has ") else detail[:1].upper() + detail[1:]
