"""What the validators' engines say of the chain itself, believed once a quorum of those named agree."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, TypeVar

from setoff.ledger.comet.rpc import Panel, Unavailable, Validator

T = TypeVar("T")


def count_validators(panel: Panel) -> int:
    """The chain's, which may be more than those named."""

    def read(reply: Any) -> int:
        return int(reply["result"]["total"])

    agreed = _agreed(panel, panel.gather(lambda one: one.call("validators", {"per_page": "1"}, read)))
    if agreed is None:
        raise Unavailable("These validators are of different chains. Check their addresses.")
    return agreed[0]


def block_hash(panel: Panel, chain_id: str, height: int) -> tuple[str, list[Validator]] | None:
    """In hex, with those that gave it. None if too few of this chain have that block."""

    def read(reply: Any) -> str:
        signed = reply["result"]["signed_header"]
        if signed["header"]["chain_id"] != chain_id:
            raise ValueError("it is of another chain")
        return bytes.fromhex(signed["commit"]["block_id"]["hash"]).hex()

    return _agreed(panel, panel.ask(lambda one: one.call("commit", {"height": str(height)}, read))[0])


def _agreed(panel: Panel, said: Mapping[Validator, T]) -> tuple[T, list[Validator]] | None:
    agreed = [value for value, count in Counter(said.values()).items() if count >= panel.quorum]
    return (agreed[0], [one for one in said if said[one] == agreed[0]]) if len(agreed) == 1 else None
