"""How to read the input, where the files do not say. A result stores these options to be checked again."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from setoff.model.errors import InputError

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]

_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Options for reading obligations. Clean files need none.

    Attributes:
        skip_invalid: List bad rows as excluded and go on, instead of stopping.
        columns: Headings by field, such as `{"debtor": "Kunde"}`. An empty heading ignores the field.
        decimal_mark: `"."` or `","`, for files whose amounts do not show it.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`, for files whose dates do not show it.
        encoding: The code page of text files that are not Unicode, such as `"cp1250"`.
        sheet: The sheet to read from workbooks.
        currency: The currency of rows that name none.
        payables: Owners of payables ledgers, by file, folder or pattern. These files are read too.
            Where a pattern has `{owner}` in it, that part of each path is the owner.
        receivables: The same for receivables ledgers.
        parties: A table that maps names and tax ids to parties and gives their bank details.
        confirmed_only: Keep only the invoices that both debtor and creditor report.
        merge_spellings: Take names that differ only in case or spacing as one party.
    """

    skip_invalid: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
    currency: str | None = None
    payables: Mapping[str, str] = field(default_factory=dict)
    receivables: Mapping[str, str] = field(default_factory=dict)
    parties: str | os.PathLike[str] | None = None
    confirmed_only: bool = False
    merge_spellings: bool = False

    def __post_init__(self) -> None:
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f'--decimal-mark must be "." or ",", not "{self.decimal_mark}".')
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f'--date-order must be dmy, mdy or ymd, not "{self.date_order}".')
        if self.encoding is not None:
            try:
                b"a".decode(self.encoding, "ignore")
            except (LookupError, ValueError):
                raise InputError(
                    f'--encoding "{self.encoding}" is not known. Usual ones are cp1252, cp1250 and utf-8.'
                ) from None


#: No options.
AS_IS = Reading()


def reading_to_json(reading: Reading) -> dict[str, Any]:
    """The options that are set, as JSON values."""
    values: dict[str, Any] = {"format": _FORMAT}
    for option in fields(reading):
        value = getattr(reading, option.name)
        if isinstance(value, Mapping):
            value = {os.fspath(key): entry for key, entry in sorted(value.items())}
        if value:
            values[option.name] = os.fspath(value) if isinstance(value, os.PathLike) else value
    return values


def reading_from_json(values: Mapping[str, Any]) -> Reading:
    """The inverse of `reading_to_json`."""
    options = dict(values)
    if options.pop("format", _FORMAT) != _FORMAT or options.keys() - {f.name for f in fields(Reading)}:
        raise InputError("The stored reading options come from a newer release of setoff. Upgrade it.")
    for name, value in options.items():
        default = getattr(AS_IS, name)
        texts = value.values() if isinstance(value, dict) else ()
        if not isinstance(value, str if default is None else type(default)) or set(map(type, texts)) - {str}:
            raise InputError(f'The stored reading option "{name}" is damaged.')
    return Reading(**options)
