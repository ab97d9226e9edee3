"""What a client asks a validator's application through `abci_query`, and how the answers are written.

Every answer also carries the network's id as its `key`, the last committed `height`, and the number of
recorded transactions as its `index`. A path starts with its format, and keeps its meaning for ever.
"""

import struct
from collections.abc import Iterable
from typing import NamedTuple, Self

from setoff.ledger.machine.entries import Receipt

#: The genesis.
GENESIS = "/1/genesis"
#: The state hash.
STATE = "/1/state"
#: Given a position (8), the receipts of the next transactions.
RECEIPTS = "/1/receipts"
#: Given a transaction's id, its receipt or nothing.
RECEIPT = "/1/receipt"
#: Given a position (8), the next transactions, each after its length (4). Refused if the first is pruned.
TRANSACTIONS = "/1/transactions"
#: The validator's `Description`. The first release does not answer it.
DESCRIPTION = "/2/description"

#: How the refusal of pruned transactions starts, and that of a path which a validator does not know.
PRUNED, UNKNOWN = "it has pruned that transaction", "no such query"

MAX_RECEIPTS = 2048
_RECEIPT_BYTES = 80
_DESCRIPTION = struct.Struct(">BBQQ")


class Description(NamedTuple):
    """The newest format that a validator's release accepts, and that of its record; how many transactions it
    has pruned; and the height of its latest snapshot, or 0.
    """

    newest_format: int
    record_format: int
    pruned: int
    snapshot_height: int

    def __bytes__(self) -> bytes:
        return _DESCRIPTION.pack(*self)

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        if len(encoded) != _DESCRIPTION.size:
            raise ValueError("its description is damaged")
        return cls(*_DESCRIPTION.unpack(encoded))


def pack_receipts(receipts: Iterable[Receipt]) -> bytes:
    return b"".join(map(bytes, receipts))


def unpack_receipts(packed: bytes) -> list[Receipt]:
    if len(packed) % _RECEIPT_BYTES:
        raise ValueError("a receipt is cut short")
    return [
        Receipt.from_bytes(packed[at : at + _RECEIPT_BYTES]) for at in range(0, len(packed), _RECEIPT_BYTES)
    ]


def pack_transactions(transactions: Iterable[bytes]) -> bytes:
    return b"".join(len(transaction).to_bytes(4) + transaction for transaction in transactions)


def unpack_transactions(packed: bytes) -> list[bytes]:
    """At most `MAX_RECEIPTS`. They are checked against their receipts, so damage needs no error here."""
    transactions: list[bytes] = []
    at = 0
    while at < len(packed) and len(transactions) < MAX_RECEIPTS:
        end = at + 4 + int.from_bytes(packed[at : at + 4])
        transactions.append(packed[at + 4 : end])
        at = end
    return transactions
