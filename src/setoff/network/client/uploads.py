"""A member's file, set beside what the network has: what is new, what matches a proposal, and what differs.

Every row read ends up in exactly one `Upload.rows` entry. Reading signs and sends nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from setoff.ledger.terms import EdgeTerms
from setoff.network.messages import Proposal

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
    """How files were read. `read_as` has a sentence for each file, and `warnings` what deserves a look.

    `suggestions` has names that are no member's, each with the member that it may stand for. `Member.alias`
    takes one.
    """

    rows: Sequence[UploadRow]
    read_as: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    suggestions: Mapping[str, str] = field(default_factory=dict)

    @property
    def counts(self) -> dict[str, int]:
        """Rows by verdict."""
        return dict(Counter(row.verdict for row in self.rows))


def grouped(rows: Iterable[tuple[int, UploadRow]]) -> list[list[int]]:
    """The places of the rows that are signed together: those of one proposal, or of one link."""
    groups: dict[object, list[int]] = defaultdict(list)
    for place, row in rows:
        link = row.terms and row.terms.link
        groups[row.proposal.proposal if row.proposal else ("link", link) if link else place].append(place)
    return list(groups.values())
