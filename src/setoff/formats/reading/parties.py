"""Give each party one name, by the parties file, by tax id and, if asked, by spelling.

Names are never merged for being similar. Whatever a tax id joins or parts is warned of.
"""

import re
from collections import Counter, defaultdict

import polars as pl

from setoff.formats.reading.directory import Directory
from setoff.formats.reading.spellings import (
    SPACED_VAT_NUMBER,
    canonical,
    compact_id,
    spelling_key,
    without_country,
)
from setoff.formats.reading.table import listed
from setoff.model.errors import InputError
from setoff.model.obligations import CONTACTS, shaped

#: A name, and the tax ids beside it joined by `|`. Only the first id can join or part names by itself.
Mention = tuple[str, str]

_ROLES = ("debtor", "creditor", "seller", "reporter")


def with_party_names(rows: pl.DataFrame, directory: Directory, warnings: list[str]) -> pl.DataFrame:
    roles = [role for role in _ROLES if role in rows.columns]
    tax_ids = [f"{role}_tax_id" for role in roles]
    if not (directory.names or directory.loose or set(tax_ids) & set(rows.columns)):
        spaced = pl.any_horizontal(pl.col(roles).str.contains(SPACED_VAT_NUMBER)).any()
        if not rows.lazy().select(spaced).collect().item():
            return rows
    rows = rows.with_columns(
        (pl.col(n).fill_null("") if n in rows.columns else pl.lit("")).alias(n) for n in tax_ids
    )
    mentions = pl.concat(rows.lazy().select(name=role, ids=f"{role}_tax_id") for role in roles)
    counts = mentions.drop_nulls().group_by("name", "ids").len().sort("name", "ids").collect()
    names = _resolve({(name, ids): count for name, ids, count in counts.rows()}, directory, warnings)
    lookup = counts.select("name", "ids", party=pl.Series(names, dtype=pl.String))
    for role, ids in zip(roles, tax_ids, strict=True):
        found = rows.select(name=role, ids=ids).join(lookup, ["name", "ids"], "left", maintain_order="left")
        rows = rows.with_columns(found["party"].alias(role))
    return rows.drop(tax_ids)


def _resolve(counts: dict[Mention, int], directory: Directory, warnings: list[str]) -> list[str]:
    known = {mention: party for mention in counts if (party := _look_up(mention, directory))}
    spelt = {mention: canonical(mention[0]) for mention in counts if mention not in known}
    if directory.loose:
        spelt = _commonest(spelt, counts, {mention: spelling_key(name) for mention, name in spelt.items()})
    numbers = {mention: number for mention in counts if (number := _main_id(mention[1]))}
    # A number stands for the party that the parties file gives to any name beside it, or else its usual name.
    by_number: dict[str, set[str]] = defaultdict(set)
    for mention in known.keys() & numbers.keys():
        by_number[numbers[mention]].add(known[mention])
    numbered = {mention: name for mention, name in spelt.items() if mention in numbers}
    usual = _commonest(numbered, counts, numbers)
    holders: dict[str, set[str]] = defaultdict(set)
    for mention, name in usual.items():
        holders[name].add(without_country(numbers[mention]))
    meant: dict[str, set[str]] = defaultdict(set)
    for mention, name in usual.items():
        number = numbers[mention]
        if len(by_number[number]) == 1:
            (name,) = by_number[number]
        elif len(holders[name]) > 1:
            name = f"{name} ({number})"
        known[mention] = name
        meant[spelt[mention]].add(name)
    for name, parties in sorted(meant.items()):
        if len(parties) > 1:
            cause = f"has several tax ids, and is read as {listed(sorted(parties))}. If they are one party"
            warnings.append(f'"{name}" {cause}, list them in --parties FILE.')
        elif parties != {name}:
            cause = f'has the tax id of "{min(parties)}", and is read as that party. If they are two'
            warnings.append(f'"{name}" {cause}, list both in --parties FILE.')

    def name_of(mention: Mention) -> str:
        name = known.get(mention) or spelt[mention]
        return min(meant[name]) if mention not in known and len(meant.get(name, ())) == 1 else name

    return list(map(name_of, counts))


def _look_up(mention: Mention, directory: Directory) -> str | None:
    name, ids = mention
    by_name = directory.by_name(name)
    by_id = next(filter(None, map(directory.by_tax_id, ids.split("|"))), None) if ids else None
    if by_name and by_id and by_name != by_id:
        raise InputError(
            f'"{name}" is {by_name} in the parties file, but has the tax id of {by_id}. Correct one.'
        )
    return by_id or by_name


def _main_id(ids: str) -> str | None:
    """Filler such as 000000000 identifies nobody."""
    number = compact_id(ids.partition("|")[0])
    digits = re.sub("[^0-9]", "", number)
    return number if len(digits) >= 5 and set(digits) not in ({"0"}, {"9"}) else None


def _commonest(
    names: dict[Mention, str], counts: dict[Mention, int], keys: dict[Mention, str]
) -> dict[Mention, str]:
    """Each mention's name becomes the commonest under its key, or among equals the first in order."""
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for mention, name in names.items():
        tallies[keys[mention]][name] += counts[mention]
    best = {
        key: min(tally.items(), key=lambda entry: (-entry[1], entry[0]))[0] for key, tally in tallies.items()
    }
    return {mention: best[keys[mention]] for mention in names}


def contacts_of(rows: pl.DataFrame, directory: Directory, warnings: list[str]) -> pl.DataFrame:
    """The parties file's details. Where it has no IBAN, the one that all of a party's e-invoices give."""
    if "iban" not in rows.columns:
        return directory.contacts
    given = directory.contacts.drop_nulls("iban")
    stated = rows.select("iban", "bic", party="creditor").drop_nulls("iban").join(given, "party", "anti")
    accounts = stated.group_by("party").agg(pl.col("iban", "bic").min(), count=pl.col("iban").n_unique())
    if unsure := sorted(accounts.filter(pl.col("count") > 1)["party"]):
        warnings.append(
            f"The e-invoices of {listed(unsure)} give several IBANs. Say which in --parties FILE."
        )
    both = pl.concat([shaped(accounts.filter(count=1), CONTACTS), directory.contacts])
    return both.group_by("party").agg(pl.all().drop_nulls().first()).sort("party")
