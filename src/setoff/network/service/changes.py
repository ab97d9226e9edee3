"""Payments, cancellations and the booking of balances.

The record needs no signature of the operator's for these. The service passes them on, holds the first of two
consents to cancel, and sees to it that an intent sent twice acts once.
"""

from sqlalchemy import delete, insert, select

from setoff.ledger.flows import ReadEdge, open_flows
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.rules import current, require_consents
from setoff.ledger.machine.statements import Act
from setoff.ledger.machine.transactions import Cancel, Close, Pay, decode, encode
from setoff.ledger.machine.wire import Consent, Kind
from setoff.ledger.sealing import open_intent
from setoff.ledger.terms import role_of
from setoff.network.book.intents import Intents
from setoff.network.book.opened import edges_by_id
from setoff.network.book.schema import cancellations
from setoff.network.messages import Receipt, Signed
from setoff.network.refusals import refuse
from setoff.network.service.office import Office
from setoff.network.signing import consent_as_signed
from setoff.network.terms import content_of

_HAPPENINGS = {"pay": "paid", "cancel": "cancelled", "close": "booked"}


def change(office: Office, author: str, encoded: bytes) -> Receipt:
    transaction = decode(encoded, office.genesis)
    if not isinstance(transaction, Pay | Cancel):
        raise Refused(Refusal.MALFORMED)
    act = _act(transaction)
    with office.in_turn():
        office.follow()
        with office.book.reading() as connection:
            edge = edges_by_id(connection, [act.edge]).get(act.edge)
        role = edge and role_of(author, edge.terms)
        if edge is None or role is None:
            raise refuse("not_found", "You have no such edge.")
        require([consent.role for consent in transaction.consents] == [role], Refusal.MALFORMED)
        signed = _signed(office, edge, act, transaction.consents[0])
        intent, subject = signed.statement["intent"], edge.id.hex()
        content = content_of([_HAPPENINGS[act.action], subject, _amount_minor(office, edge, transaction)])
        with office.book.reading() as connection:
            if first := Intents(connection, author, [intent]).earlier(intent, content=content):
                return first
        if act.action == "cancel" and edge.terms.kind in (Kind.OBLIGATION, Kind.BALANCE):
            current(office.record, act.edge, act.version)
            require_consents(office.genesis, act, edge.public.tags, transaction.consents)
            other = _other_consent(office, edge, transaction.consents[0], signed, content)
            if other is None:
                return Receipt(intent=intent, subject=subject)
            encoded = encode(Cancel(act.edge, act.version, (other, *transaction.consents)))
        office.submit(encoded)
    return Receipt(intent=intent, subject=subject)


def _act(transaction: Pay | Cancel) -> Act:
    if isinstance(transaction, Pay):
        return Act.pay(transaction.flow)
    return Act("close" if isinstance(transaction, Close) else "cancel", transaction.edge, transaction.version)


def _signed(office: Office, edge: ReadEdge, act: Act, consent: Consent) -> Signed:
    intent = open_intent(office.genesis, edge.openings.key, act, consent)
    if intent is None or not intent.id.isprintable():
        raise Refused(Refusal.BAD_SEAL)
    signed = consent_as_signed(office.genesis.id, edge.terms.parties[consent.role], act, intent)
    keys = office.record.directory.members[signed.party].keys
    require(keys.signed(signed.statement, intent.signature), Refusal.BAD_MEMBER_SIGNATURE)
    return signed


def _amount_minor(office: Office, edge: ReadEdge, transaction: Pay | Cancel) -> int | None:
    if not isinstance(transaction, Pay):
        return None
    (opening,) = open_flows(office.genesis, None, [(edge, transaction.flow)])
    if opening is None:
        raise Refused(Refusal.BAD_SEAL)
    require(opening[0], Refusal.BAD_AMOUNT)
    return opening[0]


def _other_consent(
    office: Office, edge: ReadEdge, consent: Consent, signed: Signed, content: str
) -> Consent | None:
    """The other party's consent to cancel. If it has given none, this one is kept for it."""
    subject, author, intent = edge.id.hex(), signed.party, signed.statement["intent"]
    # A change that comes after this check reaches the book later, and drops the consent.
    with office.book.writing() as connection:
        current(office.record, edge.id, edge.public.version)
        held = connection.execute(select(cancellations).where(cancellations.c.edge == subject)).first()
        if held and held.party != author:
            return Consent.from_bytes(held.consent)
        connection.execute(delete(cancellations).where(cancellations.c.edge == subject))
        row = {"party": author, "consent": bytes(consent), "signed": signed.model_dump_json()}
        connection.execute(insert(cancellations).values(edge=subject, **row))
        intents = Intents(connection, author, [intent])
        if not intents.earlier(intent, content=content):
            intents.take(intent, content, subject)
        intents.save()
    return None
