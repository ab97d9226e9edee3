"""Count each invoice once, however often it is reported.

Reports of one invoice that agree become one row, and those that disagree are all left out. Which row is kept
depends on content alone.
"""

from dataclasses import dataclass, field

import polars as pl

from setoff.formats.reading.kinds import CREDIT_NOTE, DISTINCT_TYPES
from setoff.formats.reading.rows import INVALID
from setoff.formats.reading.statuses import PAID
from setoff.formats.reading.table import as_problems, counted, listed
from setoff.model.errors import Problem
from setoff.model.identity import INVOICE
from setoff.model.money import NO_CURRENCY, Scales, text_column
from setoff.model.obligations import DUPLICATE, EXCLUDED, GIVEN, shaped

DISPUTED, UNCONFIRMED, NOT_OPEN = "disputed", "unconfirmed", "not open"

_TERMS = ("due_date", "issue_date", "venue", "whole", "link")
_SAME_SUM = ["debtor", "creditor", "currency", "amount_minor"]
_ONE_NUMBER = "give it one number, or use --confirmed-only"
#: What a debtor's and a creditor's report may share and still not match, in words, and what to do.
_TWINS = (
    (_SAME_SUM, "the same amount under different numbers or none", _ONE_NUMBER),
    (["debtor", "creditor", "parts"], "nearly the same number with different amounts", _ONE_NUMBER),
    (
        ["parts", "currency", "amount_minor"],
        "the same number and amount between different parties",
        "list each party's other names in --parties FILE",
    ),
)


@dataclass
class Matching:
    """`rows` shrinks as rows are left out. They may say which `side` reports them, "debtor" or "creditor"."""

    rows: pl.DataFrame
    scales: Scales
    warnings: list[str]
    excluded: list[pl.DataFrame] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def run(self, confirmed_only: bool, contents: dict[str, str]) -> None:
        """`contents` has a hash for each file, since a copy of a file confirms nothing."""
        if "closed" in self.rows.columns:
            # One side's "paid" must still meet the other side's "open".
            self._leave_out_closed(pl.col("closed") != PAID)
        self._find_sides()
        self._follow_factoring()
        if "side" in self.rows.columns and "id" in self.rows.columns:
            self._align_numbers()
        self._merge_repeats(contents)
        if "closed" in self.rows.columns:
            self._leave_out_closed(pl.col("closed").is_not_null())
        if confirmed_only:
            self._keep_confirmed()
        elif "side" in self.rows.columns:
            self._warn_of_twins()

    def _leave_out(self, rows: pl.DataFrame, reason: str, detail: pl.Expr) -> None:
        amount = text_column(pl.col("amount_minor"), self.scales)
        self.excluded.append(
            shaped(rows.with_columns(reason=pl.lit(reason), detail=detail, amount=amount), EXCLUDED)
        )

    def _take(self, which: pl.Expr) -> pl.DataFrame:
        mask = self.rows.select(which.fill_null(False)).to_series()
        taken, self.rows = self.rows.filter(mask), self.rows.filter(~mask)
        return taken

    def _reject(self, rows: pl.DataFrame, cause: pl.Expr, detail: str) -> None:
        faults = rows.with_columns(cause=cause, column=pl.lit(None, pl.String))
        self.problems += as_problems(faults.sort("file", "row"))
        self._leave_out(rows, INVALID, pl.lit(detail))

    def _leave_out_closed(self, which: pl.Expr) -> None:
        self._leave_out(self._take(which), NOT_OPEN, pl.col("closed"))

    def _find_sides(self) -> None:
        if "reporter" not in self.rows.columns:
            return
        reporter = pl.col("reporter")
        strangers = self._take((reporter != pl.col("debtor")) & (reporter != pl.col("creditor")))
        cause = pl.format('is reported by "{}", who is neither its debtor nor its creditor.', reporter)
        self._reject(strangers, cause, "It is reported by neither of its parties.")
        owes = pl.when(reporter == pl.col("debtor")).then(pl.lit("debtor"))
        side = owes.when(reporter == pl.col("creditor")).then(pl.lit("creditor"))
        self.rows = self.rows.with_columns(
            side=side.otherwise("side" if "side" in self.rows.columns else None)
        )

    def _follow_factoring(self) -> None:
        """A ledger may still show a factored invoice as owed to the seller."""
        if "seller" not in self.rows.columns or self.rows["seller"].null_count() == self.rows.height:
            return
        sold = self.rows.drop_nulls("seller").group_by("id", "debtor", creditor="seller")
        rows = self.rows.join(sold.agg(factor=pl.col("creditor").min()), ["id", "debtor", "creditor"], "left")
        issuer = pl.coalesce("seller", pl.when(pl.col("factor").is_not_null()).then("creditor"))
        rows = rows.with_columns(creditor=pl.coalesce("factor", "creditor"), seller=issuer).drop("factor")
        # Two sellers with one factor may use the same number.
        shared = pl.col("seller").drop_nulls().n_unique().over("id", "debtor", "creditor") > 1
        own_id = pl.coalesce(pl.format("{} ({})", "id", "seller"), "id")
        self.rows = rows.with_columns(id=pl.when(shared).then(own_id).otherwise("id"))

    def _align_numbers(self) -> None:
        """A debtor's "inv 42" is the creditor's "INV-0042" if the amounts agree and nothing else fits."""
        rows = self.rows.with_columns(parts=_number_parts())
        group = [*_SAME_SUM, "parts"]
        alone = pl.col("side").n_unique().over("id", "debtor", "creditor") == 1
        single = rows.filter(alone, pl.col("parts") != "").filter(pl.struct(*group, "side").is_unique())
        issued = single.filter(side="creditor").select(*group, issued="id")
        renamed = single.filter(side="debtor").join(issued, group).select(*group, "id", "side", "issued")
        rows = rows.join(renamed, [*group, "id", "side"], "left")
        self.rows = rows.with_columns(id=pl.coalesce("issued", "id")).drop("issued", "parts")

    def _merge_repeats(self, contents: dict[str, str]) -> None:
        if "id" not in self.rows.columns or not _has_repeats(self.rows["id"].drop_nulls().hash()):
            return
        first, second = pl.col("debtor").hash(), pl.col("creditor").hash()
        marks = self.rows.select(
            pl.when(pl.col("id").is_not_null()).then(pl.col("id").hash(1) ^ first ^ second)
        )
        if not _has_repeats(marks["id"].drop_nulls()):
            return
        texts = dict.fromkeys(("side", "closed"), pl.String)
        self.rows = shaped(self.rows, {**GIVEN, **texts}).with_columns(confirmed=False)
        reports = _by_invoice(self._take(pl.lit(marks["id"].is_duplicated() & marks["id"].is_not_null())))
        reports = self._without_disputes(self._without_contradictions(reports))
        content = pl.col("file").replace(contents).n_unique().over("invoice")
        one_side = (pl.col("side").n_unique().over("invoice") == 1) & pl.col("side").is_not_null()
        sides = pl.col("side").drop_nulls().n_unique().over("invoice")
        reports = reports.with_columns(confirmed=(sides == 2) | ((content > 1) & ~one_side))
        # The issuer's report comes first.
        order = ("invoice", "side", *_TERMS, "type", "debtor", "closed", "file", "row")
        reports = reports.sort(order, nulls_last=True)
        kept = pl.col("invoice").is_first_distinct()
        repeats = reports.filter(~kept)
        both = pl.when("confirmed").then(pl.lit("Both sides report it, and it counts once."))
        self._leave_out(repeats, DUPLICATE, both.otherwise(pl.lit("It is given twice, and counts once.")))
        self._warn(repeats.filter(~pl.col("confirmed")), "given more than once, and counted once")
        merged = reports.with_columns(pl.col(*_TERMS, "closed").drop_nulls().first().over("invoice")).filter(
            kept
        )
        self.rows = pl.concat([self.rows, merged.select(self.rows.columns)])

    def _without_contradictions(self, reports: pl.DataFrame) -> pl.DataFrame:
        """One report that gives an invoice in two ways may mean two debts, or one that was corrected."""
        ways = pl.struct("claim", "currency", *_TERMS).n_unique()
        reports = reports.with_columns(unclear=ways.over("invoice", "file", "side") > 1)
        others = pl.col("row").sort().head(5).cast(pl.String).str.join(", ").over("invoice", "file")
        cause = pl.format(
            'invoice "{}" is in rows {} with different amounts or terms. Keep one, or give each its own id.',
            "id",
            others,
        )
        self._reject(reports.filter("unclear"), cause, "Its file gives this invoice in different ways.")
        touched = pl.col("unclear").any().over("invoice")
        other_files = reports.filter(touched, ~pl.col("unclear"))
        self._leave_out(other_files, DISPUTED, pl.lit("Another file gives this invoice in different ways."))
        return reports.filter(~touched)

    def _without_disputes(self, reports: pl.DataFrame) -> pl.DataFrame:
        differs = pl.struct("claim", "currency").n_unique().over("invoice") > 1
        disputed = reports.filter(differs)
        claim = pl.format("{} {}", text_column(pl.col("claim"), self.scales), "currency").str.strip_chars()
        claims = claim.unique().sort().str.join(" and ").over("invoice")
        self._leave_out(disputed, DISPUTED, pl.format("It is reported as {}.", claims))
        self._warn(disputed, "disputed, and left out", pl.format("{} ({})", "id", claims))
        unnamed = pl.col("currency") == NO_CURRENCY
        if disputed.select((unnamed & ~unnamed.all().over("invoice")).any()).item():
            self.warnings.append("Some of those have a currency in one report only. Name it with --currency.")
        return reports.filter(~differs)

    def _warn(self, reports: pl.DataFrame, what: str, label: pl.Expr | None = None) -> None:
        labels = reports.with_columns(label=pl.col("id") if label is None else label).unique("invoice")[
            "label"
        ]
        if len(labels):
            verb = "is" if len(labels) == 1 else "are"
            self.warnings.append(f"{counted(len(labels), 'invoice')} {verb} {what}: {listed(labels.sort())}.")

    def _keep_confirmed(self) -> None:
        if "confirmed" not in self.rows.columns:
            self.rows = self.rows.with_columns(confirmed=False)
        unconfirmed = self._take(~pl.col("confirmed"))
        self._leave_out(unconfirmed, UNCONFIRMED, pl.lit("Only one side reports it."))
        if unconfirmed.height and self.rows.is_empty():
            self.warnings.append(
                "No invoice is reported by both sides. Give each firm's own files with --payables and "
                "--receivables, and check that they have invoice numbers."
            )

    def _warn_of_twins(self) -> None:
        """One debt that the two sides number or name differently would count twice."""
        rows = self.rows.filter(~pl.col("confirmed")) if "confirmed" in self.rows.columns else self.rows
        rows = rows.filter(pl.col("amount_minor") != 0)
        number = _number_parts().replace("", None) if "id" in rows.columns else pl.lit(None, pl.String)
        rows = rows.with_columns(parts=number)
        owing, owed = rows.filter(side="debtor"), rows.filter(side="creditor")
        for alike, what, advice in _TWINS:
            twins = owing.join(owed, alike, "semi").sort("file", "row")
            owing = owing.join(owed, alike, "anti")
            if twins.height:
                places = listed(f"{file} row {row}" for file, row in twins["file", "row"].rows())
                self.warnings.append(
                    f"Both sides report {what}, and both count: {places}. If it is one debt, {advice}."
                )


def _number_parts() -> pl.Expr:
    """An id without its case, punctuation and leading zeros."""
    return pl.col("id").str.to_lowercase().str.extract_all(r"\pL+|[1-9][0-9]*").list.join(" ")


def _has_repeats(hashes: pl.Series) -> bool:
    ordered = hashes.to_numpy(writable=True)
    ordered.sort()
    return bool((ordered[1:] == ordered[:-1]).any())


def _by_invoice(reports: pl.DataFrame) -> pl.DataFrame:
    """Add `invoice`, which reports of one document share, and `claim`, what each says is still owed."""
    kind, amount = pl.col("type").fill_null(INVOICE), pl.col("amount_minor")
    # A credit note is one document, whether negative or with its parties swapped.
    swapped = (kind == CREDIT_NOTE) & (amount > 0)
    reports = reports.with_columns(
        buyer=pl.when(swapped).then("creditor").otherwise("debtor"),
        issuer=pl.when(swapped).then("debtor").otherwise("creditor"),
        claim=pl.when(pl.col("closed").is_not_null())
        .then(0)
        .when(swapped)
        .then(0 - amount)
        .otherwise(amount),
    )
    number = ("id", "buyer", "issuer")
    # Each system has its own words for an invoice, and may have none for a credit note.
    told_apart = kind.is_in(DISTINCT_TYPES) | (kind.n_unique().over(*number, "file") > 1)
    is_credit = (amount < 0) & (kind == CREDIT_NOTE).any().over(number)
    family = (
        pl.when(told_apart).then(kind).when(is_credit).then(pl.lit(CREDIT_NOTE)).otherwise(pl.lit(INVOICE))
    )
    return reports.with_columns(family=family).with_columns(
        invoice=pl.struct(*number, "family").rank("dense")
    )
