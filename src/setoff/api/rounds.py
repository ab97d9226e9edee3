"""Liquidity providers over rounds, which are read and measured one at a time."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from setoff.analysis.network import Network, networks
from setoff.analysis.providers import Providers, Roles, by_month, providers, roles
from setoff.api.findings import Analysis, Inputs
from setoff.clearing.prepare import prepare
from setoff.formats.reading.options import Reading
from setoff.model.errors import InputError
from setoff.model.obligations import Obligations
from setoff.model.terms import Terms

Split = Literal["files", "month", "one"]


def rounds_in(source: Any, split: Split, reading: Reading) -> list[tuple[str, Any]]:
    """Each round's name and source. Ledgers that `reading` names belong to every source, so they make one."""
    if split not in ("files", "month", "one"):
        raise InputError(f'The rounds must be "files", "month" or "one", not "{split}".')
    if isinstance(source, Mapping) and split == "files":
        return [(str(name), part) for name, part in source.items()]
    listed = source if isinstance(source, list | tuple) else []
    if split == "files" and len(listed) > 1 and not (reading.payables or reading.receivables):
        if all(isinstance(item, str | os.PathLike) for item in listed):
            return list(zip(_names(listed), listed, strict=True))
        if all(hasattr(item, "columns") or hasattr(item, "edges") for item in listed):
            return [(str(number), item) for number, item in enumerate(listed, 1)]
    return [("1", source)]


def _names(paths: Sequence[str | os.PathLike[str]]) -> list[str]:
    stems = [Path(path).stem for path in paths]
    return stems if len(set(stems)) == len(stems) else [os.fspath(path) for path in paths]


def over_rounds(
    rounds: Iterable[tuple[str, Obligations]], split: Split, rule: Providers, terms: Terms
) -> Analysis:
    inputs, seen = Inputs(), set[str]()

    def measured() -> Iterator[tuple[str, Network, Roles]]:
        for name, given in rounds:
            for number, (label, part) in enumerate(by_month(given) if split == "month" else [(name, given)]):
                problem = prepare(part, terms)
                if number == 0:
                    inputs.add(problem.obligations)
                for network in networks(problem):
                    found = roles(network, problem.obligations.scales, rule)
                    seen.update(network.parties.filter(found.providers))
                    yield label, network, found

    units = providers(measured(), rule)
    if not units:
        raise InputError("There are no obligations, so there is no round to measure.")
    return Analysis("providers", units, inputs, rule.check(seen))
