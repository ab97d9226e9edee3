"""A network's policy: checking it, and what it means for the next round."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

from cronsim import CronSim, CronSimError
from pydantic import ValidationError

from setoff.formats.rules import read_rules, rules_to_json
from setoff.ledger.genesis import Genesis
from setoff.model.errors import InputError
from setoff.model.money import NO_CURRENCY
from setoff.model.terms import Amounts, Rules
from setoff.network.requests import Policy
from setoff.network.settings import causes


def changed(policy: Policy, changes: Mapping[str, Any]) -> Policy:
    try:
        return Policy.model_validate(policy.model_dump() | dict(changes))
    except ValidationError as error:
        raise InputError(" ".join(causes(error))) from None


def checked(policy: Policy, genesis: Genesis, unit: str) -> Policy:
    """The policy with its rules in full: an amount that names no currency is in the unit of account."""

    def named(amounts: Amounts) -> Amounts:
        for code in amounts.keys() - {NO_CURRENCY, *genesis.currencies}:
            raise InputError(f'The rules name "{code}". The network has {", ".join(genesis.codes)}.')
        return {code or unit: amount for code, amount in amounts.items()}

    rules = read_rules(policy.rules)
    rules = replace(
        rules,
        minimum=named(rules.minimum),
        party_limit=named(rules.party_limit),
        pair_limit=named(rules.pair_limit),
        party_limits={party: named(limit) for party, limit in rules.party_limits.items()},
        pair_limits={pair: named(limit) for pair, limit in rules.pair_limits.items()},
    )
    if rules.due_by and policy.due_within_days is not None:
        raise InputError("due_by and due_within_days say the same thing in two ways. Give one of them.")
    if policy.schedule is not None:
        next_time(policy.schedule, datetime.now(UTC))
    elif policy.preview_minutes:
        raise InputError("preview_minutes counts back from a scheduled round. Give a schedule too.")
    if policy.continuous and policy.preview_minutes:
        raise InputError("Continuous rounds leave no time for a preview. Choose one of the two.")
    return policy.model_copy(update={"rules": rules_to_json(rules), "format": 2 if policy.fresh_days else 1})


def named_parties(policy: Policy) -> set[str]:
    rules = read_rules(policy.rules)
    return {*rules.suspended, *rules.party_limits, *(party for pair in rules.pair_limits for party in pair)}


def rules_on(policy: Policy, day: date) -> Rules:
    rules = read_rules(policy.rules)
    if policy.due_within_days is None:
        return rules
    return replace(rules, due_by=day + timedelta(policy.due_within_days))


def next_time(schedule: str, after: datetime) -> datetime:
    try:
        return next(CronSim(schedule, after))
    except (CronSimError, StopIteration, ValueError) as error:
        raise InputError(
            f'The schedule "{schedule}" is not a cron expression that ever comes true ({error}).'
            ' "0 17 * * 1-5" is 17:00 UTC on weekdays.'
        ) from None
