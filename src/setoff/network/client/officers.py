"""The operator and the supervisor, each acting with its own keys."""

import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from setoff.model.errors import Problem, VerificationError
from setoff.network.client.connection import Connection
from setoff.network.client.reader import Reader
from setoff.network.messages import (
    Edge,
    EdgeStatus,
    Grounds,
    Info,
    KindWord,
    Listing,
    Overview,
    Page,
    Preview,
    Receipt,
    Report,
    Round,
)
from setoff.network.policy import changed
from setoff.network.refusals import RefusedError, refuse
from setoff.network.requests import MAX_BATCH, Policy
from setoff.privacy.keys import Keys

_T = TypeVar("_T")

_POLL_S = 0.2


class _Overseer:
    def __init__(self, connection: Connection, keys: Keys) -> None:
        self._connection, self._keys = connection, keys

    def overview(self) -> Overview:
        """Liquidity, leverage and concentration by currency, with the largest parties and pairs."""
        return self._connection.transport.call(Overview, "GET", "/overview", self._keys)

    def edges(
        self, *, kind: KindWord | None = None, status: EdgeStatus | None = "open", search: str | None = None
    ) -> Iterator[Edge]:
        """Everyone's recorded edges, oldest first."""
        query = {"kind": kind, "status": status, "search": search}
        return self._connection.transport.every(Page[Edge], "/edges", self._keys, **query)

    def rounds(self) -> Iterator[Round]:
        """Newest first, with what each did."""
        return self._connection.transport.every(Page[Round], "/rounds", self._keys)

    def round(self, number: int) -> Round:
        """One round, with what it did or how far it has come."""
        return self._connection.transport.call(Round, "GET", f"/rounds/{number:d}", self._keys)

    def report(self, number: int) -> str:
        """A round's report, as one HTML page that shows every party."""
        return self._connection.transport.call(Report, "GET", f"/rounds/{number:d}/report", self._keys).html

    def policy(self) -> Policy:
        """The rules, the schedule and how applicants are admitted."""
        return self._connection.transport.call(Policy, "GET", "/policy", self._keys)


class Operator(_Overseer):
    """Who admits members and runs rounds. Get one from `Network.operator`."""

    def applications(self) -> Iterator[Listing]:
        """Those who wait to be admitted."""
        return self._connection.transport.every(Page[Listing], "/applications", self._keys)

    def admit(self, applicants: Iterable[Listing | str]) -> list[Receipt]:
        """Put applicants, or those with these fingerprints, on the record."""
        return self._decide(applicants, admit=True)

    def decline(self, applicants: Iterable[Listing | str]) -> list[Receipt]:
        """Turn away applicants, or those with these fingerprints."""
        return self._decide(applicants, admit=False)

    def suspend(self, name: str) -> Listing:
        """Keep a member's edges out of rounds, and give it no new ones. What it owes and is owed stands."""
        return self._call(Listing, "/suspensions", {"name": name, "suspended": True})

    def reinstate(self, name: str) -> Listing:
        """End a suspension."""
        return self._call(Listing, "/suspensions", {"name": name, "suspended": False})

    def set_policy(self, **changes: Any) -> Policy:
        """Change these fields of the policy, and keep the others."""
        policy = changed(self.policy(), changes)
        return self._connection.transport.call(
            Policy, "PUT", "/policy", self._keys, policy.model_dump(mode="json")
        )

    def preview(self) -> Preview:
        """Give every member a preliminary notice. Nothing is published."""
        return self._call(Preview, "/preview", None)

    def start_round(self) -> Round:
        """Open the next round, which then runs by itself."""
        return self._call(Round, "/rounds", {"round": self._connection.info().next_round})

    def run_round(self, progress: Callable[[Round], object] = lambda _: None) -> Round:
        """Run the next round. If it fails, every obligation stands, and `RefusedError` says why."""
        round_ = self.start_round()
        while round_.status == "open":
            progress(round_)
            time.sleep(_POLL_S)
            round_ = self.round(round_.round)
        if round_.status != "committed":
            raise refuse(
                "round_failed", f"Round {round_.round} changed nothing. {round_.failure or ''}".strip()
            )
        return round_

    def _decide(self, applicants: Iterable[Listing | str], admit: bool) -> list[Receipt]:
        given = [one if isinstance(one, str) else one.fingerprint for one in applicants]
        bodies = (
            {"fingerprints": given[at : at + MAX_BATCH], "admit": admit}
            for at in range(0, len(given), MAX_BATCH)
        )
        return [receipt for body in bodies for receipt in self._call(list[Receipt], "/admissions", body)]

    def _call(self, answer: type[_T], path: str, body: object) -> _T:
        return self._connection.transport.call(answer, "POST", path, self._keys, body)


class Supervisor(_Overseer):
    """Who reads everything and changes nothing. Get one from `Network.supervisor`."""

    def __init__(self, connection: Connection, keys: Keys) -> None:
        super().__init__(connection, keys)
        self._reader = Reader(connection.log, keys)

    def audit(self) -> Mapping[str, Any]:
        """Check every proof and hash of the record, and that the operator's book is at one of its states.

        Returns `transactions`, `state`, the committed `rounds`, and how many edges have `bad_seals`.
        """
        info: Info = self._connection.info()
        with self._reader.current() as view:
            at_book = view.record.receipt(info.position) if 0 <= info.position < 2**62 else None
            if at_book is None or at_book.hash.hex() != info.state:
                raise VerificationError(
                    f"The operator's book does not follow the record at {info.position:,}."
                )
            return {
                "transactions": view.record.position,
                "state": view.record.hash.hex(),
                "rounds": [n for n, past in view.rounds.items() if past.round.status == "committed"],
                "bad_seals": len({fault.edge for fault in view.faults}),
            }

    def check(self, number: int) -> Mapping[str, Any]:
        """Check from the record that a round kept the rules and was maximal, and that members signed each
        withdrawal and cap, and reconciled what counted as fresh. Returns its summary, or raises
        `VerificationError`.
        """
        from setoff.ledger.instructions import Instructions
        from setoff.ledger.supervision import check_round
        from setoff.network.client.grounds import check_signed

        try:
            grounds = self._connection.transport.call(
                Grounds, "GET", f"/rounds/{number:d}/grounds", self._keys
            )
        except RefusedError as error:
            if error.reason != "not_found" or self.round(number).status != "committed":
                raise
            return self._check_without_grounds(number, error.message)
        instructions = Instructions.from_bytes(json.dumps(grounds.instructions).encode())
        with self._reader.current() as view:
            check_signed(view, number, instructions, grounds.signed)
            summary = check_round(view, number, instructions).summary
        days = instructions.fresh_days
        return {**summary, "fresh_days": days, "stale": len(instructions.stale)} if days else summary

    def _check_without_grounds(self, number: int, why: str) -> Mapping[str, Any]:
        """A round that is the best with no rule, withdrawal or cap needs none to excuse it."""
        from setoff.ledger.supervision import check_round

        lost = f"{why} So round {number} was checked as if it had no rules, withdrawals or caps."
        with self._reader.current() as view:
            try:
                return {**check_round(view, number).summary, "grounds_lost": lost}
            except VerificationError as error:
                raise VerificationError([Problem(lost), *error.problems]) from None
