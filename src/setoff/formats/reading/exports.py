"""What is peculiar to the exports of Xero, QuickBooks and ERPNext."""

import polars as pl

from setoff.formats.reading.amounts import as_plain, exact
from setoff.formats.reading.furniture import pass_over
from setoff.formats.reading.headings import folded, words
from setoff.formats.reading.table import Table, counted, tidy

XERO, QUICKBOOKS, ERPNEXT = "Xero", "QuickBooks", "ERPNext"
#: In Xero, a submitted invoice still awaits approval.
XERO_NOT_OWED = words("submitted")

_MARKS = {
    XERO: words("ContactName, InvoiceNumber, InvoiceDate"),
    QUICKBOOKS: words("Num, Open Balance"),
    ERPNEXT: words("Voucher Type, Voucher No, Outstanding Amount"),
}
_OF_SIDE = {
    "payables": ("Payable Account", "(?i)^(?:bill|accpay|purchase)"),
    "receivables": ("Receivable Account", "(?i)^(?:sales|accrec)"),
}


def recognise(table: Table) -> str | None:
    headings = set(map(folded, table.headings))
    return next((system for system, marks in _MARKS.items() if marks <= headings), None)


def _column(table: Table, heading: str) -> pl.Expr:
    """A column that is no field; blank if the table lacks it."""
    for number, text in enumerate(table.headings):
        if folded(text) == folded(heading):
            return pl.col(str(number)).str.strip_chars().replace("", None)
    return pl.lit(None, pl.String)


def shows_side(table: Table, system: str | None, side: str) -> bool:
    """Whether the export itself says that it holds this side."""
    account, types = _OF_SIDE[side]
    if system == XERO:
        return table.holds(table.text("type").str.contains(types).any())
    return system == ERPNEXT and folded(account) in map(folded, table.headings)


def take_first_lines(table: Table) -> None:
    """Xero repeats an invoice, with its whole amount, on each of its lines."""
    same = [name for name in table.fields if name != "amount"]
    table.put(invoice=pl.struct(*same, reference=_column(table, "Reference")).rank("dense"))
    # Bills need no number, so only their lines can show that two alike are not one.
    lines, total = (_column(table, name).cast(pl.Float64, strict=False) for name in ("LineAmount", "Total"))
    twins = table.text("id").is_null() & (lines.sum().over("invoice").abs() > 1.5 * total.abs())
    table.fault(twins, "id", "is blank, and so two bills cannot be told apart. Give them numbers.")
    blank_line = pl.col("amount").is_null() & pl.col("amount").is_not_null().any().over("invoice")
    repeated = blank_line | ~pl.struct("invoice", "amount").is_first_distinct()
    further = table.cells.filter(repeated & ~twins.fill_null(False))["row"]
    pass_over(table, further, None)
    if len(further):
        table.note(f"joined {counted(len(further), 'further line')} to their invoices")


def take_vouchers(table: Table) -> None:
    """ERPNext has a subtotal for each party, and knows the supplier's own number and date of some bills."""
    voucher = tidy(table.cells.select(_column(table, "Voucher No")).to_series())
    table.put(voucher=voucher)
    subtotal = pl.col("voucher").is_null() & _column(table, "Posting Date").is_null()
    pass_over(table, table.cells.filter(subtotal)["row"], "totals")
    table.put(id=pl.coalesce(table.text("id"), "voucher"))
    if "issue_date" in table.fields:
        table.put(issue_date=pl.coalesce("issue_date", _column(table, "Posting Date")))


def add_instalments(table: Table) -> None:
    """ERPNext may give a voucher one row for each payment term. The sum is due on the last of their dates."""
    voucher = pl.struct("voucher", "debtor", "creditor", "currency")
    sound = ~pl.col("row").is_in(table.bad_rows()["row"].implode()) & pl.col("voucher").is_not_null()
    table.put(terms=pl.when(sound).then(voucher.rank("dense")).otherwise(-pl.col("row")))
    if table.cells["terms"].n_unique() < table.cells.height:
        several = pl.col("terms").is_duplicated()
        total = as_plain(exact(pl.col("amount")).sum().over("terms"))
        table.put(amount=pl.when(several).then(total).otherwise("amount"))
        if "due_date" in table.fields:
            table.put(pl.col("due_date").max().over("terms"))
        pass_over(table, table.cells.filter(~pl.col("terms").is_first_distinct())["row"], None)
        table.note("added up payment terms")
