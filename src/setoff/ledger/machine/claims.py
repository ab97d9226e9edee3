"""The proofs that a transaction rests on, gathered so that they are checked in batches and apart from state.

A verdict depends on these rows alone, so it can be reached without a lock and remembered by their digest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from setoff._native import proofs
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.privacy.group import digest
from setoff.privacy.public import PublicKeys, Statement

Bases = Literal["J", "G", "JG"]
#: A range proof's context, then its edge's two tags and commitment.
Split = tuple[bytes, bytes, bytes, bytes]

_FAILURES = {"J": Refusal.BAD_KEY_PROOF, "JG": Refusal.BAD_OWNERSHIP_PROOF, "G": Refusal.UNBALANCED}


@dataclass
class Claims:
    """Each claim starts with the subject that a refusal would name."""

    signatures: list[tuple[str, PublicKeys, Statement, bytes]] = field(default_factory=list)
    knowledge: dict[Bases, list[tuple[str, tuple[bytes, bytes, bytes]]]] = field(default_factory=dict)
    ranges: list[tuple[str, tuple[Split, bytes, bytes]]] = field(default_factory=list)

    def knows(self, subject: str, bases: Bases, context: bytes, point: bytes, proof: bytes) -> None:
        self.knowledge.setdefault(bases, []).append((subject, (context, point, proof)))

    def failures(self) -> Iterator[Refused]:
        """A refusal for each claim that does not hold, in an order that is the same everywhere."""
        for subject, keys, statement, signature in self.signatures:
            if not keys.signed(statement, signature):
                yield Refused(Refusal.BAD_MEMBER_SIGNATURE, subject)
        for bases, claims in self.knowledge.items():
            verdicts = proofs.verify_knowledge(bases, [row for _, row in claims])
            yield from (
                Refused(_FAILURES[bases], c[0]) for c, ok in zip(claims, verdicts, strict=True) if not ok
            )
        if self.ranges:
            verdicts = proofs.verify_ranges([row for _, row in self.ranges])
            for (subject, _), holds in zip(self.ranges, verdicts, strict=True):
                if not holds:
                    yield Refused(Refusal.BAD_RANGE_PROOF, subject)

    def digest(self, transaction: bytes) -> bytes:
        """Covers the transaction's id and all that the claims take from the state: tags and commitments."""
        points = [row[1] for claims in self.knowledge.values() for _, row in claims]
        points += [point for _, (split, _, _) in self.ranges for point in split[1:]]
        return digest("claims", transaction, b"".join(points))
