"""Dates, however they are written. A date that could be two days is never guessed.

It stays blank instead, and the run stops if the result could depend on it.
"""

import re
from datetime import date, timedelta
from functools import cache

import polars as pl

from setoff.formats.reading.headings import folded
from setoff.formats.reading.options import DateOrder
from setoff.formats.reading.table import Table, counted, quoted
from setoff.formats.reading.vocabulary import LOOSE_DATES
from setoff.model.errors import InputError, Problem

ORDERS = ("dmy", "mdy", "ymd")

Readings = dict[str, date]

_TIME = r"(?i)(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$"
_AFTER_MIDNIGHT = "^[^+-]*[1-9]"
_NO_DATE = "^0[-0./]*$"
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-./ ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_FILLERS = re.compile(
    "de|del|of|st|nd|rd|th|er|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
)
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_DAY_MS = 86_400_000
_LONGEST_DATE = 60
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_dates(table: Table, told: DateOrder | None) -> pl.DataFrame | None:
    """Turn the table's date fields into dates. Returns the due dates that are in doubt, if any: their
    place, their text, the day that they are in each order, and the `first` and `last` of those days.
    """
    fields = [field for field in ("issue_date", "due_date") if field in table.fields]
    texts = {field: table.cells[field].drop_nulls().unique() for field in fields}
    days = {field: texts[field].str.replace(_TIME, "") for field in fields}
    readings = {day: _readings(day) for field in fields for day in days[field].unique()}
    orders = _possible_orders(table, readings, told)
    if any(texts[field].str.extract(_TIME, 0).str.contains(_AFTER_MIDNIGHT).any() for field in fields):
        table.note("dropped times of day")
    doubts = None
    for field in fields:
        found = [readings[day] for day in days[field]]
        each = {
            o: pl.Series([r.get(o) if o in orders else None for r in found], dtype=pl.Date) for o in ORDERS
        }
        known = pl.DataFrame({"text": texts[field], **each})
        known = known.with_columns(first=pl.min_horizontal(ORDERS), last=pl.max_horizontal(ORDERS))
        bad = known.filter(pl.col("first").is_null(), ~days[field].str.contains(_NO_DATE))["text"]
        if len(bad) == known.height > 0 and folded(table.heading(field) or "") in LOOSE_DATES:
            table.warnings.append(
                f'{table.name}, column "{table.heading(field)}": holds no dates, and was not read.'
            )
        elif len(bad):
            cause = quoted(pl.col(field)) + " is not a date. Write it as 2026-03-31."
            table.fault(pl.col(field).is_in(bad.implode()), field, cause)
        if (unsure := known.filter(pl.col("first") != pl.col("last"))).height:
            rows = table.cells.select("row", text=field).join(unsure, "text", maintain_order="left")
            table.warnings.append(
                f'{table.name}, column "{table.heading(field)}": {counted(rows.height, "date")} such as '
                f'"{rows["text"][0]}" could be read two ways and stayed blank. Say which with --date-order.'
            )
            if field == "due_date":
                doubts = rows.with_columns(file=pl.lit(table.name), column=pl.lit(table.heading(field)))
        sure = known.filter(pl.col("first") == pl.col("last"))
        dates = pl.col(field).replace_strict(sure["text"], sure["first"], default=None, return_dtype=pl.Date)
        table.put((dates if sure.height else pl.lit(None, pl.Date)).alias(field))
    return doubts


def _possible_orders(table: Table, readings: dict[str, Readings], told: DateOrder | None) -> list[str]:
    """The orders in which all of the table's dates can be read."""
    telling = {
        text: found
        for text, found in readings.items()
        if found and (len(found), len({*found.values()})) != (3, 1)
    }
    if not telling:
        return list(ORDERS)
    orders: list[str] = [order for order in ORDERS if all(order in found for found in telling.values())]
    if "dmy" in orders and all("." in text for text in telling):
        orders = ["dmy"]
    if told and (told in orders or not orders):
        orders = [told]
    if len(orders) == 1:
        table.note(f"dates {_WORDS[orders[0]]}")
        if told and told not in orders:
            table.warnings.append(
                f"{table.name} has its dates {_WORDS[orders[0]]}, despite --date-order {told}."
            )
    return orders or list(ORDERS)


def _readings(text: str) -> Readings:
    """The day that a text is in each order in which it is one."""
    if match := _THREE_NUMBERS.fullmatch(text):
        first, mark, second, third = match.groups()
        if len(first) == 4:
            return _certain(_day(first, second, third))
        days = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
        if mark == "-" and len(text) == 8 and len(third) == 2:
            days["ymd"] = _day(first, second, third)
        return {order: day for order, day in days.items() if day}
    if re.fullmatch("[0-9]{8}", text):
        day = _day(text[:4], text[4:6], text[6:])
        return _certain(day) if day and day.year < 2100 else _readings(f"{text[:2]}/{text[2:4]}/{text[4:]}")
    if re.fullmatch("[2-7][0-9]{4}(?:[.,][0-9]+)?", text):
        return _certain(_EXCEL_DAY_ZERO + timedelta(int(text[:5])))
    if re.fullmatch("[1-4][0-9]{12}", text) and int(text) % _DAY_MS == 0:
        return _certain(date(1970, 1, 1) + timedelta(milliseconds=int(text)))
    return _certain(_with_month_name(text)) if len(text) <= _LONGEST_DATE else {}


def _certain(day: date | None) -> Readings:
    return dict.fromkeys(ORDERS, day) if day else {}


def _day(year: str, month: str | int, day: str) -> date | None:
    if len(year) == 2:
        year = ("19" if year >= "80" else "20") + year
    try:
        return date(int(year), int(month), int(day)) if len(year) == 4 and year >= "1900" else None
    except ValueError:
        return None


def _with_month_name(text: str) -> date | None:
    names = [name for name in map(folded, re.findall(r"[^\W\d_]+", text)) if not _FILLERS.fullmatch(name)]
    numbers = re.findall("[0-9]+", text)
    if len(names) != 1 or len(numbers) != 2 or names[0] not in _months():
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _day(year, _months()[names[0]], day)


@cache
def _months() -> dict[str, int]:
    from babel.dates import get_month_names

    return {"mrz": 3, "maerz": 3} | {
        folded(name): number
        for language in ("en", "de", "fr", "it", "es", "sl")
        for names in (
            get_month_names("wide", locale=language),
            get_month_names("abbreviated", locale=language),
        )
        for number, name in names.items()
    }


def refuse_doubts(rows: pl.DataFrame, doubts: pl.DataFrame, need_due_dates: bool) -> None:
    """Stop if a due date in doubt is needed, or could change which of a pair's invoices is discharged first.

    `rows` are in the order of discharge, with the dates in doubt blank.
    """
    rows = rows.select("file", "row", "debtor", "creditor", "due_date")
    rows = rows.join(doubts, ["file", "row"], "left", maintain_order="left")
    due = pl.col("due_date")
    in_doubt = due.is_null() & pl.col("text").is_not_null()
    if not need_due_dates:
        same_pair = (pl.col("debtor") == pl.col("debtor").shift()) & (
            pl.col("creditor") == pl.col("creditor").shift()
        )
        alike = in_doubt & in_doubt.shift() & (pl.col("file") == pl.col("file").shift())
        in_each_order = pl.all_horizontal((pl.col(o).shift() <= pl.col(o)).fill_null(True) for o in ORDERS)
        never = date.max
        in_any_order = pl.coalesce(due, "last", never).shift() < pl.coalesce(due, "first", never)
        upset = (same_pair & ~pl.when(alike).then(in_each_order).otherwise(in_any_order)).fill_null(False)
        in_doubt &= upset
    shown = rows.filter(in_doubt).sort("file", "row").unique("file", keep="first", maintain_order=True)
    if shown.height:
        raise InputError(
            Problem(f'"{text}" could be {first} or {last}. Say which with --date-order.', *place)
            for *place, text, first, last in shown["file", "row", "column", "text", "first", "last"].rows()
        )
