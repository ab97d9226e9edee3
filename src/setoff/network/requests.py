"""What the service is sent, with the limits of each part. An unknown field is refused."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from setoff.ledger.machine.wire import MAX_INTENT_BYTES, MAX_LEGS
from setoff.model.terms import Objective
from setoff.network.messages import Withdrawal

MAX_REQUEST_BYTES = 4 * 2**20
MAX_BATCH = 1000
MAX_PAGE = 1000
MAX_REASON = 500
#: How many names or ids one query may list.
MAX_NAMES = 50
#: How many entries of the state one request may ask for, and how many if its sender is no member yet.
MAX_KEYS, MAX_APPLICANTS_KEYS = 4000, 8
MAX_DEADLINE_BLOCKS = 31 * 24 * 3600

_ONE_LINE = r"^[^\x00-\x1f\x7f]*$"
_BASE64 = r"^[A-Za-z0-9_-]*={0,2}$"

Id = Annotated[str, StringConstraints(pattern="^[0-9a-f]{64}$")]
Signature = Annotated[str, StringConstraints(pattern="^[0-9a-f]{128}$")]
Text = Annotated[str, StringConstraints(max_length=255, pattern=_ONE_LINE)]
IntentId = Annotated[str, StringConstraints(min_length=1, max_length=MAX_INTENT_BYTES, pattern=_ONE_LINE)]
#: Bytes in the record's wire format, in URL-safe base64.
Encoded = Annotated[str, StringConstraints(pattern=_BASE64)]
Minor = Annotated[str, StringConstraints(pattern="^(0|[1-9][0-9]{0,18})$")]


class Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Joining(Request):
    application: Encoded


class Offer(Request):
    """`intent` is the id that the proposal's consents carry inside their seals."""

    intent: IntentId
    proposal: Encoded


class Proposing(Request):
    proposals: Annotated[list[Offer], Field(min_length=1, max_length=MAX_BATCH)]


class Confirmation(Request):
    """`consents` has an item for each leg of the proposal, which is null for a leg between others."""

    intent: IntentId
    proposal: Id
    consents: Annotated[list[Encoded | None], Field(min_length=1, max_length=MAX_LEGS)]


class Confirming(Request):
    confirmations: Annotated[list[Confirmation], Field(min_length=1, max_length=MAX_BATCH)]


class Changing(Request):
    """A Pay, Cancel or Close with the sender's consent."""

    transaction: Encoded


class Asking(Request):
    """For the changes `after` a position, and for proofs of these `keys`, in a state at `least` this far."""

    after: Annotated[int, Field(ge=0, lt=2**62)]
    least: Annotated[int, Field(ge=0, lt=2**62)] = 0
    keys: Annotated[list[Annotated[Encoded, Field(max_length=344)]], Field(max_length=MAX_KEYS)] = []


class Voiding(Request):
    proposals: Annotated[list[Encoded], Field(min_length=1, max_length=MAX_BATCH)]


class Marking(Request):
    """The counter of the sender's latest bank account, and its signature over that."""

    counter: Annotated[int, Field(ge=1, lt=2**62)]
    signature: Signature


class _Instruction(Request):
    """The member signs every other field, and `network`."""

    intent: IntentId
    signature: Signature


class Dispute(_Instruction):
    """From its author, this retracts the proposal."""

    action: Literal["dispute"]
    proposal: Id
    reason: Annotated[str, StringConstraints(max_length=MAX_REASON, pattern=_ONE_LINE)]


class Withdraw(_Instruction):
    action: Literal["withdraw"]
    edge: Id
    rounds: Withdrawal


class SaidPaid(_Instruction):
    """The debtor has paid `total_minor` in all on the edge's invoice. The edge stays out of rounds until the
    record has `until_minor` as paid on it.
    """

    action: Literal["paid"]
    edge: Id
    total_minor: Minor
    until_minor: Minor


class StillOpen(_Instruction):
    """The creditor's ledger had the edge as open, at this height of the record."""

    action: Literal["open"]
    edge: Id
    height: Minor


class Answer(_Instruction):
    """It ends a request to cancel. It ends the debtor's word that it has paid if it comes from the debtor, or
    without a reason once nothing is outstanding. Else it is the creditor's denial.
    """

    action: Literal["answer"]
    edge: Id
    about: Literal["cancel", "paid"]
    reason: Annotated[str, StringConstraints(max_length=MAX_REASON, pattern=_ONE_LINE)]


class Cap(_Instruction):
    """All that the sender lends in one round. An empty limit lifts the cap."""

    action: Literal["cap"]
    currency: Text
    limit_minor: Minor | Literal[""]


class Account(_Instruction):
    """Where the sender is paid, and pays from."""

    action: Literal["account"]
    name: Text
    iban: Text
    bic: Text


Instruction = Annotated[
    Dispute | Withdraw | SaidPaid | StillOpen | Answer | Cap | Account, Field(discriminator="action")
]


class Instructing(Request):
    instructions: Annotated[list[Instruction], Field(min_length=1, max_length=MAX_BATCH)]


class Deciding(Request):
    fingerprints: Annotated[list[Text], Field(min_length=1, max_length=MAX_BATCH)]
    admit: bool


class Suspending(Request):
    name: Text
    suspended: bool


class Opening(Request):
    """Naming the round makes the request safe to repeat."""

    round: Annotated[int, Field(ge=1, lt=2**31)]


class Policy(Request):
    """How a network admits and clears. `rules` has the keys of a rules file. `due_within_days` takes only
    what falls due by then, counted from each round's day. `schedule` is a cron expression in UTC.

    `fresh_days` takes only what its creditor has signed or reconciled as open that lately. It makes the
    format 2, and is otherwise left out, so that every release reads the policy.
    """

    format: Literal[1, 2] = 1
    admit_all: bool = False
    objective: Objective = "discharge"
    rules: dict[str, Any] = {}
    due_within_days: Annotated[int, Field(ge=0, le=36_500)] | None = None
    schedule: Text | None = None
    preview_minutes: Annotated[int, Field(ge=0, le=60 * 24 * 31)] = 0
    continuous: bool = False
    fresh_days: Annotated[int | None, Field(ge=1, le=36_500, exclude_if=lambda days: days is None)] = None
