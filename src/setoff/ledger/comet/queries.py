"""What a client asks a validator's application through `abci_query`, and how the answers are written.

Every answer also carries the network's id as its `key`, the last committed `height`, and the number of
recorded transactions as its `index`. A path starts with its format, and keeps its meaning for ever.
"""

import struct
from collections.abc import Iterable
from typing import NamedTuple, Self

from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.transactions import transaction_id

#: The genesis.
GENESIS = "/1/genesis"
#: The state hash.
STATE = "/1/state"
#: Given a position (8), the receipts of the next transactions.
RECEIPTS = "/1/receipts"
#: Given a transaction's id, its receipt or nothing.
RECEIPT = "/1/receipt"
#: Given a position (8), the next transactions, each after its length (4).
TRANSACTIONS = "/1/transactions"

MAX_RECEIPTS = 2048
_RECEIPT = struct.Struct(">QQ32s32s")


class Receipt(NamedTuple):
    """An entry with the transaction's id in place of its bytes: small enough to ask everyone for."""

    position: int
    height: int
    id: bytes
    hash: bytes

    @classmethod
    def of(cls, entry: Entry) -> Self:
        return cls(entry.position, entry.height, transaction_id(entry.transaction), entry.hash)

    def entry(self, transaction: bytes) -> Entry:
        return Entry(self.position, self.height, transaction, self.hash)


def pack_receipts(receipts: Iterable[Receipt]) -> bytes:
    return b"".join(_RECEIPT.pack(*receipt) for receipt in receipts)


def unpack_receipts(packed: bytes) -> list[Receipt]:
    if len(packed) % _RECEIPT.size:
        raise ValueError("a receipt is cut short")
    return [Receipt(*fields) for fields in _RECEIPT.iter_unpack(packed)]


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
