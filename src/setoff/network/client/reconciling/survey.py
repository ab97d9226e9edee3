"""The differences of all recorded invoices, and which of them are still open."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from setoff.network.client.invoice_numbers import without_year
from setoff.network.client.reconciling.context import Context, Entries
from setoff.network.client.reconciling.diagnosis import Diagnosis
from setoff.network.client.reconciling.differences import Counted, Difference
from setoff.network.client.reconciling.findings import Finding
from setoff.network.client.reconciling.items import Item
from setoff.network.client.reconciling.listing import Absent, Listed
from setoff.network.client.reconciling.remitting import Remitting, Suspicion, line_words
from setoff.network.client.reconciling.waiting import Waiting

_BY_HAND = "If that paid it, record that with `paid`. If not, put it back with `withdraw --undo`."
_IN_INBOX = "Confirm or dispute that in your inbox."


class Survey:
    """`lines` are those of the statements that are dealt with once the differences are."""

    def __init__(
        self, entries: Entries, waiting: Mapping[Item, Waiting], remitting: Remitting, context: Context
    ) -> None:
        self._entries = entries
        negative = (item for item, row in entries.items() if isinstance(row, Listed) and row.open_minor < 0)
        self._in_excess = {refund.invoice for item in negative for refund in item.invoice.refunds}
        self.differences: dict[Item, list[Difference]] = {item: [] for item in entries}
        findings: dict[Item, Finding] = {}
        self.findings = findings
        # Invoices go first, since they show what became of credit notes.
        for item in sorted(entries, key=lambda item: item.is_credit):
            is_in_its_invoice = item.terms.invoice in self._in_excess or context.applied.get(item) is False
            if item.doubt and entries[item] is None and item in remitting.again:
                findings[item] = Finding(item, None, waiting[item], item.known_minor, counts_lines=False)
            elif item.shares_minor or not is_in_its_invoice:
                is_gone = item in context.applied and isinstance(entries[item], Absent)
                diagnosis = Diagnosis(item, Absent() if is_gone else entries[item], waiting[item], context)
                self.differences[item], findings[item] = list(diagnosis.differences()), diagnosis.finding
        uncounted = {item.invoice.edge.id for item, one in findings.items() if not one.counts_lines}
        self.lines = [line for line in remitting.counted if uncounted.isdisjoint(line.shares)]
        self.uncounted = [line.key for line in remitting.counted if not uncounted.isdisjoint(line.shares)]
        suspicions = self._unexplained(remitting, findings)
        for item, finding in findings.items():
            self.differences[item] += list(self._left_over(finding, suspicions.get(item)))
        for item, finding in findings.items():
            if finding.beyond_minor:
                text = f"The bank shows its amount as an excess on {item.terms.id}."
                self.hold(item.account, finding.beyond_minor, text, _BY_HAND, is_exact=True)

    @property
    def held(self) -> set[Item]:
        return {item for item, some in self.differences.items() if any(one.held for one in some)}

    def hold(self, account: object, amount_minor: int, text: str, remedy: str, *, is_exact: bool) -> None:
        """For money that is on no invoice, keep out one that it fits, or else the oldest that cover it."""
        still_open = [
            item
            for item, finding in self.findings.items()
            if item.account == account and finding.rest_minor > 0 and not item.is_credit
        ]
        fitting = [item for item in still_open if amount_minor in item.open_amounts_minor()]
        for item in fitting[:1] if fitting or is_exact else still_open:
            if amount_minor > 0 and not any(one.held for one in self.differences[item]):
                rest_minor = self.findings[item].rest_minor
                found = item.difference("unclear", "uncertain", rest_minor, text, remedy, held=True)
                self.differences[item].append(found)
            amount_minor -= self.findings[item].rest_minor

    def still_open(self) -> Iterator[Item]:
        """What the member is owed by its own lists. A refund is, while its invoice shows the excess."""
        held = self.held
        for item, row in self._entries.items():
            is_open = (
                isinstance(row, Listed) and row.open_minor > 0
            ) or item.terms.invoice in self._in_excess
            if is_open and item.receives and item.invoice.outstanding_minor and item not in held:
                yield item

    def _unexplained(self, remitting: Remitting, findings: Mapping[Item, Finding]) -> dict[Item, Suspicion]:
        """A line that names no invoice is explained where a list shows just that payment of its party's."""
        listed: dict[object, list[Item]] = defaultdict(list)
        for item, finding in findings.items():
            more_minor = finding.cash_minor - item.known_minor - sum(item.shares_minor)
            listed[item.party, item.receives, item.terms.currency, more_minor].append(item)
        found: dict[Item, Suspicion] = {}
        for one in sorted(remitting.suspicions, key=lambda one: one.held):
            line = one.line
            if alike := listed.get((one.party, line.incoming, one.currency, one.amount_minor)):
                shares = {alike.pop(0).invoice.edge.id: one.amount_minor or 0}
                self.lines.append(Counted(line.key, shares))
                remitting.counts.update({"listed": -1, "matched": 1})
            elif not one.items:
                remitting.counts.update({"listed": -1, "unrelated": 1})
            else:
                found |= dict.fromkeys(one.items, one)
        return found

    def _left_over(self, finding: Finding, suspicion: Suspicion | None) -> Iterator[Difference]:
        item, entry, waiting = finding.item, finding.entry, finding.waiting
        is_paid, rest_minor = finding.cash_minor > item.known_minor, max(finding.rest_minor, 0)
        is_explained = is_paid and (isinstance(entry, Listed) or not (rest_minor or item.set_offs))
        if suspicion and not is_explained:
            text, held = f"{line_words(suspicion.line)} {suspicion.text}", suspicion.held and rest_minor > 0
            remedy = "If it pays any of this, record that with `paid`"
            remedy += (
                ", and with `--refund` where it was set off." if item.set_offs and item.receives else "."
            )
            remedy += " If not, put this back with `withdraw --undo`." * held
            yield item.difference("unclear", "uncertain", rest_minor, text, remedy, held=held)
        elif item.doubt and entry is None and not self.differences[item]:
            doubt = item.doubt
            remedy = (
                "Reconcile your open items, record it with `paid`, or put it back with `withdraw --undo`."
            )
            yield item.difference("unclear", "uncertain", doubt.amount_minor, doubt.text, remedy, held=True)
        if waiting.claim and (more_minor := waiting.claim._total_minor - finding.cash_minor) > 0:
            word = "used" if item.is_credit else "paid"
            text = f"{item.party} says that {item.words(more_minor)} more is {word} than these files show."
            yield item.difference("payment", "uncertain", more_minor, text, _IN_INBOX)
        is_answered = any(one.cause == "corrected" for one in self.differences[item])
        if waiting.correction and waiting.proposal and waiting.is_theirs and not is_answered:
            text = f"{item.party} proposes a correction that these files do not show."
            text += f" {waiting.proposal.fault or waiting.proposal.warning}"
            yield item.difference("corrected", "uncertain", waiting.correction.total_minor, text, _IN_INBOX)
        if (
            isinstance(entry, Listed)
            and rest_minor
            and entry.row.id not in (item.terms.id, without_year(item.terms.id))
        ):
            text = f'Your ledger has it as "{entry.row.id}".'
            yield item.difference("spelling", "noted", item.total_minor, text, "None: it counts once.")
