"""The statements in one file. Its content decides what it is, never its name or its version."""

import re
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from itertools import count

from setoff.formats.camt.entry import Account, Transaction, is_booked, read_entry
from setoff.formats.camt.fields import bare, is_credit, is_true, money, optional, signed, whole_number
from setoff.formats.camt.limits import MAX_FILE_BYTES, MAX_MARKUP
from setoff.formats.einvoices.tree import Node, parse
from setoff.formats.reading.files import InputFile
from setoff.formats.reading.limits import check_bytes, refusal
from setoff.formats.reading.loading import is_document
from setoff.model.errors import InputError, Problem

_MESSAGES = ("{*}BkToCstmrStmt", "{*}BkToCstmrDbtCdtNtfctn")
_OTHER_MESSAGES = {
    "BkToCstmrAcctRpt": "a camt.052 intraday report, whose entries may still change",
    "CstmrCdtTrfInitn": "a pain.001 payment order, which does not show what was booked",
    "CstmrDrctDbtInitn": "a pain.008 direct debit order, which does not show what was booked",
    "CstmrPmtStsRpt": "a pain.002 status report, which does not show what was booked",
    "BkToCstmrStmtV01": "camt.053 in version 01, and versions from 02 are read",
    "BkToCstmrDbtCdtNtfctnV01": "camt.054 in version 01, and versions from 02 are read",
}
_MT940 = re.compile(rb":20:.*:25:.*:(?:60[FM]|61):", re.DOTALL)
#: Enough that no sum of amounts is ever rounded.
_PRECISION = 60


class NotAStatementError(InputError):
    """A file of another kind, as opposed to a damaged statement."""


@dataclass(eq=False)
class Statement:
    """One `Stmt` or `Ntfctn`. `number` is its place in the bank's sequence."""

    account: str
    id: str | None
    created: str | None
    number: int | None
    page: int | None
    last_page: bool
    balances: tuple[Decimal, Decimal] | None = None
    transactions: list[Transaction] = field(default_factory=list)

    def is_copy_of(self, other: "Statement") -> bool:
        return (self.id, self.created) == (other.id, other.created)

    def is_apart_from(self, other: "Statement") -> bool:
        """Whether the two cannot overlap: they are pages of one statement, or one follows the other."""
        if self.id == other.id and self.page and other.page and self.page != other.page:
            return True
        return self._follows(other) or other._follows(self)

    def _follows(self, other: "Statement") -> bool:
        if other.number is None or self.number != other.number + 1 or not (self.balances and other.balances):
            return False
        return other.balances[0] != other.balances[1] == self.balances[0]


def read_message(file: InputFile, warnings: list[str]) -> list[Statement]:
    statements = []
    numbers, left_out = count(1), 0
    with localcontext(prec=_PRECISION):
        for message in _messages(file):
            for node in message.all("Stmt|Ntfctn") or [message.one("Stmt|Ntfctn")]:
                statement, account = _heading(message, node)
                for entry in _entries(node):
                    number = next(numbers)
                    try:
                        if is_booked(entry):
                            statement.transactions += read_entry(entry, number, account, warnings)
                        else:
                            left_out += 1
                    except InputError as error:
                        raise refusal(file.name, f"entry {number}, {error.problems[0].cause}") from None
                _check_total(node, statement, warnings)
                statements.append(statement)
    if left_out:
        warnings.append(f"{file.name}: pending or informational entries left out: {left_out:,}.")
    return statements


def _messages(file: InputFile) -> list[Node]:
    """They may lie in an envelope, such as SWIFT's."""
    head = file.data[:4096]
    if _MT940.search(head) and b"<" not in head[:10]:
        kind = "an MT940 or MT942 statement"
    elif head.lstrip().startswith(b"%PDF-"):
        kind = "a PDF"
    elif not is_document(file) and not (file.found and file.name.lower().endswith(".xml")):
        kind = "not XML, but CSV or another format" if head.strip() else "empty"
    else:
        check_bytes(file.name, len(file.data), MAX_FILE_BYTES)
        root = parse(file.name, file.take(), MAX_MARKUP)
        if found := list(root.element.iter(*_MESSAGES)):
            return [Node(file.name, element, "Export the statement again.") for element in found]
        others = (
            kind for tag, kind in _OTHER_MESSAGES.items() if root.element.find(f".//{{*}}{tag}") is not None
        )
        kind = next(others, f"XML with the root <{root.name[:50]}>, and no bank statement")
    raise NotAStatementError(Problem(f"is {kind}. Export camt.053 or camt.054 from your bank.", file.name))


def _heading(message: Node, node: Node) -> tuple[Statement, Account]:
    number = node.one("Acct/Id/IBAN|Acct/Id/Othr/Id")
    id_ = bare(number.as_text()) if number.name == "IBAN" else number.as_text()
    pages = optional(node, "StmtPgntn|NtfctnPgntn") or optional(message, "GrpHdr/MsgPgntn")
    page = whole_number(pages, "PgNb") if pages else None
    last_page = pages is None or is_true(optional(pages, "LastPgInd"))
    created = node.text("CreDtTm") or message.text("GrpHdr/CreDtTm")
    statement = Statement(id_, node.text("Id"), created, whole_number(node, "ElctrncSeqNb"), page, last_page)
    return statement, Account(id_, node.text("Acct/Ownr/Nm"))


def _entries(node: Node) -> list[Node]:
    entries = node.all("Ntry")
    if len(entries) != sum(1 for _ in node.element.iter("{*}Ntry")):
        raise node.fault("it has an Ntry inside another element.")
    return entries


def _check_total(node: Node, statement: Statement, warnings: list[str]) -> None:
    """Entries of one statement are separate bookings, unless its balances show that repeats are not."""
    given = statement.transactions
    statement.balances = _balances(node, {line.currency for line, _ in given})
    unique = list({each.marks: each for each in reversed(given)}.values())[::-1]
    if statement.balances:
        change = statement.balances[1] - statement.balances[0]
        if change == _total(given):
            return
        if change == _total(unique):
            statement.transactions = unique
            cause = f"repeats that its balances do not count, left out: {len(given) - len(unique):,}."
        else:
            cause = (
                f"its balance moves by {change} but its entries by {_total(given)}. Check that it is whole."
            )
        warnings.append(f"{node.file}: statement {statement.id}: {cause}")
    kept = {id(each) for each in unique}
    for each in statement.transactions:
        if id(each) not in kept and (each.marks.transaction or (each.marks.entry and not each.marks.batch)):
            cause = "repeats an earlier transaction and its bank reference. Both are read: check them."
            warnings.append(str(each.line.problem(cause)))


def _total(transactions: list[Transaction]) -> Decimal:
    return sum((signed(line.amount, line.incoming) for line, _ in transactions), Decimal(0))


def _balances(node: Node, currencies: set[str]) -> tuple[Decimal, Decimal] | None:
    """The opening and closing booked balance, where there is one of each and all is in one currency."""
    found: dict[str | None, list[Node]] = {}
    for balance in node.all("Bal"):
        found.setdefault(balance.text("Tp/CdOrPrtry/Cd"), []).append(balance)
    ends = (found.get("OPBD") or found.get("PRCD") or [], found.get("CLBD", []))
    if any(len(end) != 1 for end in ends):
        return None
    stated = [(money(end.one("Amt")), is_credit(end.one("CdtDbtInd"))) for (end,) in ends]
    if len(currencies | {each.currency for each, _ in stated}) > 1:
        return None
    opening, closing = (signed(each.amount, credit) for each, credit in stated)
    return opening, closing
