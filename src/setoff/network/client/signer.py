"""A member's signatures on new edges and on instructions, and their way to the operator in batches."""

import secrets
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from setoff.ledger.genesis import Directory
from setoff.ledger.machine import wire
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.party import Party, shared_deadline
from setoff.ledger.review import Reviewed
from setoff.ledger.terms import EdgeTerms, Invoice, check_terms, role_of
from setoff.model.errors import InputError, VerificationError
from setoff.network.client.connection import Connection
from setoff.network.client.reader import Reader
from setoff.network.messages import Me, Proposal, Receipt
from setoff.network.refusals import RefusedError, refuse
from setoff.network.requests import MAX_BATCH
from setoff.network.signing import instruction_statement, to_base64
from setoff.network.terms import edge_terms
from setoff.privacy.keys import Keys

#: Edges in one request. It keeps a batch of links within the limit on size.
_EDGES = 512


def new_intent() -> str:
    return secrets.token_urlsafe(18)


def accepted(receipt: Receipt) -> Receipt:
    if receipt.refusal:
        raise RefusedError(receipt.refusal, receipt.message or "")
    return receipt


class Signer:
    def __init__(
        self, connection: Connection, keys: Keys, pins: Mapping[str, str], trust_operator: bool
    ) -> None:
        self.connection, self.keys, self.genesis = connection, keys, connection.genesis
        self.reader = Reader(connection.log, keys)
        self._pins = pins
        self.trusts_operator = trust_operator

    def call(self, answer: Any, method: str, path: str, body: object = None, **query: Any) -> Any:
        return self.connection.transport.call(answer, method, path, self.keys, body, query)

    @cached_property
    def name(self) -> str:
        if known := self.connection.directory.with_tag(self.keys.public.tag):
            return known.name
        me: Me = self.call(Me, "GET", "/me")
        if me.name is None or me.standing not in ("member", "suspended"):
            waits = me.standing == "waiting"
            raise refuse(
                "wrong_role", "The operator has yet to admit you." if waits else "You are not a member."
            )
        return me.name

    @contextmanager
    def knowing(self, names: Iterable[str]) -> Iterator[tuple[Directory, Mapping[Invoice, bytes]]]:
        """These members' keys, and the edge of each invoice that this one has on the record."""
        if self.trusts_operator:
            self.connection.look_up([self.name, *names])
            yield self.connection.directory, {}
        else:
            with self.reader.current() as view:
                yield view.record.directory, view.invoices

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
        own = self.name
        with self.knowing(names) as (directory, recorded):
            for legs in groups.values():
                for leg in legs:
                    check_terms(leg, directory)
            self.check_pins(directory, names)
            party = Party(directory, self.keys)
            twice = {intent for intent, legs in groups.items() if _any_in(legs, recorded, own)}
        receipts = {intent: _refusal(intent, Refusal.INVOICE_CONFIRMED) for intent in twice}
        deadline = shared_deadline(self.connection.info(fresh=False).height)
        for batch in _batches({intent: len(legs) for intent, legs in groups.items() if intent not in twice}):
            legs_of = {i: groups[i] if len(groups[i]) > 1 else groups[i][0] for i in batch}
            offers = [
                {"intent": intent, "proposal": to_base64(bytes(proposal))}
                for intent, proposal in party.propose(legs_of, deadline).items()
            ]
            receipts |= zip(
                batch, self.call(list[Receipt], "POST", "/proposals", {"proposals": offers}), strict=True
            )
        return [receipts[intent] for intent in groups]

    def opened(self, proposals: Sequence[Proposal]) -> list[Proposal]:
        """Open each seal. Where it does not hold the listed terms, the proposal has a fault."""
        if not proposals:
            return []
        names = {party for one in proposals for leg in one.legs for party in (leg.debtor, leg.creditor)}
        height = self.connection.info(fresh=False).height
        parsed = [wire.Proposal.from_bytes(one.sealed or b"") for one in proposals]
        with self.knowing(names) as (directory, _):
            verdicts = Party(directory, self.keys).review(parsed, height)
        return [self._with_verdict(one, verdict) for one, verdict in zip(proposals, verdicts, strict=True)]

    def confirm(self, proposals: Sequence[Proposal]) -> list[Receipt]:
        if not proposals:
            return []
        self.connection.check_solver()
        if any(not one.waits_for_me for one in proposals):
            raise InputError("Only a proposal from the inbox can be confirmed.")
        unique = {one.proposal: one for one in proposals}
        unique |= {
            one.proposal: one for one in self.opened([p for p in unique.values() if p._reviewed is None])
        }
        sound: dict[str, Reviewed] = {id_: one._reviewed for id_, one in unique.items() if not one.fault}
        names = {party for one in sound.values() for leg in one.terms for party in leg.parties}
        intents, own = {id_: f"confirm {id_[:48]}" for id_ in unique}, self.name
        receipts = {
            id_: Receipt(intent=intents[id_], refusal=_reason(one).value, message=one.fault)
            for id_, one in unique.items()
            if one.fault
        }
        with self.knowing(names) as (directory, recorded):
            self.check_pins(directory, names)
            party, seen = Party(directory, self.keys), set[Invoice]()
            for id_, one in list(sound.items()):
                bodies = {leg.body.id for leg in one.proposal.legs}
                elsewhere = (
                    recorded[i] not in bodies for leg in one.terms if (i := leg.invoice) and i in recorded
                )
                if any(elsewhere) or _any_in(one.terms, seen, own):
                    receipts[id_] = _refusal(intents[id_], Refusal.INVOICE_CONFIRMED)
                    del sound[id_]
                seen.update(leg.invoice for leg in one.terms if leg.invoice)
        for batch in _batches({id_: len(one.proposal.legs) for id_, one in sound.items()}):
            signed = party.confirm({intents[id_]: sound[id_] for id_ in batch})
            confirmations = [
                {
                    "intent": intents[id_],
                    "proposal": id_,
                    "consents": self._own(sound[id_], signed[intents[id_]]),
                }
                for id_ in batch
            ]
            answers = self.call(list[Receipt], "POST", "/confirmations", {"confirmations": confirmations})
            receipts |= zip(batch, answers, strict=True)
        return [receipts[one.proposal] for one in proposals]

    def instruct(self, instructions: Sequence[dict[str, str]]) -> list[Receipt]:
        signed = []
        for fields in instructions:
            fields = {"intent": new_intent()} | fields
            try:
                signature = self.keys.sign(instruction_statement(self.genesis.id, fields))
            except ValueError:
                raise InputError("A text is not valid Unicode.") from None
            signed.append(fields | {"signature": signature.hex()})
        batches = (signed[start : start + MAX_BATCH] for start in range(0, len(signed), MAX_BATCH))
        return [
            r
            for some in batches
            for r in self.call(list[Receipt], "POST", "/instructions", {"instructions": some})
        ]

    def _with_verdict(self, listed: Proposal, verdict: Reviewed | Refused) -> Proposal:
        fault = None
        if isinstance(verdict, Refused):
            fault = verdict.reason.sentence
        elif (verdict.proposal.id.hex(), verdict.terms, len(verdict.opened) > 1) != (
            listed.proposal,
            [edge_terms(leg, self.genesis) for leg in listed.legs],
            listed.linked,
        ):
            fault = "Its seal holds other terms than the operator lists."
        opened = listed.model_copy(update={"fault": fault})
        opened._reviewed = verdict
        return opened

    def _own(self, reviewed: Reviewed, signed: wire.Proposal) -> list[str | None]:
        roles = [opened and role_of(self.name, opened.terms) for opened in reviewed.opened]
        return [
            next((to_base64(bytes(consent)) for consent in leg.consents if consent.role is role), None)
            for leg, role in zip(signed.legs, roles, strict=True)
        ]


def _any_in(legs: Iterable[EdgeTerms], invoices: Container[Invoice], party: str) -> bool:
    return any(leg.invoice and party in leg.parties and leg.invoice in invoices for leg in legs)


def _reason(faulty: Proposal) -> Refusal:
    return faulty._reviewed.reason if isinstance(faulty._reviewed, Refused) else Refusal.BAD_SEAL


def _refusal(intent: str, reason: Refusal) -> Receipt:
    return Receipt(intent=intent, refusal=reason.value, message=reason.sentence)


def _batches(sizes: Mapping[str, int]) -> Iterator[list[str]]:
    batch: list[str] = []
    room = _EDGES
    for key, size in sizes.items():
        if batch and size > room:
            yield batch
            batch, room = [], _EDGES
        batch.append(key)
        room -= size
    if batch:
        yield batch
