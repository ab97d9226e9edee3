"""The parties file: each party's other names, tax ids and bank details."""

import os
import re
from dataclasses import dataclass, field

import polars as pl

from setoff.formats.reading.furniture import drop_furniture
from setoff.formats.reading.headings import Layout, words
from setoff.formats.reading.loading import load_table
from setoff.formats.reading.options import Reading
from setoff.formats.reading.spellings import compact_id, spelling_key, without_country
from setoff.formats.reading.table import Table, mapped, quoted
from setoff.formats.reading.vocabulary import TAX_ID
from setoff.model.errors import Problem
from setoff.model.obligations import CONTACTS, Source, shaped

_ALIAS = words("alias, aliases, other name, other names, also known as, aka, names")
_LAYOUT = Layout(
    {
        "party": [words("party"), words("id, party id, code")],
        "name": [words("name, legal name, company, company name, firma, nom, nome, nombre, naziv")],
        "alias": [_ALIAS | words(", ".join(f"alias {number}" for number in range(1, 10)))],
        "tax_id": [TAX_ID | words("vat")],
        "iban": [words("iban")],
        "bic": [words("bic, swift, swift code, swift/bic, bic/swift")],
    },
    [("party", "name")],
    "The columns are party, and any of name, alias, tax_id, iban and bic.",
    lists=("alias", "tax_id"),
)
_BIC = "^[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}(?:[A-Z0-9]{3})?$"


@dataclass
class Directory:
    """Parties by name and by compact tax id. With `loose`, names are keyed without case and spacing."""

    loose: bool = False
    names: dict[str, str] = field(default_factory=dict)
    tax_ids: dict[str, str] = field(default_factory=dict)
    contacts: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=CONTACTS))
    source: Source | None = None
    warnings: list[str] = field(default_factory=list)

    def key(self, name: str) -> str:
        return spelling_key(name) if self.loose else name

    def by_name(self, text: str) -> str | None:
        """The party with this name, or with this tax id in place of a name."""
        return self.names.get(self.key(text)) or self.tax_ids.get(compact_id(text))

    def by_tax_id(self, text: str) -> str | None:
        return self.tax_ids.get(compact_id(text)) or self.tax_ids.get(without_country(compact_id(text)))


def read_directory(reading: Reading) -> Directory:
    directory = Directory(reading.merge_spellings)
    if reading.parties is None:
        return directory
    table, digest = load_table(os.fspath(reading.parties), _LAYOUT, ("party", "alias"), reading)
    table.bind(_LAYOUT)
    if "party" not in table.fields:
        table.fields["party"] = table.fields["name"]
        table.put(party=pl.col("name"))
    drop_furniture(table, ["party"], "party", is_report=False)
    table.check_text()
    table.blank_placeholders("alias", "tax_id", "iban", "bic")
    table.require("party")
    table.put(*map(table.text, _LAYOUT.names))
    _check_accounts(table)
    _index(table, directory)
    table.raise_if_bad()
    details = pl.col("name", "iban", "bic").drop_nulls().min()
    directory.contacts = shaped(table.cells.group_by("party").agg(details).sort("party"), CONTACTS)
    directory.source = Source(table.name, digest, "; ".join([*table.notes, "parties"]))
    directory.warnings = table.warnings
    return directory


def _check_accounts(table: Table) -> None:
    table.put(pl.col("iban", "bic").str.replace_all(r"[\s-]", "").str.to_uppercase())
    if table.cells["iban"].is_not_null().any():
        from stdnum import iban

        sound = mapped(table.cells["iban"], lambda text: iban.is_valid(text, check_country=False), pl.Boolean)
        table.fault(
            ~sound, "iban", quoted(pl.col("iban")) + " is not a valid IBAN. Check it for a typing slip."
        )
    table.fault(~pl.col("bic").str.contains(_BIC), "bic", quoted(pl.col("bic")) + " is not a BIC.")
    for name in ("iban", "bic"):
        differs = pl.col(name) != pl.col(name).drop_nulls().first().over("party")
        differs &= pl.col("party").is_not_null()
        table.fault(
            differs, name, pl.format("is a second {} for {}. Keep one.", pl.lit(name.upper()), "party")
        )


def _index(table: Table, directory: Directory) -> None:
    rows = table.cells.drop_nulls("party").select("row", "party", "name", "alias", "tax_id").rows()

    def enter(index: dict[str, str], key: str, text: str, row: int, party: str, column: str) -> None:
        if key and index.setdefault(key, party) != party:
            cause = f'"{text}" stands for both {index[key]} and {party}. Keep one.'
            table.stops.append(Problem(cause, table.name, row, table.heading(column)))

    for row, party, name, aliases, tax_ids in rows:
        for column, texts in (
            ("party", [party]),
            ("name", [name or ""]),
            ("alias", _entries(aliases, "[|;]")),
        ):
            for text in texts:
                enter(directory.names, directory.key(text), text, row, party, column)
        for text in _entries(tax_ids, "[|;,]"):
            enter(directory.tax_ids, compact_id(text), text, row, party, "tax_id")


def _entries(cell: str | None, separator: str) -> list[str]:
    return [entry.strip() for entry in re.split(separator, cell or "")]
