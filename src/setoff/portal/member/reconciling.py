"""Reconciling open items and bank statements, and the other names that they have for members."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from starlette.responses import Response

from setoff.model.errors import InputError
from setoff.network.client.member import Member
from setoff.network.client.reconciling.differences import Reconciliation
from setoff.portal import words
from setoff.portal.guard import MAX_FILES, MAX_REQUEST_BYTES
from setoff.portal.lists import other_members, sheet_of
from setoff.portal.member.files import Files, choices_of, files_of, on_disk
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit

pages = Pages[Member](["member"])

_FIELDS = ("receivables", "payables", "statements")
_ORDER = ("refused", "uncertain", "certain", "done", "noted")


class Compared(NamedTuple):
    """Either what was `found`, or the `problems` that kept the files from being read."""

    files: Files
    choices: Mapping[str, str]
    found: Reconciliation | None = None
    problems: Sequence[str] = ()
    applied: bool = False


@pages.get("/reconcile")
def start(visit: Visit[Member]) -> Response:
    return visit.page(
        "member/reconcile.html",
        aliases=visit.actor.aliases(),
        names=other_members(visit.seat),
        megabytes=MAX_REQUEST_BYTES >> 20,
        files=MAX_FILES,
    )


@pages.post("/reconcile")
def compare(visit: Visit[Member]) -> Response:
    drafts = visit.seat.drafts
    earlier = visit.kept(drafts, visit.field("draft"), Compared) if visit.field("draft") else None
    files = files_of(visit, _FIELDS, earlier.files if earlier else {})
    choices = earlier.choices if earlier and visit.field("alias") else choices_of(visit)

    def work() -> Outcome:
        if not any(files[field] for field in _FIELDS):
            raise InputError("Choose a list of open items or a bank statement.")
        take_suggestion(visit)
        return Outcome("", f"/reconcile/{drafts.keep(_compared(visit.actor, files, choices))}")

    return visit.act("Comparing your files with the network", "/reconcile", work)


@pages.post("/reconcile/names")
def name(visit: Visit[Member]) -> Response:
    def work() -> Outcome:
        given = visit.needed("alias", "the name in your books")
        member = None if visit.field("forget") else visit.needed("party", "the member")
        visit.actor.alias(given, member)
        return Outcome(f'"{given}" stands for {member or "no member"} from now on.', "/reconcile")

    return visit.act("Noting the name", "/reconcile", work)


@pages.get("/reconcile/{key}")
def differences(visit: Visit[Member]) -> Response:
    key, show = visit.request.path_params["key"], visit.query("show")
    compared = visit.kept(visit.seat.drafts, key, Compared)
    every = compared.found.differences if compared.found else ()
    counts = compared.found.counts if compared.found else {}
    wanted = sorted((one for one in every if show in ("", one.status)), key=lambda d: _ORDER.index(d.status))
    return visit.page(
        "member/differences.html",
        key=key,
        compared=compared,
        counts={status: counts[status] for status in _ORDER if status in counts},
        held=sum(one.held for one in every),
        sheet=sheet_of(wanted, visit.query("at")),
        without_commands=_without_commands,
    )


@pages.post("/reconcile/{key}")
def apply(visit: Visit[Member]) -> Response:
    drafts = visit.seat.drafts
    compared = visit.kept(drafts, visit.request.path_params["key"], Compared)

    def work() -> Outcome:
        if compared.found is None or compared.applied:
            raise InputError("There is nothing to carry out.")
        done = Compared({}, {}, visit.actor.apply(compared.found), applied=True)
        return Outcome("", f"/reconcile/{drafts.keep(done)}")

    return visit.act("Carrying out what is certain", visit.here, work)


def take_suggestion(visit: Visit[Member]) -> None:
    if given := visit.field("alias"):
        visit.actor.alias(given, visit.needed("party", "the member"))


def _compared(member: Member, files: Files, choices: Mapping[str, str]) -> Compared:
    with on_disk(files) as disk:
        bare = disk.bare
        try:
            paths = {field: disk.paths[field] for field in _FIELDS}
            found = member.reconcile(**paths, reading=disk.reading(choices))
        except InputError as error:
            return Compared(files, choices, problems=[bare(cause) for cause in words.causes(error)])
    shown = [
        replace(one, text=bare(one.text), _doubt=one._doubt and one._doubt._replace(text=bare(one.text)))
        for one in found.differences
    ]
    read_as = {bare(file): bare(how) for file, how in found.read_as.items()}
    warnings = [bare(warning) for warning in found.warnings]
    return Compared(files, choices, replace(found, differences=shown, read_as=read_as, warnings=warnings))


def _without_commands(remedy: str) -> str:
    remedy = remedy.replace("with `alias`", "under Reconcile, Other names")
    remedy = remedy.replace("with `--refund`", "with a refund")
    return re.sub("with `[^`]+`", "on the invoice's page", remedy)
