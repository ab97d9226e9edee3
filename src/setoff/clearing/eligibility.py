"""Which obligations take part. Every row that does not is listed with its reason."""

from typing import Any

import polars as pl

from setoff.model.errors import InputError, Problem
from setoff.model.identity import full_key
from setoff.model.money import by_currency, decimals_needed, to_minor
from setoff.model.obligations import BALANCE, Obligations
from setoff.model.terms import ACCEPT, CREDIT, Rules, Terms

WITHDRAWN_REASON = "withdrawn"


def eligible(obligations: Obligations, lines: pl.DataFrame, terms: Terms) -> Obligations:
    rules = terms.rules
    obligations = obligations.with_warnings(_unknown_parties(rules, obligations.parties))
    if terms.withdrawn.height:
        keys = _withdrawn_keys(obligations, terms.withdrawn)
        obligations = obligations.without(pl.col("key").is_in(keys.implode()), WITHDRAWN_REASON)
    if rules.suspended:
        touched = pl.any_horizontal(pl.col("debtor", "creditor").is_in(list(rules.suspended)))
        obligations = obligations.without(touched, "suspended party")
    if rules.due_by:
        late = pl.col("due_date") > rules.due_by
        obligations = obligations.without(late, "not yet due", f"It falls due after {rules.due_by}.")
        if undated := obligations.rows["due_date"].null_count():
            obligations = obligations.with_warnings([f"Rows with no due date count as due: {undated:,}."])
    if rules.minimum:
        least = dict.fromkeys(obligations.scales, 0)
        for code, amount in rules.minimum.items():
            scale = obligations.scales[code]
            least[code] = to_minor(amount, scale) + (decimals_needed(amount) > scale)
        obligations = obligations.without(pl.col("value_minor") < by_currency(least, "unit"), "below minimum")
    if lines.height:
        detail = "A balance is not repaid through the line that it came from."
        obligations = obligations.without(_meets_own_line(lines), "own line", detail)
    return obligations


def _meets_own_line(lines: pl.DataFrame) -> pl.Expr:
    credit = lines.filter(kind=CREDIT).select(debtor="party", creditor="medium", currency="currency")
    accept = lines.filter(kind=ACCEPT).select(debtor="medium", creditor="party", currency="currency")
    own = pl.concat([credit, accept]).to_struct()
    return (pl.col("type") == BALANCE) & pl.struct("debtor", "creditor", "currency").is_in(own.implode())


def _unknown_parties(rules: Rules, parties: pl.Series) -> list[str]:
    named = {*rules.suspended, *rules.party_limits, *(party for pair in rules.pair_limits for party in pair)}
    if not named:
        return []
    unknown = sorted(named - set(parties.filter(parties.is_in(list(named)))))
    return [f'The rules name "{party}", which is no party here. Check the spelling.' for party in unknown]


def _withdrawn_keys(obligations: Obligations, withdrawn: pl.DataFrame) -> pl.Series:
    """An entry that names nothing, or several rows, stops the run: its author expects that row to be out."""
    wanted = withdrawn.with_row_index("entry")
    names = pl.concat(
        obligations.rows.select("key", name=name, owes="debtor", owed="creditor")
        for name in (pl.col("id"), full_key())
    )
    found = (
        wanted.join(names, left_on="id", right_on="name")
        .filter(pl.col("debtor").fill_null(pl.col("owes")) == pl.col("owes"))
        .filter(pl.col("creditor").fill_null(pl.col("owed")) == pl.col("owed"))
        .group_by("entry")
        .agg(pl.col("key").unique().sort())
    )
    wanted = wanted.join(found, on="entry", how="left", maintain_order="left")
    already_out = pl.col("key").is_null() & pl.col("id").is_in(obligations.excluded["id"].implode())
    wrong = wanted.filter(pl.col("key").list.len().ne_missing(1) & ~already_out)
    if wrong.height:
        meant = names.unique("name", keep="first", maintain_order=True).select("owes", "owed", id="name")
        wrong = wrong.join(meant, on="id", how="left", maintain_order="left")
        raise InputError(
            Problem(_why_not_withdrawn(entry), entry["file"], entry["row"])
            for entry in wrong.iter_rows(named=True)
        )
    return wanted["key"].list.first().drop_nulls()


def _why_not_withdrawn(entry: dict[str, Any]) -> str:
    name, keys = entry["id"], entry["key"]
    if keys:
        return f'"{name}" names {len(keys)} obligations. Give its key: {", ".join(keys[:5])}.'
    cause = f'no obligation matches "{name}", so it cannot be withdrawn.'
    if entry["owes"]:
        cause += f' Check the parties: under that id, "{entry["owes"]}" owes "{entry["owed"]}".'
    return cause
