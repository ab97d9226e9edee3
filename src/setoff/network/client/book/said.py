"""What a member has said of its recorded invoices, which its book keeps among its instructions.

Each function here gives the subject under which that lies.
"""

from collections.abc import Iterable

from setoff.network.client.book.intents import Intents


def said_paid(edge_id: bytes) -> str:
    """The debtor's latest word of what it has paid on the edge's invoice."""
    return f"paid {edge_id.hex()}"


def said_open(edge_id: bytes) -> str:
    """The creditor's latest word that it is still open."""
    return f"open {edge_id.hex()}"


def asked_to_cancel(edge_id: bytes) -> str:
    return f"cancel {edge_id.hex()}"


def said_under(intent: str) -> str:
    """The payment that the debtor has added to its word under this intent id."""
    return f"said {intent}"


def carry_word(intents: Intents, edge_id: bytes, earlier: Iterable[bytes]) -> None:
    """What was said to be paid is the invoice, whichever edge stands for it. The last of `earlier` counts."""
    words = [word for id_ in earlier if (word := intents.instruction(said_paid(id_)))]
    if words and not intents.instruction(said_paid(edge_id)):
        intents.instruct(said_paid(edge_id), words[-1])
