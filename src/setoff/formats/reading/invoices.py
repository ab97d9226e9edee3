"""E-invoices as reports of obligations, in the columns that tables give."""

from collections.abc import Sequence

import polars as pl

from setoff.formats.einvoices.invoice import EInvoice, Party
from setoff.formats.reading.table import tidy

#: UNTDID 1001 and FatturaPA codes of documents that the buyer issues.
_SELF_BILLED = ("389", "261", "527", "TD16", "TD17", "TD18", "TD19", "TD20")
_TEXTS = (
    "file id type amount currency closed iban bic side debtor debtor_tax_id creditor creditor_tax_id "
    "seller seller_tax_id"
)
_SCHEMA = dict.fromkeys(_TEXTS.split(), pl.String) | {
    "issue_date": pl.Date,
    "due_date": pl.Date,
    "row": pl.Int64,
}


def invoice_reports(files: Sequence[tuple[str, list[EInvoice]]]) -> pl.DataFrame:
    """An invoice's `row` is its place in its file. `seller` is set where someone else is to be paid."""
    records = [
        (
            *(
                name,
                each.number,
                each.type,
                f"{each.amount:f}",
                each.currency,
                each.no_debt,
                each.iban,
                each.bic,
            ),
            "debtor" if each.type_code in _SELF_BILLED else "creditor",
            *(text for party in (each.debtor, each.creditor, each.seller) for text in _named(party)),
            *(each.issue_date, each.due_date, place),
        )
        for name, invoices in files
        for place, each in enumerate(invoices, 1)
    ]
    rows = pl.DataFrame(records, _SCHEMA, orient="row")
    return rows.with_columns(tidy(rows[name]) for name in ("id", "debtor", "creditor", "seller"))


def _named(party: Party | None) -> tuple[str | None, str | None]:
    """A name, and ids joined by `|`. The first is the VAT number, or empty."""
    if party is None:
        return None, None
    ids = [next(iter(party.ids("vat")), ""), *party.ids("vat", "legal", "tax", "global")]
    return party.name or party.ids("vat", "legal", "tax", "global", "endpoint", "party")[0], "|".join(ids)
