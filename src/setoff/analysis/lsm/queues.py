"""An RTGS system's queues, and the mechanisms that release them.

Payments are whole and numbered in their order of arrival. No mechanism ever overdraws an account. A queue is
sequential by nature, so this is plain Python, in time near linear in the number of payments.
"""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Day:
    """Each payment's payer, payee and amount, and each party's opening balance."""

    payers: Sequence[int]
    payees: Sequence[int]
    amounts: Sequence[int]
    opening: Sequence[int]


class Accounts:
    """The state of a day: which payments are `settled`, the `balances`, and the `lowest` each has been."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.balances, self.lowest = list(day.opening), list(day.opening)
        self.settled = [False] * len(day.amounts)

    def settle(self, payments: Sequence[int]) -> None:
        """Settle these at one instant, so that only their net effect needs funds."""
        day, balances = self.day, self.balances
        for payment in payments:
            balances[day.payers[payment]] -= day.amounts[payment]
            balances[day.payees[payment]] += day.amounts[payment]
            self.settled[payment] = True
        for payment in payments:
            payer = day.payers[payment]
            self.lowest[payer] = min(self.lowest[payer], balances[payer])

    def unsettled(self) -> list[int]:
        return [payment for payment, settled in enumerate(self.settled) if not settled]


class _Fifo(Accounts):
    """A payment waits for funds and for all of its payer's earlier payments."""

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self.queues: list[deque[int]] = [deque() for _ in day.opening]
        for payment, payer in enumerate(day.payers):
            self.queues[payer].append(payment)
            self.release([payer])

    def release(self, parties: Iterable[int]) -> set[int]:
        """Settle what these parties can now pay, and what follows from that. Return who was paid."""
        waiting, paid = deque(parties), set()
        while waiting:
            payer = waiting.popleft()
            queue = self.queues[payer]
            while queue and (self.settled[queue[0]] or self.day.amounts[queue[0]] <= self.balances[payer]):
                if not self.settled[payment := queue.popleft()]:
                    self.settle([payment])
                    waiting.append(self.day.payees[payment])
                    paid.add(self.day.payees[payment])
        return paid


def fifo(day: Day) -> Accounts:
    return _Fifo(day)


class _Shelf:
    """Amounts in numbered places, as a tree of minima, to find the first that is small enough."""

    def __init__(self, places: int) -> None:
        self.first = 1 << max(0, places - 1).bit_length()
        self.least: list[float] = [inf] * (2 * self.first)

    def put(self, place: int, amount: float) -> None:
        least, node = self.least, self.first + place
        least[node] = amount
        while node := node // 2:
            least[node] = min(least[2 * node], least[2 * node + 1])

    def take_first(self, at_most: int) -> int | None:
        if self.least[node := 1] > at_most:
            return None
        while node < self.first:
            node = 2 * node + (self.least[2 * node] > at_most)
        self.put(node - self.first, inf)
        return node - self.first


def bypass(day: Day) -> Accounts:
    """A payer settles the earliest queued payment that its balance covers, passing over larger ones."""
    accounts = Accounts(day)
    counts = Counter(day.payers)
    shelves = [_Shelf(counts[party]) for party in range(len(day.opening))]
    sent: list[list[int]] = [[] for _ in day.opening]
    for payment, sender in enumerate(day.payers):
        shelves[sender].put(len(sent[sender]), day.amounts[payment])
        sent[sender].append(payment)
        waiting = deque([sender])
        while waiting:
            payer = waiting.popleft()
            while (place := shelves[payer].take_first(accounts.balances[payer])) is not None:
                accounts.settle([sent[payer][place]])
                waiting.append(day.payees[sent[payer][place]])
    return accounts


def _solvent(accounts: Accounts, payments: Iterable[int]) -> list[int]:
    """Bech and Soramäki's algorithm: while a party would be overdrawn, hold back its last payment.

    What is left is the largest set that can settle at once with every payer's order kept.
    """
    day = accounts.day
    queues: dict[int, list[int]] = {}
    change: Counter[int] = Counter()
    for payment in payments:
        queues.setdefault(day.payers[payment], []).append(payment)
        change[day.payers[payment]] -= day.amounts[payment]
        change[day.payees[payment]] += day.amounts[payment]
    doubtful = list(queues)
    while doubtful:
        party = doubtful.pop()
        while accounts.balances[party] + change[party] < 0:
            payment = queues[party].pop()
            change[party] += day.amounts[payment]
            change[day.payees[payment]] -= day.amounts[payment]
            doubtful.append(day.payees[payment])
    return [payment for queue in queues.values() for payment in queue]


def gridlock(day: Day) -> Accounts:
    """FIFO through the day, and then multilateral gridlock resolution on all that is queued."""
    accounts = _Fifo(day)
    accounts.settle(_solvent(accounts, accounts.unsettled()))
    return accounts


def bilateral(day: Day) -> Accounts:
    """FIFO through the day. Then each pair offsets the payments queued between the two, in their order, and
    the queues move on, until nothing more settles.
    """
    accounts = _Fifo(day)
    between: dict[tuple[int, int], list[int]] = {}
    for payment in accounts.unsettled():
        ends = day.payers[payment], day.payees[payment]
        between.setdefault((min(ends), max(ends)), []).append(payment)
    pairs_of: dict[int, list[tuple[int, int]]] = {}
    for pair, payments in between.items():
        if len({day.payers[payment] for payment in payments}) == 2:
            for party in pair:
                pairs_of.setdefault(party, []).append(pair)
    changed = set(pairs_of)
    while changed:
        pairs = {pair for party in changed for pair in pairs_of.get(party, ())}
        changed = set()
        for pair in sorted(pairs, key=lambda pair: between[pair][0]):
            offset = _solvent(accounts, (p for p in between[pair] if not accounts.settled[p]))
            if len({day.payers[payment] for payment in offset}) == 2:
                accounts.settle(offset)
                changed |= {*pair, *accounts.release(pair)}
    return accounts
