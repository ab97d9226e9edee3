"""The record as an ABCI 2.0 application: one method for each of CometBFT's requests.

The app hash is the record's state hash. A proposer leaves out what the record refuses, and the others vote
against a block that holds any such transaction. So a validator that refuses a decided transaction is outdated
or damaged, and stops there. All refusals share one result code, since the list of refusals may grow.
"""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

from setoff.ledger.comet import queries, snapshots
from setoff.ledger.comet.messages import (
    ABORT,
    ACCEPT,
    REJECT,
    REJECT_FORMAT,
    REJECT_SENDER,
    REJECT_SNAPSHOT,
    RETRY,
    Request,
    Response,
)
from setoff.ledger.comet.replica import Block, Head, Replica
from setoff.ledger.comet.restoration import DamagedChunk, ForgedSnapshot, Restoration
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.transactions import MAX_TRANSACTION_BYTES
from setoff.ledger.store import Pruned
from setoff.model.errors import InputError, SetoffError, VerificationError

#: In every block's header. It stays the same across an upgrade, since the state names its own format.
APP_VERSION = 1
#: The largest transaction, and room for a header and the votes of a hundred validators.
MIN_BLOCK_BYTES = MAX_TRANSACTION_BYTES + 16 * 1024
_REFUSED = 1
#: A transaction's tag and length in a block, which count towards `max_tx_bytes`.
_FRAMING_BYTES = 4

Fields = dict[str, Any]


class Application:
    """CometBFT sends the requests of one connection in turn, and those of different connections at once.

    It is `synced` once it has restored a snapshot and committed a block after it.
    """

    def __init__(self, replica: Replica, report: Callable[[str], None] = lambda line: None) -> None:
        self._replica, self._report = replica, report
        self._restoration: Restoration | None = None
        self._restored = self.synced = False
        self.chunks_applied = 0
        self._candidate: tuple[tuple[Head, int, tuple[bytes, ...]], Block] | None = None
        self._decided: Block | None = None

    def answer(self, encoded: bytes) -> bytes:
        request = Request.FromString(encoded)
        name = request.WhichOneof("value")
        if name is None:
            raise InputError("CometBFT sent a request that ABCI 2.0 does not have. Run CometBFT 0.38.")
        fields = getattr(self, f"_{name}")(getattr(request, name))
        return bytes(Response(**{name: fields}).SerializeToString())

    def _echo(self, request: Any) -> Fields:
        return {"message": request.message}

    def _info(self, request: Any) -> Fields:
        head = self._replica.head
        last = {"last_block_height": head.height, "last_block_app_hash": head.hash}
        return {"data": "setoff", "app_version": APP_VERSION, **last}

    def _init_chain(self, request: Any) -> Fields:
        """It stores nothing, since it comes again after a crash before the first block."""
        genesis = self._replica.genesis
        if Genesis.from_bytes(request.app_state_bytes).id != genesis.id:
            raise InputError("CometBFT's genesis is of another network than this validator's record.")
        if 0 <= request.consensus_params.block.max_bytes < MIN_BLOCK_BYTES:
            raise InputError(f"A block must hold {MIN_BLOCK_BYTES:,} bytes or more, to fit any transaction.")
        return {"app_hash": genesis.id}

    def _query(self, request: Any) -> Fields:
        head = self._replica.head
        if request.prove or request.height not in (0, head.height):
            return {"code": _REFUSED, "log": "only the latest state is served, and without proofs"}
        try:
            value = self._value(head, request.path, request.data)
        except Pruned:
            # Its own message would give away a path on this machine.
            return {"code": _REFUSED, "log": f"{queries.PRUNED}. Name a validator that keeps every block"}
        if value is None:
            return {"code": _REFUSED, "log": queries.UNKNOWN}
        return {
            "key": self._replica.genesis.id,
            "value": value,
            "height": head.height,
            "index": head.position,
        }

    def _value(self, head: Head, path: str, data: bytes) -> bytes | None:
        replica = self._replica
        match path, len(data):
            case queries.GENESIS, 0:
                return bytes(replica.genesis)
            case queries.STATE, 0:
                return head.hash
            case queries.RECEIPT, 32:
                return queries.pack_receipts(filter(None, [replica.receipt(head, data)]))
            case queries.RECEIPTS, 8:
                return queries.pack_receipts(
                    replica.receipts(head, int.from_bytes(data), queries.MAX_RECEIPTS)
                )
            case queries.TRANSACTIONS, 8:
                page = replica.read(head, int.from_bytes(data), queries.MAX_RECEIPTS)
                return queries.pack_transactions(entry.transaction for entry in page)
            case queries.DESCRIPTION, 0:
                return bytes(replica.describe())
        return None

    def _check_tx(self, request: Any) -> Fields:
        """The height lets a client discount the refusal of a validator that lags."""
        refused, height = self._replica.check(request.tx)
        return {"data": height.to_bytes(8), **_result(refused)}

    def _prepare_proposal(self, request: Any) -> Fields:
        fitting, room = [], request.max_tx_bytes
        for transaction in request.txs:
            if len(transaction) + _FRAMING_BYTES <= room:
                fitting.append(transaction)
                room -= len(transaction) + _FRAMING_BYTES
        outcomes = self._attempt(fitting, request.height).outcomes
        return {"txs": [outcome.transaction for outcome in outcomes if isinstance(outcome, Entry)]}

    def _process_proposal(self, request: Any) -> Fields:
        outcomes = self._attempt(request.txs, request.height).outcomes
        return {"status": ACCEPT if all(isinstance(outcome, Entry) for outcome in outcomes) else REJECT}

    def _finalize_block(self, request: Any) -> Fields:
        block = self._attempt(request.txs, request.height)
        for outcome in block.outcomes:
            if isinstance(outcome, Refused):
                raise _parting(outcome, request.height)
        self._decided = block
        return {"tx_results": [_result(outcome) for outcome in block.outcomes], "app_hash": block.head.hash}

    def _commit(self, request: Any) -> Fields:
        if self._decided is None:
            raise RuntimeError("a commit came before its block")
        first_block = self._replica.commit(self._decided)
        self._decided = self._candidate = None
        self.synced = self._restored
        return {"retain_height": first_block}

    def _attempt(self, transactions: Sequence[bytes], height: int) -> Block:
        """A block is as a rule prepared, processed and finalized in a row, so the last one is kept."""
        key = (self._replica.head, height, tuple(transactions))
        if self._candidate is None or self._candidate[0] != key:
            self._candidate = key, self._replica.attempt(transactions, height)
        return self._candidate[1]

    def _verify_vote_extension(self, request: Any) -> Fields:
        return {"status": REJECT if request.vote_extension else ACCEPT}

    def _nothing(self, request: Any) -> Fields:
        return {}

    _flush = _extend_vote = _nothing

    def _list_snapshots(self, request: Any) -> Fields:
        return {"snapshots": [_listed(*offered) for offered in self._replica.offered().items()]}

    def _load_snapshot_chunk(self, request: Any) -> Fields:
        if request.format != snapshots.FORMAT:
            return {}
        return {"chunk": self._replica.snapshots.chunk(request.height, request.chunk)}

    def _offer_snapshot(self, request: Any) -> Fields:
        replica, offer = self._replica, request.snapshot
        self._give_up_restoration()
        if replica.head.height:
            return {"result": ABORT}
        if offer.format != snapshots.FORMAT:
            self._report("A peer offers a snapshot of another format. If no other comes, upgrade setoff.")
            return {"result": REJECT_FORMAT}
        try:
            self._restoration = Restoration(
                replica.incoming,
                replica.genesis,
                offer.height,
                offer.chunks,
                offer.metadata,
                request.app_hash,
            )
        except ForgedSnapshot as error:
            self._report(f"Refused the snapshot of height {offer.height:,}: {error}.")
            return {"result": REJECT_SENDER}
        self._report(f"Fetching the snapshot of height {offer.height:,}.")
        return {"result": ACCEPT}

    def _apply_snapshot_chunk(self, request: Any) -> Fields:
        restoration = self._restoration
        if restoration is None:
            return {"result": ABORT}
        try:
            restoration.apply(request.chunk)
        except (DamagedChunk, ForgedSnapshot) as error:
            self._report(f"Refused what the peer {request.sender} sent: {error}.")
            if isinstance(error, DamagedChunk):
                return {
                    "result": RETRY,
                    "refetch_chunks": [request.index],
                    "reject_senders": [request.sender],
                }
            self._give_up_restoration()
            return {"result": REJECT_SNAPSHOT, "reject_senders": [request.sender]}
        self.chunks_applied += 1
        if restoration.complete:
            self._replica.install(restoration.height)
            self._restoration, self._restored = None, True
        return {"result": ACCEPT}

    def _give_up_restoration(self) -> None:
        if self._restoration:
            self._restoration.discard()
        self._restoration = None


def _listed(height: int, manifest: snapshots.Manifest) -> Fields:
    metadata = bytes(manifest)
    content = {
        "chunks": len(manifest.hashes),
        "hash": hashlib.sha256(metadata).digest(),
        "metadata": metadata,
    }
    return {"height": height, "format": snapshots.FORMAT, **content}


def _parting(refused: Refused, height: int) -> SetoffError:
    stopped = f"This validator stops before block {height:,}, and has stored nothing of it."
    if refused.reason is Refusal.NEWER_FORMAT:
        return InputError(
            f"{stopped} The chain has decided a transaction of a newer format. Upgrade setoff, and start it"
            " again."
        )
    return VerificationError(
        f"{stopped} The chain has decided a transaction that it refuses: {refused} Upgrade setoff if the"
        " others run a newer release. If not, its record is damaged or they are dishonest: audit an export."
    )


def _result(outcome: Entry | Refused | None) -> Fields:
    if isinstance(outcome, Refused):
        return {"code": _REFUSED, "log": f"{outcome.reason} {outcome.subject}".rstrip()}
    return {}
