"""Proposals and confirmations. An intent is acknowledged once the book has it on disk.

Seals and proofs are checked before the book is locked. No answer depends on an edge that the sender is no
party to.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Text, bindparam, exists, func, insert, select, update

from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.statements import Act
from setoff.ledger.machine.wire import Consent, Leg, Proposal, Role
from setoff.ledger.review import Reviewed
from setoff.ledger.terms import EdgeTerms, role_of
from setoff.network.book.database import IDS, chunks
from setoff.network.book.intents import Intents
from setoff.network.book.proposals import LIVE
from setoff.network.book.schema import edges, legs, proposals, terms_row
from setoff.network.messages import Receipt
from setoff.network.refusals import RefusedError, refuse
from setoff.network.requests import MAX_DEADLINE_BLOCKS, Confirmation, Offer
from setoff.network.service.office import Office
from setoff.network.service.receipts import receipt_of
from setoff.network.service.recorder import DEADLINE_MARGIN_BLOCKS, Recorder
from setoff.network.signing import consent_as_signed, from_base64
from setoff.network.terms import content_of_terms, invoice_key

MAX_WAITING_PROPOSALS = 200_000

_AUTHOR = bindparam("author", type_=Text)
_STORED = select(proposals.c.proposal, proposals.c.encoded).where(proposals.c.proposal.in_(IDS))
_OWN_STORED = _STORED.where(
    exists().where(
        legs.c.proposal == proposals.c.proposal, (legs.c.debtor == _AUTHOR) | (legs.c.creditor == _AUTHOR)
    )
)
_CLAIMED = select(legs.c.invoice, legs.c.proposal).where(legs.c.invoice.in_(IDS))
_RECORDED = select(edges.c.invoice, edges.c.edge).where(edges.c.invoice.in_(IDS))
_CORRECTED = select(proposals.c.replaces).where(proposals.c.replaces.in_(IDS))
_WAITING = select(func.count()).where(proposals.c.author == _AUTHOR, proposals.c.state.in_(LIVE))
_WRITES = (
    insert(proposals),
    insert(legs),
    update(proposals).where(proposals.c.proposal == bindparam("which")),
    update(legs).where(legs.c.proposal == bindparam("which"), legs.c.place == bindparam("leg")),
)

Verdict = Reviewed | Refused | RefusedError


class _Own(NamedTuple):
    place: int
    role: Role
    terms: EdgeTerms


def propose(office: Office, author: str, given: Sequence[Offer]) -> list[Receipt]:
    ids, parsed = [one.intent for one in given], [_parsed(one.proposal) for one in given]
    verdicts = _reviewed(office, parsed)
    with office.book.writing() as connection:
        desk = _Desk(office, connection, author, ids, verdicts)
        receipts = [receipt_of(row[0], desk.propose, *row) for row in zip(ids, parsed, verdicts, strict=True)]
        desk.save()
    return receipts


def confirm(office: Office, recorder: Recorder, author: str, given: Sequence[Confirmation]) -> list[Receipt]:
    """Returns once the record has what is now complete, or has been tried."""
    with office.book.reading() as connection:
        rows = connection.execute(_OWN_STORED, {"ids": [one.proposal for one in given], "author": author})
        stored = {row.proposal: row for row in rows}
    verdicts = _reviewed(office, [_with_consents(stored.get(one.proposal), one) for one in given])
    with office.book.writing() as connection:
        desk = _Desk(office, connection, author, [one.intent for one in given], verdicts)
        receipts = [
            receipt_of(one.intent, desk.confirm, one, verdict)
            for one, verdict in zip(given, verdicts, strict=True)
        ]
        desk.save()
    recorder.record(desk.complete)
    return receipts


class _Desk:
    """One batch, inside one write."""

    def __init__(
        self,
        office: Office,
        connection: Connection,
        author: str,
        ids: Sequence[str],
        verdicts: Sequence[Verdict],
    ) -> None:
        self._office, self._connection, self._author = office, connection, author
        self._intents = Intents(connection, author, ids)
        sound = [verdict for verdict in verdicts if isinstance(verdict, Reviewed)]
        rows = connection.execute(_STORED, {"ids": [one.proposal.id.hex() for one in sound]})
        self._encoded: dict[str, bytes | None] = {row.proposal: row.encoded for row in rows}
        self._claims: dict[str, str] = {}
        self._recorded: dict[str, str] = {}
        for keys in chunks([key for one in sound for key in map(invoice_key, one.terms) if key]):
            claimed = connection.execute(_CLAIMED, {"ids": keys})
            self._claims |= {row.invoice: row.proposal for row in claimed}
            self._recorded |= {row.invoice: row.edge for row in connection.execute(_RECORDED, {"ids": keys})}
        replaced = [id_ for one in sound if (id_ := _replaced(one.proposal))]
        self._corrected = set(connection.scalars(_CORRECTED, {"ids": replaced}) if replaced else ())
        self._waiting: int | None = None
        self._new_proposals: list[dict[str, Any]] = []
        self._new_legs: list[dict[str, Any]] = []
        self._changed_proposals: list[dict[str, Any]] = []
        self._changed_legs: list[dict[str, Any]] = []
        self.complete: list[Reviewed] = []

    def propose(self, intent: str, sent: Proposal | Refused, verdict: Verdict) -> Receipt:
        if not isinstance(verdict, Reviewed):
            # What passed the first time may be refused now, as when it is on the record.
            first = self._intents.earlier(intent)
            if first and isinstance(sent, Proposal) and first.subject == sent.id.hex():
                return first
            raise verdict
        proposal, terms = verdict.proposal, verdict.terms
        own, id_ = _own_legs(self._author, verdict), proposal.id.hex()
        _require_own_consents(own, intent, verdict)
        content = content_of_terms(terms)
        if first := self._intents.earlier(intent, content=content):
            return first
        if id_ in self._encoded:
            raise refuse("proposal_exists", "This proposal was sent before, under another intent id.")
        deadline = min(leg.body.deadline for leg in proposal.legs)
        if deadline > self._office.height + MAX_DEADLINE_BLOCKS:
            raise refuse("deadline_too_far", "A proposal may wait for a month of blocks at most.")
        if any("\0" in text for leg in terms for text in (leg.id, leg.type, leg.venue, leg.link, leg.memo)):
            raise refuse("bad_text", "A text holds a NUL character. Remove it.")
        self._check_room()
        if (replaced := _replaced(proposal)) in self._corrected:
            message = f'Another correction of "{terms[0].id}" waits. Confirm, dispute or retract that one.'
            raise refuse("invoice_waiting", message)
        self._claim(own, proposal)
        self._corrected.update(filter(None, [replaced]))
        encoded = self._encoded[id_] = bytes(proposal)
        number = self._office.book.next_number()
        row = {"proposal": id_, "number": number, "author": self._author, "state": "waiting"}
        self._new_proposals.append(
            row
            | {
                "deadline": deadline,
                "encoded": encoded,
                "replaces": replaced,
                "signed": self._ground(verdict),
            }
        )
        self._new_legs += (
            terms_row(leg)
            | {"proposal": id_, "place": place, "linked": len(terms) > 1}
            | _signed(verdict, place)
            for place, leg in enumerate(terms)
        )
        self._waiting = (self._waiting or 0) + 1
        return self._intents.take(intent, content, id_)

    def confirm(self, given: Confirmation, verdict: Verdict) -> Receipt:
        id_ = given.proposal
        if first := self._intents.earlier(given.intent, subject=id_):
            return first
        if not isinstance(verdict, Reviewed):
            raise verdict
        own = _own_legs(self._author, verdict)
        _require_own_consents(own, given.intent, verdict)
        # Another request may have changed it since it was read.
        if (encoded := self._encoded.get(id_)) is None:
            raise _ended()
        stored = Proposal.from_bytes(encoded)
        if any(consent.role is own[0].role for consent in stored.legs[own[0].place].consents):
            raise refuse("already_signed", "You have signed this proposal before.")
        self._claim(own, stored)
        merged = replace(verdict, proposal=stored.merged(verdict.proposal))
        encoded = self._encoded[id_] = bytes(merged.proposal)
        state = "signed" if merged.proposal.complete else "waiting"
        self._changed_proposals.append({"which": id_, "state": state, "encoded": encoded})
        self._changed_legs += ({"which": id_, "leg": leg.place} | _signed(merged, leg.place) for leg in own)
        if merged.proposal.complete:
            self.complete.append(merged)
        return self._intents.take(given.intent, content_of_terms(verdict.terms), id_)

    def save(self) -> None:
        changes = (self._new_proposals, self._new_legs, self._changed_proposals, self._changed_legs)
        for statement, rows in zip(_WRITES, changes, strict=True):
            if rows:
                self._connection.execute(statement, rows)
        self._intents.save()

    def _ground(self, reviewed: Reviewed) -> str | None:
        """On which the edge that it replaces stays out of rounds."""
        if not (proposal := reviewed.proposal).replaces:
            return None
        act, (intent,) = Act.admit(proposal.id, proposal), reviewed.intents[0]
        return consent_as_signed(self._office.genesis.id, self._author, act, intent).model_dump_json()

    def _claim(self, own: Sequence[_Own], given: Proposal) -> None:
        """No invoice stands in two proposals that a party to it has signed, or in one and on the record."""
        keys, proposal = [], given.id.hex()
        for _, _, terms in own:
            if key := invoice_key(terms):
                require(self._recorded.get(key) in (None, _replaced(given)), Refusal.INVOICE_CONFIRMED)
                if self._claims.get(key, proposal) != proposal:
                    message = f'"{terms.id}" is in another proposal. Confirm, dispute or retract that one.'
                    raise refuse("invoice_waiting", message)
                keys.append(key)
        self._claims |= dict.fromkeys(keys, proposal)

    def _check_room(self) -> None:
        if self._waiting is None:
            self._waiting = self._connection.execute(_WAITING, {"author": self._author}).scalar_one()
        if self._waiting >= MAX_WAITING_PROPOSALS:
            message = f"You have {MAX_WAITING_PROPOSALS:,} proposals waiting, which is the limit."
            raise refuse("too_many_waiting", message)


def _parsed(text: str) -> Proposal | Refused:
    try:
        return Proposal.from_bytes(from_base64(text))
    except Refused as refused:
        return refused


def _with_consents(row: Row[Any, Any] | None, given: Confirmation) -> Proposal | Refused | RefusedError:
    """The proposal with the new consents alone. The stored ones were checked when they came."""
    if row is None:
        return refuse("not_found", "No such proposal waits for you. It may be on the record already.")
    if row.encoded is None:
        return _ended()
    stored = Proposal.from_bytes(row.encoded)
    try:
        require(len(given.consents) == len(stored.legs), Refusal.MALFORMED)
        added = [(Consent.from_bytes(from_base64(text)),) if text else () for text in given.consents]
    except Refused as refused:
        return refused
    return replace(
        stored, legs=tuple(Leg(leg.body, new) for leg, new in zip(stored.legs, added, strict=True))
    )


def _replaced(proposal: Proposal) -> str | None:
    return proposal.replaces.edge.hex() if proposal.replaces else None


def _reviewed(office: Office, given: Iterable[Proposal | Refused | RefusedError]) -> list[Verdict]:
    given = list(given)
    parsed = [one for one in given if isinstance(one, Proposal)]
    verdicts = iter(office.signer.review(parsed, office.height + DEADLINE_MARGIN_BLOCKS))
    return [next(verdicts) if isinstance(one, Proposal) else one for one in given]


def _own_legs(author: str, reviewed: Reviewed) -> list[_Own]:
    roles = ((place, role_of(author, terms), terms) for place, terms in enumerate(reviewed.terms))
    return [_Own(place, role, terms) for place, role, terms in roles if role is not None]


def _require_own_consents(own: Sequence[_Own], intent: str, reviewed: Reviewed) -> None:
    """The sender signs all its legs under this one id, and brings no one else's consent."""
    require(own, Refusal.NOT_A_PARTY)
    given = {(place, one.role, one.id) for place, signed in enumerate(reviewed.intents) for one in signed}
    due = {(leg.place, leg.role, intent) for leg in own}
    require(due <= given, Refusal.MISSING_CONSENT)
    require(due == given, Refusal.MALFORMED)


def _signed(reviewed: Reviewed, place: int) -> dict[str, Any]:
    roles = {consent.role for consent in reviewed.proposal.legs[place].consents}
    invoice = invoice_key(reviewed.terms[place]) if roles else None
    return {
        "debtor_signed": Role.DEBTOR in roles,
        "creditor_signed": Role.CREDITOR in roles,
        "invoice": invoice,
    }


def _ended() -> RefusedError:
    return refuse("proposal_ended", "The proposal has been disputed or retracted, or has expired.")
