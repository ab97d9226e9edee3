"""Each item of a batch has its own answer, so that one refusal holds up no other item."""

from collections.abc import Callable

from setoff.ledger.machine.refusals import Refused
from setoff.network.messages import Receipt
from setoff.network.refusals import RefusedError, by_name


def refusal_receipt(intent: str, error: Refused | RefusedError) -> Receipt:
    named = by_name(error)
    return Receipt(intent=intent, refusal=named.reason, message=named.message)


def receipt_of(intent: str, take: Callable[..., Receipt], *arguments: object) -> Receipt:
    """`take` must write nothing before it refuses."""
    try:
        return take(*arguments)
    except (Refused, RefusedError) as error:
        return refusal_receipt(intent, error)
