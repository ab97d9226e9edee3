"""One firm's ledger: which files are whose, and who owes whom in them."""

import glob
import os
import re
from dataclasses import dataclass

import polars as pl

from setoff.formats.reading.exports import shows_side
from setoff.formats.reading.files import STDIN, display_name
from setoff.formats.reading.limits import refusal
from setoff.formats.reading.options import Reading
from setoff.formats.reading.table import Table, tidy

_OWNER = "{owner}"
_ROLES = {"payables": ("debtor", "creditor"), "receivables": ("creditor", "debtor")}


@dataclass(frozen=True)
class Ledger:
    owner: str
    side: str

    def __str__(self) -> str:
        return f"{self.side} of {self.owner}"


def find_ledgers(reading: Reading) -> list[tuple[str, Ledger]]:
    """Each file or folder that the options name, with whose ledger it is."""
    found = []
    for side, owners in (("payables", reading.payables), ("receivables", reading.receivables)):
        for pattern, owner in owners.items():
            for path, in_path in _matches(os.fspath(pattern)):
                text = display_name(owner.replace(_OWNER, in_path) if owner else in_path)
                name = tidy(pl.Series([text])).item()
                if not name:
                    raise refusal(display_name(path), f"has no owner. Give it as --{side} OWNER=FILE.")
                found.append((path, Ledger(name, side)))
    return found


def _matches(pattern: str) -> list[tuple[str, str]]:
    """The paths that a pattern names, each with the part that stands for `{owner}`."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (the shell does not expand ~ after OWNER=)
    if pattern == STDIN or os.path.lexists(pattern) or not re.search(r"[*?]|\{owner\}", pattern):
        return [(pattern, "")]
    pattern = os.path.normpath(pattern)
    parts = re.split(r"(\*\*[/\\]|\*|\?|\{owner\})", pattern)
    wild = {"*": r"[^/\\]*", "?": ".", "**/": r"(?:.*[/\\])?", "**\\": r"(?:.*[/\\])?", _OWNER: r"([^/\\]+)"}
    form = re.compile("".join(wild.get(part) or re.escape(part) for part in parts), re.DOTALL)
    wildcards = pattern.replace("[", "[[]").replace(_OWNER, "*")
    paths = glob.glob(wildcards, recursive=True)  # noqa: PTH207 (Path.glob takes no absolute pattern)
    found = [(path, match) for path in sorted(paths) if (match := form.fullmatch(path))]
    if not found:
        raise refusal(display_name(pattern), "no file matches this pattern.")
    return [(path, next(iter(match.groups()), "")) for path, match in found]


def find_other_party(table: Table, ledger: Ledger, system: str | None) -> list[str]:
    """Give the counterparty's column its role. Returns the fields that name parties in the table itself."""
    own, other = _ROLES[ledger.side]
    opposite = "receivables" if ledger.side == "payables" else "payables"
    if {own, other} <= table.fields.keys():
        table.unbind("counterparty", "counterparty_tax_id")
        return ["debtor", "creditor"]
    if shows_side(table, system, opposite) or table.fields.keys().isdisjoint((other, "counterparty")):
        advice = f"Give it with --{opposite}, or name the other party with --column counterparty=HEADING."
        raise refusal(table.name, f"was given as {ledger.side}, but looks like {opposite}. {advice}")
    for suffix in ("", "_tax_id"):
        if other + suffix not in table.fields and "counterparty" + suffix in table.fields:
            table.rebind("counterparty" + suffix, other + suffix)
    table.unbind(own, f"{own}_tax_id", "counterparty", "counterparty_tax_id")
    return [other]


def add_owner(table: Table, ledger: Ledger) -> None:
    own = _ROLES[ledger.side][0]
    table.put(reporter=pl.lit(ledger.owner))
    if own not in table.fields:
        table.put(pl.lit(ledger.owner).alias(own))
