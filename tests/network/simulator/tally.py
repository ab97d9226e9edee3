"""What must hold of invoices that are amended, said to be paid and refunded, by sums of its own.

One party to each has no bank account, so no payment file pays them. Rounds set them off with all others.

An invoice is `in_doubt`, and its sums are not checked, once the record takes a signature on it that

1. had been void, or said to have ended, as in limits 3 and 4 of the model,
2. was given by a member that was misled, as in limit 6, or
3. corrects an edge that has ended, in a history other than the one it was given in. Unlike a Replace, that
   is a plain new edge, which the record does not bind to what was set off and paid.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from tests.network.simulator.violation import require


class Sums(NamedTuple):
    """`settled_minor` counts towards the total. `received_minor` is all money that the creditor owns to."""

    settled_minor: int
    left_minor: int
    received_minor: int

    @property
    def total_minor(self):
        return self.settled_minor + self.left_minor


def is_tallied(terms):
    return terms.number.startswith("K")


def invoice_of(terms):
    return terms.number.split()[0]


def sums(edges):
    forward = [edge for edge in edges if not edge.terms.is_refund]
    back = Counter()
    for edge in (edge for edge in edges if edge.terms.is_refund):
        back["late" if edge.terms.total_minor is None else "lowered"] += edge.terms.amount_minor
    paid_minor = sum(sum(edge.payments) for edge in forward)
    settled_minor = sum(edge.cleared_minor for edge in forward) + paid_minor - back["lowered"]
    return Sums(settled_minor, sum(edge.left_minor for edge in forward), paid_minor + back["late"])


def _by_invoice(history):
    found = defaultdict(dict)
    for id_, edge in history.edges.items():
        if is_tallied(edge.terms):
            found[invoice_of(edge.terms)][id_] = edge
    return found


class Tally:
    def __init__(self):
        #: By number: the first terms, the total that both now want, and the money that went by bank.
        self.invoices, self.agreed, self.transferred = {}, {}, Counter()
        #: Those whose debtor says when it has paid. The creditors of the others notice by themselves.
        self.announced = set()
        self.in_doubt = set()
        self._misled, self._bases = set(), defaultdict(list)

    def signs(self, id_, terms, meant, views, replaces):
        """A correction or a refund, for the first time."""
        number = invoice_of(terms)
        purpose = ("money", number) if terms.total_minor is None else ("total", number, terms.total_minor)
        require(purpose in meant, "not meant", f"{terms} is signed")
        parties = self.invoices[number][2:4]
        require(terms[2:4] == (parties[::-1] if terms.is_refund else parties), "not meant", terms)
        if views is None:
            self._misled.add(id_)
        elif terms.total_minor is not None and number not in self.in_doubt:
            rest_minor = -terms.amount_minor if terms.is_refund else terms.amount_minor
            right = [
                v for v in views if terms.total_minor - self._sums(v, number).settled_minor == rest_minor
            ]
            require(right, "correction", f"{terms} is not what its total leaves")
            self._bases[id_] += [] if replaces else [_first_like(right[0], number)]

    def signs_change(self, what, id_, terms, meant, views):
        """To cancel is to agree on a total of what is settled."""
        number = invoice_of(terms)
        if what == "payment":
            require(("money", number) in meant, "not meant", f"a payment on {terms} is signed")
        elif views and number not in self.in_doubt:
            totals = {("total", number, self._sums(view, number).settled_minor) for view in views}
            require(totals & meant, "correction", f"to cancel {terms} gives a total that is not meant")

    def says_paid(self, terms, total_minor):
        number = invoice_of(terms)
        within = total_minor <= self.transferred[number] or number in self.in_doubt
        require(within, "said twice", f"{total_minor} on {number}, where {self.transferred[number]} was paid")

    def recorded(self, history, given_up):
        for number, edges in _by_invoice(history).items():
            rebased = any(
                not history.extends(base) for id_ in edges.keys() & self._bases for base in self._bases[id_]
            )
            if rebased or not given_up.isdisjoint(edges) or not self._misled.isdisjoint(edges):
                self.in_doubt.add(number)
            if number not in self.in_doubt:
                self._check(number, [*edges.values()])

    def differences(self, history):
        """From all that was agreed, and was said to be paid. Format 1 cannot replace an open invoice."""
        for number in self.invoices.keys() - self.in_doubt:
            found = self._sums(history, number)
            if number in self.announced and found.received_minor != self.transferred[number]:
                yield f"{number} has {found}, and {self.transferred[number]} was paid"
            if history.format >= 2 and found.total_minor != self.agreed[number]:
                yield f"{number} has {found}, and {self.agreed[number]} is agreed"

    def counts(self, history):
        terms = [edge.terms for edge in history.edges.values() if is_tallied(edge.terms)]
        return Counter(
            {
                "tallied invoices": len(self.invoices),
                "tallied invoices in doubt": len(self.in_doubt),
                "corrections": sum(one.total_minor is not None for one in terms),
                "refunds of a lower total": sum(t.is_refund and t.total_minor is not None for t in terms),
                "refunds of late payments": sum(t.is_refund and t.total_minor is None for t in terms),
            }
        )

    def _sums(self, history, number):
        return sums(_by_invoice(history)[number].values())

    def _check(self, number, edges):
        found, forward = sums(edges), [edge for edge in edges if not edge.terms.is_refund]
        came = self.transferred[number]
        require(found.received_minor <= came, "payment twice", f"{number} has {found}, and {came} was paid")
        require(sum(bool(edge.left_minor) for edge in forward) <= 1, "recorded twice", forward)
        stated = [edge for edge in edges if edge.terms.total_minor is not None or not edge.terms.is_refund]
        if stated and not stated[-1].cancelled:
            terms = stated[-1].terms
            total_minor = terms.amount_minor if terms.total_minor is None else terms.total_minor
            require(found.total_minor == total_minor, "total", f"{number} has {found} after {terms}")


def _first_like(history, number):
    """The earliest state in which the invoice was as it is in this one."""
    edges = _by_invoice(history)[number]
    while history.parent and _by_invoice(history.parent)[number] == edges:
        history = history.parent
    return history
