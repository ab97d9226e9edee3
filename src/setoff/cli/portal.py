"""`setoff portal` and `setoff demo`."""

import os
import signal
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.network.joining import PROFILE
from setoff.cli.record import unlock_keys
from setoff.cli.terminal import progress, say
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from setoff.network.http.server import Server
    from setoff.portal.visit import Site

Port = Annotated[int, typer.Option(help="On 127.0.0.1. 0 takes any that is free.")]


def portal(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Profiles, key files, or a network's folder. By default, member.toml.",
            show_default=False,
        ),
    ] = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="The network's address, for key files.")
    ] = None,
    network_id: Annotated[
        str | None, typer.Option("--network", metavar="ID", help="The id that the network must have.")
    ] = None,
    port: Port = 8421,
) -> None:
    """Serve web pages that act with your keys, on this machine alone, until Ctrl-C."""
    from setoff.network.http.server import Address, Server
    from setoff.portal.guard import Secrets
    from setoff.portal.opening import opened
    from setoff.portal.visit import Site

    if not (files or url):
        files = [Path(os.environ.get("SETOFF_MEMBER") or PROFILE)]
        if not files[0].exists():
            raise InputError(
                f"There is no {files[0]}. Name your profile, or your key file and --url."
                " To look around first, run `setoff demo`."
            )
    with (
        closing(Server(Address(port=port))) as server,
        opened(files or [], url, network_id, unlock_keys) as seats,
    ):
        _serve(server, Site(seats, Secrets(), None), "Keep the link to yourself: it signs with your keys.")


def demo(port: Port = 8422) -> None:
    """Try a throwaway network of synthetic firms in your browser."""
    from setoff.network.http.server import Address, Server
    from setoff.portal import demo as synthetic

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(Server(Address(port=port))) as server, ExitStack() as stack:
        with progress("Making a network of synthetic firms"):
            site = stack.enter_context(synthetic.demo())
        _serve(server, site, "All firms in it are synthetic, and nothing is kept.")


def _serve(server: "Server", site: "Site", remark: str) -> None:
    from setoff.portal.app import application

    app = application(site)
    say(f"Open {site.secrets.link(server.url)}")
    print(f"{remark} Stop with Ctrl-C.", flush=True)
    server.run(app)


def register(app: typer.Typer) -> None:
    app.command()(portal)
    app.command()(demo)
