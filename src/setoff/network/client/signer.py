"""A member's signatures on new edges and on instructions.

Each is decided on and written to the member's book under its lock, and only then sent.
"""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Directory
from setoff.ledger.party import shared_deadline
from setoff.ledger.terms import EdgeTerms, check_terms
from setoff.model.errors import InputError, VerificationError
from setoff.network.client import consents
from setoff.network.client.book.intents import Instruction
from setoff.network.client.book.keeper import Keeper
from setoff.network.client.book.proving import Wanted
from setoff.network.client.book.recorded import Book
from setoff.network.client.connection import Connection
from setoff.network.client.delivery import Courier
from setoff.network.messages import Me, Receipt
from setoff.network.refusals import RefusedError, refuse
from setoff.network.requests import MAX_BATCH
from setoff.network.signing import instruction_statement
from setoff.network.terms import content_of_terms
from setoff.privacy.keys import Keys


def new_intent() -> str:
    return secrets.token_urlsafe(18)


def accepted(receipt: Receipt) -> Receipt:
    if receipt.refusal:
        raise RefusedError(receipt.refusal, receipt.message or "")
    return receipt


class Signer:
    def __init__(self, connection: Connection, keys: Keys, pins: Mapping[str, str]) -> None:
        self.connection, self.keys, self.genesis = connection, keys, connection.genesis
        self.keeper = Keeper(connection, keys)
        self.courier = Courier(connection, keys, self.keeper)
        self._pins = pins

    def call(self, answer: Any, method: str, path: str, body: object = None, **query: Any) -> Any:
        return self.connection.transport.call(answer, method, path, self.keys, body, query)

    @cached_property
    def name(self) -> str:
        with self.keeper.book() as book:
            name = book.name
        if name is None:
            with self.keeper.current() as book:
                name = book.name
        if name is None:
            waits = self.call(Me, "GET", "/me").standing == "waiting"
            raise refuse(
                "wrong_role", "The operator has yet to admit you." if waits else "You are not a member."
            )
        return name

    def about(self, names: Iterable[str], *, everything: bool = False) -> Wanted:
        """To learn these members' keys and standing."""
        return Wanted(names={self.name, *filter(consents.could_be_name, names)}, everything=everything)

    def check_pins(self, directory: Directory, names: Iterable[str]) -> None:
        for name in self._pins.keys() & set(names):
            found = directory.members[name].keys.fingerprint
            if found != self._pins[name].lower():
                raise VerificationError(
                    f"{name} has the fingerprint {found}, and you pinned {self._pins[name]}."
                )

    def propose(self, groups: Mapping[str, Sequence[EdgeTerms]]) -> list[Receipt]:
        """By intent id: one edge, or the legs of a link. All are checked before the first is sent."""
        if not groups:
            return []
        self.connection.check_solver()
        names = {party for legs in groups.values() for leg in legs for party in leg.parties}
        with self.keeper.current(self.about(names)) as book:
            for legs in groups.values():
                for leg in legs:
                    check_terms(leg, book.directory)
            self.check_pins(book.directory, names)
            doubtful = consents.in_the_way(book, groups.values())
        deadline = shared_deadline(self.keeper.height())
        self.courier.release(doubtful)
        receipts: list[Receipt] = []
        for batch in consents.batches({intent: len(legs) for intent, legs in groups.items()}):
            with self.keeper.book() as book:
                signed = consents.propose(book, self.keys, {i: groups[i] for i in batch}, deadline)
            receipts += self.courier.deliver(signed, confirming=False)
        return receipts

    def propose_correction(self, old: ReadEdge, terms: EdgeTerms) -> Receipt:
        self.connection.check_solver()
        with self.keeper.current(self.about(terms.parties)) as book:
            self.check_pins(book.directory, terms.parties)
            doubtful = consents.in_the_way(book, [[terms]])
        deadline = shared_deadline(self.keeper.height())
        self.courier.release(doubtful)
        with self.keeper.book() as book:
            signed = consents.correct(book, self.keys, new_intent(), old, terms, deadline)
        return self.courier.deliver([signed], confirming=False)[0]

    def propose_line(self, terms: EdgeTerms, intent: str | None) -> Receipt:
        """Nothing but its intent id tells a line from another like it. So the id outlasts a refusal, for as
        long as what was signed under it may count. On format 1 that is until an upgrade can void it.
        """
        intent = intent or self.intent_for(content_of_terms([terms]))
        (receipt,) = self.propose({intent: [terms]})
        with self.keeper.book() as book:
            may_count = any(own.state != "void" for own in book.intents.under(intent))
            if not (receipt.refusal and may_count):
                book.intents.answered(intent)
        return accepted(receipt)

    def intent_for(self, content: str) -> str:
        """A new id, unless the same was sent under one and the answer never came, as after a kill."""
        with self.keeper.book() as book:
            return book.intents.intent_for(content, new_intent())

    def answered(self, intent: str) -> None:
        with self.keeper.book() as book:
            book.intents.answered(intent)

    def instruct(self, instructions: Sequence[dict[str, str]]) -> list[Receipt]:
        """What keeps an edge out of all rounds is in the book before it is sent, and until it is lifted."""
        if not instructions:
            return []
        signed = [self.signed(fields) for fields in instructions]
        with self.keeper.current() as book:
            earlier = [_remember(book, fields, sent=False) for fields in instructions]
        receipts = self.send(signed)
        with self.keeper.book() as book:
            for fields, before, receipt in zip(instructions, earlier, receipts, strict=True):
                if not receipt.refusal:
                    _remember(book, fields, sent=True)
                elif subject := _subject(fields):
                    book.intents.instruct(subject, before)
        return receipts

    def signed(self, fields: dict[str, str]) -> dict[str, str]:
        fields = {"intent": new_intent()} | fields
        try:
            signature = self.keys.sign(instruction_statement(self.genesis.id, fields))
        except ValueError:
            raise InputError("A text is not valid Unicode.") from None
        return fields | {"signature": signature.hex()}

    def repeat(self, instructions: Iterable[dict[str, str]]) -> list[Receipt]:
        """Send what the book has already."""
        return self.send([self.signed(fields) for fields in instructions])

    def send(self, signed: Sequence[dict[str, str]]) -> list[Receipt]:
        batches = (signed[start : start + MAX_BATCH] for start in range(0, len(signed), MAX_BATCH))
        receipts = [
            r
            for some in batches
            for r in self.call(list[Receipt], "POST", "/instructions", {"instructions": some})
        ]
        if len(receipts) != len(signed):
            raise VerificationError("The operator did not answer each instruction.")
        return receipts


def _subject(fields: Mapping[str, str]) -> str | None:
    return (
        f"dispute {fields['proposal']}"
        if "proposal" in fields
        else fields.get("edge") or fields.get("currency")
    )


def _remember(book: Book, fields: dict[str, str], *, sent: bool) -> Instruction | None:
    """Returns what the book had."""
    if (subject := _subject(fields)) is None:
        return None
    before = book.intents.instruction(subject)
    if fields.get("rounds") == "all":
        if not (before and before.fields == fields and not before.claimed):
            book.intents.instruct(subject, Instruction(fields, book.latest_round))
    elif sent:
        lifts = fields.get("rounds") == "none" or fields.get("limit_minor") == ""
        book.intents.instruct(subject, None if lifts else Instruction(fields, book.latest_round))
        if "edge" in fields:
            for twin in book.intents.twins(bytes.fromhex(subject)):
                if not ((own := book.edge(twin)) and own.edge.outstanding_minor):
                    book.intents.instruct(twin.hex(), None)
    return before
