"""The rules of a run, from a TOML file or the same structure in Python, and back to JSON values."""

import os
from collections.abc import Callable, Mapping
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from setoff.model.errors import InputError, Problem
from setoff.model.money import NO_CURRENCY, check_amount
from setoff.model.terms import Amounts, Rules

RulesSource = str | os.PathLike[str] | Mapping[str, Any]
MAX_RULES_BYTES = 16 * 2**20
_RULES_FORMAT = 1
_AMOUNTS = ("minimum", "party_limit", "pair_limit")
_KEYS = ("format", "due_by", "suspended", *_AMOUNTS, "party_limits", "pair_limits")


def read_amounts(value: object, what: str) -> Amounts:
    """One amount, or a table of amounts by currency."""
    amounts = {}
    for code, given in value.items() if isinstance(value, Mapping) else [(NO_CURRENCY, value)]:
        try:
            amounts[str(code).strip()] = amount = Decimal(str(given))
        except InvalidOperation:
            raise InputError(f'{what} must be a number such as 2500.50, not "{given}".') from None
        check_amount(amount, what)
    return amounts


def read_rules(source: RulesSource, party_name: Callable[[str], str] = str) -> Rules:
    """`party_name` spells a party as the obligations do."""
    if isinstance(source, Mapping):
        return _rules(source, party_name)
    try:
        return _rules(_load(Path(source)), party_name)
    except InputError as error:
        raise InputError(Problem(problem.cause, os.fspath(source)) for problem in error.problems) from None


def _load(path: Path) -> Mapping[str, Any]:
    import tomllib

    try:
        with path.open("rb") as file:
            data = file.read(MAX_RULES_BYTES + 1)
        if len(data) > MAX_RULES_BYTES:
            raise InputError(f"a rules file can have at most {MAX_RULES_BYTES >> 20} MiB.")
        wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(data.decode("utf-16" if wide else "utf-8-sig"), parse_float=Decimal)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError("is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}.") from None


def _rules(given: Mapping[str, Any], party_name: Callable[[str], str]) -> Rules:
    if given.get("format", _RULES_FORMAT) != _RULES_FORMAT:
        raise InputError(f"rules of format {given['format']} need a newer release of setoff.")
    if unknown := [key for key in given if key not in _KEYS]:
        raise InputError(f'"{unknown[0]}" is not a rule. The rules are {", ".join(_KEYS[1:])}.')
    suspended = given.get("suspended", [])
    if not isinstance(suspended, list | tuple | set | frozenset) or not all(
        isinstance(p, str) for p in suspended
    ):
        raise InputError('suspended must be a list of names in quotes, such as ["Alpha Ltd"].')

    def by_party(table: object, what: str) -> dict[str, Any]:
        if not isinstance(table, Mapping):
            raise InputError(f"{what} must be a table with a party's name for each key.")
        named = {party_name(str(party)): entry for party, entry in table.items()}
        if len(named) < len(table):
            raise InputError(f"{what} names one party twice, in different spellings.")
        for party in named:
            if party in _KEYS:
                raise InputError(
                    f"{party} stands inside {what}. Move it above the first [table] of the file."
                )
        return named

    minimum, party_limit, pair_limit = (read_amounts(given.get(key, {}), key) for key in _AMOUNTS)
    return Rules(
        due_by=_date(given.get("due_by")),
        minimum=minimum,
        suspended=frozenset(map(party_name, suspended)),
        party_limit=party_limit,
        pair_limit=pair_limit,
        party_limits={
            party: read_amounts(limit, f'The limit of "{party}"')
            for party, limit in by_party(given.get("party_limits", {}), "party_limits").items()
        },
        pair_limits={
            (debtor, creditor): read_amounts(limit, f'The limit of "{debtor}" to "{creditor}"')
            for debtor, creditors in by_party(given.get("pair_limits", {}), "pair_limits").items()
            for creditor, limit in by_party(creditors, f'pair_limits."{debtor}"').items()
        },
    )


def _date(value: object) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise InputError(f'due_by must be a date such as 2026-03-31, not "{value}".') from None


def amounts_to_json(amounts: Amounts) -> dict[str, str]:
    return {code: f"{amount:f}" for code, amount in amounts.items()}


def rules_to_json(rules: Rules) -> dict[str, Any]:
    """The rules that are set, in the form that `read_rules` takes."""
    pairs: dict[str, dict[str, Any]] = {}
    for (debtor, creditor), amounts in rules.pair_limits.items():
        pairs.setdefault(debtor, {})[creditor] = amounts_to_json(amounts)
    values = {
        "due_by": rules.due_by and rules.due_by.isoformat(),
        "suspended": sorted(rules.suspended),
        **{key: amounts_to_json(getattr(rules, key)) for key in _AMOUNTS},
        "party_limits": {party: amounts_to_json(amounts) for party, amounts in rules.party_limits.items()},
        "pair_limits": pairs,
    }
    return {key: value for key, value in values.items() if value}
