"""The network before and after: whole when it is small, and otherwise its core."""

import numpy as np

from setoff.analysis.network import Network
from setoff.analysis.providers import Roles
from setoff.clearing.graph import Ints
from setoff.clearing.levels import Flags
from setoff.report.blocks import Block, Figure, Text
from setoff.report.wording import count, money, share_of

MOST_PARTIES = 60
MOST_PAIRS = 300
#: The core is grown from this many of the heaviest pairs.
_CANDIDATES = 5_000
#: Providers deal in the largest amounts, and would otherwise crowd out the firms that they connect.
_MOST_PROVIDERS = 15
_MARKS = (
    "Unless they are listed, providers are the firms that both owe and are owed round amounts. A bridge firm "
    "has both provider obligations and ordinary ones."
)


def describe(network: Network, flow: Ints, roles: Roles | None, names: dict[str, str]) -> list[Block]:
    """`flow` is in the network's steps. `names` are shown in place of the parties that have them."""
    # A pair's rows stand together.
    apart = (np.diff(network.debtors) != 0) | (np.diff(network.creditors) != 0)
    starts = np.flatnonzero(np.concatenate([[True], apart]))
    debtors, creditors = (ends[starts].astype(np.int64) for ends in (network.debtors, network.creditors))
    owed, discharged = np.add.reduceat(network.amounts, starts), np.add.reduceat(flow, starts)
    shown = np.ones(len(network.parties), bool)
    if len(shown) > MOST_PARTIES:
        heaviest = _heaviest(discharged, owed, _CANDIDATES)
        shown = _core(roles.providers if roles else ~shown, debtors[heaviest], creditors[heaviest])
    pairs = np.flatnonzero(shown[debtors] & shown[creditors])
    pairs = pairs[_heaviest(discharged[pairs], owed[pairs], MOST_PAIRS)][::-1]
    parties = np.flatnonzero(shown)

    def role(party: int) -> str:
        return (
            "firm"
            if roles is None
            else "provider"
            if roles.providers[party]
            else "bridge"
            if roles.bridges[party]
            else "firm"
        )

    def amount(steps: int) -> list[object]:
        return [int(steps), money(network.money(steps))]

    nodes = [
        {"name": names.get(name, name), "role": role(party)}
        for party, name in zip(parties.tolist(), network.parties[parties], strict=True)
    ]
    edges = [
        {
            "from": int(np.searchsorted(parties, debtors[pair])),
            "to": int(np.searchsorted(parties, creditors[pair])),
            "before": amount(owed[pair]),
            "after": amount(owed[pair] - discharged[pair]),
        }
        for pair in pairs
    ]
    text = "An arrow runs from debtor to creditor, and is wider for a larger debt."
    if len(pairs) < len(starts):
        held = f", with {share_of(int(discharged[pairs].sum()), int(flow.sum()))} of all that is discharged"
        text = (
            f"This is the core: {len(parties):,} of the {count(len(shown), 'party', 'parties')} and "
            f"{len(pairs):,} of the {len(starts):,} debts between pairs{held if flow.any() else ''}. {text}"
        )
    marked = any(node["role"] != "firm" for node in nodes)
    return [Text(text), Figure("network", "", {"nodes": nodes, "edges": edges}, _MARKS * marked)]


def _heaviest(discharged: Ints, owed: Ints, most: int) -> Ints:
    """The places of the pairs with the most discharged, and then the most owed. Ties go to the earlier."""
    places = np.arange(len(owed))
    if len(owed) > most:
        # Sorting a million pairs would take longer than the whole report.
        cuts = (np.partition(values, -most)[-most] for values in (discharged, owed))
        places = np.flatnonzero((discharged >= max(1, next(cuts))) | (owed >= next(cuts)))
    return places[np.lexsort((-owed[places], -discharged[places]))[:most]]


def _core(providers: Flags, debtors: Ints, creditors: Ints) -> Flags:
    """Grow from the first pair, each time by the first that touches the core, so that it hangs together."""
    shown = np.zeros_like(providers)
    size = drawn_providers = 0
    while size < MOST_PARTIES:
        outside = 2 - shown[debtors].astype(int) - shown[creditors]
        if drawn_providers >= _MOST_PROVIDERS:
            for ends in (debtors, creditors):
                outside[providers[ends] & ~shown[ends]] = 0
        usable = np.flatnonzero(outside == 1)
        if not len(usable) and size + 2 <= MOST_PARTIES:
            usable = np.flatnonzero(outside == 2)
        if not len(usable):
            break
        for party in (debtors[usable[0]], creditors[usable[0]]):
            if not shown[party]:
                shown[party], size, drawn_providers = True, size + 1, drawn_providers + providers[party]
    return shown
