"""Reading a result folder back into a settlement, which the verifier must pass. The tables and the summary
that were derived from it must agree with it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from setoff.clearing.summary import party_totals, summarise
from setoff.clearing.verify import verify
from setoff.formats import tables
from setoff.formats.folder.stored import StoredTable, load_json
from setoff.formats.folder.write import FOLDER_FORMAT, PRODUCT
from setoff.formats.rules import read_amounts, read_rules
from setoff.model.errors import InputError, Problem, VerificationError
from setoff.model.money import MAX_DECIMALS, Scales, to_minor
from setoff.model.obligations import CONTACTS, EXCLUDED, Obligations, Source, shaped, with_party_numbers
from setoff.model.settlement import LEVELS, NODES, POSTINGS, Settlement, Unit
from setoff.model.terms import LINES, Rates, Terms

# What format 1 holds. A later release may add to these, and must not expect the additions of older folders.
_DERIVED = {
    "parties.csv": "party currency debts claims debts_discharged claims_discharged net_position",
    "new_obligations.csv": "debtor creditor amount currency type kind rolled_over",
    "positions.csv": "venue party currency before after",
}
_SUMMARY = (
    "currency obligations parties total discharged remaining net_debt bilateral_only credit_drawn tendered "
    "accepted rolled_over cash_netting_alone cash_after_setoff bound optimal"
)


def read_result(folder: Path) -> Settlement:
    """Raises InputError if this is no result folder, and VerificationError if it does not hold."""
    if not folder.is_dir() or not any((folder / name).exists() for name in ("run.json", "setoffs.csv")):
        raise InputError(f"{folder} is not a result folder. Make one with: setoff clear FILE --out DIR")
    terms, scales, units, files = _read_run(folder / "run.json")
    lines = _read_lines(StoredTable(folder / "liquidity.csv"), scales, terms)
    rows, parties = with_party_numbers(_read_rows(StoredTable(folder / "setoffs.csv"), scales, terms))
    left_out = StoredTable(folder / "excluded.csv")
    excluded = pl.DataFrame(
        [left_out.integer(name) if name == "row" else left_out.text(name) for name in EXCLUDED]
    )
    obligations = Obligations(rows, parties, scales, excluded)
    obligations = obligations.with_parties(pl.concat([lines["party"].drop_nulls(), lines["medium"]]))
    if "contacts.csv" in files:
        contacts = StoredTable(folder / "contacts.csv")
        obligations = replace(obligations, contacts=pl.DataFrame([contacts.text(name) for name in CONTACTS]))
    with _damage_in(folder / "inputs.json") as inputs:
        sources = tuple(Source(**source) for source in inputs["sources"])
        obligations = replace(obligations, sources=sources, reading=dict(inputs["reading"]))
    certificate = _read_certificate(StoredTable(folder / "certificate.csv"))
    journal = _read_journal(StoredTable(folder / "journal.csv"), scales, terms)
    settlement = Settlement(obligations, lines, units, certificate, journal, terms)
    verify(settlement)
    _check_derived(settlement, folder)
    return settlement


def stored_arguments(folder: Path) -> list[str]:
    """The input paths that the run was given."""
    with _damage_in(folder / "inputs.json") as inputs:
        return [str(argument) for argument in inputs["arguments"]]


@contextmanager
def _damage_in(path: Path) -> Iterator[Any]:
    """Yield a JSON file's content, and blame the file if it turns out to have the wrong shape."""
    content = load_json(path)
    try:
        yield content
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        cause = f"lacks {error}" if isinstance(error, KeyError) else f"is damaged: {error}"
        raise VerificationError(Problem(cause, str(path))) from None


def _read_run(path: Path) -> tuple[Terms, Scales, tuple[Unit, ...], list[str]]:
    with _damage_in(path) as run:
        newer = run["product"] == PRODUCT and run["format"] > FOLDER_FORMAT
    if newer:
        raise InputError(f"{path.parent} has format {run['format']}, which needs a newer release of setoff.")
    with _damage_in(path) as run:
        scales, decimals, unit = dict(run["scales"]), run["decimals"], run["unit"]
        if not all(type(n) is int and 0 <= n <= MAX_DECIMALS for n in [*scales.values(), decimals or 0]):
            raise ValueError("a scale is out of range.")
        if (run["product"], run["format"]) != (PRODUCT, 1) or run["objective"] not in ("discharge", "cash"):
            raise ValueError("the product, format or objective is unknown.")
        rates = None if unit is None else Rates(unit, read_amounts(run["rates"], "A rate"))
        fund, rules = read_amounts(run["fund"], "The fund"), read_rules(dict(run["rules"]))
        codes = [entry["currency"] for entry in run["units"]]
        if {*codes, *fund, *rules.minimum, *([unit] if rates else [])} - set(scales) or codes != sorted(
            set(codes)
        ):
            raise ValueError("the currencies do not agree.")
        if not codes or (rates and not all(rates.per_currency.values())):
            raise ValueError("it has no unit, or a rate of zero.")
        units = []
        for code, entry in zip(codes, run["units"], strict=True):
            step, bound = (to_minor(_decimal(entry[name]), scales[code]) for name in ("step", "bound"))
            units.append(Unit(code, scales[code], step, entry["optimal"] is True, bound))
        terms = Terms(fund=fund, rates=rates, rules=rules, decimals=decimals, objective=run["objective"])
        return terms, scales, tuple(units), list(run["files"])


def _decimal(text: str) -> Decimal:
    if not re.fullmatch(r"[0-9]{1,38}(\.[0-9]{1,18})?", text):
        raise ValueError(f'"{text}" is not an amount.')
    return Decimal(text)


def _amounts(
    table: StoredTable, scales: Scales, terms: Terms, names: tuple[str, str], blank: tuple[str, ...] = ()
) -> list[pl.Series]:
    """The currency and two amounts, then the unit and the same two amounts in it."""
    found = []
    for code, prefix in (("currency", ""), ("unit", "unit_"))[: 1 + bool(terms.rates)]:
        codes = table.currency(code, scales)
        found += [codes, *(table.amount(prefix + name, codes, scales, name not in blank) for name in names)]
    return found if terms.rates else found * 2


def _read_rows(table: StoredTable, scales: Scales, terms: Terms) -> pl.DataFrame:
    names = ("currency", "amount_minor", "set_off_minor", "unit", "value_minor", "flow_minor")
    rows = pl.DataFrame(
        [
            *(table.text(name, True) for name in ("id", "debtor", "creditor", "key", "type")),
            *(table.text(name) for name in ("venue", "link")),
            *(table.date(name) for name in ("issue_date", "due_date")),
            *(table.flag(name) for name in ("whole", "reversed", "id_given")),
            *map(pl.Series.alias, _amounts(table, scales, terms, ("amount", "set_off")), names),
        ]
    )
    left = table.amount("remainder", rows["currency"], scales)
    table.refuse(
        left != rows["amount_minor"] - rows["set_off_minor"], "remainder", "is not amount less set_off."
    )
    table.refuse(
        rows.select(~(pl.col("key") + "@").str.starts_with(pl.col("id") + "@")).to_series(),
        "id",
        "does not go with its key.",
    )
    return rows.with_columns(file=pl.lit(None, pl.String), row=pl.lit(None, pl.Int64))


def _read_lines(table: StoredTable, scales: Scales, terms: Terms) -> pl.DataFrame:
    names = ("currency", "limit_minor", "used_minor", "unit", "value_minor", "flow_minor")
    amounts = map(pl.Series.alias, _amounts(table, scales, terms, ("limit", "used"), ("limit",)), names)
    lines = pl.DataFrame(
        [table.text("party"), table.text("medium", True), table.text("kind", True), *amounts]
    )
    return shaped(lines, LINES).with_columns(lines.select(names[2:]))


def _read_certificate(table: StoredTable) -> pl.DataFrame:
    potentials = (table.integer(level, True) for level in LEVELS if level in table.frame.columns)
    return pl.DataFrame([*(table.text(name).fill_null("") for name in NODES), *potentials])


def _read_journal(table: StoredTable, scales: Scales, terms: Terms) -> pl.DataFrame:
    sides = ("debit", "credit")
    currency, debit, credit, unit, unit_debit, unit_credit = _amounts(table, scales, terms, sides, sides)
    postings = pl.DataFrame(
        [
            *(table.text(name, True) for name in ("party", "account")),
            *(table.text(name) for name in ("counterparty", "key")),
            currency,
            unit.alias("unit"),
            (debit.fill_null(0) - credit.fill_null(0)).alias("amount_minor"),
            (unit_debit.fill_null(0) - unit_credit.fill_null(0)).alias("value_minor"),
        ]
    )
    return shaped(postings, POSTINGS)


def _check_derived(settlement: Settlement, folder: Path) -> None:
    totals = party_totals(settlement)
    derived = {
        "parties.csv": tables.parties(settlement, totals),
        "new_obligations.csv": tables.new_obligations(settlement),
    }
    if settlement.terms.objective == "cash":
        derived["positions.csv"] = tables.positions(settlement)
    for name, table in derived.items():
        StoredTable(folder / name).check_against(table.as_text(), _DERIVED[name].split())
    expected = summarise(settlement, totals)
    with _damage_in(folder / "summary.json") as stored:
        fields = [(name, stored[name], expected[name]) for name in ("format", "objective", "excluded")]
        fields.append(("the number of units", len(stored["units"]), len(expected["units"])))
        for found, unit in zip(stored["units"], expected["units"], strict=False):
            fields += [(name, found.get(name), unit.get(name)) for name in _SUMMARY.split()]
    if wrong := [
        f"{name} is {found}, but the tables give {right}." for name, found, right in fields if found != right
    ]:
        raise VerificationError(Problem(cause, str(folder / "summary.json")) for cause in wrong)
