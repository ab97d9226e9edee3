"""From the files that a user names to seats: profiles, key files, and a network's own folder."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from setoff.model.errors import InputError, Problem
from setoff.network.client.network import Network, connect
from setoff.network.folder import Folder
from setoff.network.settings import Profile, read_settings
from setoff.portal.seats import Seat
from setoff.privacy.keyfile import new_file
from setoff.privacy.keys import Keys

#: How long a page waits for a service that is away, or for a round to end.
PATIENCE_S = 10


@contextmanager
def opened(
    paths: Sequence[Path], url: str | None, network_id: str | None, unlock: Callable[[Path], Keys]
) -> Iterator[list[Seat[Any]]]:
    """A seat for each path, and then a public one for each network."""
    with ExitStack() as stack:

        def reach(address: str, expected: str | None, **options: Any) -> Network:
            if network_id and expected and network_id.lower() != expected.lower():
                raise InputError(
                    f"{address} is to serve the network {expected}, and --network names another."
                )
            wanted = expected or network_id
            return stack.enter_context(connect(address, network=wanted, patience_s=PATIENCE_S, **options))

        seats: list[Seat[Any]] = []
        for path in paths:
            if not path.exists():
                raise InputError(Problem("no such profile, key file or network folder.", str(path)))
            if path.is_dir():
                folder = Folder(path)
                network = reach(url or folder.url(), folder.genesis.id.hex())
                seats.append(seat_for(network, unlock(folder.keys_path("operator")), path.name))
            elif path.suffix.lower() == ".toml":
                profile = read_settings(Profile, path)
                policy = profile.attestation and path.parent / profile.attestation
                network = reach(
                    profile.url, profile.network, validators=profile.validators, attestation=policy or None
                )
                seats.append(
                    seat_for(network, unlock(path.parent / profile.keys), path.stem, pins=profile.pins)
                )
            elif url is None:
                raise InputError(
                    Problem("a key file does not say where its network is. Add --url.", str(path))
                )
            else:
                seat = seat_for(reach(url, None), unlock(path), path.stem)
                seat.joined = _profile_writer(path, url, seat.network)
                seats.append(seat)
        networks = [seat.network for seat in seats] or ([reach(url, None)] if url else [])
        yield seats + [public_seat(network) for network in {n.id: n for n in networks}.values()]


def seat_for(network: Network, keys: Keys, label: str, **options: Any) -> Seat[Any]:
    """The keys tell the role. `label` stands for a firm that has yet to choose its name."""
    genesis = public_seat(network).genesis
    if keys.public == genesis.operator:
        return Seat("operator", "Operator", network, network.operator(keys))
    if keys.public == genesis.supervisor:
        return Seat("supervisor", "Supervisor", network, network.supervisor(keys))
    if keys.public == genesis.solver:
        raise InputError("The solver's keys have no pages. Give the operator's or the supervisor's.")
    member = network.member(keys, **options)
    return Seat("member", member.status().name or label, network, member)


def public_seat(network: Network) -> Seat[None]:
    return Seat("public", "The public", network, None)


def _profile_writer(keys: Path, url: str, network: Network) -> Callable[[], str]:
    def write() -> str:
        path = keys.with_suffix(".toml")
        if path.exists():
            return ""
        try:
            with new_file(path) as file:
                file.write(bytes(Profile(url=url, network=network.id, keys=keys.name)))
        except (OSError, InputError):
            return f"Your profile could not be written to {path}, so start the portal as you did today."
        return f"Next time, start the portal with: setoff portal {path}"

    return write
