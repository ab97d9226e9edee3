"""Whether a settlement is of these inputs: the same rows and lines took part, on the same terms."""

from dataclasses import replace

import polars as pl

from setoff.clearing.eligibility import WITHDRAWN_REASON
from setoff.clearing.prepare import prepare
from setoff.model.errors import Problem, VerificationError
from setoff.model.money import Scales, text_column
from setoff.model.obligations import Obligations, shaped
from setoff.model.settlement import Settlement
from setoff.model.terms import FUND, LINES, WITHDRAWN, Liquidity, Terms

_ROW = (
    "id",
    "debtor",
    "creditor",
    "currency",
    "issue_date",
    "due_date",
    "venue",
    "whole",
    "link",
    "type",
    "reversed",
)
_LINE = ("party", "medium", "kind", "currency")
_NAMED = 20


def stored_terms(settlement: Settlement) -> Terms:
    """The terms that would give this settlement again."""
    lines = shaped(settlement.lines.filter(pl.col("medium") != FUND), LINES)
    withdrawn = settlement.obligations.excluded.filter(reason=WITHDRAWN_REASON).select(id="key")
    return replace(
        settlement.terms,
        liquidity=Liquidity(lines, settlement.scales),
        withdrawn=shaped(withdrawn, WITHDRAWN),
    )


def check_inputs(settlement: Settlement, obligations: Obligations, terms: Terms) -> None:
    """Raise VerificationError, naming each row, unless the inputs lead to the settlement's rows and lines."""
    given = prepare(obligations, terms)
    scales = (given.obligations.scales, settlement.scales)
    problems = [
        Problem(f"The result was cleared with other {name}.")
        for name in ("rates", "rules")
        if getattr(given.terms, name) != getattr(settlement.terms, name)
    ]
    problems += _differences(
        given.obligations.rows, settlement.rows, _ROW, "amount_minor", scales, "obligation"
    )
    problems = problems or _differences(given.lines, settlement.lines, _LINE, "limit_minor", scales, "line")
    counts = given.obligations.excluded.height, settlement.obligations.excluded.height
    if not problems and counts[0] != counts[1]:
        problems.append(
            Problem(f"The input has {counts[0]:,} rows to leave out, but the result lists {counts[1]:,}.")
        )
    contacts = {*obligations.contacts.rows()} ^ {*settlement.obligations.contacts.rows()}
    problems += [
        Problem(f'The name or bank details of "{party}" differ between the input and the result.')
        for party in sorted({party for party, *_ in contacts})[:_NAMED]
    ]
    if problems:
        raise VerificationError(problems)


def _differences(
    given: pl.DataFrame,
    stored: pl.DataFrame,
    names: tuple[str, ...],
    amount: str,
    scales: tuple[Scales, Scales],
    noun: str,
) -> list[Problem]:
    def compared(frame: pl.DataFrame, own: Scales) -> pl.DataFrame:
        shown = text_column(pl.col(amount), own)
        exact = shown.str.replace(r"(\.\d*[1-9])0+$|\.0+$", "$1")
        return frame.select(*names, "file", "row", shown=shown, exact=exact)

    ours, theirs, on = compared(given, scales[0]), compared(stored, scales[1]), [*names, "exact"]
    problems = []
    for frame, other, cause in (
        (ours, theirs, "is in the input but not so in the result."),
        (theirs, ours, "is in the result but not so in the input."),
    ):
        missing = frame.join(other, on=on, how="anti", nulls_equal=True, maintain_order="left")
        for row in missing.head(_NAMED).iter_rows(named=True):
            what = ", ".join(row[name] for name in (*names[:3], "shown") if row[name])
            problems.append(Problem(f"the {noun} ({what}) {cause}", row["file"], row["row"]))
        if missing.height > _NAMED:
            problems.append(Problem(f"... and {missing.height - _NAMED:,} more of that kind."))
    return problems
