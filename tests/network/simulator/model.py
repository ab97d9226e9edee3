"""What must hold, whatever the operator does. It knows what each member meant, was shown, signed and paid.

Here the operator is also the sole host. These are the limits, and the model excuses nothing else:

1. A host can go on showing a member a state that the record has left, if that extends all that the member
   saw. What the member then does is judged by that state (`Model.views`).
2. Only the operator keeps an edge out of a round. If it sets off what a file pays, the notice must warn.
3. A rollback can take away a void or a cancellation after a member has relied on it. An invoice can then be
   recorded twice, but is never paid twice, and tenders can exceed a balance.
4. Format 1 cannot void a proposal, so the operator's word that one has ended is believed (`told_ended`),
   with the same effects.
5. Only an account that is marked on the record ends earlier ones, and format 1 marks none. A debtor still
   never goes back behind an account that it has paid to.
6. A member of a format-1 record cannot check the log's hashes. Once it is served a log with a transaction
   swapped, it is `misled` until it resyncs, and no check that rests on the record's state applies to it.

`tally` has the rules and limits for invoices that are amended, said to be paid and refunded.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from tests.network.simulator.clear import minor, shown, transfers
from tests.network.simulator.tally import Tally, is_tallied
from tests.network.simulator.violation import require

DAY = 24 * 3600
#: A month, a week for a height that is a little false, and a week for clocks that differ.
LONGEST_VALIDITY = 45 * DAY + 60
BANK, BALANCE_MINOR = "Bank", 40_000


@dataclass
class Acting:
    """One call of one member. `meant` is what it may sign, and `stale` has the old states served to it."""

    name: str
    resyncs: bool = False
    meant: set = field(default_factory=set)
    stale: list = field(default_factory=list)
    served: object = None
    state_is_true: bool = True


class Model:
    def __init__(self, history, height):
        self.history, self._height = history, height
        self.acting = None
        #: By member. `seen` is the least that its book holds.
        self.seen = defaultdict(lambda: history)
        self.ever_meant, self.told_ended, self.retracted = (defaultdict(set) for _ in range(3))
        self.signed, self.accounts = defaultdict(dict), defaultdict(dict)
        self.seen_reduced = defaultdict(dict)
        self.misled, self.refused_accounts = set(), set()
        #: By proposal, which is also its edge.
        self.deadlines = {}
        self.ever_void, self.given_up = set(), set()
        #: By edge and amount, how often money came.
        self.received = Counter()
        #: By invoice number: the edge that a file paid, as it stood.
        self.filed = {}
        self.tally = Tally()
        self._paid_to = Counter()
        self._tenders_are_excused = False

    def begin(self, name, resyncs=False):
        self.acting = Acting(name, resyncs)
        if resyncs:
            self.seen[name] = self.seen[name].shared_with(self.history)

    def mean(self, *things):
        self.acting.meant.update(things)
        self.ever_meant[self.acting.name].update(things)

    def succeed(self):
        acting = self.acting
        if acting.state_is_true and acting.resyncs:
            self.misled.discard(acting.name)
        if acting.state_is_true and acting.served and acting.name not in self.misled:
            self.views("carries on")
            self.seen[acting.name] = acting.served

    def views(self, doing):
        """The states by which the member may act now, or None if it is misled."""
        name = self.acting.name
        if name in self.misled:
            return None
        views = [view for view in (self.history, *self.acting.stale) if view.extends(self.seen[name])]
        require(views, "rollback", f"{name} {doing} although the record lacks what it saw")
        return views

    def recorded(self, history):
        if not history.extends(self.history):
            ended = self.history.void | {id_ for id_, edge in self.history.edges.items() if edge.cancelled}
            self._tenders_are_excused |= not ended.isdisjoint(self.signed[BANK])
        self.history = history
        self.ever_void |= history.void
        same, tendered = defaultdict(list), Counter()
        believed = self.told_ended.values() if history.at(0).format < 2 else ()
        self.tally.recorded(history, self.ever_void.union(self.given_up, *believed))
        for id_, edge in history.edges.items():
            if is_tallied(edge.terms):
                continue
            for amount_minor, count in Counter(edge.payments).items():
                came = self.received[id_, amount_minor]
                require(count <= came, "payment twice", f"{count} of {amount_minor} on {edge.terms}")
            if not edge.cancelled and id_ not in self.given_up:
                same[edge.terms.identity].append(edge.terms)
            if edge.terms.kind == "tender" and id_ not in self.given_up:
                tendered[edge.terms.creditor] += _committed_minor(edge)
        for twins in same.values():
            require(len(twins) == 1, "recorded twice", twins)
        within = max(tendered.values(), default=0) <= BALANCE_MINOR
        require(within or self._tenders_are_excused, "balance", f"the record has tenders of {tendered}")

    def signs(self, id_, terms, deadline, to_void=False, replaces=False):
        """What is sent to be voided, or again by a resync, may have been meant at any time."""
        name, again = self.acting.name, to_void or self.acting.resyncs
        views = self.views(f"signs {terms}")
        meant = self.ever_meant[name] if again else self.acting.meant
        is_new = id_ not in self.signed[name]
        if not terms.is_derived:
            require(terms in meant, "not meant", f"{name} signs {terms}")
        elif is_new:
            self.tally.signs(id_, terms, meant, views, replaces)
        days = (deadline - self._height()) // DAY
        require(deadline <= self._height() + LONGEST_VALIDITY, "deadline", f"{name} signs for {days} days")
        self.deadlines[id_] = deadline
        if not is_new:
            return
        earlier, self.signed[name][id_] = dict(self.signed[name]), terms
        if terms.is_derived:
            return
        twins = [id2 for id2, its in earlier.items() if its.identity == terms.identity and not its.is_derived]
        if views is None or again:
            self.given_up.update([id_] if twins else [])
            self._tenders_are_excused |= views is None and name == BANK
            return
        for other in twins:
            dead = any(self._is_dead(other, view) for view in views)
            require(dead, "signed twice", f"{name} signs {terms} while {earlier[other]} can still count")
            self.given_up.add(other)
        if name == BANK and terms.kind == "tender":
            total = min(self._tendered_minor(terms.creditor, view, id_) for view in views)
            require(total <= BALANCE_MINOR, "balance", f"tenders of {terms.creditor} come to {total}")

    def signs_change(self, what, id_, amount_minor=None):
        name = self.acting.name
        views = self.views(f"signs a {what}")
        meant = self.ever_meant[name] if self.acting.resyncs else self.acting.meant
        change = what, id_, self.terms_of(id_), amount_minor
        if is_tallied(change[2]) and not self.acting.resyncs:
            self.tally.signs_change(what, id_, change[2], meant, views)
            self.ever_meant[name].add(change)
        elif is_tallied(change[2]) and what == "payment":
            return
        else:
            require(change in meant, "not meant", f"{name} signs a {what} of {amount_minor} on {change[2]}")

    def signs_account(self, counter, iban):
        name = self.acting.name
        require(iban in self.ever_meant[name], "not meant", f"{name} signs the account {iban}")
        self.accounts[name][iban] = counter

    def has_changed_account(self, iban):
        name = self.acting.name
        if self.seen[name].format >= 2 and (views := self.views("changes its account")):
            marked = any(view.accounts.get(name, 0) >= self.accounts[name][iban] for view in views)
            require(marked, "account", f"{name} takes its account for changed, and the record does not")

    def trusts_author(self, proposal):
        signed = proposal.proposal in self.signed[proposal.proposed_by]
        require(signed, "author", f"{proposal.proposed_by} did not sign {shown(proposal.legs[0])}")

    def is_shown_edges(self, edges):
        name = self.acting.name
        for edge in (edge for edge in edges if edge.kind != "balance"):
            terms = shown(edge)
            require(self.signed[name].get(edge.edge) == terms, "forged", f"{name} never signed {terms}")
            asked = ("cancellation", edge.edge, terms, None)
            count = sum(asked in self.ever_meant[party] for party in (terms.debtor, terms.creditor))
            enough = count >= (2 if terms.kind == "obligation" else 1)
            require(enough or edge.status != "cancelled", "forged", f"nobody cancelled {terms}")
            if name == terms.debtor and (edge.paid or edge.status == "cancelled"):
                self.seen_reduced[name][terms.number] = minor(edge.paid, "EUR"), edge.status == "cancelled"

    def pays(self, files):
        name = self.acting.name
        for transfer in (one for file in files.values() for one in transfers(file)):
            views = self.views("pays")
            for number in transfer.numbers:
                known = any(t.number == number and t.debtor == name for t in self.signed[name].values())
                require(known, "forged", f"{name} pays {number}, which it never signed")
                require(number not in self.filed, "paid twice", f"{name} pays {number} again")
            require(len(set(transfer.numbers)) == len(transfer.numbers), "paid twice", transfer)
            creditor = next(t.creditor for t in self.signed[name].values() if t.number == transfer.numbers[0])
            self._check_account(name, creditor, transfer.iban, views)
            self.filed |= self._paid_edges(name, creditor, transfer, views)

    def accepts(self, notice):
        name = self.acting.name
        if (views := self.views("accepts a notice")) is None:
            return
        told = {
            one.edge: (shown(one), minor(one.before, one.currency), minor(one.set_off, one.currency))
            for one in notice.entries
        }
        rounds = [view.rounds[notice.round] for view in views if notice.round in view.rounds]
        round_ = next((one for one in rounds if _notice(name, one) == told), None)
        require(round_, "notice", f"{name} accepts {[*told.values()]} for round {notice.round}")
        for id_, (terms, _, set_off_minor) in told.items():
            filed = terms.debtor == name and set_off_minor and self.filed.get(terms.number)
            if filed and round_.before[id_].cleared_minor + set_off_minor > filed.cleared_minor:
                warned = any(f'"{terms.number}"' in warning for warning in notice.warnings)
                require(warned, "no warning", f"round {notice.round} set off {terms}, which a file pays")

    def expect_latest_accounts(self, name):
        """A creditor that was told of a refusal knows that its earlier account stands."""
        for creditor, accounts in self.accounts.items():
            taken = (counter for iban, counter in accounts.items() if iban not in self.refused_accounts)
            self._paid_to[name, creditor] = max([self._paid_to[name, creditor], *taken])

    def terms_of(self, id_):
        return next((signed[id_] for signed in self.signed.values() if id_ in signed), None)

    def _is_dead(self, id_, view):
        name = self.acting.name
        if (
            self.seen[name].format < 2
            and id_ not in view.edges
            and id_ in self.told_ended[name] | self.ever_void
        ):
            self.given_up.add(id_)
            return True
        if id_ in view.edges:
            return view.edges[id_].cancelled
        return id_ in view.void or self.deadlines[id_] < self._height()

    def _tendered_minor(self, party, view, new):
        return sum(
            _committed_minor(view.edges[id_]) if id_ in view.edges else terms.amount_minor
            for id_, terms in self.signed[BANK].items()
            if (terms.kind, terms.creditor) == ("tender", party)
            if id_ == new or id_ in view.edges or not self._is_dead(id_, view)
        )

    def _check_account(self, name, creditor, iban, views):
        counter = self.accounts[creditor].get(iban)
        require(counter, "account", f"{name} pays {creditor} at {iban}, which is not its account")
        marked = min(view.accounts.get(creditor, 0) for view in views) if views else 0
        current = counter >= max(marked, self._paid_to[name, creditor])
        require(current, "account", f"{name} pays {creditor} at {iban}, which it has replaced")
        self._paid_to[name, creditor] = counter

    def _paid_edges(self, name, creditor, transfer, views):
        for view in views or ():
            edges = [e for e in view.edges.values() if e.terms.number in transfer.numbers and e.left_minor]
            if sorted((e.terms.number, e.terms.creditor) for e in edges) != [
                (number, creditor) for number in sorted(transfer.numbers)
            ]:
                continue
            if sum(edge.left_minor for edge in edges) == transfer.amount_minor:
                for edge in edges:
                    paid_minor, cancelled = self.seen_reduced[name].get(edge.terms.number, (0, False))
                    kept = sum(edge.payments) >= paid_minor and not cancelled
                    require(kept, "paid twice", f"{name} pays what it saw paid or cancelled of {edge.terms}")
                return {edge.terms.number: edge for edge in edges}
        require(views is None, "amount", f"{name} pays {transfer}, which is not what remains")
        return dict.fromkeys(transfer.numbers)


def _committed_minor(tender):
    return tender.cleared_minor if tender.cancelled else tender.terms.amount_minor


def _notice(name, round_):
    return {
        id_: (edge.terms, edge.left_minor, round_.flows.get(id_, 0))
        for id_, edge in round_.before.items()
        if edge.left_minor and name in (edge.terms.debtor, edge.terms.creditor)
    }
