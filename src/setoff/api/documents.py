"""Notices, journals, payment files and a workbook, from a result.

Each folder or file appears whole or not at all, and may replace only an earlier one of its own kind.
"""

import datetime
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

import polars as pl

from setoff.api.result import Result
from setoff.model.errors import InputError
from setoff.model.settlement import Settlement

Place = str | os.PathLike[str]
Parties = str | Iterable[str] | None
Day = datetime.date | str | None


def write_notices(
    result: Result, folder: Place, *, parties: Parties = None, date: Day = None, issuer: str | None = None
) -> None:
    """Write each party's notice as HTML and CSV. `date` is that of the set-off, by default today."""
    from setoff.formats.documents import folders

    folders.write_notices(_settlement(result), Path(folder), _names(parties), _day(date), issuer)


def write_journals(
    result: Result,
    folder: Place,
    *,
    parties: Parties = None,
    date: Day = None,
    accounts: Mapping[str, str] | None = None,
) -> None:
    """Write each party's journal as CSV. `accounts` renames accounts, as in `{"payables": "2100"}`."""
    from setoff.formats.documents import folders

    codes = {name: str(code) for name, code in (accounts or {}).items()}
    folders.write_journals(_settlement(result), Path(folder), _names(parties), _day(date), codes)


def write_payments(
    result: Result,
    folder: Place,
    *,
    parties: Parties = None,
    date: Day = None,
    on_due_date: bool = False,
    version: Literal["03", "09"] = "09",
    currency: str | None = None,
    batch: str = "",
) -> pl.DataFrame:
    """Write pain.001 files for what remains. Returns the rows of unpaid.csv: what is in no file, and why."""
    from setoff.formats.documents import folders
    from setoff.formats.documents.pain import VERSIONS
    from setoff.formats.documents.transfers import PaymentOptions

    if version not in VERSIONS:
        raise InputError(f'version is "03" or "09", not {version!r}.')
    settlement, options = _settlement(result), PaymentOptions(_day(date), on_due_date, currency, batch)
    done = folders.write_payments(settlement, Path(folder), _names(parties), options, version)
    unpaid = pl.DataFrame(done.unpaid, dict.fromkeys(folders.UNPAID_COLUMNS.split(), pl.String), orient="row")
    return unpaid.with_columns(pl.col("unpaid").cast(pl.Decimal(38, max(settlement.scales.values()))))


def write_workbook(result: Result, file: Place) -> None:
    """Write the whole result as an Excel workbook."""
    from setoff.formats.documents import workbook

    workbook.write_workbook(_settlement(result), Path(file))


def _settlement(result: Result) -> Settlement:
    if not isinstance(result, Result):
        raise InputError("Give what setoff.clear returns, or setoff.verify for a result folder.")
    return result._settlement


def _names(parties: Parties) -> list[str] | None:
    if parties is None:
        return None
    return [parties] if isinstance(parties, str) else [str(party) for party in parties]


def _day(day: Day) -> datetime.date:
    if day is None:
        return datetime.date.today()
    try:
        return datetime.date.fromisoformat(str(day.date() if isinstance(day, datetime.datetime) else day))
    except ValueError:
        raise InputError(f'date is a date or text such as "2026-03-31", not {day!r}.') from None
