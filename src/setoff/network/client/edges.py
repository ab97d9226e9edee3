"""A member's edges as its book has them. The operator adds only what keeps them out of rounds."""

from collections.abc import Iterable, Sequence

from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.model.errors import VerificationError
from setoff.network.client import holds
from setoff.network.client.book.intents import withdrawal
from setoff.network.client.book.recorded import Book, OwnEdge
from setoff.network.client.book.remittances import Remittances
from setoff.network.client.signer import Signer
from setoff.network.messages import Edge, EdgeStatus, KindWord, Page, Receipt, Withdrawal
from setoff.network.terms import described, edge_terms, status_of

_TOLD = ("withdrawn", "cancel_asked_by", "kept_out")


def message(edge: ReadEdge, genesis: Genesis, cleared_minor: int, paid_minor: int) -> Edge:
    amounts = {"outstanding": edge.outstanding_minor, "cleared": cleared_minor, "paid": paid_minor}
    return Edge(
        **described(edge.terms, genesis, **amounts),
        edge=edge.id.hex(),
        status=status_of(edge),
        withdrawn="none",
        cancel_asked_by=None,
        balance_medium=edge.balance_medium,
    )


def recorded(signer: Signer, *, from_record: bool) -> list[Edge]:
    with signer.keeper.current(from_record=from_record) as book:
        return [message(own.edge, book.genesis, own.cleared_minor, own.paid_minor) for own in book.edges()]


def listed(
    signer: Signer, kind: KindWord | None, status: EdgeStatus | None, search: str | None
) -> list[Edge]:
    """Also those that the operator leaves out."""
    told, part = operators_list(signer, kind=kind, status=status, search=search), (search or "").casefold()
    with signer.keeper.current() as book:
        found = [
            edge
            for edge in annotated(book, book.live_edges() if status == "open" else book.edges(), told)
            if kind in (None, edge.kind) and status in (None, edge.status)
            if any(part in text.casefold() for text in (edge.id, edge.debtor, edge.creditor))
        ]
    keep_holds(signer, found, told)
    return found


def checked(signer: Signer, told: Sequence[Edge]) -> list[Edge]:
    """One page of the operator's list."""
    if not told:
        return []
    with signer.keeper.current() as book:
        found = annotated(book, [as_shown(book, edge) for edge in told], told)
    keep_holds(signer, found, told)
    return found


def operators_list(signer: Signer, **query: str | None) -> list[Edge]:
    return list(signer.connection.transport.every(Page[Edge], "/edges", signer.keys, **query))


def keep_holds(signer: Signer, edges: Iterable[Edge], told: Iterable[Edge]) -> None:
    """Send again each withdrawal from all rounds that the book has and the operator has lost."""
    holds.follow_files(signer)
    kept_out = {edge.edge for edge in told if edge.withdrawn == "all"}
    signer.repeat(withdrawal(e.edge, "all") for e in edges if e.withdrawn == "all" and e.edge not in kept_out)


def withdraw(signer: Signer, edge_ids: Sequence[str], rounds: Withdrawal) -> list[Receipt]:
    """A payment file may have paid what is out of all rounds, so only putting it back ends that."""
    held: set[str] = set()
    if rounds == "next" and edge_ids:
        held = {edge.edge for edge in listed(signer, None, "open", None) if edge.withdrawn == "all"}
    if rounds == "none" and edge_ids:
        with signer.keeper.book() as book:
            for own in filter(None, (find(book, edge_id) for edge_id in edge_ids)):
                Remittances(book.database).note_doubt(own.edge.id, None)
    return holds.instruct(signer, edge_ids, rounds, held)


def annotated(book: Book, edges: Iterable[OwnEdge], told: Iterable[Edge]) -> list[Edge]:
    """Raises `VerificationError` if the operator has listed any with other terms."""
    notes = {as_shown(book, edge).edge.id: edge for edge in told}
    found = []
    for edge, cleared_minor, paid_minor, _ in edges:
        note = notes.get(edge.id)
        added = {name: getattr(note, name) for name in _TOLD} if note else {}
        if edge.outstanding_minor and (rounds := book.intents.withdrawn(edge.id, book.latest_round)):
            added["withdrawn"] = rounds
            if filed := holds.in_words(book, edge):
                added["kept_out"] = f"{filed} {added.get('kept_out') or ''}".rstrip()
        found.append(message(edge, book.genesis, cleared_minor, paid_minor).model_copy(update=added))
    return found


def as_shown(book: Book, shown: Edge) -> OwnEdge:
    """The edge, if it is the one that was shown."""
    own = find(book, shown.edge)
    if own is None or own.edge.terms != edge_terms(shown, book.genesis):
        raise VerificationError(
            f'The public record does not have "{shown.id or shown.kind}" as the operator lists it.'
        )
    return own


def find(book: Book, edge_id: str) -> OwnEdge | None:
    try:
        return book.edge(bytes.fromhex(edge_id))
    except ValueError:
        return None
