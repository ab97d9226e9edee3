"""What either party has said of a recorded invoice that the other has yet to answer."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from setoff.ledger.terms import EdgeTerms
from setoff.network.client.invoices import Invoice
from setoff.network.client.questions import Question
from setoff.network.client.reconciling.items import Item
from setoff.network.client.situation import Situation
from setoff.network.corrections import Correction, correction_of
from setoff.network.messages import Edge, Proposal
from setoff.network.terms import minor_units


@dataclass
class Waiting:
    """`proposal` makes the `correction`. Of a credit note, `shown_used_minor` is what its seller says is
    used, or what a payment file deducts. `disputed_minor` are the totals that the other party has refused.
    """

    correction: Correction | None = None
    proposal: Proposal | None = None
    refunds: list[tuple[int, Proposal]] = field(default_factory=list)
    own_refunds: list[Proposal] = field(default_factory=list)
    claim: Question | None = None
    cancel_asked_by: str | None = None
    shown_used_minor: int = 0
    is_filed: bool = False
    disputed_minor: set[int] = field(default_factory=set)

    @property
    def is_theirs(self) -> bool:
        return self.proposal is not None and self.proposal.waits_for_me

    def obstacle_to(self, total_minor: int) -> str:
        if total_minor in self.disputed_minor:
            return "The other party has disputed that total. Agree on one, and amend it."
        if self.is_theirs:
            return "Another correction of it is in your inbox. Confirm or dispute that."
        return "It is in a payment file. Amend it once that is recorded, or void the file." * self.is_filed


def waiting_for(
    items: Iterable[Item],
    situation: Situation,
    questions: Iterable[Question],
    told: Iterable[Edge],
    filed_minor: Mapping[bytes, int],
) -> dict[Item, Waiting]:
    """`filed_minor` is what payment files pay of an edge that the record has yet to show."""
    by_invoice: dict[int, Waiting] = defaultdict(Waiting)
    invoices = situation.invoices

    def of_edge(edge_id: str) -> Waiting:
        return by_invoice[id(invoices.with_edge(bytes.fromhex(edge_id)))]

    def concerned(terms: EdgeTerms, proposal: Proposal) -> Invoice | None:
        if proposal.replaces:
            return invoices.with_edge(bytes.fromhex(proposal.replaces))
        return invoices.same_as(terms) or invoices.refunded_by(terms)

    for terms, proposal in situation.legs([*situation.sent, *situation.inbox]):
        if correction := correction_of(terms):
            found = by_invoice[id(concerned(terms, proposal))]
            found.correction, found.proposal = correction, proposal
        elif not proposal.waits_for_me:
            by_invoice[id(invoices.refunded_by(terms))].own_refunds.append(proposal)
        elif not (proposal.fault or proposal.linked):
            by_invoice[id(invoices.refunded_by(terms))].refunds.append((terms.amount_minor, proposal))
    for terms, proposal in situation.legs(situation.ended):
        is_refused = proposal.state == "disputed" and proposal.ended_by != situation.name
        if is_refused and (correction := correction_of(terms)):
            invoice = invoices.same_as(terms) or invoices.refunded_by(terms)
            by_invoice[id(invoice)].disputed_minor.add(correction.total_minor)
    for edge in (edge for edge in told if edge.cancel_asked_by):
        of_edge(edge.edge).cancel_asked_by = edge.cancel_asked_by
    for edge_id, amount_minor in filed_minor.items():
        found = of_edge(edge_id.hex())
        found.is_filed, found.shown_used_minor = True, amount_minor
    for question in (one for one in questions if one.kind == "paid" and one.amount):
        found = of_edge(question.edge.edge)
        said_minor = minor_units(question.amount or 0, question.edge.currency, situation.genesis)
        found.claim, found.shown_used_minor = question, max(found.shown_used_minor, said_minor)
    return {item: by_invoice[id(item.invoice)] for item in items}
