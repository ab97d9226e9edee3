"""The verifier: it checks a settlement from its stored values alone, and shares no code with the solver.

Polars only holds and joins the tables. The proof itself is one pass of integer arithmetic in NumPy.
"""

from collections.abc import Callable, Iterable

from setoff.clearing.verify import amounts, maximality, postings, rules
from setoff.clearing.verify.exact import Faults
from setoff.model.errors import VerificationError
from setoff.model.settlement import Settlement

# A stage may assume all that the earlier ones checked.
_STAGES = (
    (amounts.check_units,),
    (amounts.check_bounds,),
    (amounts.check_values,),
    (
        amounts.check_balance,
        amounts.check_media,
        rules.check_whole,
        rules.check_eligibility,
        rules.check_fund,
    ),
    (maximality.check_certificate,),
    (postings.check_journal,),
)


def verify(settlement: Settlement) -> None:
    """Raise VerificationError, naming each place, unless the settlement is valid and as good as it claims."""
    _run(_STAGES, settlement)


def verify_flows(settlement: Settlement) -> None:
    """For a what-if that is only added up and never booked: its flows, in the unit, must be within their
    bounds, balanced, whole where they have to be, and as good as it claims.
    """
    _run(((amounts.check_balance, rules.check_whole), (maximality.check_certificate,)), settlement)


def _run(stages: Iterable[Iterable[Callable[[Settlement], Faults]]], settlement: Settlement) -> None:
    for stage in stages:
        if faults := [fault for check in stage for fault in check(settlement)]:
            raise VerificationError(faults)
