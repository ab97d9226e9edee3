"""What is certain about one invoice so far, and the steps that would tell the network."""

from dataclasses import dataclass, field

from setoff.network.client.reconciling.differences import Amend, Cause, Difference, Pay, Retract, Step
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.listing import Absent, Listed
from setoff.network.client.reconciling.waiting import Waiting


@dataclass
class Finding:
    """The invoice's `total_minor`, and the `cash_minor` paid of it in all. The network will have
    `agreed_minor` and `known_minor` for those once the `steps` are taken. `entry` is None if no list of its
    side was given.
    """

    item: Item
    entry: Listed | Absent | None
    waiting: Waiting
    cash_minor: int
    cause: Cause | None = None
    texts: list[str] = field(default_factory=list)
    remedies: list[str] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    held: bool = False
    #: Whether the statements' lines for it are dealt with.
    counts_lines: bool = True
    #: What they have beyond what it can take.
    beyond_minor: int = 0

    def __post_init__(self) -> None:
        self.total_minor = self.agreed_minor = self.item.total_minor
        self.known_minor = self.item.known_minor

    @property
    def rest_minor(self) -> int:
        return self.item.rest_minor(self.cash_minor, self.total_minor)

    def lag_minor(self, open_minor: int, more_minor: int = 0) -> int | None:
        return self.item.lag_minor(open_minor, self.cash_minor + more_minor, self.total_minor)

    def take(self, step: Step, cause: Cause, text: str, remedy: str) -> None:
        self.steps.append(step)
        self.cause = self.cause or cause
        self.texts += [text] * (text not in self.texts)
        self.remedies.append(remedy)

    def difference(self) -> Difference | None:
        item, steps, remedies = self.item, [*self.steps], [*self.remedies]
        more_minor, total_minor = self.cash_minor - self.known_minor, self.total_minor
        if more_minor > 0:
            own, proposal = self.waiting.correction, self.waiting.proposal
            if own and proposal and item.receives and not self.waiting.is_theirs:
                # A payment outdates the member's own correction.
                steps.append(Retract(proposal))
                is_over = self.entry == Absent() or own.undone_minor or own.total_minor <= self.cash_minor
                total_minor = total_minor if is_over or total_minor != item.total_minor else own.total_minor
            steps.append(Pay(item.invoice.edge, self.cash_minor))
            remedies.append(self._pay_words(more_minor))
        if total_minor != self.agreed_minor:
            steps.append(Amend(item.invoice.edge, total_minor))
            remedies.append(f"Propose the total of {item.words(total_minor)} to {item.party}.")
        if not steps:
            return None
        usual: Cause = "credit note" if item.is_credit else "part payment" if self.rest_minor else "payment"
        cause = self.cause or ("refund" if self.rest_minor < 0 else usual)
        excess_minor = max(-self.rest_minor, 0) or item.returned_minor or self.known_minor - item.known_minor
        amount_minor = excess_minor if cause == "refund" else max(more_minor, 0) or self.rest_minor
        shown_minor = total_minor if cause == "corrected" else amount_minor
        text, remedy = " ".join(self.texts), " ".join(remedies)
        return item.difference(cause, "certain", shown_minor, text, remedy, steps, held=self.held)

    def _pay_words(self, more_minor: int) -> str:
        item = self.item
        word = "used" if item.is_credit else "credited" if self.cause == "credit note" else "paid"
        if not item.receives:
            return f"Tell {item.party} that {item.words(more_minor)} is {word}."
        excess_minor = min(max(-item.rest_minor(self.cash_minor, self.agreed_minor), 0), more_minor)
        record = f"Record {item.words(more_minor - excess_minor)} as {word}."
        back = f"Propose to refund {item.words(excess_minor)}, which was settled already."
        return " ".join([record] * (more_minor > excess_minor) + [back] * bool(excess_minor))
