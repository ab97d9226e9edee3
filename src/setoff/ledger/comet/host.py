"""The record on a CometBFT chain, as a `Host` over the validators' RPC addresses.

Nothing is believed until a quorum of the named validators says it: the genesis, a height, an entry, that a
transaction is final, or that it is refused. So with four named, one that lies, lags or hangs changes nothing.
What a host has once seen it never takes back: it raises `Unavailable` sooner than give an older state.
"""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import zip_longest
from typing import Self, TypeVar

from setoff.ledger.comet import queries
from setoff.ledger.comet.rpc import Answer, Panel, Unavailable, Validator
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.entries import Receipt
from setoff.ledger.machine.record import Entry
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.transactions import MAX_TRANSACTION_BYTES, transaction_id
from setoff.model.errors import SetoffError

_POLL_S = 0.1
#: How long validators may take to reach what this host has seen already.
_LAG_S = 10
#: A transaction that is not final is sent again after this many blocks, or this long.
_RESEND_BLOCKS = 3
_RESEND_S = 10
_REMEDY = (
    "Name a validator that keeps every block, or give an earlier export to `setoff validator export` with"
    " --archive. "
)

T = TypeVar("T", bound=Hashable)


class OutcomeUnknown(Unavailable):
    """The transaction is not final yet, and may become so. Submit the same bytes again to find out."""


class CometHost:
    """A `Host`. `submit` waits for at most about `timeout_s`.

    `archive` may be set to give the entries past a position, for those that the validators have pruned. It
    need not be trusted: only its transactions are used, and only where they match the validators' receipts.
    """

    def __init__(self, urls: Sequence[str], timeout_s: float = 120) -> None:
        self._panel = Panel(urls)
        self.archive: Callable[[int], Sequence[Entry]] | None = None
        self._timeout_s = timeout_s
        self._closed = threading.Event()
        self._lock = threading.Lock()
        self._height = self._position = 0
        try:
            answers = self._panel.gather(lambda validator: validator.query(queries.GENESIS))
            encoded = self._agreed(answer.value for answer in answers.values())
            if encoded is None:
                raise Unavailable("These validators serve different networks. Check their addresses.")
            self.genesis = Genesis.from_bytes(encoded)
        except BaseException:
            self.close()
            raise

    def height(self) -> int:
        self._note(self._panel.gather(lambda validator: self._query(validator, queries.STATE)).values())
        return self._height + 1

    def position(self) -> int:
        """How far the record has come, at least."""
        self.height()
        return self._position

    def hash_at(self, position: int) -> bytes | None:
        """The state hash after that transaction, or None if the chain does not get that far in a while."""
        deadline = time.monotonic() + _LAG_S
        while position:
            pages = self._receipts(queries.RECEIPTS, (position - 1).to_bytes(8)).values()
            if receipt := self._agreed(page[0] for page in pages if page and page[0].position == position):
                return receipt.hash
            if time.monotonic() > deadline or self._closed.wait(_POLL_S):
                return None
        return self.genesis.id

    def read(self, after: int) -> list[Entry]:
        known, deadline = self._position, time.monotonic() + _LAG_S
        while True:
            pages = self._receipts(queries.RECEIPTS, after.to_bytes(8))
            agreed: list[Receipt] = []
            for said in zip_longest(*pages.values()):
                receipt = self._agreed(said)
                if receipt is None or receipt.position != after + len(agreed) + 1:
                    break
                agreed.append(receipt)
            if agreed:
                self._saw(agreed[-1].height, agreed[-1].position)
                return self._fetch(agreed, [one for one, page in pages.items() if page[:1] == agreed[:1]])
            if after >= known:
                return []
            if time.monotonic() > deadline or self._closed.wait(_POLL_S):
                raise Unavailable(f"Too few of the validators that answer have transaction {after + 1} yet.")

    def submit(self, transaction: bytes) -> Entry:
        require(len(transaction) <= MAX_TRANSACTION_BYTES, Refusal.TOO_LARGE)
        id_ = transaction_id(transaction)
        require(self._receipt(id_) is None, Refusal.ALREADY_RECORDED)
        deadline, sent_s, sent_height = time.monotonic() + self._timeout_s, -math.inf, 0
        refused_before = False
        while True:
            if self._height >= sent_height + _RESEND_BLOCKS or time.monotonic() > sent_s + _RESEND_S:
                refused, by_all = self._broadcast(transaction)
                # One that holds it may be a block ahead of the others, and right. Its block then comes first.
                if refused and (by_all or refused_before):
                    raise refused
                sent_s, sent_height, refused_before = time.monotonic(), self._height, refused is not None
            if self._closed.wait(_POLL_S) or time.monotonic() > deadline:
                raise OutcomeUnknown(
                    f"The chain stands at height {self._height:,} and has not recorded the transaction, "
                    "but still may. It goes on while more than two thirds of its validators run."
                )
            with suppress(Unavailable):
                if receipt := self._receipt(id_):
                    return _entry(receipt, transaction)

    def close(self) -> None:
        self._closed.set()
        self._panel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _broadcast(self, transaction: bytes) -> tuple[Refused | None, bool]:
        """The refusal of a quorum that is up to date, if any, and whether no validator can be holding it."""
        height = self._height
        verdicts, failures = self._panel.ask(lambda validator: validator.broadcast(transaction))
        refusals = [verdict for verdict in verdicts.values() if verdict]
        counts = Counter((one.reason, one.subject) for one in refusals if one.height >= height)
        for (reason, subject), count in counts.most_common(1):
            # It was not recorded when `submit` began, so `already_recorded` is this call's own success.
            if count >= self._panel.quorum and reason is not Refusal.ALREADY_RECORDED:
                return Refused(reason, subject), count + len(failures) == len(self._panel.validators)
        return None, False

    def _receipt(self, id_: bytes) -> Receipt | None:
        pages = self._receipts(queries.RECEIPT, id_).values()
        receipt = self._agreed(page[0] for page in pages if page and page[0].id == id_)
        if receipt:
            self._saw(receipt.height, receipt.position)
        return receipt

    def _receipts(self, path: str, data: bytes) -> dict[Validator, list[Receipt]]:
        def ask(validator: Validator) -> tuple[Answer, list[Receipt]]:
            answer = self._query(validator, path, data)
            return answer, queries.unpack_receipts(answer.value)[: queries.MAX_RECEIPTS]

        answers = self._panel.gather(ask)
        self._note(answer for answer, _ in answers.values())
        return {validator: page for validator, (_, page) in answers.items()}

    def _fetch(self, receipts: list[Receipt], holders: list[Validator]) -> list[Entry]:
        """The bytes come from the quickest validator that has the right ones, or else from the archive.

        Those that were too slow to give the receipts come last, since each may take long to fail.
        """
        sources = [(one.url, partial(self._transactions, one)) for one in holders]
        if self.archive:
            sources.append(("The archive", partial(_archived, self.archive)))
        sources += [
            (v.url, partial(self._transactions, v)) for v in self._panel.validators if v not in holders
        ]
        position, causes = receipts[0].position, {}
        for name, read in sources:
            try:
                pairs = list(zip(receipts, read(position - 1), strict=False))
            except (OSError, SetoffError) as error:
                causes[name] = str(error).removeprefix(f"{name}: ")
                continue
            if pairs and all(receipt.id == transaction_id(transaction) for receipt, transaction in pairs):
                return [_entry(receipt, transaction) for receipt, transaction in pairs]
            causes[name] = (
                "it sends other transactions than those recorded" if pairs else "it does not have it"
            )
        said = "; ".join(
            f"{name}: {queries.PRUNED if queries.PRUNED in cause else cause}"
            for name, cause in causes.items()
        )
        remedy = _REMEDY if queries.PRUNED in said else ""
        raise Unavailable(f"No validator gave transaction {position}. {remedy}{said}")

    def _transactions(self, validator: Validator, after: int) -> list[bytes]:
        return queries.unpack_transactions(
            self._query(validator, queries.TRANSACTIONS, after.to_bytes(8)).value
        )

    def _query(self, validator: Validator, path: str, data: bytes = b"") -> Answer:
        answer = validator.query(path, data)
        if answer.network != self.genesis.id:
            raise Unavailable(f"{validator.url}: it serves another network")
        return answer

    def _agreed(self, said: Iterable[T | None]) -> T | None:
        counts = Counter(one for one in said if one is not None)
        agreed = [one for one, count in counts.items() if count >= self._panel.quorum]
        if len(agreed) > 1:
            raise Unavailable("The validators contradict each other. Compare `setoff validator status`.")
        return agreed[0] if agreed else None

    def _note(self, answers: Iterable[Answer]) -> None:
        heights, positions = zip(*((answer.height, answer.position) for answer in answers), strict=True)
        self._saw(sorted(heights)[-self._panel.quorum], sorted(positions)[-self._panel.quorum])

    def _saw(self, height: int, position: int) -> None:
        with self._lock:
            self._height, self._position = max(self._height, height), max(self._position, position)


def _entry(receipt: Receipt, transaction: bytes) -> Entry:
    return Entry(receipt.position, receipt.height, transaction, receipt.hash)


def _archived(archive: Callable[[int], Sequence[Entry]], after: int) -> list[bytes]:
    return [entry.transaction for entry in archive(after)]
