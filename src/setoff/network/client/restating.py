"""Saying again, after a restore, that a member's invoices are paid, still open, or to be cancelled.

A word that it is paid and a request to cancel keep their intent ids, so neither comes back once it has been
answered. A word that it is open keeps its height, so it vouches for no later day.
"""

from collections.abc import Iterator, Mapping

from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.network.client import changes, saying_paid
from setoff.network.client.book.losses import name_of
from setoff.network.client.book.recorded import Book
from setoff.network.client.invoices import Invoice, Invoices, said_in_all, unconfirmed_minor
from setoff.network.client.signer import Signer
from setoff.network.terms import amount_words

_WHAT = {"paid": "that you have paid", "open": "that you still have open"}


def restate(signer: Signer) -> list[str]:
    """Returns what is left for the member to do."""
    with signer.keeper.current() as book:
        words = [*_paid(book), *_open(book)]
        edges = [book.edge(bytes.fromhex(word["edge"])) for word in words]
    return [
        f"The operator did not take your word {_WHAT[word['action']]} {name_of(own.edge.terms)}."
        f" {receipt.message}"
        for word, own, receipt in zip(words, edges, signer.repeat(words), strict=True)
        if receipt.refusal and own
    ]


def ask_to_cancel_again(signer: Signer) -> list[str]:
    """Each only while as much is outstanding as then. Returns what is left for the member to do."""
    left, asking = [], []
    with signer.keeper.current() as book:
        for subject, edge_id, fields in _kept(book, "cancel"):
            own, rest_minor = book.edge(edge_id), int(fields["rest_minor"])
            if own is None and _waits(book, edge_id):
                left.append(
                    f"Your request to cancel edge {edge_id.hex()[:8]} waits for it. Run this again then."
                )
            elif own and own.edge.outstanding_minor == rest_minor:
                asking.append((own.edge, fields["intent"]))
            else:
                book.intents.instruct(subject, None)
                if own and own.edge.outstanding_minor > rest_minor:
                    rest = amount_words(rest_minor, own.edge.terms, book.genesis)
                    left.append(
                        f"You had asked to cancel the last {rest} of {name_of(own.edge.terms)}, and now"
                        " more is outstanding. Amend it to its right total."
                    )
    for edge, intent in asking:
        try:
            changes.cancel(signer, edge.id.hex(), intent, edge.outstanding_minor)
        except InputError as error:
            left.append(f"Ask again to cancel {name_of(edge.terms)}. {error}")
    return left


def _paid(book: Book) -> Iterator[dict[str, str]]:
    """Also a word that has been taken back, which a backup may still have."""
    kept = _kept(book, "paid")
    invoices = Invoices(book.edges() if kept else ())
    said: dict[bytes, Invoice] = {}
    for subject, edge_id, fields in kept:
        if invoice := invoices.with_edge(edge_id):
            said[invoice.edge.id] = invoice
        elif _waits(book, edge_id):
            yield from [dict(fields)] * (fields["edge"] == edge_id.hex())
        elif (terms := _signed_terms(book, edge_id)) and (invoice := invoices.same_as(terms)):
            # The edge is gone for good, and its invoice is not.
            total_minor = max(int(fields["total_minor"]), said_in_all(book, invoice))
            saying_paid.note_paid(book, invoice, total_minor)
            book.intents.instruct(subject, None)
            said[invoice.edge.id] = invoice
    for edge_id, invoice in said.items():
        word, own = saying_paid.standing_word(book, invoice), book.edge(edge_id)
        if word and own and (unconfirmed_minor(book, invoice) or int(word["until_minor"]) <= own.paid_minor):
            yield word


def _signed_terms(book: Book, edge_id: bytes) -> EdgeTerms | None:
    return book.intents.legs(edge_id).get(edge_id)


def _open(book: Book) -> Iterator[dict[str, str]]:
    """An edge that is recorded again is fresh anyway."""
    for subject, edge_id, fields in _kept(book, "open"):
        if (own := book.edge(edge_id)) and own.edge.outstanding_minor:
            yield dict(fields)
        else:
            book.intents.instruct(subject, None)


def _kept(book: Book, action: str) -> list[tuple[str, bytes, Mapping[str, str]]]:
    return [
        (subject, bytes.fromhex(subject.split()[1]), one.fields)
        for subject, one in book.intents.instructions().items()
        if one.fields.get("action") == action
    ]


def _waits(book: Book, edge_id: bytes) -> bool:
    return any(own.state in ("pending", "blocked") for own in book.intents.with_edge(edge_id))
