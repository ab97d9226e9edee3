"""Whether a row is still owed, by its status, its type or a column that marks it as paid."""

import polars as pl

from setoff.formats.reading.fields import answer
from setoff.formats.reading.headings import folded, words
from setoff.formats.reading.kinds import NO_DEBT
from setoff.formats.reading.table import PLACEHOLDERS, Table, listed, mapped
from setoff.formats.reading.vocabulary import ANY_PAID, PAID_ON

PAID = "Its status says that it is paid."

_PAID = words(
    "paid, paid in full, fully paid, settled, bezahlt, beglichen, ausgeglichen, paye, payee, regle, reglee, "
    "solde, soldee, pagata, pagato, saldata, saldato, pagada, pagado, cobrada, cobrado, placano, placan, "
    "poravnano"
)
_NOT_OWED = words(
    "void, voided, deleted, draft, cancelled, canceled, awaiting approval, written off, rejected, reversed, "
    "disputed, in dispute, storniert, entwurf, abgelehnt, strittig, annule, annulee, brouillon, litige, "
    "en litige, annullata, annullato, bozza, contestata, anulada, anulado, borrador, en disputa, stornirano, "
    "osnutek, sporno"
)
_OPEN = words(
    "open, unpaid, not paid, outstanding, due, not due, overdue, past due, current, pending, sent, unsent, "
    "viewed, issued, posted, submitted, approved, authorised, authorized, confirmed, active, "
    "awaiting payment, offen, unbezahlt, fällig, überfällig, ouvert, ouverte, impaye, impayee, a payer, "
    "en retard, aperta, aperto, da pagare, scaduta, scaduto, abierta, pendiente, vencida, odprto, odprt, "
    "neplacano, zapadlo"
)
_DATE = r"^[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}\b"
_ONLY_ZEROS = "^0[-0./: ]*$"


def sort_paid_columns(table: Table, has_balance: bool) -> None:
    """A column headed "Paid" may hold amounts, yes and no, or days. Only amounts stay the field `paid`.

    The others become a status, which a status that already closes the row overrules.
    """
    for name in ("paid", "status"):
        heading = folded(table.heading(name) or "")
        if heading not in ANY_PAID | PAID_ON:
            continue
        texts = table.cells[name].replace(PLACEHOLDERS, None)
        distinct = texts.drop_nulls().unique()
        if heading in PAID_ON or distinct.str.contains(_DATE).any():
            # Beside an open balance or an amount paid, the day may be that of a part payment.
            if has_balance or (name != "paid" and "paid" in table.fields):
                table.unbind(name)
                continue
            marks = pl.when(~texts.str.contains(_ONLY_ZEROS)).then(pl.lit("paid")).otherwise(None)
        elif (distinct.str.contains("[0-9]") & ~distinct.is_in(["0", "1"])).any():
            if name == "status":
                table.unbind(name)
            continue
        else:
            marks = pl.lit(mapped(texts, _as_status, pl.String))
        table.note(f'"{table.heading(name)}" marks what is paid')
        table.put(mark=marks)
        table.unbind(name)


def _as_status(text: str) -> str:
    return {True: "paid", False: "open", None: text}[answer(text)]


def read_statuses(table: Table, knows_balance: bool, not_owed: frozenset[str] = frozenset()) -> None:
    """Set `closed` to a sentence where the status says that nothing is owed, or is in `not_owed`.

    Unless the table `knows_balance`, a status that leaves in doubt how much is owed gets a warning.
    """

    def closed(status: str) -> str | None:
        if folded(status) in _NOT_OWED | not_owed:
            return f'Its status is "{status}".'
        return PAID if folded(status) in _PAID else None

    columns = [table.cells[name] for name in ("status", "mark") if name in table.cells.columns]
    if not columns:
        return
    table.put(closed=pl.coalesce(mapped(column, closed, pl.String) for column in columns))
    counted = pl.concat(column.filter(table.cells["closed"].is_null()) for column in columns)
    unclear = [
        f'"{status}"'
        for status in counted.drop_nulls().unique().sort()
        if folded(status) not in _OPEN and status not in PLACEHOLDERS
    ]
    if unclear and not knows_balance:
        table.warnings.append(
            f"{table.name}: rows with the status {listed(unclear)} count as owed in full. "
            "If they are not, correct or remove them."
        )


def close_other_documents(table: Table) -> None:
    """A quote or an order in a list of invoices is no debt."""
    if "type" in table.fields:
        sentences = mapped(
            table.cells["type"],
            lambda kind: f'Its type is "{kind}".' if folded(kind) in NO_DEBT else None,
            pl.String,
        )
        if sentences.is_not_null().any():
            table.put(closed=pl.coalesce(sentences, table.text("closed")))
