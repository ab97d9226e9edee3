"""`setoff validator`: make, run and read the CometBFT chain that replicates a network's record."""

import os
import signal
import threading
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.terminal import note, print_json, print_table, progress, say, warn
from setoff.model.errors import InputError, Problem, VerificationError

if TYPE_CHECKING:
    from setoff.ledger.genesis import Genesis

Home = Annotated[Path, typer.Argument(metavar="FOLDER", help="The validator's own folder.")]
GenesisFile = Annotated[Path, typer.Argument(metavar="GENESIS", help="The network's genesis.json.")]
Urls = Annotated[list[str], typer.Argument(metavar="URL...", help="Validators' RPC addresses.")]


def read_genesis(path: Path) -> "Genesis":
    from setoff.ledger.genesis import MAX_GENESIS_BYTES, Genesis

    with path.open("rb") as file:
        try:
            return Genesis.from_bytes(file.read(MAX_GENESIS_BYTES))
        except InputError as error:
            raise InputError(Problem(str(error), str(path))) from None


def init(
    home: Home,
    name: Annotated[str, typer.Option(help="The institution, as the other validators will see it.")],
    address: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where the other validators reach it.")],
) -> None:
    """Make a validator's keys, and the public card to send to the others."""
    from setoff.ledger.comet.home import CARD, create_home

    create_home(home, name, address)
    say(f"Wrote {home}. Send {home / CARD} to the other validators, and nothing else.")


def join(
    home: Home,
    genesis: GenesisFile,
    cards: Annotated[list[Path], typer.Argument(metavar="CARD...", help="Every validator's card.json.")],
    rpc: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve the operator and the members.")
    ] = "127.0.0.1:26657",
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Where to listen for validators, if not at the card's address."
        ),
    ] = None,
) -> None:
    """Derive the chain from a network's genesis and all validators' cards."""
    from setoff.ledger.comet.cards import read_card
    from setoff.ledger.comet.home import join_chain

    network = read_genesis(genesis)
    chain_id = join_chain(home, network, [read_card(path) for path in cards], rpc, listen)
    say(f'Joined the chain {chain_id} of "{network.name}". Every validator must see this same id.')
    if len(cards) < 4:
        warn(["with fewer than four validators, the chain stops when any one of them does."])


def run(
    home: Home,
    keep_blocks: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Prune older blocks and their transactions. By default, keep all."
        ),
    ] = None,
    snapshot_blocks: Annotated[
        int, typer.Option(metavar="N", min=10, help="Take a snapshot of the state this often.")
    ] = 10_000,
) -> None:
    """Run the record and CometBFT until interrupted."""
    stop = _prepare_to_validate()
    from setoff.ledger.comet.node import run_validator

    run_validator(home, stop, lambda line: note([line]), keep_blocks, snapshot_blocks)


def sync(
    home: Home,
    urls: Urls,
    discard: Annotated[
        bool, typer.Option("--discard", help="Delete the blocks and the record that it has. Its keys stay.")
    ] = False,
) -> None:
    """Fetch the state from the other validators' snapshots, in place of the whole history."""
    stop = _prepare_to_validate()
    from setoff.ledger.comet.syncing import sync_validator

    head = sync_validator(home, urls, stop, lambda line: note([line]), discard)
    say(f"Synced to height {head.height:,}: {head.position:,} transactions, and the state {head.hash.hex()}.")
    say(f"Start it with: setoff validator run {home}")


def _prepare_to_validate() -> threading.Event:
    """Returns what a signal to stop sets."""
    from importlib.util import find_spec

    if os.name != "posix":
        raise InputError("A validator runs on Linux or another Unix.")
    if not (find_spec("google") and find_spec("google.protobuf")):
        raise InputError("A validator needs setoff's `validator` extra. Install it.")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def status(urls: Urls, as_json: Json = False) -> None:
    """Show each validator's height and state hash. Fails if one is silent or they contradict each other."""
    from setoff.ledger.comet.queries import Description
    from setoff.ledger.comet.status import contradictions, descriptions, survey

    states, silent = survey(urls)
    described = descriptions(urls)[0] if states else {}
    rows = [(url, s.height, s.position, s.network.hex(), s.value.hex()) for url, s in states.items()]
    more = {url: described.get(url, [None] * len(Description._fields)) for url in states}
    problems = [*silent, *contradictions(states)]
    if as_json:
        names = ("url", "height", "transactions", "network", "state", *Description._fields)
        validators = [dict(zip(names, (*row, *more[row[0]]), strict=True)) for row in rows]
        print_json({"format": 1, "validators": validators, "problems": problems})
    elif rows:
        shown = [(url, f"{height:,}", f"{count:,}", state) for url, height, count, _, state in rows]
        print_table([("Validator", "Height", "Transactions", "State"), *shown], "<>><")
        say()
        kept = [(url, *("-" if n is None else f"{n:,}" for n in one)) for url, one in more.items()]
        print_table([("Validator", "Accepts format", "Has format", "Pruned", "Snapshot at"), *kept], "<>>>>")
    if problems:
        raise VerificationError(map(Problem, problems))


def export(
    urls: Urls,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Write the export here.")],
    archive: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An earlier export, for what validators have pruned.")
    ] = None,
) -> None:
    """Copy the record from the chain to a file, for `setoff audit` and `setoff record view`."""
    from setoff.ledger.comet.host import CometHost
    from setoff.ledger.export import read_archive, write_export

    with (
        progress("Reading the chain"),
        CometHost(urls) as host,
        read_archive(archive, host.genesis) if archive else nullcontext() as host.archive,
    ):
        last = write_export(host, out)
    position, state = (last.position, last.hash) if last else (0, host.genesis.id)
    say(f"Wrote {out}: {position:,} transactions, up to the state {state.hex()}.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Replicate a record on CometBFT.", no_args_is_help=True, rich_markup_mode=None)
    for command in (init, join, run, sync, status, export):
        group.command()(command)
    app.add_typer(group, name="validator")
