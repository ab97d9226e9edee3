"""What the operator does with its keys: admit and suspend members, countersign edges, and run rounds.

Nothing here talks to a host: each method returns transactions to submit, in order. Keep `record` current,
for instance by passing the `record` of the solver's `View` and calling `follow` after each submission.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from setoff._native import proofs
from setoff.ledger.flows import ReadEdge, prove_flows, residue
from setoff.ledger.genesis import Directory, Genesis, Member
from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.entries import Round
from setoff.ledger.machine.membership import check_application
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.rules import replaceable
from setoff.ledger.machine.state import State
from setoff.ledger.machine.statements import balance_context, parts_digest
from setoff.ledger.machine.transactions import (
    MAX_APPLICATIONS,
    MAX_EDGES,
    MAX_FLOWS,
    MAX_VOID,
    Abort,
    Admit,
    Commit,
    Join,
    NewAccount,
    Open,
    Part,
    Replace,
    Standing,
    Transaction,
    Void,
    countersigning,
    encode,
    transaction_id,
)
from setoff.ledger.machine.wire import Application, Proposal
from setoff.ledger.party import is_plain_name
from setoff.ledger.review import Reviewed, review
from setoff.ledger.sealing import Remembered
from setoff.model.errors import InputError
from setoff.privacy.group import scalar
from setoff.privacy.keys import Keys


def countersigned(transaction: Transaction, genesis: Genesis, operator: Keys) -> bytes:
    content = encode(transaction)
    return content + operator.sign(countersigning(genesis.id, content))


class Operator:
    """`keys` sign and `solver` opens seals. They may be the same."""

    def __init__(self, record: State, keys: Keys, solver: Keys, remembered: Remembered | None = None) -> None:
        self._remembered = remembered
        self._record = record
        self._genesis = record.genesis
        if (keys.public, solver.public) != (self._genesis.operator, self._genesis.solver):
            raise InputError(
                f"These are not the operator's and the solver's keys of \"{self._genesis.name}\"."
            )
        self._keys = keys
        self._solver = solver

    def admit_members(self, applications: Sequence[Application]) -> list[bytes]:
        """Raises `Refused` for the first application that the record would refuse or that is unusable."""
        newcomers, claims = Directory(self._genesis), Claims()
        for application in applications:
            name, keys = application.name, application.keys
            require(is_plain_name(name), Refusal.BAD_NAME, name)
            require(keys.are_sound, Refusal.WEAK_KEY, name)
            check_application(application, (self._record.directory, newcomers), claims)
            newcomers.add(Member(name, keys))
        for failure in claims.failures():
            raise failure
        starts = range(0, len(applications), MAX_APPLICATIONS)
        return [self._sign(Join(tuple(applications[at : at + MAX_APPLICATIONS]))) for at in starts]

    def set_suspended(self, name: str, suspended: bool) -> bytes:
        """A suspended member gets no new edges, and its edges stay out of rounds that open meanwhile."""
        members = self._record.directory.members
        require(name in members, Refusal.UNKNOWN_MEMBER, name)
        return self._sign(Standing(name, members[name].changes, suspended))

    def review(self, proposals: Sequence[Proposal], height: int) -> list[Reviewed | Refused]:
        """Check that each opens to two distinct members in good standing, and that its consents hold.

        One refused edge fails a whole transaction, so of complete proposals that share an edge only the first
        passes, and `height` should allow for the blocks that pass until the transaction is recorded.
        """
        verdicts = review(self._record.directory, self._solver, proposals, height, self._remembered)
        taken: set[bytes] = set()
        for place, proposal in enumerate(proposals):
            edge_ids = [leg.body.id for leg in proposal.legs]
            if any(edge_id in self._record.edges or edge_id in taken for edge_id in edge_ids):
                verdicts[place] = Refused(Refusal.EDGE_EXISTS, proposal.id.hex())
            elif self._record.is_void(proposal.id):
                verdicts[place] = Refused(Refusal.PROPOSAL_VOID, proposal.id.hex())
            elif isinstance(verdicts[place], Refused):
                continue
            elif proposal.replaces and (refused := self._not_replaceable(proposal)):
                verdicts[place] = refused
            elif proposal.complete:
                taken.update(edge_ids)
        return verdicts

    def countersign(self, reviewed: Sequence[Reviewed]) -> list[bytes]:
        """Pack complete proposals, as `review` passed them, into as few transactions as keep their order."""
        batches: list[list[Proposal]] = []
        room = 0
        for one in reviewed:
            proposal = one.proposal
            require(proposal.complete, Refusal.MISSING_CONSENT, proposal.id)
            if len(proposal.legs) > room or bool(proposal.replaces) != bool(batches[-1][0].replaces):
                batches.append([])
                room = MAX_EDGES
            batches[-1].append(proposal)
            room -= len(proposal.legs)
        return [self._sign((Replace if batch[0].replaces else Admit)(tuple(batch))) for batch in batches]

    def void(self, proposal_ids: Sequence[bytes]) -> list[bytes]:
        """Let members see for themselves that what they signed of these can no longer count."""
        starts = range(0, len(proposal_ids), MAX_VOID)
        return [self._sign(Void(tuple(proposal_ids[at : at + MAX_VOID]))) for at in starts]

    def note_account(self, name: str, counter: int, signature: bytes) -> bytes:
        return self._sign(NewAccount(name, counter, signature))

    def open_round(self, height: int, blocks: int | None = None) -> bytes:
        """Freeze the edges for `blocks` from this height; by default, for as long as the network allows."""
        expires = height + (self._genesis.round_blocks if blocks is None else blocks)
        return self._sign(Open(self._record.next_round_number, expires))

    def abort_round(self, round_: Round) -> bytes:
        """Drop what is staged and release the edges. After a crash, abort and open a new round."""
        return self._sign(Abort(round_.id))

    def prove_round(
        self,
        round_: Round,
        edges: Mapping[bytes, ReadEdge],
        flows: Mapping[bytes, int],
        part_size: int = MAX_FLOWS,
    ) -> Iterator[bytes]:
        """Yield each part as soon as it is proven, and last the commit. `flows` come from `rounds.solve`."""
        network = self._genesis.id
        # The solver's order follows parties and so would show who is who. Edge ids are random.
        moves = iter([(edges[edge_id], flows[edge_id]) for edge_id in sorted(flows)])
        part_ids = []
        residues: Counter[int] = Counter()
        commitments: dict[int, list[bytes]] = {}
        while batch := list(islice(moves, part_size)):
            proven = prove_flows(self._genesis, round_.id, batch)
            for (edge, amount_minor), (flow, blinding) in zip(batch, proven, strict=True):
                residues[edge.public.currency] += residue(edge, amount_minor, blinding)
                commitments.setdefault(edge.public.currency, []).append(flow.commitment)
            part = self._sign(Part(round_.id, tuple(flow for flow, _ in proven)))
            part_ids.append(transaction_id(part))
            yield part
        parts, currencies = parts_digest(part_ids), sorted(commitments)
        rows = [
            (balance_context(network, round_.id, parts, c), proofs.total(commitments[c]), scalar(residues[c]))
            for c in currencies
        ]
        balances = tuple(zip(currencies, proofs.prove_knowledge("G", rows), strict=True))
        yield self._sign(Commit(round_.id, parts, balances))

    def _not_replaceable(self, proposal: Proposal) -> Refused | None:
        try:
            require(self._record.format >= 2, Refusal.NEEDS_UPGRADE)
            replaceable(self._record, proposal)
        except Refused as refused:
            return refused
        return None

    def _sign(self, transaction: Transaction) -> bytes:
        return countersigned(transaction, self._genesis, self._keys)
