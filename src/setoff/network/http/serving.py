"""A network's folder, served."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from setoff.network.folder import Folder
from setoff.network.http.app import application
from setoff.network.http.server import Address, Server
from setoff.network.service.service import Service, open_service
from setoff.privacy.keyfile import load_keys


@contextmanager
def served(folder: Folder, port: int = 0) -> Iterator[tuple[str, Service]]:
    """On loopback and in the background, for keys with no passphrase. Yields the URL and the service."""
    keys, solver = (load_keys(folder.keys_path(role)) for role in ("operator", "solver"))
    with closing(Server(Address(port=port))) as server, open_service(folder, keys, solver) as service:
        folder.announce(server.url)
        with server.running(application(service)) as url:
            yield url, service
