"""A member's file, set beside what the network has: what is new, what matches a proposal, and what differs.

Every row read ends up in exactly one `Upload.rows` entry. Reading signs and sends nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Literal

from setoff.ledger.genesis import Directory
from setoff.ledger.machine.wire import MAX_LEGS
from setoff.ledger.terms import EdgeTerms, check_terms
from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal
from setoff.model.obligations import Obligations
from setoff.network.client.likeness import Documents, from_proposal, from_signed
from setoff.network.messages import Proposal
from setoff.network.terms import edge_terms, minor_units

Verdict = Literal[
    "new", "matches", "differs", "known", "left out", "proposed", "confirmed", "disputed", "refused"
]
MAX_UPLOAD_ROWS = 200_000
_NUMBERS_SHOWN = 10


@dataclass(frozen=True)
class UploadRow:
    """One invoice of a file, with what will become of it or has. `detail` says why.

    Before it is sent, `verdict` is `new`, `matches` (a proposal in the inbox), `differs` (from one), `known`
    (signed before) or `left out`. Afterwards it may be `proposed`, `confirmed`, `disputed` or `refused`.
    """

    file: str | None
    row: int | None
    id: str | None
    debtor: str | None
    creditor: str | None
    amount: Decimal | None
    currency: str | None
    verdict: Verdict
    detail: str = ""
    terms: EdgeTerms | None = field(default=None, repr=False)
    proposal: Proposal | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Upload:
    """How files were read. `read_as` has a sentence for each file, and `warnings` what deserves a look."""

    rows: Sequence[UploadRow]
    read_as: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    @property
    def counts(self) -> dict[str, int]:
        """Rows by verdict."""
        return dict(Counter(row.verdict for row in self.rows))


@dataclass(frozen=True)
class Situation:
    """What the network has of one member. `signed` has what it has signed, and how much is outstanding."""

    name: str
    unit: str
    directory: Directory
    inbox: Sequence[Proposal]
    signed: Sequence[tuple[EdgeTerms, int]]


def plan(obligations: Obligations, situation: Situation, skip_invalid: bool) -> Upload:
    problems = []
    groups: dict[object, list[UploadRow]] = defaultdict(list)
    for place, given in enumerate(obligations.rows.sort("file", "row").iter_rows(named=True)):
        row = _row(given, obligations.scales[given["currency"]], situation.unit)
        groups[given["link"] or place].append(replace(row, **_terms_or_fault(given, row, situation)))
    judge = _Judge(situation, [leg.terms for legs in groups.values() for leg in legs if leg.terms])
    rows: list[UploadRow] = []
    for legs in groups.values():
        verdict, detail, match = judge.verdict(legs)
        if verdict == "refused":
            problems += [Problem(leg.detail or detail, leg.file, leg.row) for leg in legs]
        verdict = "left out" if verdict == "refused" else verdict
        rows += (replace(leg, verdict=verdict, detail=leg.detail or detail, proposal=match) for leg in legs)
    if problems and not skip_invalid:
        raise InputError(problems)
    rows += map(_excluded, obligations.excluded.iter_rows(named=True))
    warnings = (*obligations.warnings, *_closed_in_ledger_alone(obligations, situation))
    return Upload(rows, {source.name: source.read_as for source in obligations.sources}, warnings)


def grouped(rows: Iterable[tuple[int, UploadRow]]) -> list[list[int]]:
    """The places of the rows that are signed together: those of one proposal, or of one link."""
    groups: dict[object, list[int]] = defaultdict(list)
    for place, row in rows:
        link = row.terms and row.terms.link
        groups[row.proposal.proposal if row.proposal else ("link", link) if link else place].append(place)
    return list(groups.values())


def _row(given: Mapping[str, Any], scale: int, unit: str) -> UploadRow:
    names = (given["id"] if given["id_given"] else None, given["debtor"], given["creditor"])
    amount = to_decimal(given["amount_minor"], scale)
    return UploadRow(given["file"], given["row"], *names, amount, given["currency"] or unit, "new")


def _terms_or_fault(given: Mapping[str, Any], row: UploadRow, situation: Situation) -> dict[str, Any]:
    """A ledger names many firms that are not members, and that is no fault of the file."""
    for party in (given["debtor"], given["creditor"]):
        if party not in situation.directory.members:
            return {"verdict": "left out", "detail": f'"{party}" is not a member.'}
    currency, genesis = row.currency or "", situation.directory.genesis
    if currency not in genesis.currencies:
        return {"verdict": "left out", "detail": f'The network does not clear "{currency}".'}
    if row.id is None:
        return {"verdict": "refused", "detail": "has no invoice number, by which both parties would know it."}
    try:
        terms = EdgeTerms(
            given["debtor"],
            given["creditor"],
            minor_units(row.amount or 0, currency, genesis),
            currency,
            **{name: given[name] for name in ("id", "type", "issue_date", "due_date", "reversed")},
            venue=given["venue"] or "",
            link=given["link"] or "",
            whole=given["whole"] or bool(given["link"]),
        )
        check_terms(terms, situation.directory)
    except InputError as error:
        return {"verdict": "refused", "detail": str(error)}
    return {"terms": terms}


class _Judge:
    def __init__(self, situation: Situation, uploaded: Iterable[EdgeTerms]) -> None:
        self._name, self._genesis = situation.name, situation.directory.genesis
        self._signed = Documents(situation.signed)
        self._waiting = Documents(
            (edge_terms(leg, self._genesis), proposal)
            for proposal in situation.inbox
            for leg in proposal.legs
        )
        self._uploaded = {(terms.id, terms.parties) for terms in uploaded}

    def verdict(self, legs: Sequence[UploadRow]) -> tuple[Verdict, str, Proposal | None]:
        if not any(self._name in (leg.debtor, leg.creditor) for leg in legs):
            return "left out", f"{self._name} is neither its debtor nor its creditor.", None
        for verdict in ("left out", "refused"):
            if any(leg.verdict == verdict for leg in legs):
                return verdict, "Another row of its link cannot be proposed.", None
        if len(legs) > MAX_LEGS:
            return "refused", f"its link has more than {MAX_LEGS} rows.", None
        own = [leg.terms for leg in legs if leg.terms and self._name in leg.terms.parties]
        if any(map(self._signed.same, own)):
            if not all(map(self._signed.same, own)):
                return "left out", "You have signed only some rows of its link before.", None
            change = next(filter(None, map(self._change, own)), "")
            detail = f"You have signed this invoice before. {change}".strip()
            return "left out" if change else "known", detail, None
        # Anyone can name an invoice in a link, so the proposal that agrees goes before any other.
        waiting = {one.proposal: one for terms in own for _, one in self._waiting.same(terms)}
        compared = [(one.fault or from_proposal(own, one, self._genesis), one) for one in waiting.values()]
        if compared:
            differences, proposal = min(compared, key=lambda pair: (bool(pair[0]), pair[1].linked))
            return "differs" if differences else "matches", differences, proposal
        twin = next(filter(None, map(self._twin, own)), "")
        return "left out" if twin else "new", twin, None

    def _change(self, terms: EdgeTerms) -> str:
        return min((from_signed(terms, *one, self._genesis) for one in self._signed.same(terms)), key=len)

    def _twin(self, terms: EdgeTerms) -> str:
        """Two numbers that both stand in the file are two invoices."""
        for documents, state in ((self._signed, "you have signed"), (self._waiting, "is in your inbox")):
            for other in documents.alike(terms):
                if (other.id, other.parties) not in self._uploaded:
                    return f'It looks like "{other.id}", which {state}. If it is not, send both in one file.'
        return ""


def _closed_in_ledger_alone(obligations: Obligations, situation: Situation) -> list[str]:
    from setoff.formats.reading.matching import NOT_OPEN

    closed = set(obligations.excluded.filter(reason=NOT_OPEN).select("id", "debtor", "creditor").rows())
    closed -= set(obligations.rows.select("id", "debtor", "creditor").rows())
    numbers = [
        f'"{terms.id}"'
        for terms, outstanding_minor in situation.signed
        if outstanding_minor and (terms.id, *terms.parties[:: -1 if terms.reversed else 1]) in closed
    ]
    if not numbers:
        return []
    more = f" and {len(numbers) - _NUMBERS_SHOWN:,} more" if len(numbers) > _NUMBERS_SHOWN else ""
    return [
        f"Rounds can still set off what the ledger has closed: {', '.join(numbers[:_NUMBERS_SHOWN])}{more}."
        " The creditor must record each payment. Until then, withdraw them."
    ]


def _excluded(given: Mapping[str, Any]) -> UploadRow:
    file, row, id_, debtor, creditor = (given[name] for name in ("file", "row", "id", "debtor", "creditor"))
    detail = f"{given['reason'].capitalize()}. {given['detail'] or ''}".strip()
    return UploadRow(file, row, id_, debtor, creditor, None, given["currency"], "left out", detail)
