"""The supervisor's check that the operator made up no withdrawal and no cap."""

from collections.abc import Sequence

from setoff.ledger.instructions import Instructions
from setoff.ledger.view import View
from setoff.model.errors import Problem, VerificationError
from setoff.network.messages import Signed


def check_signed(view: View, instructions: Instructions, signed: Sequence[Signed]) -> None:
    """It cannot show that the operator left one out, or used one that its member had since replaced."""
    members, network = view.record.directory.members, view.record.genesis.id.hex()
    withdrawn, caps = set(), set()
    for one in signed:
        member, fields = members.get(one.party), one.statement
        if (
            member
            and fields.get("network") == network
            and member.keys.signed(fields, bytes.fromhex(one.signature))
        ):
            if fields.get("action") == "withdraw" and fields["rounds"] != "none":
                withdrawn.add((fields["edge"], one.party))
            elif fields.get("action") == "cap":
                caps.add((one.party, fields["currency"], fields["limit_minor"]))
    problems = [
        Problem(f"No party to edge {edge.hex()} signed its withdrawal.")
        for edge in sorted(instructions.withdrawn & view.edges.keys())
        if withdrawn.isdisjoint((edge.hex(), party) for party in view.edges[edge].terms.parties)
    ]
    problems += [
        Problem(f"{medium} did not sign its cap in {currency}.")
        for (medium, currency), limit_minor in instructions.caps_minor.items()
        if (medium, currency, str(limit_minor)) not in caps
    ]
    if problems:
        raise VerificationError(problems)
