"""What each proof and signature is about. Provers and the record both take it from here.

Every statement names the network and every public value that it must not be moved away from.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

from setoff.ledger.machine.wire import Flow, Proposal, Role
from setoff.privacy.group import digest, framed
from setoff.privacy.public import PublicKeys, Statement


class Act(NamedTuple):
    """What a party consents to. `detail` is the proposal's id, the hash of a payment's flow, or the id and
    the commitment of the edge that is replaced, whose `version` it then is.
    """

    action: Literal["ascertain", "replace", "pay", "cancel", "close"]
    edge: bytes
    version: int = 0
    detail: bytes = b""

    @classmethod
    def ascertain(cls, edge: bytes, proposal: bytes) -> Self:
        return cls("ascertain", edge, 0, proposal)

    @classmethod
    def admit(cls, edge: bytes, proposal: Proposal) -> Self:
        """For one of its legs."""
        if old := proposal.replaces:
            return cls("replace", edge, old.version, old.edge + old.commitment)
        return cls.ascertain(edge, proposal.id)

    @classmethod
    def pay(cls, flow: Flow) -> Self:
        return cls("pay", flow.edge, flow.version, digest("payment", bytes(flow)))

    def context(self, network: bytes, role: Role, note: bytes = b"") -> bytes:
        """For the ownership proof, which also covers the sealed note, and for sealing that note."""
        return framed(
            "consent", network, self.edge, self.action.encode(), role, self.version, self.detail, note
        )

    def statement(self, network: bytes, role: Role, intent: str) -> Statement:
        """What the party signs. The edge's id commits to its terms."""
        return {
            "action": self.action,
            "network": network.hex(),
            "intent": intent,
            "role": role.name.lower(),
            "edge": self.edge.hex(),
            "version": str(self.version),
            "detail": self.detail.hex(),
        }


def join_context(network: bytes, name: str, keys: PublicKeys, contract: bytes) -> bytes:
    return framed("join", network, name.encode(), bytes(keys), contract)


def join_statement(network: bytes, name: str, keys: PublicKeys, contract: bytes) -> Statement:
    return {
        "action": "join",
        "network": network.hex(),
        "name": name,
        "keys": keys.hex(),
        "contract": contract.hex(),
    }


def account_statement(network: bytes, counter: int) -> Statement:
    return {"action": "new account", "network": network.hex(), "counter": str(counter)}


def charter_statement(network: bytes, changes: int, format_: int) -> Statement:
    return {"action": "charter", "network": network.hex(), "changes": str(changes), "format": str(format_)}


def flow_context(
    network: bytes, round_id: bytes | None, edge: bytes, version: int, seal: bytes = b""
) -> bytes:
    """For a flow's range proof, which also covers its seal, and for that seal. A payment has no round."""
    return framed("flow", network, round_id or b"", edge, version, seal)


def balance_context(network: bytes, round_id: bytes, parts: bytes, currency: int) -> bytes:
    return framed("balance", network, round_id, parts, currency)


def parts_digest(part_ids: Iterable[bytes]) -> bytes:
    """Parts may arrive in any order."""
    return digest("parts", *sorted(part_ids))


def balance_id(round_id: bytes, acceptance: bytes) -> bytes:
    """The id of the balance that a round's flow over an acceptance creates."""
    return digest("balance edge", round_id, acceptance)
