"""The certificate: potentials that show that no circulation does better.

An arc's reduced gain is `gain + potential[head] - potential[tail]`. Potentials cancel around a cycle, so any
circulation gains the sum of reduced gain times flow. If every arc with a positive reduced gain is full and
every arc with a negative one is empty, none can gain more. A later objective is checked on the arcs that
all earlier ones left at zero. Where rows are whole or linked, the same sum is an upper bound.
"""

import numpy as np
import polars as pl

from setoff.clearing.verify.exact import Array, Faults, integers, positions, sums
from setoff.clearing.verify.network import ArcSet, Network
from setoff.model.errors import Problem
from setoff.model.settlement import LEVELS, Settlement

_LARGEST_POTENTIAL = 2**60
_AIM = {
    "cash": "needs the least cash",
    "discharge": "is the largest",
    "credit": "draws the least credit",
    "tender": "spends the least funds",
    "accept": "accepts the least",
}


def check_certificate(settlement: Settlement) -> Faults:
    rows, certificate = settlement.rows, settlement.certificate
    needed = {"discharge", settlement.terms.objective, *settlement.lines["kind"].unique()}
    potentials = {}
    for level in (level for level in LEVELS if level in needed):
        column = certificate.get_column(level, default=None)
        if column is None or not column.is_between(-_LARGEST_POTENTIAL, _LARGEST_POTENTIAL).all(
            ignore_nulls=False
        ):
            yield Problem(f'The certificate has no usable potentials for the objective "{level}".')
            return
        potentials[level] = column.to_numpy()

    codes = [unit.currency for unit in settlement.units]
    unit_of = positions(certificate["unit"], codes)
    unit_of_row = positions(rows["unit"], codes)
    # The extra last entry serves lines in a currency that has no obligations.
    searched = np.zeros(len(codes) + 1, bool)
    searched[
        unit_of_row[rows.select(pl.col("whole") | pl.col("link").is_not_null()).to_series().to_numpy()]
    ] = True
    bounds = np.zeros(len(codes) + 1, object)
    for arcs in Network(settlement).arc_sets():
        exact = ~searched[unit_of[arcs.tails]]
        yield from _check_arcs(arcs, potentials, exact)
        if not exact.all():
            reduced = np.maximum(_reduced(arcs, "discharge", potentials["discharge"]), 0) * ~exact
            unbounded = (reduced > 0) & (arcs.capacity < 0)
            yield from arcs.faults(unbounded, "leaves the bound unproven.")
            np.add.at(bounds, unit_of[arcs.tails], reduced.astype(object) * arcs.capacity.astype(object))

    discharged = sums(unit_of_row, integers(rows["flow_minor"]), len(codes))
    for number, unit in enumerate(settlement.units):
        bound = bounds[number] * unit.step_minor if searched[number] else discharged[number]
        if unit.bound_minor != bound or not (unit.optimal or searched[number]):
            yield Problem(
                f"The stated bound {f'in {unit.currency} ' * bool(unit.currency)}is not the certified one."
            )


def _reduced(arcs: ArcSet, level: str, potential: Array) -> Array:
    reduced: Array = arcs.gains.get(level, 0) + potential[arcs.heads] - potential[arcs.tails]
    return reduced


def _check_arcs(arcs: ArcSet, potentials: dict[str, Array], undecided: Array) -> Faults:
    outside = (arcs.flow < 0) | ((arcs.flow > arcs.capacity) & (arcs.capacity >= 0))
    yield from arcs.faults(outside, "is exceeded.")
    for level, potential in potentials.items():
        reduced = _reduced(arcs, level, potential)
        for wrong, state in (
            ((reduced > 0) & (arcs.flow != arcs.capacity), "used in full"),
            ((reduced < 0) & (arcs.flow != 0), "untouched"),
        ):
            doubt = f"it is not proven that the set-off {_AIM[level]}"
            yield from arcs.faults(undecided & wrong, f"should be {state} by the certificate, so {doubt}.")
        undecided = undecided & (reduced == 0)
