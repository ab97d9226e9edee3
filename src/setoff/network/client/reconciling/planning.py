"""From a member's lists and statements to their differences from the network."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from setoff.formats.camt.line import Statements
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
from setoff.network.client.reconciling.context import Context
from setoff.network.client.reconciling.differences import Reconciliation, Remainder
from setoff.network.client.reconciling.filed import filed_transfers
from setoff.network.client.reconciling.items import Item, items_of
from setoff.network.client.reconciling.listing import SIDES, Absent, Listed, Lists
from setoff.network.client.reconciling.remitting import Remitting
from setoff.network.client.reconciling.survey import Survey
from setoff.network.client.reconciling.unapplied import unapplied
from setoff.network.client.reconciling.unrecorded import Pending
from setoff.network.client.reconciling.waiting import waiting_for
from setoff.network.client.sending import ledger_of
from setoff.network.client.signer import Signer
from setoff.network.client.verdicts import plan

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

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
    lines = [line for line in read.lines if not (known.get(line.key) or known.get(line.replaces or ""))]
    asked, told = questions.waiting(signer), operators_list(signer, kind="obligation", status="open")
    accounts = signed_accounts(signer).current if lines else {}
    ledger = ledger_of(signer, obligations, all_names=bool(lines))
    situation = ledger.situation
    with signer.keeper.book() as book:
        items = list(items_of(book, situation.invoices))
        lists = Lists(ledger, items, totals, note_lists(book.database, obligations.sources))
        transfers, signed = filed_transfers(Filings(book.database), lines), book.intents.signings()
        waiting = waiting_for(items, situation, asked, told, _filed_minor(book))
    pending = Pending(situation, lists)
    ibans = {fields["iban"]: party for party, fields in accounts.items()}
    remitting = Remitting(situation, [*items, *pending.documents], transfers, ibans, lists.sides)
    remitting.take(lines, known)
    since = min((line.day for line in lines), default=None)
    entries = {item: _entry(item, lists) for item in items}
    proposed = [terms for terms, _ in situation.legs([*situation.sent, *situation.inbox])]
    context = Context(entries, waiting, proposed, since, remitting.unexplained)
    survey = Survey(entries, waiting, remitting, context)
    # These hold invoices, and so come first.
    on_account = list(unapplied(lists, remitting, survey))
    upload = plan(ledger, skip_invalid=True)
    differences = [
        *(one for some in survey.differences.values() for one in some),
        *remitting.differences,
        *on_account,
        *pending.outdated(signed),
        *pending.new(upload.rows),
    ]
    remitting.counts["counted before"] = len(read.lines) - len(lines)
    return Reconciliation(
        differences=sorted(differences, key=lambda one: _ORDER.index(one.status)),
        agreed=sum(not survey.differences[item] for item in lists.rows if item.invoice.outstanding_minor),
        lines=dict(+remitting.counts),
        read_as=upload.read_as,
        warnings=(*upload.warnings, *read.warnings, *lists.warnings(), *_doubts(lists, survey)),
        suggestions=upload.suggestions,
        _remainder=_remainder(signer.name, survey, remitting, lists),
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


def _remainder(name: str, survey: Survey, remitting: Remitting, lists: Lists) -> Remainder:
    paid, held = Counter[bytes](), survey.held
    for line in survey.lines:
        paid.update(line.shares)
    latest = {item.invoice.edge.id: item for item in survey.differences}
    listed = {
        item.invoice.edge.id: (item.invoice.edges[0], unshown_minor, lists.day(item.sells))
        for item, finding in survey.findings.items()
        if (unshown_minor := finding.cash_minor - item.remitted_minor - paid[item.invoice.edge.id])
        > item.known_minor - item.remitted_minor
    }
    return Remainder(
        name,
        survey.lines,
        [*remitting.nameless, *survey.uncounted],
        {id_: (latest[id_].invoice.edges[0], latest[id_].remitted_minor) for id_ in paid},
        listed,
        [item.invoice.edge.id for item in survey.still_open()],
        [id_ for id_, item in latest.items() if item.doubt and item not in held],
    )


def _doubts(lists: Lists, survey: Survey) -> Iterator[str]:
    for sells in sorted(lists.sides - {item.sells for item in lists.rows}):
        gone = [
            item
            for item, one in survey.findings.items()
            if item.sells == sells and one.cash_minor > item.known_minor and not item.shares_minor
        ]
        if gone:
            yield (
                f"Your {SIDES[sells]} have none of the network's invoices. Those that count as paid for that"
                f" reason: {len(gone):,}. Check that the list is yours, and complete."
            )
    if rows := [one.shown for one in lists.ledger.excluded if one.reason == "invalid"]:
        first = f"{rows[0].file}, row {rows[0].row}"
        yield f"Rows that could not be read: {len(rows):,}, such as {first}. {rows[0].detail}"
