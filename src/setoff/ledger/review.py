"""Checking proposals with a key, as a party does before it confirms and the operator before it countersigns.

Each proposal gets its own verdict, so that one bad proposal does not hold up a batch.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from setoff.ledger.genesis import Directory
from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.rules import check_proposal
from setoff.ledger.machine.statements import Act
from setoff.ledger.machine.wire import Proposal
from setoff.ledger.sealing import Intent, Remembered, open_bodies, open_intent
from setoff.ledger.terms import EdgeTerms, Opened
from setoff.privacy.keys import Keys


@dataclass(frozen=True, slots=True)
class Reviewed:
    """A proposal whose openings, proofs and signatures hold. Both tuples have an item for each leg. A leg of
    a link between other members is None and has no intents.
    """

    proposal: Proposal
    opened: tuple[Opened | None, ...]
    intents: tuple[tuple[Intent, ...], ...]

    @property
    def terms(self) -> list[EdgeTerms]:
        """Of the legs that the reader can open."""
        return [leg.terms for leg in self.opened if leg]


def review(
    directory: Directory,
    keys: Keys,
    proposals: Sequence[Proposal],
    height: int,
    remembered: Remembered | None = None,
) -> list[Reviewed | Refused]:
    bodies = [leg.body for proposal in proposals for leg in proposal.legs]
    found = iter(open_bodies(directory, keys, bodies, remembered))
    verdicts: list[Reviewed | Refused] = []
    claims = Claims()
    for proposal in proposals:
        try:
            verdicts.append(
                _read(directory, proposal, list(islice(found, len(proposal.legs))), height, claims)
            )
        except Refused as refused:
            verdicts.append(refused)
    suspects = {failure.subject for failure in claims.failures()}
    return list(_without_false_claims(directory, verdicts, suspects, height)) if suspects else verdicts


def _without_false_claims(
    directory: Directory, verdicts: Sequence[Reviewed | Refused], suspects: set[str], height: int
) -> Iterator[Reviewed | Refused]:
    """A forged copy of a proposal shares its edge ids with the true one, so each suspect is tried alone."""
    for verdict in verdicts:
        if isinstance(verdict, Reviewed) and any(g.body.id.hex() in suspects for g in verdict.proposal.legs):
            claims = Claims()
            _read(directory, verdict.proposal, verdict.opened, height, claims)
            yield next(claims.failures(), verdict)
        else:
            yield verdict


def _read(
    directory: Directory,
    proposal: Proposal,
    found: Sequence[Opened | Refused | None],
    height: int,
    claims: Claims,
) -> Reviewed:
    genesis, proposal_id = directory.genesis, proposal.id
    check_proposal(genesis, proposal, height, claims)
    require(len({leg.body.id for leg in proposal.legs}) == len(found), Refusal.EDGE_EXISTS, proposal_id)
    require(any(found), Refusal.NOT_A_PARTY, proposal_id)
    legs, intents = [], []
    for leg, opened in zip(proposal.legs, found, strict=True):
        if isinstance(opened, Refused):
            raise opened
        signed = []
        if opened:
            act = Act.admit(leg.body.id, proposal)
            members = [directory.members[name] for name in opened.terms.parties]
            require(not any(member.suspended for member in members), Refusal.MEMBER_SUSPENDED, act.edge)
            for consent in leg.consents:
                intent = open_intent(genesis, opened.openings.key, act, consent)
                if intent is None:
                    raise Refused(Refusal.BAD_SEAL, act.edge.hex())
                statement = act.statement(genesis.id, intent.role, intent.id)
                claims.signatures.append(
                    (act.edge.hex(), members[intent.role].keys, statement, intent.signature)
                )
                signed.append(intent)
        legs.append(opened)
        intents.append(tuple(signed))
    return Reviewed(proposal, tuple(legs), tuple(intents))
