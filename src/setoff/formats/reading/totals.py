"""The totals of a ledger's invoices, where it has those beside what is still open."""

from dataclasses import replace
from decimal import Decimal

from setoff.formats.reading.intake import Intake
from setoff.formats.reading.options import Reading
from setoff.model.obligations import Obligations


def read_totals(reading: Reading, read: Obligations) -> dict[tuple[str, int], Decimal]:
    """By file and row, and never negative. The ledgers of `reading` have been `read` as usual.

    Nothing here is refused, so believe a total only where it makes a sum come out.
    """
    intake = Intake(replace(reading, skip_invalid=True), ignored=("open", "paid"))
    intake.take([])
    usual = {source.name: source.read_as for source in read.sources}
    both = {source.name for source in intake.sources if source.read_as != usual.get(source.name)}
    return {
        (file, row): abs(Decimal(amount))
        for reports in intake.reports
        if reports.rows.height
        for file, row, amount in reports.rows["file", "row", "amount"].rows()
        if file in both
    }
