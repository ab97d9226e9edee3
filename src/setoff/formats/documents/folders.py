"""Write the notices, journals or payment files of a settlement's parties, each kind to a folder."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from setoff.formats.documents.filing import Number, csv_bytes, filed_in
from setoff.formats.documents.journal import check_accounts, journal_csv
from setoff.formats.documents.notice import notice_csv, notice_html
from setoff.formats.documents.pain import Version, pain_files
from setoff.formats.documents.split import chosen_parties, statements
from setoff.formats.documents.transfers import Part, PaymentOptions, Transfer, plan_transfers
from setoff.model.money import Scales, to_text
from setoff.model.settlement import Settlement

PAID_COLUMNS = "id debtor creditor remainder credited paid currency credit_notes date end_to_end_id file"
UNPAID_COLUMNS = "id debtor creditor unpaid currency reason"


def write_notices(
    settlement: Settlement, target: Path, wanted: Collection[str] | None, day: date, issuer: str | None
) -> int:
    """Returns how many parties got one."""
    parties = chosen_parties(settlement, wanted)
    with filed_in(target, "notice", chosen_parties(settlement, None)) as file:
        for statement in statements(settlement, parties):
            file(statement.party, ".html", notice_html(statement, day, issuer).encode())
            file(statement.party, ".csv", notice_csv(statement))
    return len(parties)


def write_journals(
    settlement: Settlement,
    target: Path,
    wanted: Collection[str] | None,
    day: date,
    accounts: Mapping[str, str],
) -> int:
    """Returns how many parties had anything to book."""
    check_accounts(accounts)
    parties, written = chosen_parties(settlement, wanted), 0
    with filed_in(target, "journal", chosen_parties(settlement, None)) as file:
        for statement in statements(settlement, parties):
            if statement.postings:
                file(statement.party, ".csv", journal_csv(statement, day, accounts))
                written += 1
    return written


@dataclass
class Payments:
    """What was written. `totals_minor` is by currency, and `unpaid` has the rows of unpaid.csv. `left_out`
    counts the debtors' input rows that took no part in the run.
    """

    files: int = 0
    left_out: int = 0
    transfers: Counter[str] = field(default_factory=Counter)
    totals_minor: Counter[str] = field(default_factory=Counter)
    unpaid: list[tuple[str | None, str, str, str, str | None, str]] = field(default_factory=list)


def write_payments(
    settlement: Settlement,
    target: Path,
    wanted: Collection[str] | None,
    options: PaymentOptions,
    version: Version,
) -> Payments:
    parties, scales = chosen_parties(settlement, wanted), settlement.scales
    done, paid = Payments(), [csv_bytes([PAID_COLUMNS.split()])]
    created = datetime.now().astimezone()
    with filed_in(target, "payment", chosen_parties(settlement, None)) as file:
        for statement in statements(settlement, parties):
            plan = plan_transfers(statement, options)
            rows = [_paid_row(part, scales) for part in plan.covered]
            names = {
                currency: file(statement.party, f".{currency}.xml", xml)
                for currency, xml in pain_files(plan, version, created).items()
            }
            done.files += len(names)
            for transfer in plan.transfers:
                name = names[transfer.currency]
                rows += (_paid_row(part, scales, transfer, name) for part in transfer.parts)
                done.transfers[transfer.currency] += 1
                done.totals_minor[transfer.currency] += transfer.amount_minor
            paid.append(csv_bytes(rows))
            done.left_out += sum(row.debtor == statement.party for row in statement.left_out)
            for entry, amount_minor, reason in plan.unpaid:
                amount = to_text(amount_minor, scales[entry.currency])
                done.unpaid.append(
                    (entry.id, entry.debtor, entry.creditor, amount, entry.currency or None, reason)
                )
        file(None, "paid.csv", b"".join(paid))
        file(None, "unpaid.csv", csv_bytes([UNPAID_COLUMNS.split(), *done.unpaid]))
    return done


def _paid_row(
    part: Part, scales: Scales, transfer: Transfer | None = None, file: str | None = None
) -> Sequence[object]:
    entry = part.entry
    amounts = (entry.remaining_minor, part.credited_minor, part.paid_minor)
    return (
        entry.id,
        entry.debtor,
        entry.creditor,
        *(Number(to_text(amount, scales[entry.currency])) for amount in amounts),
        transfer.currency if transfer else entry.currency,
        ", ".join(note.id for note in part.credits if note.id),
        *((transfer.day, transfer.id, file) if transfer else (None, None, None)),
    )
