"""Getting a member's signed proposals to the operator, and taking back those that have come to nothing."""

from collections.abc import Sequence
from typing import Any

from setoff.model.errors import VerificationError
from setoff.network.client.book.intents import OwnProposal
from setoff.network.client.book.keeper import Keeper
from setoff.network.client.book.proving import Wanted
from setoff.network.client.connection import Connection
from setoff.network.client.consents import Outgoing, batches
from setoff.network.messages import Page, Proposal, Receipt
from setoff.network.requests import MAX_NAMES
from setoff.network.signing import to_base64
from setoff.privacy.keys import Keys


class Courier:
    def __init__(self, connection: Connection, keys: Keys, keeper: Keeper) -> None:
        self._transport, self._keys, self._keeper = connection.transport, keys, keeper

    def deliver(self, outgoing: Sequence[Outgoing], *, confirming: bool) -> list[Receipt]:
        """An answer for each. What the operator does not take is released, since it holds the signature."""
        own = [one for one in outgoing if isinstance(one, OwnProposal)]
        answers = self.send(own, confirming=confirming)
        refused = [one for one in own if answers[one.id].refusal or answers[one.id].subject != one.id.hex()]
        with self._keeper.book() as book:
            book.intents.mark(answers, answered=True)
            book.intents.end([one.id for one in refused], "ended")
        self.release(refused)
        return [answers[one.id] if isinstance(one, OwnProposal) else one for one in outgoing]

    def send(self, own: Sequence[OwnProposal], *, confirming: bool) -> dict[bytes, Receipt]:
        answers: dict[bytes, Receipt] = {}
        kind, item = ("confirmations", _confirmation) if confirming else ("proposals", _offer)
        for batch in _batches(own):
            receipts = self._transport.call(
                list[Receipt], "POST", f"/{kind}", self._keys, {kind: [*map(item, batch)]}
            )
            if len(receipts) != len(batch):
                raise VerificationError("The operator did not answer each proposal.")
            answers |= zip((one.id for one in batch), receipts, strict=True)
        return answers

    def release(self, own: Sequence[OwnProposal]) -> None:
        """Have the record end those that no longer wait. In format 1 the operator's word must do."""
        if not own:
            return
        with self._keeper.book() as book:
            can_void = book.facts.format >= 2
        if can_void:
            for batch in _batches(own):
                body = {"proposals": [to_base64(one.encoded) for one in batch]}
                self._transport.call(list[str], "POST", "/voids", self._keys, body)
            self._keeper.catch_up(Wanted(proposals=[one.id for one in own]))
            return
        ended: set[str] = set()
        for start in range(0, len(own), MAX_NAMES):
            ids = [one.id.hex() for one in own[start : start + MAX_NAMES]]
            listed = self._transport.every(
                Page[Proposal], "/proposals", self._keys, box="ended", proposal=ids
            )
            ended.update(one.proposal for one in listed)
        with self._keeper.current() as book:
            late = [one for one in own if book.facts.height > one.deadline]
            book.intents.end([one.id for one in own if one.id.hex() in ended], "ended")
            book.intents.end([one.id for one in late], "void")


def _batches(own: Sequence[OwnProposal]) -> list[list[OwnProposal]]:
    by_id = {one.id.hex(): one for one in own}
    sizes = {id_: len(one.proposal.legs) for id_, one in by_id.items()}
    return [[by_id[id_] for id_ in batch] for batch in batches(sizes)]


def _offer(own: OwnProposal) -> dict[str, Any]:
    return {"intent": own.intent, "proposal": to_base64(own.encoded)}


def _confirmation(own: OwnProposal) -> dict[str, Any]:
    consents = [to_base64(bytes(leg.consents[0])) if leg.consents else None for leg in own.proposal.legs]
    return {"intent": own.intent, "proposal": own.id.hex(), "consents": consents}
