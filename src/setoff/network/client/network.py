"""The way into a network: `connect`, and from there each role."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from setoff.ledger.export import write_export
from setoff.model.errors import InputError
from setoff.network.client.connection import Connection
from setoff.network.client.member import Member
from setoff.network.client.officers import Operator, Supervisor
from setoff.network.client.signer import Signer
from setoff.network.messages import Info, Listing, Page, Round
from setoff.privacy.keyfile import load_keys, save_keys
from setoff.privacy.keys import Keys
from setoff.privacy.public import PublicKeys

#: A key file. Within the package, keys that are unlocked already.
KeySource = str | os.PathLike[str] | Keys


class Network:
    """A connection to a network, which several threads and members can share. Get one from `connect`.

    Its own methods need no key, and tell only what the public record does.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @property
    def name(self) -> str:
        """As the genesis has it."""
        return self._connection.genesis.name

    @property
    def id(self) -> str:
        """The hash of the genesis. Compare it with one learnt elsewhere, and pass it to `connect`."""
        return self._connection.genesis.id.hex()

    @property
    def currencies(self) -> Mapping[str, int]:
        """Each one's decimals."""
        return self._connection.genesis.currencies

    def status(self) -> Info:
        """The unit of account, how far the record goes, and the next round."""
        return self._connection.info()

    def contract(self) -> str:
        """The cover contract that members sign, checked against the genesis."""
        return self._connection.contract()

    def members(self) -> Iterator[Listing]:
        """In the order of joining, with their fingerprints."""
        return self._connection.transport.every(Page[Listing], "/members")

    def rounds(self) -> Iterator[Round]:
        """Newest first."""
        return self._connection.transport.every(Page[Round], "/rounds")

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the public record to a new file, for `setoff audit`."""
        write_export(self._connection.log, Path(path))

    def member(
        self,
        keys: KeySource,
        passphrase: str | None = None,
        *,
        pins: Mapping[str, str] | None = None,
        trust_operator: bool = False,
    ) -> Member:
        """Act with a member's key file.

        Args:
            pins: Fingerprints by name. Nothing is signed with a member whose keys are other ones.
            trust_operator: Has no effect. The member checks everything, and is as quick.
        """
        return Member(Signer(self._connection, _unlocked(keys, passphrase), pins or {}))

    def operator(self, keys: KeySource, passphrase: str | None = None) -> Operator:
        """Act with the operator's key file."""
        return Operator(self._connection, self._of("operator", _unlocked(keys, passphrase)))

    def supervisor(self, keys: KeySource, passphrase: str | None = None) -> Supervisor:
        """Read with the supervisor's key file."""
        return Supervisor(self._connection, self._of("supervisor", _unlocked(keys, passphrase)))

    def close(self) -> None:
        """End the connection for all roles that share it, as leaving a `with` block does."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _of(self, role: str, keys: Keys) -> Keys:
        expected: PublicKeys = getattr(self._connection.genesis, role)
        if keys.public != expected:
            raise InputError(f'These keys are not those of the {role} of "{self.name}".')
        return keys


def connect(
    url: str,
    *,
    network: str | None = None,
    validators: Sequence[str] = (),
    attestation: str | os.PathLike[str] | None = None,
    patience_s: float = 60,
) -> Network:
    """Connect to a network's service.

    Args:
        url: `https://`, or `http://` on this machine.
        network: The id that the network must have.
        validators: Addresses from which to read the record, and to which payments and cancellations go.
        attestation: A policy file. Nothing is signed unless the solver's key is attested under it.
        patience_s: How long to keep trying while the service is away or a round has frozen an edge.

    Raises:
        ConnectionError: Here or later, the service did not answer. An intent may have been taken even so.
    """
    policy = None if attestation is None else Path(attestation)
    return Network(Connection(url, network, validators, policy, patience_s))


def new_keys(path: str | os.PathLike[str], passphrase: str | None = None) -> str:
    """Create a key file that only its owner can read, and return its fingerprint."""
    keys = Keys.generate()
    save_keys(keys, Path(path), passphrase)
    return keys.public.fingerprint


def _unlocked(keys: KeySource, passphrase: str | None) -> Keys:
    return keys if isinstance(keys, Keys) else load_keys(Path(keys), passphrase)
