"""The record's transactions: a format byte, a type byte, the fields, and for most the operator's signature.

The format byte is that of the record's format which brought the type. Any change of the rules comes with a
new type or format, by which an outdated release knows that it must stop.

The limits keep every transaction within `MAX_TRANSACTION_BYTES`, which CometBFT's default mempool and RPC
limits admit even in base64.
"""

import hashlib
from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple, Self, get_args

from setoff.ledger.genesis import FORMAT, MAX_CURRENCIES, Genesis
from setoff.ledger.machine.refusals import Refusal, require
from setoff.ledger.machine.wire import (
    Application,
    Consent,
    Flow,
    Proposal,
    Reader,
    consents_bytes,
    items_bytes,
    read_consents,
    text_bytes,
)
from setoff.privacy.group import HASH_BYTES, SCHNORR_BYTES
from setoff.privacy.public import SIGNATURE_BYTES, PublicKeys, Statement

MAX_TRANSACTION_BYTES = 512 * 1024
MAX_APPLICATIONS = 512
MAX_EDGES = 256
MAX_FLOWS = 512
MAX_VOID = 4096

Officer = Literal["operator", "supervisor"]
_OFFICERS: tuple[Officer, ...] = get_args(Officer)
_SETS_FORMAT = 0


class Join(NamedTuple):
    applications: tuple[Application, ...]

    def __bytes__(self) -> bytes:
        return items_bytes([bytes(application) for application in self.applications])

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.items(Application.read, MAX_APPLICATIONS))


class Standing(NamedTuple):
    """Suspend or reinstate a member whose standing has changed `changes` times before."""

    name: str
    changes: int
    suspended: bool

    def __bytes__(self) -> bytes:
        return text_bytes(self.name) + self.changes.to_bytes(8) + self.suspended.to_bytes(1)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.text(), reader.number(8), reader.flag())


class Admit(NamedTuple):
    proposals: tuple[Proposal, ...]

    def __bytes__(self) -> bytes:
        return items_bytes([bytes(proposal) for proposal in self.proposals])

    @classmethod
    def read(cls, reader: Reader) -> Self:
        proposals = reader.items(Proposal.read, MAX_EDGES)
        require(sum(len(proposal.legs) for proposal in proposals) <= MAX_EDGES, Refusal.TOO_LARGE)
        return cls(proposals)


class Replace(Admit):
    """Each proposal ends one obligation, and admits another between the same two tags."""

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.items(Proposal.read_replacing, MAX_EDGES))


class Pay(NamedTuple):
    """The creditor received a payment outside the network."""

    flow: Flow
    consents: tuple[Consent, ...]

    def __bytes__(self) -> bytes:
        return bytes(self.flow) + consents_bytes(self.consents)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(Flow.read(reader), read_consents(reader))


class Payment(Pay):
    """As format 2 has it: its range proof also shows that it is above zero."""


class Cancel(NamedTuple):
    edge: bytes
    version: int
    consents: tuple[Consent, ...]

    def __bytes__(self) -> bytes:
        return self.edge + self.version.to_bytes(8) + consents_bytes(self.consents)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.take(HASH_BYTES), reader.number(8), read_consents(reader))


class Close(Cancel):
    """The medium has booked a balance as a deposit or a loan."""


class Open(NamedTuple):
    """Freeze all edges so far, up to and including the height `expires`."""

    number: int
    expires: int

    def __bytes__(self) -> bytes:
        return self.number.to_bytes(8) + self.expires.to_bytes(8)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.number(8), reader.number(8))


class Part(NamedTuple):
    round: bytes
    flows: tuple[Flow, ...]

    def __bytes__(self) -> bytes:
        return self.round + items_bytes([bytes(flow) for flow in self.flows])

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.take(HASH_BYTES), reader.items(Flow.read, MAX_FLOWS))


class Commit(NamedTuple):
    """`parts` hashes the ids of all parts. `balances` has each touched currency in order, with its proof."""

    round: bytes
    parts: bytes
    balances: tuple[tuple[int, bytes], ...]

    def __bytes__(self) -> bytes:
        balances = [currency.to_bytes(2) + proof for currency, proof in self.balances]
        return self.round + self.parts + items_bytes(balances)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        round_id, parts = reader.take(HASH_BYTES), reader.take(HASH_BYTES)
        balances = reader.items(lambda r: (r.number(2), r.take(SCHNORR_BYTES)), MAX_CURRENCIES, least=0)
        return cls(round_id, parts, balances)


class Abort(NamedTuple):
    round: bytes

    def __bytes__(self) -> bytes:
        return self.round

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.take(HASH_BYTES))


class Charter(NamedTuple):
    """Officers change the record's format, after `changes` earlier changes of the charter."""

    changes: int
    format: int
    signatures: tuple[tuple[Officer, bytes], ...]

    def __bytes__(self) -> bytes:
        signatures = [_OFFICERS.index(who).to_bytes(1) + signature for who, signature in self.signatures]
        return self.changes.to_bytes(8) + bytes([_SETS_FORMAT, self.format]) + items_bytes(signatures)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        changes = reader.number(8)
        require(reader.number(1) == _SETS_FORMAT, Refusal.NEWER_FORMAT)
        format_ = reader.number(1)
        signatures = reader.items(lambda r: (_OFFICERS[r.flag()], r.take(SIGNATURE_BYTES)), len(_OFFICERS))
        require(len(signatures) < 2 or signatures[0][0] < signatures[1][0], Refusal.MALFORMED)
        return cls(changes, format_, signatures)


class Void(NamedTuple):
    """These proposals can never be recorded, whoever has signed them."""

    proposals: tuple[bytes, ...]

    def __bytes__(self) -> bytes:
        return items_bytes(self.proposals)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.items(lambda r: r.take(HASH_BYTES), MAX_VOID))


class NewAccount(NamedTuple):
    """A member has signed a bank account with this counter, which ends all that have a lower one."""

    name: str
    counter: int
    signature: bytes

    def __bytes__(self) -> bytes:
        return text_bytes(self.name) + self.counter.to_bytes(8) + self.signature

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.text(), reader.number(8), reader.take(SIGNATURE_BYTES))


Transaction = (
    Join | Standing | Admit | Pay | Cancel | Open | Part | Commit | Abort | Charter | Void | NewAccount
)

_BY_FORMAT: dict[int, tuple[type[Transaction], ...]] = {
    1: (Join, Standing, Admit, Pay, Cancel, Close, Open, Part, Commit, Abort),
    2: (Charter, Payment, Void, NewAccount, Replace),
}
_TYPES = [(format_, kind) for format_, kinds in _BY_FORMAT.items() for kind in kinds]
#: Each type's first two bytes. The second is its place above, so new types go at the end.
PREFIXES = {kind: bytes([format_, number]) for number, (format_, kind) in enumerate(_TYPES)}
_NOT_COUNTERSIGNED = (Pay, Cancel, Charter)


def transaction_id(encoded: bytes) -> bytes:
    """Plain SHA-256, which is also how CometBFT names a transaction."""
    return hashlib.sha256(encoded).digest()


def encode(transaction: Transaction) -> bytes:
    """All but the operator's signature over `countersigning`, with which most types end."""
    return PREFIXES[type(transaction)] + bytes(transaction)


def decode(encoded: bytes, genesis: Genesis) -> Transaction:
    """Read a transaction, and check the operator's signature where one is due."""
    require(len(encoded) <= MAX_TRANSACTION_BYTES, Refusal.TOO_LARGE)
    return _decoded(encoded, genesis.operator, genesis.id)


def decode_unsigned(encoded: bytes) -> Transaction:
    """Read what `encode` gave."""
    read: Callable[[Reader], Transaction] = _type(encoded).read
    return Reader(encoded[2:]).whole(read)


# A host reads a transaction before its lock and under it, and the operator's book reads it again.
@lru_cache(maxsize=8)
def _decoded(encoded: bytes, operator: PublicKeys, network: bytes) -> Transaction:
    if not issubclass(_type(encoded), _NOT_COUNTERSIGNED):
        encoded, signature = encoded[:-SIGNATURE_BYTES], encoded[-SIGNATURE_BYTES:]
        signed = operator.signed(countersigning(network, encoded), signature)
        require(signed, Refusal.BAD_OPERATOR_SIGNATURE)
    return decode_unsigned(encoded)


def _type(encoded: bytes) -> type[Transaction]:
    require(len(encoded) >= 2, Refusal.MALFORMED)
    format_, number = encoded[:2]
    require((format_, number) < (FORMAT, len(_TYPES)), Refusal.NEWER_FORMAT)
    require(number < len(_TYPES) and _TYPES[number][0] == format_, Refusal.MALFORMED)
    return _TYPES[number][1]


def countersigning(network: bytes, content: bytes) -> Statement:
    return {"action": "countersign", "network": network.hex(), "content": transaction_id(content).hex()}
