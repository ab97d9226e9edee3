"""The service's answers, which the client hands on as they are. Amounts are decimal strings on the wire.

Fields may be added and are never removed, so a client passes over those that it does not know.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer

T = TypeVar("T")

Amount = Annotated[Decimal, PlainSerializer("{:f}".format, str, when_used="json")]
KindWord = Literal["obligation", "tender", "credit", "accept", "balance"]
EdgeStatus = Literal["open", "settled", "cancelled", "replaced", "booked"]
ProposalState = Literal["waiting", "signed", "disputed", "retracted", "expired", "refused"]
#: Which rounds an edge is kept out of.
Withdrawal = Literal["none", "next", "all"]
Standing = Literal["unknown", "waiting", "declined", "member", "suspended"]


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")


class Page(Message, Generic[T]):
    """`total` counts all that match. Pass `next` as `after` for the page that follows."""

    items: list[T]
    total: int
    next: int | None


class Failure(Message):
    refusal: str
    message: str


class Receipt(Message):
    """The answer to one intent. `subject` is the proposal or edge that it concerns. `repeated` says that the
    intent had been taken before, and that nothing has changed now.
    """

    intent: str
    subject: str = ""
    repeated: bool = False
    refusal: str | None = None
    message: str | None = None


class Info(Message):
    """`genesis` is the text whose hash is the network's id, and `format` is the record's."""

    genesis: str
    unit: str
    height: int
    position: int
    state: str
    members: int
    next_round: int
    next_round_at: datetime | None
    next_preview_at: datetime | None
    continuous: bool
    has_preview: bool
    format: int = 1


class Contract(Message):
    text: str


class Attestation(Message):
    quote: bytes
    collateral: bytes


class RecordEntry(Message):
    position: int
    height: int
    transaction: bytes
    hash: str


class RecordPage(Message):
    entries: list[RecordEntry]


class Excerpt(Message):
    """What the transaction at `position` did to the caller's edges, in the record's wire format and without
    the operator's signature. The commit of a `round` comes as the caller's share of each part.
    """

    position: int
    transaction: bytes
    round: int | None


class Proof(Message):
    """An entry of the record's state under its root. `value` is null where there is none."""

    key: bytes
    value: bytes | None
    proof: bytes


class Excerpts(Message):
    """`head` is the record's latest state, which the operator signs, and all `proofs` are under its root.
    The excerpts are all up to the position `through`.
    """

    head: bytes
    signature: bytes
    through: int
    excerpts: list[Excerpt]
    proofs: list[Proof]


class Listing(Message):
    """A member or an applicant."""

    name: str
    keys: str
    fingerprint: str
    standing: Standing


class Terms(Message):
    """`id` is the invoice's number. A tender and a credit run from the medium, as `debtor`, to the party, and
    an accept runs the other way. `reversed` marks a credit note.
    """

    kind: KindWord
    id: str
    debtor: str
    creditor: str
    amount: Amount
    currency: str
    unlimited: bool
    type: str
    issue_date: date | None
    due_date: date | None
    venue: str
    whole: bool
    link: str
    reversed: bool
    memo: str

    @property
    def party(self) -> str:
        """Of a tender, credit or accept."""
        return self.debtor if self.kind == "accept" else self.creditor

    @property
    def medium(self) -> str:
        """Of a tender, credit or accept."""
        return self.creditor if self.kind == "accept" else self.debtor


class Edge(Terms):
    """An obligation, a line of liquidity or a balance, as it stands on the record. `edge` is its id there.
    `withdrawn` is the reader's own instruction. Of a balance, `balance_medium` is the party that may book it:
    the debtor of a deposit, or the creditor of a loan. `kept_out` says why else rounds leave it out.
    """

    edge: str
    status: EdgeStatus
    outstanding: Amount
    cleared: Amount
    paid: Amount
    withdrawn: Withdrawal
    cancel_asked_by: str | None
    balance_medium: str | None = None
    kept_out: str | None = None


class Proposal(Message):
    """What is not on the record, or not yet. `legs` are the reader's own: one, unless `linked`. `sealed` is
    there while it waits for the reader, and `fault` says why the reader's keys cannot confirm it.

    A correction `replaces` an edge. `warning` is the reader's own book's, as of a likely duplicate.
    """

    proposal: str
    state: ProposalState
    legs: list[Terms]
    linked: bool
    proposed_by: str | None
    proposed_at: datetime
    waits_for_me: bool
    ended_by: str | None
    reason: str | None
    sealed: bytes | None = Field(repr=False)
    fault: str | None = None
    replaces: str | None = None
    warning: str | None = None
    #: What the reader's own keys found in `sealed`.
    _reviewed: Any = None


class Position(Message):
    """One member's totals in one currency. `saved` is how much of its debts all rounds have discharged, and
    `collected` how much of its claims. The last three are what remains of its own lines.
    """

    currency: str
    owes: Amount
    owed: Amount
    saved: Amount
    collected: Amount
    balances_owes: Amount
    balances_owed: Amount
    tendered: Amount
    credit: Amount
    cap: Amount | None


class Me(Message):
    name: str | None
    standing: Standing
    inbox: int = 0
    questions: int = 0
    positions: list[Position] = []


class NoticeEntry(Terms):
    """`before` is what was outstanding when the round opened."""

    model_config = ConfigDict(extra="allow")

    edge: str
    before: Amount
    set_off: Amount


class SignedNotice(Message):
    """A member's edges in one round. `position` is that of the round's opening, and `state` the record's hash
    after its commit. A preliminary notice binds no one. The operator signs all other fields.
    """

    model_config = ConfigDict(extra="allow")

    format: int = 1
    network: str
    round: int
    preliminary: bool
    party: str
    day: date
    position: int
    state: str | None
    entries: list[NoticeEntry]
    signature: str = ""


class OwnRound(Message):
    """A round that touched the member's edges, and how much of its debts it discharged, by currency."""

    round: int
    ended_at: datetime
    saved: dict[str, Amount]


class Signed(Message):
    """A member's instruction as it was signed."""

    party: str
    statement: dict[str, str]
    signature: str


class Asked(Message):
    """What waits for the reader about a recorded edge. Its debtor has `said_paid`, which its creditor may
    have answered with a `denial`. It is `stale` after so many days.
    """

    edge: str
    cancel_asked_by: str | None
    said_paid: Signed | None
    denial: str | None
    stale: int | None


class Exposure(Message):
    """`leverage` is what the party owes over its funds on tender and claims, or null if it has neither."""

    party: str
    owes: Amount
    owed: Amount
    liquidity: Amount
    leverage: float | None


class Pair(Message):
    debtor: str
    creditor: str
    amount: Amount


class Indicators(Message):
    """One currency. `leverage` is what is owed over the net debt, which cash alone could settle.
    `liquidity` is funds on tender and undrawn credit. Concentration is the Herfindahl index, from 0 to 1.
    """

    currency: str
    obligations: int
    owed: Amount
    net_debt: Amount
    tendered: Amount
    credit: Amount
    credit_drawn: Amount
    liquidity: Amount
    leverage: float | None
    debtor_concentration: float | None
    medium_concentration: float | None
    largest_parties: list[Exposure] = []
    largest_pairs: list[Pair] = []


class Overview(Message):
    position: int
    currencies: list[Indicators]


class Outcome(Message):
    """What a round did in one currency, and how things stood after it."""

    currency: str
    obligations: int
    discharged: Amount
    tendered: Amount
    credit_drawn: Amount
    after: Indicators


class Round(Message):
    """`outcomes`, `failure`, `step` and `progress` (from 0 to 1) are for the operator and the supervisor."""

    round: int
    status: Literal["open", "committed", "aborted"]
    opened_at: datetime
    ended_at: datetime | None
    state: str | None
    outcomes: list[Outcome] = []
    failure: str | None = None
    step: str | None = None
    progress: float | None = None


class Preview(Message):
    """What a round would discharge now, by currency."""

    round: int
    discharged: dict[str, Amount]


class Grounds(Message):
    """What shaped a round besides the record, with the members' signed withdrawals and caps."""

    instructions: dict[str, Any]
    signed: list[Signed]


class Report(Message):
    html: str
