"""What all roles share of one network: its genesis, and where its record is read."""

import hashlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from setoff.ledger.genesis import Genesis
from setoff.ledger.host import Log
from setoff.ledger.machine.record import Entry
from setoff.model.errors import VerificationError
from setoff.network.client.transport import Transport
from setoff.network.messages import Attestation, Contract, Info, RecordPage
from setoff.network.refusals import RefusedError
from setoff.privacy.attestation_policy import read_policy

if TYPE_CHECKING:
    from setoff.ledger.comet.host import CometHost

_INFO_LIFE_S = 600
_ATTESTATION_LIFE_S = 600
_LEAST_FINALITY_S = 30


class Connection:
    """With validators, the genesis and the record come from them, and need no operator."""

    def __init__(
        self,
        url: str,
        network: str | None = None,
        validators: Sequence[str] = (),
        attestation: Path | None = None,
        patience_s: float = 60,
    ) -> None:
        self.transport = Transport(url, patience_s)
        self.chain: CometHost | None = None
        self._attestation = attestation
        self._attested_s: float | None = None
        self._info: tuple[float, Info] | None = None
        try:
            if validators:
                from setoff.ledger.comet import host

                self.chain = host.CometHost(validators, max(patience_s, _LEAST_FINALITY_S))
            self.genesis = (
                self.chain.genesis if self.chain else Genesis.from_bytes(self._ask().genesis.encode())
            )
            if network is not None and network.lower() != self.genesis.id.hex():
                raise VerificationError(
                    f"Found the network {self.genesis.id.hex()}, where {network} was expected."
                )
            if attestation and read_policy(attestation).require_tls_key:
                self.check_solver()
        except BaseException:
            self.close()
            raise
        self.transport.network = self.genesis.id
        served = _ServedLog(self.transport, self.genesis)
        self.log: Log = self.chain or served
        if self.chain:
            self.chain.archive = served.read

    def info(self, *, fresh: bool = True) -> Info:
        """What is not `fresh` may be some minutes old."""
        recent = self._info and not fresh and time.monotonic() - self._info[0] < _INFO_LIFE_S
        info = self._info[1] if self._info and recent else self._ask()
        if info.genesis.encode() != bytes(self.genesis):
            raise VerificationError(
                f"{self.transport.url} serves another network than {self.genesis.id.hex()}."
            )
        return info

    def contract(self) -> str:
        text = self.transport.call(Contract, "GET", "/contract").text
        if hashlib.sha256(text.encode()).digest() != self.genesis.contract:
            raise VerificationError("The operator sent another cover contract than the genesis names.")
        return text

    def check_solver(self) -> None:
        """Call before sealing anything. Under a policy, the solver's key must be attested.

        If the policy requires a TLS key, every later request goes only to the one that the quote binds.
        """
        if self._attestation is None:
            return
        if self._attested_s is not None and time.monotonic() - self._attested_s < _ATTESTATION_LIFE_S:
            return
        from setoff.privacy import attestation

        policy = attestation.read_policy(self._attestation)

        def attest() -> bytes | None:
            try:
                served = self.transport.call(Attestation, "GET", "/attestation")
            except RefusedError as error:
                raise VerificationError(f"Nothing was sealed to the solver's key. {error.message}") from None
            attested = attestation.check_attestation(
                served.quote, served.collateral, self.genesis.id, self.genesis.solver, policy
            )
            return attested.tls_key if policy.require_tls_key else None

        self.transport.require_tls_key(attest(), attest)
        if policy.require_tls_key:
            # A server with another key fails here, before anything is sealed.
            self.transport.call(Info, "GET", "/network")
        self._attested_s = time.monotonic()

    def close(self) -> None:
        self.transport.close()
        if self.chain:
            self.chain.close()

    def _ask(self) -> Info:
        self._info = time.monotonic(), self.transport.call(Info, "GET", "/network")
        return self._info[1]


class _ServedLog:
    def __init__(self, transport: Transport, genesis: Genesis) -> None:
        self._transport = transport
        self.genesis = genesis

    def read(self, after: int) -> list[Entry]:
        page = self._transport.call(RecordPage, "GET", "/record", query={"after": after})
        return [Entry(e.position, e.height, e.transaction, bytes.fromhex(e.hash)) for e in page.entries]
