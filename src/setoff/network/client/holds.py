"""Two reasons to keep an edge out of all rounds: the member's own hold, and a payment file that pays it.

The operator knows one withdrawal for both. The book tells them apart, so that ending one leaves the other.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from setoff.ledger.flows import ReadEdge
from setoff.model.money import to_words
from setoff.network.client.book.filings import Filings
from setoff.network.client.book.intents import Instruction, withdrawal
from setoff.network.client.book.recorded import Book
from setoff.network.client.signer import Signer
from setoff.network.messages import Receipt, Withdrawal
from setoff.network.refusals import RefusedError


def in_words(book: Book, edge: ReadEdge) -> str | None:
    """Which file has an edge, if any does."""
    if not book.intents.is_filed(edge.id):
        return None
    if not (waiting := Filings(book.database).waiting(edge.id)):
        return "It is in an earlier payment file."
    words = f"It is in payment file {max(one.part.file for one in waiting)}"
    if edge.terms.creditor == book.name:
        words += f", and {_money(book, edge, sum(one.unrecorded_minor for one in waiting))} of it is used"
    return f"{words}.{' It is also on hold.' * book.intents.is_on_hold(edge.id)}"


def for_file(book: Book, edge_id: bytes, told: Withdrawal = "none") -> Instruction:
    """A withdrawal from all rounds that remembers the member's own, which the operator may have `told`."""
    before = book.intents.instruction(edge_id.hex())
    if before and before.own:
        return before._replace(claimed=False)
    own = "all" if book.intents.is_held(edge_id) else told
    if before and before.claimed:
        own = "none"
    return Instruction(withdrawal(edge_id.hex(), "all"), book.latest_round, own=own)


def mark_as_filed(book: Book, edge_id: bytes) -> None:
    own = book.edge(edge_id)
    filed = for_file(book, edge_id)._replace(filed_after_minor=own.cleared_minor if own else 0)
    book.intents.instruct(edge_id.hex(), filed)


def follow_files(signer: Signer) -> None:
    """Keep out all that files pay, and put back as it was what they no longer do."""
    lacking, ended = [], {}
    with signer.keeper.book() as book:
        for edge_id in Filings(book.database).live_edges():
            found = book.intents.instruction(edge_id.hex())
            if not book.intents.is_filed(edge_id):
                if found and found.own and not found.claimed:
                    ended[edge_id.hex()] = found
            elif not (found and found.filed_after_minor is not None):
                mark_as_filed(book, edge_id)
                lacking.append(withdrawal(edge_id.hex(), "all"))
    with suppress(RefusedError):
        signer.repeat(lacking)
        lift(signer, ended)


def lift(signer: Signer, instructions: Mapping[str, Instruction]) -> None:
    """Go back to the member's own withdrawals, unless another command has filed those edges meanwhile."""
    if not instructions:
        return
    with signer.keeper.book() as book:
        latest = book.latest_round
    own = {id_: one.own_after(latest) for id_, one in instructions.items()}
    receipts, overtaken = signer.repeat(withdrawal(*pair) for pair in own.items()), []
    with signer.keeper.book() as book:
        for (id_, rounds), receipt in zip(own.items(), receipts, strict=True):
            found = book.intents.instruction(id_)
            if found and found != instructions[id_]:
                overtaken.append(found.fields)
            elif not receipt.refusal:
                kept = None if rounds == "none" else Instruction(withdrawal(id_, rounds), latest)
                book.intents.instruct(id_, kept)
    signer.repeat(overtaken)


def instruct(
    signer: Signer, edge_ids: Sequence[str], rounds: Withdrawal, held: Collection[str]
) -> list[Receipt]:
    """Change the member's own withdrawals, but leave what is `held` out of all rounds. To put back what is in
    a file lifts the hold on it if there is one, and otherwise takes it out of the file.
    """
    staying, leaving = set(held), {}
    with signer.keeper.book() as book:
        filings, intents = Filings(book.database), book.intents
        wanted = set(edge_ids)
        for own in (own for own in book.live_edges() if own.edge.id.hex() in wanted):
            id_, name = own.edge.id, f'"{own.edge.terms.id}"'
            number, on_hold = filings.file_of(id_), intents.is_on_hold(id_)
            if rounds == "none" and intents.is_filed(id_) and not on_hold:
                leaving[id_.hex()] = _on_leaving(book, own.edge)
            elif number:
                staying.add(id_.hex())
                if not intents.is_held(id_):
                    mark_as_filed(book, id_)
                kept = "all" if on_hold and rounds == "next" else rounds
                intents.instruct(id_.hex(), for_file(book, id_)._replace(own=kept, round=book.latest_round))
                if rounds == "none":
                    signer.keeper.tell(
                        f"{name} is no longer on hold, but payment file {number} still keeps it out of rounds"
                        " and files. If the bank did not pay it, void that file or put it back once more."
                    )
            elif rounds == "all" and (found := intents.instruction(id_.hex())) and found.own:
                intents.instruct(id_.hex(), found._replace(own="all"))
    receipts = signer.instruct([withdrawal(id_, "all" if id_ in staying else rounds) for id_ in edge_ids])
    done = [id_ for id_, one in zip(edge_ids, receipts, strict=True) if id_ in leaving and not one.refusal]
    if done:
        with signer.keeper.book() as book:
            for edge_id in done:
                Filings(book.database).put_back(bytes.fromhex(edge_id))
        for edge_id in done:
            signer.keeper.tell(leaving[edge_id])
        follow_files(signer)
    return receipts


def _on_leaving(book: Book, edge: ReadEdge) -> str:
    filings, words = Filings(book.database), f'A payment file paid "{edge.terms.id}".'
    if number := filings.file_of(edge.id):
        words += f" It is taken out of file {number}."
    words += " What is still outstanding can now be paid again."
    if used_minor := sum(one.recorded_minor for one in filings.deducted_from(edge.id)):
        words += (
            f" You have recorded {_money(book, edge, used_minor)} of credit notes as used for it. Take that"
            " back first, or the next file will not deduct it."
        )
    return words


def _money(book: Book, edge: ReadEdge, amount_minor: int) -> str:
    return to_words(amount_minor, book.genesis.currencies[edge.terms.currency], edge.terms.currency)
