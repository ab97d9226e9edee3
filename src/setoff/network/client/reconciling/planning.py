"""From a member's lists and statements to their differences from the network."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from setoff.formats.camt.line import Line, Statements
from setoff.formats.camt.read import read_statements
from setoff.formats.reading.obligations import read_obligations
from setoff.formats.reading.options import Reading
from setoff.formats.reading.totals import read_totals
from setoff.model.errors import InputError
from setoff.network.client import questions
from setoff.network.client.accounts import signed_accounts
from setoff.network.client.book.filings import Filings
from setoff.network.client.book.recorded import Book
from setoff.network.client.book.remittances import Remittances, note_lists
from setoff.network.client.edges import operators_list
from setoff.network.client.invoice_numbers import without_year
from setoff.network.client.reconciling.diagnosis import Context, Diagnosis, credits_of
from setoff.network.client.reconciling.differences import Difference, Pay, Reconciliation, Remainder
from setoff.network.client.reconciling.filed import filed_transfers
from setoff.network.client.reconciling.items import Item, items_of
from setoff.network.client.reconciling.listing import Absent, Listed, Lists
from setoff.network.client.reconciling.remitting import Remitting, Suspicion, suspected
from setoff.network.client.reconciling.unrecorded import Pending
from setoff.network.client.reconciling.waiting import Waiting, waiting_for
from setoff.network.client.sending import ledger_of
from setoff.network.client.signer import Signer
from setoff.network.client.verdicts import plan

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Entries = Mapping[Item, Listed | Absent | None]

_ORDER = ("uncertain", "certain", "noted")


def reconcile(
    signer: Signer, receivables: Paths, payables: Paths, statements: Paths, reading: Reading
) -> Reconciliation:
    reading, paths = _of_lists(reading, signer.name, receivables, payables), _paths(statements)
    if not (paths or reading.receivables or reading.payables):
        raise InputError("Give your receivables, your payables or a bank statement.")
    obligations = read_obligations([], reading, need_due_dates=True)
    totals = read_totals(reading, obligations)
    with signer.keeper.book() as book:
        known = Remittances(book.database).lines()
    read = read_statements(paths, known) if paths else Statements((), ())
    lines = [line for line in read.lines if line.key not in known and line.replaces not in known]
    asked, told = questions.waiting(signer), operators_list(signer, kind="obligation", status="open")
    accounts = signed_accounts(signer).current if lines else {}
    ledger = ledger_of(signer, obligations)
    situation = ledger.situation
    with signer.keeper.book() as book:
        items = list(items_of(book, situation.invoices.all))
        lists = Lists(ledger, items, totals, note_lists(book.database, obligations.sources))
        transfers, signed = filed_transfers(Filings(book.database), lines), book.intents.places()
        waiting = waiting_for(items, situation, asked, told, _filed_minor(book))
    pending = Pending(situation, lists)
    ibans = {fields["iban"]: party for party, fields in accounts.items()}
    remitting = Remitting(situation, [*items, *pending.documents], transfers, ibans)
    remitting.take(lines)
    entries = {item: _entry(item, lists) for item in items}
    found, uncounted = _diagnosed(entries, waiting, remitting, lines)
    upload = plan(ledger, skip_invalid=True)
    differences = [
        *(one for some in found.values() for one in some),
        *remitting.differences,
        *pending.outdated(signed),
        *pending.new(upload.rows),
    ]
    listed = [item for item in lists.rows if item.invoice.outstanding_minor]
    held = {item for item, some in found.items() if any(one.held for one in some)}
    remainder = Remainder(
        signer.name,
        [line for line in remitting.counted if uncounted.isdisjoint(line.shares)],
        {i.invoice.edge.id: (i.invoice.edges[0], i.remitted_minor) for i in items if i.shares_minor},
        [item.invoice.edge.id for item in _still_open(lists.rows, items) if item not in held],
        [item.invoice.edge.id for item in items if item.doubt and item not in held],
    )
    return Reconciliation(
        differences=sorted(differences, key=lambda one: _ORDER.index(one.status)),
        agreed=sum(not found[item] for item in listed),
        lines=dict(+remitting.counts)
        | ({"counted before": before} if (before := len(read.lines) - len(lines)) else {}),
        read_as=upload.read_as,
        warnings=(*upload.warnings, *read.warnings, *lists.warnings(), *_unread(lists)),
        suggestions=upload.suggestions,
        _remainder=remainder,
    )


def _of_lists(reading: Reading, name: str, receivables: Paths, payables: Paths) -> Reading:
    if others := {*reading.receivables.values(), *reading.payables.values()} - {name}:
        raise InputError(f"You can reconcile only your own lists, and not those of {min(others)}.")
    return replace(
        reading,
        receivables={**reading.receivables, **dict.fromkeys(_paths(receivables), name)},
        payables={**reading.payables, **dict.fromkeys(_paths(payables), name)},
    )


def _paths(given: Paths) -> list[str]:
    return [os.fspath(path) for path in ([given] if isinstance(given, str | os.PathLike) else given)]


def _filed_minor(book: Book) -> dict[bytes, int]:
    filings = Filings(book.database)
    filed = (own for edge_id in filings.live_edges() if (own := book.edge(edge_id)))
    return {own.edge.id: amount_minor for own in filed if (amount_minor := filings.unrecorded_minor(own))}


def _entry(item: Item, lists: Lists) -> Listed | Absent | None:
    if item in lists.rows or not lists.has_side(item.terms):
        return lists.rows.get(item)
    if item.rest_minor(item.known_minor) <= 0 or item.is_refund:
        return Absent()
    return lists.absence(item.terms, item.open_amounts_minor(), item.signed)


def _diagnosed(
    entries: Entries, waiting: Mapping[Item, Waiting], remitting: Remitting, lines: Sequence[Line]
) -> tuple[dict[Item, list[Difference]], set[bytes]]:
    """Also the edges whose lines are not dealt with. Invoices go first, since they show what became of credit
    notes.
    """
    since = min((line.day for line in lines), default=None)
    context = Context(*_rounds(entries), since, remitting.unexplained, credits_of(entries, waiting))
    suspicions = {
        item: one for one in sorted(remitting.suspicions, key=lambda s: s.held) for item in one.items
    }
    found: dict[Item, list[Difference]] = {}
    uncounted = set()
    for item in sorted(entries, key=lambda item: item.is_credit):
        entry = entries[item]
        if item in context.applied and not context.applied[item][1]:
            found[item] = []
            continue
        diagnosis = Diagnosis(item, entry, waiting[item], context)
        own = list(diagnosis.differences())
        found[item] = [*own, *_unanswered(item, entry, own, waiting[item], suspicions.get(item))]
        if not diagnosis.counts_lines:
            uncounted.add(item.invoice.edge.id)
    return found, uncounted


def _unanswered(
    item: Item,
    entry: Listed | Absent | None,
    own: Sequence[Difference],
    waiting: Waiting,
    suspicion: Suspicion | None,
) -> Iterator[Difference]:
    paid_minor = max(
        (step.total_minor for one in own for step in one._steps if isinstance(step, Pay)), default=0
    )
    is_settled = item.rest_minor(paid_minor) <= 0 if paid_minor else False
    if (
        suspicion
        and not (paid_minor and isinstance(entry, Listed))
        and not (is_settled and not item.set_offs)
    ):
        yield suspected(suspicion, item)
    elif item.doubt and entry is None and not own:
        remedy = "Reconcile your open items, record it with `paid`, or put it back with `withdraw --undo`."
        yield item.difference(
            "unclear", "uncertain", item.doubt.amount_minor, item.doubt.text, remedy, held=True
        )
    claim = waiting.claim
    if claim and (more_minor := claim._total_minor - max(paid_minor, item.known_minor)) > 0:
        word = "used" if item.is_credit else "paid"
        text = f"{item.party} says that {item.words(more_minor)} more is {word} than these files show."
        yield item.difference(
            "payment", "uncertain", more_minor, text, "Confirm or dispute that in your inbox."
        )
    if (
        waiting.proposal
        and waiting.is_theirs
        and not any(one.cause == "corrected" for one in own)
        and waiting.correction
    ):
        text = f"{item.party} proposes a correction that these files do not show. {waiting.proposal.fault or waiting.proposal.warning}"
        yield item.difference(
            "corrected",
            "uncertain",
            waiting.correction.total_minor,
            text,
            "Confirm or dispute that in your inbox.",
        )
    if (
        isinstance(entry, Listed)
        and entry.row.id != without_year(item.terms.id)
        and item.invoice.outstanding_minor
    ):
        text = f'Your ledger has it as "{entry.row.id}".'
        yield item.difference("spelling", "noted", item.total_minor, text, "None: it counts once.")


def _rounds(entries: Entries) -> tuple[set[int], set[int]]:
    """Those that the lists show as booked, and as not booked."""
    booked, unbooked = set[int](), set[int]()
    for item, entry in entries.items():
        if isinstance(entry, Listed):
            lag_minor = item.lag_minor(entry.open_minor, item.known_minor)
        else:
            is_set_off = entry and not (
                item.known_minor or item.shares_minor or item.invoice.outstanding_minor
            )
            lag_minor = 0 if is_set_off else None
        if lag_minor is not None:
            rounds = [number for number, _ in item.set_offs]
            cut = len(rounds) - item.unbooked_minor().index(lag_minor)
            booked.update(rounds[:cut])
            unbooked.update(rounds[cut:])
    return booked - unbooked, unbooked


def _still_open(rows: Mapping[Item, Listed], items: Iterable[Item]) -> Iterator[Item]:
    """What the member is owed by its own lists. A refund is, while its invoice shows the excess."""
    excess = {
        refund.invoice for item, row in rows.items() if row.open_minor < 0 for refund in item.invoice.refunds
    }
    for item in (item for item in items if item.receives and item.invoice.outstanding_minor):
        if (item in rows and rows[item].open_minor > 0) or item.terms.invoice in excess:
            yield item


def _unread(lists: Lists) -> Iterator[str]:
    if rows := [one.shown for one in lists.ledger.excluded if one.reason == "invalid"]:
        yield f"Rows that could not be read: {len(rows):,}, such as {rows[0].file}, row {rows[0].row}. {rows[0].detail}"
