"""Putting on the record that a signature no longer counts: that under a proposal or an old bank account.

Members need that to take nobody's word for it.
"""

from collections.abc import Sequence
from itertools import islice

from sqlalchemy import select

from setoff.ledger.genesis import Member
from setoff.ledger.machine.refusals import Refusal, require
from setoff.ledger.machine.wire import Proposal
from setoff.ledger.sealing import open_bodies
from setoff.ledger.terms import Opened
from setoff.network.book.proposals import LIVE
from setoff.network.book.schema import proposals
from setoff.network.requests import Marking
from setoff.network.service.office import Office
from setoff.network.signing import from_base64


def void(office: Office, author: str, given: Sequence[str]) -> list[str]:
    """Returns the ids of the author's proposals that are void now. One that waits or is recorded stands."""
    record, parsed = office.record, [Proposal.from_bytes(from_base64(text)) for text in given]
    require(record.format >= 2, Refusal.NEEDS_UPGRADE)
    bodies = [leg.body for proposal in parsed for leg in proposal.legs]
    found = iter(open_bodies(record.directory, office.solver, bodies, office.remembered))
    own = {}
    for proposal in parsed:
        legs = [leg for leg in islice(found, len(proposal.legs)) if isinstance(leg, Opened)]
        if any(author in leg.terms.parties for leg in legs):
            own[proposal.id.hex()] = proposal
    with office.in_turn():
        with office.book.reading() as connection:
            live = proposals.c.proposal.in_(own), proposals.c.state.in_(LIVE)
            waiting = set(connection.scalars(select(proposals.c.proposal).where(*live)))
        ended = [
            proposal.id
            for id_, proposal in own.items()
            if id_ not in waiting and not all(leg.body.id in record.edges for leg in proposal.legs)
        ]
        for transaction in office.signer.void([id_ for id_ in ended if not record.is_void(id_)]):
            office.submit(transaction)
    return [id_.hex() for id_ in ended]


def mark_account(office: Office, author: Member, given: Marking) -> int:
    """Returns the counter that the record has now."""
    members = office.record.directory.members
    with office.in_turn():
        if given.counter > members[author.name].account:
            signature = bytes.fromhex(given.signature)
            office.submit(office.signer.note_account(author.name, given.counter, signature))
    return members[author.name].account
