"""A member's file, set beside what the network has: what is new, what matches a proposal, and what differs.

Every row read ends up in exactly one `Upload.rows` entry. Reading signs and sends nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Literal

from setoff.ledger.genesis import Directory, Genesis
from setoff.ledger.terms import EdgeTerms, Invoice, check_terms
from setoff.ledger.wire import MAX_LEGS
from setoff.model.errors import InputError, Problem
from setoff.model.money import to_decimal, to_words
from setoff.model.obligations import Obligations
from setoff.network.messages import Proposal
from setoff.network.terms import edge_terms, minor_units

Verdict = Literal[
    "new", "matches", "differs", "known", "left out", "proposed", "confirmed", "disputed", "refused"
]
MAX_UPLOAD_ROWS = 200_000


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
    """What the network has of one member. `signed` are the invoices that it has signed or recorded."""

    name: str
    unit: str
    directory: Directory
    inbox: Sequence[Proposal]
    signed: Container[Invoice]


def plan(obligations: Obligations, situation: Situation, skip_invalid: bool) -> Upload:
    genesis, problems = situation.directory.genesis, []
    groups: dict[object, list[UploadRow]] = defaultdict(list)
    for place, given in enumerate(obligations.rows.sort("file", "row").iter_rows(named=True)):
        row = _row(given, obligations.scales[given["currency"]], situation.unit)
        groups[given["link"] or place].append(replace(row, **_terms_or_fault(given, row, situation)))
    waiting: dict[Invoice, Proposal] = {}
    for proposal in situation.inbox:
        waiting |= {i: proposal for leg in proposal.legs if (i := edge_terms(leg, genesis).invoice)}
    rows: list[UploadRow] = []
    for legs in groups.values():
        verdict, detail, match = _judge(legs, situation, waiting)
        if verdict == "refused":
            problems += [Problem(leg.detail or detail, leg.file, leg.row) for leg in legs]
        verdict = "left out" if verdict == "refused" else verdict
        rows += (replace(leg, verdict=verdict, detail=leg.detail or detail, proposal=match) for leg in legs)
    if problems and not skip_invalid:
        raise InputError(problems)
    rows += map(_excluded, obligations.excluded.iter_rows(named=True))
    return Upload(rows, {source.name: source.read_as for source in obligations.sources}, obligations.warnings)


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


def _judge(
    legs: Sequence[UploadRow], situation: Situation, waiting: Mapping[Invoice, Proposal]
) -> tuple[Verdict, str, Proposal | None]:
    if not any(situation.name in (leg.debtor, leg.creditor) for leg in legs):
        return "left out", f"{situation.name} is neither its debtor nor its creditor.", None
    for verdict in ("left out", "refused"):
        if any(leg.verdict == verdict for leg in legs):
            return verdict, "Another row of its link cannot be proposed.", None
    if len(legs) > MAX_LEGS:
        return "refused", f"its link has more than {MAX_LEGS} rows.", None
    own = [leg.terms for leg in legs if leg.terms and situation.name in leg.terms.parties]
    if any(terms.invoice in situation.signed for terms in own):
        return "known", "You have signed this invoice before.", None
    proposal = next((waiting[i] for terms in own if (i := terms.invoice) and i in waiting), None)
    if proposal is None:
        return "new", "", None
    differences = proposal.fault or _differences(own, proposal, situation.directory.genesis)
    return "differs" if differences else "matches", differences, proposal


def _differences(own: Sequence[EdgeTerms], proposal: Proposal, genesis: Genesis) -> str:
    """A date that the ledger lacks is no difference. Anything else that changes what is owed, or how, is."""
    theirs = [edge_terms(leg, genesis) for leg in proposal.legs]
    if len(own) != len(theirs) or (proposal.linked and not own[0].link):
        return "The proposal links it with other obligations than the ledger does."
    found = []
    for mine, other in zip(sorted(own, key=_order), sorted(theirs, key=_order), strict=True):
        compared = {
            "invoice": (mine.id, other.id),
            "debtor": (mine.debtor, other.debtor),
            "creditor": (mine.creditor, other.creditor),
            "amount": tuple(
                to_words(t.amount_minor, genesis.currencies[t.currency], t.currency) for t in (mine, other)
            ),
            "due date": (mine.due_date or other.due_date, other.due_date),
            "issue date": (mine.issue_date or other.issue_date, other.issue_date or mine.issue_date),
            "venue": (mine.venue, other.venue),
            "settlement": tuple("whole" if t.whole else "in parts" for t in (mine, other)),
        }
        found += [
            f"The {name} is {ours or 'none'} in the ledger and {proposed or 'none'} in the proposal."
            for name, (ours, proposed) in compared.items()
            if ours != proposed
        ]
    return " ".join(found)


def _order(terms: EdgeTerms) -> tuple[object, ...]:
    return terms.id, *terms.parties, terms.currency, terms.amount_minor


def _excluded(given: Mapping[str, Any]) -> UploadRow:
    file, row, id_, debtor, creditor = (given[name] for name in ("file", "row", "id", "debtor", "creditor"))
    detail = f"{given['reason'].capitalize()}. {given['detail'] or ''}".strip()
    return UploadRow(file, row, id_, debtor, creditor, None, given["currency"], "left out", detail)
