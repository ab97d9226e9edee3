"""Why the service refuses, by exact name, beyond the record's own reasons. Names never change."""

from typing import Self

from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.model.errors import InputError

#: The HTTP status of each. A refusal by the record has 409.
STATUS = {
    "invalid_request": 422,
    "not_signed": 401,
    "bad_signature": 401,
    "stale_request": 401,
    "replayed": 401,
    "wrong_role": 403,
    "not_found": 404,
    "wrong_method": 405,
    "request_too_large": 413,
    "too_many_requests": 429,
    "server_error": 500,
    "unavailable": 503,
    "exists_with_different_content": 409,
    "too_many_waiting": 409,
    "deadline_too_far": 409,
    "bad_text": 409,
    "invoice_waiting": 409,
    "proposal_exists": 409,
    "proposal_ended": 409,
    "already_signed": 409,
    "cannot_correct": 409,
    "round_failed": 409,
    "round_not_committed": 409,
}
_RECORDS = frozenset(Refusal)


class RefusedError(InputError):
    """A network refused a request, and nothing changed. `reason` is the refusal's fixed name."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(f"{reason}: {message}")
        self.reason = reason
        self.message = message

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.reason, self.message)


def refuse(reason: str | Refusal, message: str = "") -> RefusedError:
    if isinstance(reason, Refusal):
        return RefusedError(reason.value, message or reason.sentence)
    if reason not in STATUS and reason not in _RECORDS:
        raise ValueError(f"{reason} is not a listed refusal")
    return RefusedError(reason, message)


def by_name(error: Refused | RefusedError) -> RefusedError:
    """The record's subject is dropped, since it may be an edge or a party of someone else's."""
    return refuse(error.reason) if isinstance(error, Refused) else error
