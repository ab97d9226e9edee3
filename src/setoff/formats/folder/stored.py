"""Strict reading of the files of a result folder. Whatever we would not have written fails with its place."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from setoff.formats.cells import read_csv
from setoff.model.errors import Problem, VerificationError
from setoff.model.money import MAX_DECIMALS, Scales, by_currency

_NAMED_ROWS = 20
_FIRST_ROW = 2


def load_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        raise VerificationError(Problem("the file is missing.", str(path))) from None
    except (ValueError, RecursionError) as error:
        raise VerificationError(Problem(f"is not JSON: {error}.", str(path))) from None


class StoredTable:
    """A CSV file of the folder, as text, with a reader for each type of column."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.frame = read_csv(path)
        except FileNotFoundError:
            raise VerificationError(Problem("the file is missing.", str(path))) from None
        except pl.exceptions.PolarsError as error:
            raise VerificationError(
                Problem(f"is damaged: {str(error).splitlines()[0]}.", str(path))
            ) from None

    def refuse(self, wrong: pl.Series, column: str | None, cause: str) -> None:
        """Fail on the rows that are `wrong`, quoting the cell, or with no column the start of the row."""
        if not wrong.any():
            return
        problems = []
        for place in wrong.arg_true().head(_NAMED_ROWS):
            row = self.frame.row(place, named=True)
            quoted = row[column] or "" if column else ",".join(cell or "" for cell in list(row.values())[:4])
            whose = f' (obligation "{row["key"]}")' if column and row.get("key") else ""
            problems.append(Problem(f'"{quoted}"{whose} {cause}', str(self.path), place + _FIRST_ROW, column))
        raise VerificationError(problems)

    def text(self, column: str, required: bool = False) -> pl.Series:
        if column not in self.frame.columns:
            raise VerificationError(Problem("the column is missing.", str(self.path), column=column))
        if required:
            self.refuse(self.frame[column].is_null(), column, "is blank.")
        return self.frame[column]

    def _typed(self, column: str, typed: pl.Series, kind: str) -> pl.Series:
        self.refuse(typed.is_null() & self.frame[column].is_not_null(), column, f"is not {kind}.")
        return typed

    def integer(self, column: str, required: bool = False) -> pl.Series:
        return self._typed(column, self.text(column, required).cast(pl.Int64, strict=False), "an integer")

    def flag(self, column: str) -> pl.Series:
        self.refuse(~self.text(column, True).is_in(["true", "false"]), column, "is not true or false.")
        return self.frame[column] == "true"

    def date(self, column: str) -> pl.Series:
        return self._typed(column, self.text(column).str.to_date("%Y-%m-%d", strict=False), "a date")

    def currency(self, column: str, scales: Scales) -> pl.Series:
        codes = self.text(column).fill_null("")
        self.refuse(~codes.is_in(list(scales)), column, "is not a currency of this result.")
        return codes

    def amount(self, column: str, codes: pl.Series, scales: Scales, required: bool = True) -> pl.Series:
        """Minor units, with no rounding."""
        text = self.text(column, required)
        self.refuse(
            ~text.str.contains(rf"^-?[0-9]{{1,37}}(\.[0-9]{{1,{MAX_DECIMALS}}})?$"),
            column,
            "is not an amount.",
        )
        cells = pl.DataFrame({"parts": text.str.split_exact(".", 1), "currency": codes}).unnest("parts")
        fraction, scale = (
            pl.col("field_1").fill_null("").str.strip_chars_end("0"),
            by_currency(scales).cast(pl.UInt32),
        )
        finer = cells.select(fraction.str.len_bytes() > scale).to_series()
        self.refuse(finer, column, "has more decimals than its currency.")
        minor = cells.select(
            (pl.col("field_0") + fraction.str.pad_end(scale, "0")).cast(pl.Int128, strict=False)
        )
        typed = self._typed(column, minor.to_series(), "an amount")
        self.refuse(typed.cast(pl.Float64).abs().cum_sum() > 4e37, column, "is too large.")
        return typed

    def check_against(self, expected: pl.DataFrame, columns: list[str]) -> None:
        """Fail unless these columns hold the same rows as `expected`, in any order."""
        found, expected = pl.DataFrame([self.text(column) for column in columns]), expected.select(columns)
        if found.equals(expected):
            return
        rows, wanted = found.to_struct(), expected.to_struct()
        surplus = ~rows.is_in(wanted.implode()) | ~rows.is_first_distinct()
        self.refuse(
            surplus,
            None,
            "does not follow from setoffs.csv and liquidity.csv. A row of theirs was changed or dropped.",
        )
        for row in expected.filter(~wanted.is_in(rows.implode())).head(1).rows():
            raise VerificationError(
                Problem(f'lacks the row "{",".join(cell or "" for cell in row)}".', str(self.path))
            )
