"""What an upload does with each row, and what it warns of."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from setoff.formats.reading.matching import NOT_OPEN
from setoff.formats.reading.table import listed
from setoff.ledger.machine.wire import MAX_LEGS
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError, Problem
from setoff.model.obligations import ZERO
from setoff.network.client.comparing import from_proposal, from_signed
from setoff.network.client.invoice_numbers import names_of, trade_of, without_year
from setoff.network.client.invoices import Invoice
from setoff.network.client.ledger_rows import Ledger, LedgerRow
from setoff.network.client.situation import Situation
from setoff.network.client.uploads import Upload, UploadRow, Verdict
from setoff.network.corrections import REFUND, Correction, correction_of
from setoff.network.messages import Proposal
from setoff.network.terms import amount_words

_NUMBERS_SHOWN = 10


def plan(ledger: Ledger, skip_invalid: bool) -> Upload:
    """The rows of `ledger.rows` come first, in the order of their links."""
    groups: dict[object, list[LedgerRow]] = defaultdict(list)
    for place, row in enumerate(ledger.rows):
        groups[row.link or place].append(_after_cancelling(row, ledger.situation))
    rows: list[UploadRow] = []
    problems = []
    for legs in groups.values():
        verdict, detail, match = _verdict(legs, ledger.situation)
        for leg, *_ in legs:
            if verdict == "refused":
                problems.append(Problem(leg.detail or detail, leg.file, leg.row))
            is_sound = leg.verdict == "new"
            said = " ".join(filter(None, [_renamed(leg), leg.detail, detail])) if is_sound else leg.detail
            rows.append(
                replace(
                    leg, verdict="left out" if verdict == "refused" else verdict, detail=said, proposal=match
                )
            )
    if problems and not skip_invalid:
        raise InputError(problems)
    rows += (one.shown for one in ledger.excluded)
    obligations = ledger.obligations
    read_as = {source.name: source.read_as for source in obligations.sources}
    return Upload(rows, read_as, obligations.warnings, ledger.suggestions)


def with_warnings(upload: Upload, ledger: Ledger, sides: Iterable[bool]) -> Upload:
    """`sides` says of each ledger that was given whether it is the seller's."""
    name, warnings = ledger.situation.name, [*upload.warnings]
    own = [row.terms for row in ledger.rows if row.terms and name in row.terms.parties]
    if any("e-invoice" not in how for how in upload.read_as.values()) or not upload.read_as:
        sides = {*sides, *(trade_of(terms)[0] == name for terms in own)}
    closed, lacking = [], []
    for invoice in _not_among(ledger, [*own, *(twin for row in ledger.rows for twin in row.twins)]):
        terms = invoice.edge.terms
        if unread := ledger.unread_like(terms):
            closed += [f'"{terms.id}"'] * any(one.reason in (NOT_OPEN, ZERO) for one in unread)
        elif (trade_of(terms)[0] == name) in sides:
            lacking.append(f'"{terms.id}"')
    if closed:
        warnings.append(
            f"Rounds can still set off what the ledger has closed: {listed(closed, _NUMBERS_SHOWN)}."
            " Reconcile your open items to record that."
        )
    if lacking:
        warnings.append(
            f"Rounds can set off open invoices that this upload lacks: {listed(lacking, _NUMBERS_SHOWN)}."
            " If they were paid, reconcile your complete list of open items to record that."
        )
    if again := [
        f'"{r.id}"' for r in upload.rows if r.verdict == "new" and dispute_of(r.terms, ledger.situation)
    ]:
        warnings.append(f"The other party has disputed these before: {listed(again, _NUMBERS_SHOWN)}.")
    return replace(upload, warnings=tuple(warnings))


def dispute_of(terms: EdgeTerms | None, situation: Situation) -> Proposal | None:
    """The latest in which the other party refused the same amount."""
    for other, proposal in situation.disputed.same(terms) if terms else ():
        if terms and proposal.ended_by != situation.name and other.amount_minor == terms.amount_minor:
            return proposal
    return None


def _not_among(ledger: Ledger, given: Iterable[EdgeTerms]) -> Iterator[Invoice]:
    names = {name for terms in given for name in names_of(terms)}
    for invoice in ledger.situation.invoices.all:
        terms = invoice.edge.terms
        if (
            invoice.outstanding_minor
            and terms.id
            and terms.type != REFUND
            and names.isdisjoint(names_of(terms))
        ):
            yield invoice


def _verdict(legs: Sequence[LedgerRow], situation: Situation) -> tuple[Verdict, str, Proposal | None]:
    name, genesis, signed = situation.name, situation.genesis, situation.signed
    if not any(name in (leg.shown.debtor, leg.shown.creditor) for leg in legs):
        return "left out", f"{name} is neither its debtor nor its creditor.", None
    for verdict in ("left out", "refused"):
        if any(leg.shown.verdict == verdict for leg in legs):
            return verdict, "Another row of its link cannot be proposed.", None
    if len(legs) > MAX_LEGS:
        return "refused", f"its link has more than {MAX_LEGS} rows.", None
    own = [leg.terms for leg in legs if leg.terms and name in leg.terms.parties]
    if any(map(signed.same, own)):
        if not all(map(signed.same, own)):
            return "left out", "You have signed only some rows of its link before.", None
        changes = (min((from_signed(t, *one, genesis) for one in signed.same(t)), key=len) for t in own)
        change = next(filter(None, changes), "")
        return (
            "left out" if change else "known",
            f"You have signed this invoice before. {change}".strip(),
            None,
        )
    if any(map(situation.recorded_as, own)):
        return "known", "It is a refund that you have signed before.", None
    # Anyone can name an invoice in a link, so the proposal that agrees goes before any other.
    waiting = {one.proposal: one for terms in own for _, one in situation.waiting.same(terms)}
    compared = [(one.fault or from_proposal(own, one, genesis), one) for one in waiting.values()]
    if compared:
        differences, proposal = min(compared, key=lambda pair: (bool(pair[0]), pair[1].linked))
        return "differs" if differences else "matches", differences, proposal
    for twin in (twin for leg in legs for twin in leg.twins):
        state = "you have signed" if signed.same(twin) else "is in your inbox"
        return (
            "left out",
            f'It looks like "{twin.id}", which {state}. If it is not, send both in one file.',
            None,
        )
    if disputed := next(filter(None, (dispute_of(terms, situation) for terms in own)), None):
        return "new", f"{disputed.ended_by} has disputed it before. {disputed.reason or ''}".strip(), None
    return "new", "", None


def _renamed(row: UploadRow) -> str:
    if not row.terms or row.terms.id == row.id:
        return ""
    if without_year(row.terms.id) == row.id:
        return f'An earlier invoice has its number, so it goes by "{row.terms.id}".'
    return f'The network has it as "{row.terms.id}".'


def _after_cancelling(row: LedgerRow, situation: Situation) -> LedgerRow:
    """What was settled of a cancelled invoice counts towards it when it is signed again. The row may have
    the new total, or what is left of that.
    """
    terms = row.terms
    settled = (
        (one for t, one in situation.cancelled.same(terms) if t.parties == terms.parties) if terms else ()
    )
    invoice = next((one for one in settled if one.discharged_minor), None)
    if not (terms and invoice) or row.link or situation.signed.same(terms):
        return row
    given, done, left = terms.amount_minor, invoice.discharged_minor, invoice.cancelled_minor or 0
    totals = [given] * (given >= done) + [given + done] * (given <= left)
    proposed = {found.total_minor for t, _ in situation.waiting.same(terms) if (found := correction_of(t))}
    if agreed := proposed & {given, given + done}:
        totals = list(agreed)
    elif done + left in totals:
        totals = [done + left]
    was = f"It was cancelled after {amount_words(done, terms, situation.genesis)} had been set off or paid."
    if len(totals) == 1 and terms.currency == invoice.terms.currency and totals[0] > done:
        memo = Correction(totals[0]).memo(situation.genesis.currencies[terms.currency])
        rest = replace(terms, type=invoice.terms.type, amount_minor=totals[0] - done, memo=memo)
        detail = f"{was} That leaves {amount_words(rest.amount_minor, rest, situation.genesis)}."
        return row._replace(shown=replace(row.shown, terms=rest, detail=detail))
    detail = f"{was} If more or less is owed, amend it with its new total."
    return row._replace(shown=replace(row.shown, verdict="left out", detail=detail))
