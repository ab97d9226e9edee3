"""An edge as its readers hold it, and the proving and opening of what flows over it."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from setoff._native import proofs
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.entries import Edge, Status
from setoff.ledger.machine.rules import MAX_PART_PAYMENTS, base_of, less_one
from setoff.ledger.machine.statements import flow_context
from setoff.ledger.machine.wire import Flow
from setoff.ledger.terms import EdgeTerms, Openings
from setoff.privacy.group import ORDER, random_scalar, read_scalar, scalar
from setoff.privacy.seal import decrypt, encrypt

#: An amount in minor units, and its blinding.
Opening = tuple[int, int]

_PACKED = struct.Struct(">Q?32s32s32s32s32s")


@dataclass(frozen=True, slots=True)
class ReadEdge:
    """An edge at one version. `openings.blinding` and `remaining_minor` open `public.commitment`.

    After a flow with a bad seal, `readable` is false for good and `remaining_minor` is only an upper bound.
    Such an edge can still be cancelled. A balance names the acceptance that it came from in `source`.
    """

    id: bytes
    terms: EdgeTerms
    remaining_minor: int
    public: Edge = field(repr=False)
    openings: Openings = field(repr=False)
    readable: bool = True
    source: bytes | None = None

    @property
    def outstanding_minor(self) -> int:
        """What is still owed or on offer: nothing, once the edge has been cancelled or booked."""
        return self.remaining_minor if self.public.status is Status.OPEN else 0

    @property
    def balance_medium(self) -> str | None:
        """Of a balance, the party that may book it."""
        return None if self.public.medium is None else self.terms.parties[self.public.medium]

    def packed(self) -> bytes:
        """All but the id and the terms, for a book to keep."""
        key, tags, blinding = self.openings
        secrets = (key, *map(scalar, (*tags, blinding)))
        return _PACKED.pack(self.remaining_minor, self.readable, self.source or b"", *secrets) + bytes(
            self.public
        )

    @classmethod
    def unpacked(cls, edge_id: bytes, terms: EdgeTerms, packed: bytes) -> Self:
        remaining_minor, readable, source, key, *scalars = _PACKED.unpack_from(packed)
        debtor, creditor, blinding = map(read_scalar, scalars)
        public, openings = (
            Edge.from_bytes(packed[_PACKED.size :]),
            Openings(key, (debtor, creditor), blinding),
        )
        return cls(
            edge_id, terms, remaining_minor, public, openings, readable, source if any(source) else None
        )


def prove_flows(
    genesis: Genesis, round_id: bytes | None, moves: Sequence[tuple[ReadEdge, int]], *, positive: bool = False
) -> list[tuple[Flow, int]]:
    """A flow of each amount over each edge, with its blinding. Amounts must lie within what remains.
    `positive` gives the proof that a `Payment` needs.
    """
    rows, seals, blindings = [], [], []
    for edge, amount_minor in moves:
        public, openings = edge.public, edge.openings
        # The record recognises a whole settlement by F = V, so that flow takes the edge's own blinding.
        openly = public.whole or (positive and public.payments >= MAX_PART_PAYMENTS)
        blinding = openings.blinding if openly and amount_minor == edge.remaining_minor else random_scalar()
        place = (genesis.id, round_id, edge.id, public.version)
        seal = encrypt(openings.key, amount_minor.to_bytes(8) + scalar(blinding), flow_context(*place))
        before = less_one(public, [public.commitment])[0] if positive else public.commitment
        split = (flow_context(*place, seal), *public.tags, before)
        rest = (edge.remaining_minor - amount_minor, scalar(openings.blinding - blinding))
        rows.append((split, (amount_minor - positive, scalar(blinding)), rest))
        seals.append(seal)
        blindings.append(blinding)
    flows = []
    for (edge, _), (point, proof), seal in zip(moves, proofs.prove_ranges(rows), seals, strict=True):
        commitment = proofs.total([point, base_of(edge.public)]) if positive else point
        flows.append(Flow(edge.id, edge.public.version, commitment, proof, seal))
    return list(zip(flows, blindings, strict=True))


def open_flows(
    genesis: Genesis, round_id: bytes | None, flows: Sequence[tuple[ReadEdge, Flow]]
) -> list[Opening | None]:
    """Each flow's opening, checked against its commitment, or None if its seal does not give one."""
    claimed, rows = [], []
    for edge, flow in flows:
        context = flow_context(genesis.id, round_id, flow.edge, flow.version)
        content = decrypt(edge.openings.key, flow.seal, context) or b""
        amount_minor, blinding = int.from_bytes(content[:8]), int.from_bytes(content[8:], "little") % ORDER
        claimed.append((amount_minor, blinding))
        rows.append((*edge.public.tags, scalar(amount_minor), scalar(blinding)))
    checked = zip(claimed, proofs.commit(rows), flows, strict=True)
    return [opening if point == flow.commitment else None for opening, point, (_, flow) in checked]


def residue(edge: ReadEdge, amount_minor: int, blinding: int) -> int:
    """The multiple of G in a flow's commitment. Over a balanced round, these are all that is left."""
    debtor, creditor = edge.openings.tags
    return amount_minor * (creditor - debtor) + blinding
