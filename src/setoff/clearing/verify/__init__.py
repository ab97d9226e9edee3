"""The verifier: it checks a settlement from its stored values alone, and shares no code with the solver.

Polars only holds and joins the tables. The proof itself is one pass of integer arithmetic in NumPy.
"""

from setoff.clearing.verify import amounts, maximality, postings, rules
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
    for stage in _STAGES:
        if faults := [fault for check in stage for fault in check(settlement)]:
            raise VerificationError(faults)
