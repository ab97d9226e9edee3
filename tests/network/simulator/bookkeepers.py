"""Honest members that also amend invoices, say that they have paid, and refund what came too late."""

from typing import NamedTuple

from setoff.network.refusals import RefusedError
from tests.network.simulator.clear import Terms, shown
from tests.network.simulator.firms import NAMES, Firm, amount
from tests.network.simulator.tally import invoice_of, is_tallied, sums

#: It has no bank account, and deals with these.
DUNE, PARTNERS = "Dune", NAMES[:2]
#: An honest operator gives these too, and a later try gets through.
_FOR_NOW = ("cannot_correct", "needs_upgrade", "invoice_waiting")


class Transfer(NamedTuple):
    number: str
    amount_minor: int
    intent: str | None
    edge: object


class Bookkeeper(Firm):
    """A transfer that it has yet to get an answer for is `untold`, and is tried again first."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._tally, self.untold = self._model.tally, None

    def enter(self, random):
        """Propose or confirm the invoices that are not on the record."""
        recorded = self._latest()
        new = [terms for terms in self._own() if terms.number not in recorded]
        self._model.mean(*new)
        rows = [
            {"id": t.number, "debtor": t.debtor, "creditor": t.creditor, "amount": amount(t.amount_minor)}
            | {"currency": "EUR"}
            for t in new
        ]
        return self.member.propose(rows).counts if rows else None

    def amend(self, random):
        edges = self._latest()
        history = self._model.history
        differing = [
            number
            for number in edges
            if sums([e for e in history.edges.values() if e.terms.number.split()[:1] == [number]]).total_minor
            != self._tally.agreed[number]
        ]
        return self._amend(edges[random.choice(differing or [*edges])]) if edges else None

    def amend_all(self, random):
        return [self._amend(edge) for edge in self._latest().values()]

    def transfer(self, random):
        """Money goes by bank, whatever is left. Its debtor says so, or else its creditor records it."""
        if self.untold is None:
            edges = [
                edge
                for number, edge in self._latest().items()
                if self.name == (edge.debtor if number in self._tally.announced else edge.creditor)
            ]
            if not edges:
                return None
            edge, amount_minor = random.choice(edges), random.choice([500, 500, 4000, 9000])
            intent = random.choice([None, f"transfer {self._tally.transferred.total()}"])
            self.untold = Transfer(edge.id, amount_minor, intent, edge.edge)
            self._tally.transferred[edge.id] += amount_minor
        return self.finish(random)

    def finish(self, random):
        if self.untold is None or self.untold.number not in (edges := self._latest()):
            return None
        number, amount_minor, intent, edge_id = self.untold
        self._model.mean(("money", number))
        edge = next((one for one in self.look() if one.edge == edge_id), edges[number])
        try:
            self.member.record_payment(
                edge, amount(amount_minor), intent=intent, refund=edge.creditor == self.name
            )
        except RefusedError as error:
            if error.reason not in _FOR_NOW:
                raise
            return error.reason
        self.untold = None
        return number, amount_minor

    def answer(self, random):
        """The creditor confirms each word that money has come, and the debtor each refund of it."""
        self._model.mean(*(("money", terms.number) for terms in self._own()))
        refunds = [one for one in self._inbox() if one.legs[0].type == "refund" and not one.legs[0].memo]
        words = [one for one in self.member.questions() if one.kind == "paid"]
        return [receipt.refusal for receipt in self.member.confirm([*refunds, *words])]

    def _amend(self, edge):
        total_minor = self._tally.agreed[edge.id]
        self._model.mean(("total", edge.id, total_minor))
        theirs = [
            one for one in self._inbox() if invoice_of(shown(one.legs[0])) == edge.id and one.legs[0].memo
        ]
        self.member.dispute(
            one for one in theirs if one.fault or shown(one.legs[0]).total_minor != total_minor
        )
        try:
            return edge.id, total_minor, self.member.amend(edge, amount(total_minor)).repeated
        except RefusedError as error:
            if error.reason not in _FOR_NOW:
                raise
            return edge.id, error.reason

    def _own(self):
        return [
            terms for terms in self._tally.invoices.values() if self.name in (terms.debtor, terms.creditor)
        ]

    def _inbox(self):
        return [one for one in self.member.inbox() if is_tallied(shown(one.legs[0]))]

    def _latest(self):
        edges = (edge for edge in self.look() if is_tallied(shown(edge)) and edge.type != "refund")
        return dict(sorted({edge.id: edge for edge in edges}.items()))


class Dealings:
    """What is agreed outside the network."""

    def __init__(self, tally):
        self._tally = tally

    def begin(self):
        """Two invoices that a round sets off."""
        self._add(DUNE, PARTNERS[0], 10_000, True)
        self._add(PARTNERS[0], DUNE, 6000, False)

    def deal(self, random):
        debtor, creditor = random.sample([DUNE, random.choice(PARTNERS)], 2)
        return self._add(debtor, creditor, 100 * random.randint(20, 150), random.random() < 0.6)

    def reprice(self, random):
        if not self._tally.invoices:
            return None
        number = random.choice([*self._tally.invoices])
        self._tally.agreed[number] = random.choice([0, 6000, 100 * random.randint(1, 200)])
        return number, self._tally.agreed[number]

    def _add(self, debtor, creditor, amount_minor, announced):
        number = f"K{900 + len(self._tally.invoices)}"
        self._tally.invoices[number] = Terms("obligation", number, debtor, creditor, amount_minor, "EUR")
        self._tally.agreed[number] = amount_minor
        self._tally.announced.update([number] * announced)
        return number
