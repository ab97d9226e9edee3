"""Read obligations from whatever holds them.

Every input row becomes an obligation, is listed as excluded, is noted with its file, or stops the run.
"""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import polars as pl

from setoff.formats.reading.amounts import in_minor_units
from setoff.formats.reading.dates import refuse_doubts
from setoff.formats.reading.directory import read_directory
from setoff.formats.reading.intake import Intake
from setoff.formats.reading.matching import Matching
from setoff.formats.reading.options import AS_IS, Reading, reading_to_json
from setoff.formats.reading.parties import contacts_of, with_party_names
from setoff.formats.reading.spellings import near_matches, spelling_key
from setoff.formats.reading.table import counted, listed
from setoff.model.errors import InputError
from setoff.model.money import NO_CURRENCY, iso_digits, to_text
from setoff.model.obligations import EXCLUDED, Obligations, collect

#: Iterable covers several paths, records, pandas frames and NetworkX graphs.
ObligationSource: TypeAlias = str | os.PathLike[str] | pl.DataFrame | Obligations | Iterable[Any]

_NO_REPORTS = dict.fromkeys(("debtor", "creditor", "amount", "currency", "file"), pl.String) | {
    "row": pl.Int64
}


def read_obligations(
    source: ObligationSource, reading: Reading = AS_IS, *, need_due_dates: bool = False
) -> Obligations:
    """`need_due_dates` says that the run depends on due dates, so none may stay in doubt."""
    if isinstance(source, Obligations):
        return source
    directory = read_directory(reading)
    intake = Intake(reading)
    intake.take(source)
    warnings = [*directory.warnings, *intake.warnings]
    invalid = [pl.DataFrame(schema=EXCLUDED), *(reports.invalid for reports in intake.reports)]
    doubts = [reports.doubts for reports in intake.reports if reports.doubts is not None]
    rows = pl.concat(
        [pl.DataFrame(schema=_NO_REPORTS), *(each.rows for each in intake.reports)], how="diagonal"
    )
    intake.reports.clear()
    rows = with_party_names(rows, directory, warnings)
    contacts = contacts_of(rows, directory, warnings)
    matching = Matching(*in_minor_units(rows, "amount"), warnings)
    del rows
    matching.run(reading.confirmed_only, {each.name: each.sha256 or each.name for each in intake.sources})
    if problems := intake.problems + ([] if reading.skip_invalid else matching.problems):
        raise InputError(problems)
    obligations = collect(matching.rows, matching.scales, pl.concat([*invalid, *matching.excluded]))
    if doubts:
        refuse_doubts(obligations.rows, pl.concat(doubts), need_due_dates)
    return replace(
        obligations,
        contacts=contacts,
        sources=(*intake.sources, *filter(None, [directory.source])),
        reading=reading_to_json(reading),
        warnings=(
            *warnings,
            *_unclear_currencies(obligations),
            *_fine_amounts(obligations),
            *_unclear_venues(obligations),
            *near_matches(obligations.parties),
        ),
    )


def _unclear_currencies(obligations: Obligations) -> list[str]:
    """Warnings about rows that clear apart for want of a clear currency."""
    codes = Counter(map(str.casefold, obligations.scales))
    alike = [code for code in obligations.scales if codes[code.casefold()] > 1]
    warnings = [f"The currencies {listed(alike)} differ only in case, and cleared apart."] if alike else []
    for code in obligations.scales if len(obligations.scales) > 1 else ():
        if code in (NO_CURRENCY, "$", "¥", "kr", "fr"):
            files = obligations.rows.filter(currency=code)["file"]
            rows = f"{counted(len(files), 'row')} of {listed(files.unique().sort())}"
            what = f"only {code}" if code else "none"
            if len(files):
                warnings.append(
                    f"For a currency, {rows} gave {what}, and cleared apart. Name it with --currency."
                )
    return warnings


def _fine_amounts(obligations: Obligations) -> Iterator[str]:
    """Amounts that their currency cannot pay may have been misread, or never rounded."""
    for code, scale in obligations.scales.items():
        digits = iso_digits(code)
        if digits is None or scale <= digits:
            continue
        rows = obligations.rows.select("currency", "amount_minor", "file", "row")
        rows = rows.filter(pl.col("amount_minor") % 10 ** (scale - digits) != 0, currency=code)
        for _, minor, file, row in rows.bottom_k(1, by=["file", "row"]).rows():
            example = f"{to_text(minor, scale).rstrip('0')} in {file}, row {row}"
            yield (
                f"Amounts in {code} with more than {digits} decimals: {rows.height:,}, such as {example}. "
                "If the mark is for thousands, give the other with --decimal-mark. "
                f"To leave the rest owed, add --decimals {digits}."
            )


def _unclear_venues(obligations: Obligations) -> list[str]:
    venues = obligations.rows["venue"].drop_nulls().unique().sort()
    keys = Counter(map(spelling_key, venues))
    alike = [f'"{venue}"' for venue in venues if keys[spelling_key(venue)] > 1]
    return [f"The venues {listed(alike)} differ only in case or spacing, and net apart."] if alike else []
