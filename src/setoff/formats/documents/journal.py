"""A party's postings as a CSV journal for its accounting system. Each journal number balances by itself."""

from collections.abc import Mapping, Sequence
from datetime import date

from setoff.formats.documents.filing import Number, csv_bytes
from setoff.formats.documents.statement import Statement
from setoff.model.errors import InputError
from setoff.model.money import to_text

ACCOUNTS = ("payables", "receivables", "balances held", "balances owed", "borrowings", "loans", "rounding")
_COLUMNS = "journal date account debit credit currency counterparty invoice description"


def check_accounts(accounts: Mapping[str, str]) -> None:
    for name, own in accounts.items():
        if name not in ACCOUNTS:
            raise InputError(f'There is no account "{name}" to rename. They are: {", ".join(ACCOUNTS)}.')
        if not own.strip():
            raise InputError(f'The account "{name}" was given no code or name.')


def journal_csv(statement: Statement, day: date, accounts: Mapping[str, str] | None = None) -> bytes:
    """`accounts` gives the party's own code or name for ours. With rates, the unit's columns balance."""

    def sides(amount_minor: int, code: str) -> tuple[Number | None, Number | None, str]:
        amount = Number(to_text(abs(amount_minor), statement.scales[code]))
        return (amount, None, code) if amount_minor > 0 else (None, amount, code)

    units = sorted({posting.unit for posting in statement.postings})
    numbers = {
        unit: statement.reference + (f"-{place}" if len(units) > 1 else "")
        for place, unit in enumerate(units, 1)
    }
    header = _COLUMNS.split() + (["unit_debit", "unit_credit", "unit"] if statement.unit else [])
    rows: list[Sequence[object]] = [header]
    for posting in sorted(statement.postings, key=lambda posting: posting.unit):
        rows.append(
            (
                numbers[posting.unit],
                day,
                (accounts or {}).get(posting.account, posting.account),
                *sides(posting.amount_minor, posting.currency),
                posting.counterparty,
                posting.id,
                f"Set-off of {posting.id}" if posting.id else f"Set-off: {posting.account}",
                *(sides(posting.value_minor, posting.unit) if statement.unit else ()),
            )
        )
    return csv_bytes(rows)
