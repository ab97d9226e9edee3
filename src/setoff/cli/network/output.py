"""Printing a network's answers, in words or as JSON, and finding what a user names."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar

from setoff.cli.terminal import print_json, print_table, say
from setoff.model.errors import InputError, Problem

if TYPE_CHECKING:
    from pydantic import BaseModel

    from setoff.network.messages import Receipt, Terms

T = TypeVar("T")
Commands = dict[str, Callable[..., None]]

SHORT_ID = 12
_FORMAT = 1


def dump(**fields: Any) -> None:
    from pydantic_core import to_jsonable_python

    print_json({"format": _FORMAT} | to_jsonable_python(fields, exclude_none=False, bytes_mode="base64"))


def dump_one(model: "BaseModel") -> None:
    dump(**model.model_dump(mode="json"))


def money(amount: Decimal | None, currency: str | None = "") -> str:
    return "" if amount is None else f"{amount:,f} {currency or ''}".rstrip()


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(header: Sequence[str], rows: Iterable[Sequence[object]], align: str, empty: str) -> None:
    cells = [["" if cell is None else cell for cell in row] for row in rows]
    if cells:
        print_table([header, *cells], align)
    else:
        say(empty)


def in_words(terms: "Terms") -> str:
    from setoff.network.corrections import REFUND

    amount = "any amount in " + terms.currency if terms.unlimited else money(terms.amount, terms.currency)
    words = {
        "tender": f"{terms.party} tenders {amount} at {terms.medium}",
        "credit": f"{terms.medium} lends {terms.party} up to {amount}",
        "accept": f"{terms.party} accepts {amount} at {terms.medium}",
    }
    notes = [
        "credit note" if terms.reversed else "",
        "refund" if terms.type == REFUND else "",
        "balance" if terms.kind == "balance" else "",
        f"due {terms.due_date}" if terms.due_date else "",
        f"at venue {terms.venue}" if terms.venue else "",
        f"link {terms.link}" if terms.link else "whole" if terms.whole else "",
        terms.memo,
    ]
    return ", ".join(
        filter(None, [words.get(terms.kind, f"{terms.debtor} owes {terms.creditor} {amount}"), *notes])
    )


def report_receipts(
    receipts: Sequence["Receipt"], names: Sequence[str], done: str, as_json: bool, **further: Any
) -> None:
    """`names` are what the user called them, and `further` is for JSON. A refusal makes the exit status 2."""
    refused = [
        Problem(f"{name}: {r.refusal}: {r.message}")
        for name, r in zip(names, receipts, strict=True)
        if r.refusal
    ]
    if as_json:
        dump(receipts=receipts, **further)
    else:
        repeated = sum(receipt.repeated for receipt in receipts)
        say(
            f"{done}: {len(receipts) - len(refused) - repeated:,}."
            + (f" Done before: {repeated:,}." * bool(repeated))
        )
    if refused:
        raise InputError(refused)


def find(
    names: Sequence[str],
    among: Sequence[T],
    keys: Callable[[T], tuple[str, Sequence[str]]],
    where: str,
    describe: Callable[[T], str] | None = None,
    remedy: str = "",
) -> list[T]:
    """Each name is an invoice's number, or the first eight or more digits of an id. `keys` gives both."""
    by_number: dict[str, list[T]] = {}
    for one in among:
        for number in set(keys(one)[1]):
            by_number.setdefault(number, []).append(one)
    found, problems = [], []
    for name in names:
        matches = by_number.get(name, []) if name else []
        if re.fullmatch("[0-9a-f]{8,64}", name):
            matches = matches + [one for one in among if keys(one)[0].startswith(name) and one not in matches]
        if len(matches) == 1:
            found += matches
        else:
            ids = ", ".join(
                keys(one)[0][:SHORT_ID] + (f" ({describe(one)})" if describe else "") for one in matches[:10]
            )
            problems.append(
                f'"{name}" names several of {where}. Give one id: {ids}.'
                if matches
                else f'"{name}" is not among {where}. {remedy}'.rstrip()
            )
    if problems:
        raise InputError(map(Problem, problems))
    return found
