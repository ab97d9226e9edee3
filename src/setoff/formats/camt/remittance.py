"""What a payment says it is for: its references and its text."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

from stdnum import iso11649

from setoff.formats.camt.fields import bare, identifier, money, optional
from setoff.formats.camt.line import Reference
from setoff.formats.einvoices.tree import Node

_CREDIT_NOTES = ("CREN", "CNFA")
#: The widths of DTA, MT940 and SEPA text fields. A piece that fills one runs on into the next.
_WIDTHS = (27, 35, 65, 70, 140)


def references(detail: Node) -> tuple[Reference, ...]:
    return tuple(reference for block in detail.all("RmtInf/Strd") for reference in _in_block(block))


def _in_block(block: Node) -> Iterator[Reference]:
    """A block has one amount, so where it names several documents the amount is none of theirs."""
    documents = [
        Reference(each.text("Nb"), credit_note=bare(each.text("Tp/CdOrPrtry/Cd")) in _CREDIT_NOTES)
        for each in block.all("RfrdDocInf")
    ]
    given = identifier(block, "CdtrRefInf/Ref")
    payload = bare(given)[4:] if given and iso11649.is_valid(given) else None
    if len(documents) > 1:
        yield from (each for each in documents if each.number)
        if given:
            yield Reference(None, given, payload, all(each.credit_note for each in documents))
        return
    only = replace(documents[0] if documents else Reference(), creditor_reference=given, payload=payload)
    remitted, credited = (optional(block, f"RfrdDocAmt/{name}") for name in ("RmtdAmt", "CdtNoteAmt"))
    if credited and money(credited).amount and not remitted and not block.all("RfrdDocInf/Tp"):
        only = replace(only, credit_note=True)
    if stated := (credited or remitted) if only.credit_note else remitted:
        amount, currency = money(stated)
        only = replace(only, amount=amount, currency=currency)
    if only.number or given:
        yield only


def pieces(nodes: Sequence[Node]) -> tuple[str, ...]:
    return tuple(" ".join(text.split()) for node in nodes if (text := node.value))


def joined(nodes: Sequence[Node]) -> str:
    text = ""
    for node in nodes:
        written = node.element.text or ""
        runs_on = node.name == "Ustrd" and len(written) in _WIDTHS
        text += ("" if node.name == "Ustrd" else " ") + written + ("" if runs_on else " ")
    return unicodedata.normalize("NFC", " ".join(text.split()))
