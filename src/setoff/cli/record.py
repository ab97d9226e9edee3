"""`setoff keys`, `setoff record` and `setoff audit`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.terminal import print_json, print_table, progress, say, warn
from setoff.model.errors import InputError, Problem

if TYPE_CHECKING:
    from setoff.ledger.view import View
    from setoff.privacy.keys import Keys
    from setoff.privacy.public import PublicKeys

PASSPHRASE_VARIABLE = "SETOFF_PASSPHRASE"

RecordFile = Annotated[Path, typer.Argument(metavar="RECORD", help="An export, or a host's own file.")]
KeysFile = Annotated[Path, typer.Option("--keys", metavar="FILE", help="Your key file.")]


def unlock_keys(path: Path) -> "Keys":
    """Open a key file, asking for its passphrase if it has one."""
    from setoff.privacy.keyfile import read_key_file

    file = read_key_file(path)
    return file.unlock(ask_passphrase(path) if file.needs_passphrase else None)


def ask_passphrase(path: Path, *, new: bool = False) -> str:
    """Never from an argument, which other users of the machine could read."""
    if passphrase := os.environ.get(PASSPHRASE_VARIABLE):
        return passphrase
    if not sys.stdin.isatty():
        cause = f"a passphrase is needed. Set {PASSPHRASE_VARIABLE}, or run this in a terminal."
        raise InputError(Problem(cause, str(path)))
    return str(typer.prompt(f"Passphrase for {path}", hide_input=True, confirmation_prompt=new, err=True))


def new_keys(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the keys.")],
    passphrase: Annotated[
        bool,
        typer.Option("--passphrase", help=f"Encrypt them. It is asked for, or is {PASSPHRASE_VARIABLE}."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Create a key file that only you can read."""
    from setoff.privacy.keyfile import save_keys
    from setoff.privacy.keys import Keys

    keys = Keys.generate()
    save_keys(keys, path, ask_passphrase(path, new=True) if passphrase else None)
    if not as_json:
        say(f"Wrote {path}. Back it up: lost keys cannot be replaced.")
    _print_keys(keys.public, passphrase, as_json)


def show_keys(path: Annotated[Path, typer.Argument(metavar="FILE")], as_json: Json = False) -> None:
    """Print the public keys of a key file, and their fingerprint."""
    from setoff.privacy.keyfile import read_key_file

    file = read_key_file(path)
    _print_keys(
        file.public if file.needs_passphrase else file.unlock().public, file.needs_passphrase, as_json
    )


def _print_keys(public: "PublicKeys", encrypted: bool, as_json: bool) -> None:
    if as_json:
        print_json(
            {"format": 1, "fingerprint": public.fingerprint, "public": public.hex(), "encrypted": encrypted}
        )
    else:
        rows = [("Fingerprint", public.fingerprint), ("Public keys", public.hex())]
        print_table([*rows, ("Passphrase", "yes" if encrypted else "no")], "<<")


def audit(
    path: RecordFile,
    state: Annotated[
        str | None,
        typer.Option(
            metavar="HASH", help="A state hash learnt elsewhere, which the record must pass through."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Replay a confidential record with no key, and check every proof and hash."""
    from setoff.cli.views import print_audit
    from setoff.ledger import export

    try:
        known_hash = None if state is None else bytes.fromhex(state)
    except ValueError:
        known_hash = b""
    if known_hash is not None and len(known_hash) != 32:
        raise InputError("--state is a hash of 64 hexadecimal digits, as `setoff audit` prints it.")
    with progress("Checking every proof"):
        audited = export.audit(path, known_hash)
    print_audit(audited, as_json)


def export_record(
    source: Annotated[
        str,
        typer.Argument(metavar="SOURCE", help="A host's own file, which may be in use, or a network's URL."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Write the export here.")],
) -> None:
    """Write a host's record as one file that anyone may hold."""
    from contextlib import ExitStack, closing

    from setoff.ledger.export import write_export
    from setoff.ledger.store import Store

    with ExitStack() as stack:
        if source.startswith(("http://", "https://")):
            from setoff.network.client.connection import Connection

            log = stack.enter_context(closing(Connection(source))).log
        else:
            log = stack.enter_context(closing(Store(Path(source))))
        last = write_export(log, out)
        position, state = (last.position, last.hash) if last else (0, log.genesis.id)
    _say_written(out, position, state)


def restore_record(
    path: RecordFile,
    out: Annotated[Path, typer.Option(metavar="STORE", help="Write the host's file here.")],
) -> None:
    """Make a host's file from an export, checking every proof and hash."""
    from setoff.ledger.export import restore

    with progress("Checking every proof"):
        record = restore(path, out)
    _say_written(out, record.position, record.hash)


def _say_written(out: Path, position: int, state: bytes) -> None:
    say(f"Wrote {out}: {position:,} transactions, up to the state {state.hex()}.")


def view_record(
    path: RecordFile,
    keys: KeysFile,
    history: Annotated[bool, typer.Option("--history", help="List every change to each edge too.")] = False,
    as_json: Json = False,
) -> None:
    """Read your own edges and balances, or with the supervisor's keys all of them."""
    from setoff.cli.views import print_view

    view = _read_view(path, keys)
    if not view.reads_everything and view.name is None:
        raise InputError(Problem(f'these keys have not joined "{view.record.genesis.name}".', str(keys)))
    warn(f"transaction {at}, edge {edge.hex()}: {why}: {why.sentence}" for at, edge, why in view.faults)
    print_view(view, history, as_json)


def check(
    path: RecordFile,
    keys: KeysFile,
    number: Annotated[
        int | None, typer.Option("--round", metavar="N", help="By default, the last that was committed.")
    ] = None,
    instructions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The round's rules, objective, withdrawals and caps, in JSON."),
    ] = None,
    as_json: Json = False,
) -> None:
    """As the supervisor, check in the clear that a round kept the rules and was maximal."""
    from setoff.cli.views import print_checked
    from setoff.ledger.instructions import MAX_INSTRUCTIONS_BYTES, Instructions
    from setoff.ledger.supervision import check_round

    given = None
    if instructions:
        with instructions.open("rb") as file:
            try:
                given = Instructions.from_bytes(file.read(MAX_INSTRUCTIONS_BYTES + 1))
            except InputError as error:
                raise InputError(Problem(str(error), str(instructions))) from None
    view = _read_view(path, keys)
    if number is None:
        committed = [n for n, past in view.rounds.items() if past.round.status == "committed"]
        if not committed:
            raise InputError(Problem("no round has been committed yet.", str(path)))
        number = committed[-1]
    print_checked(number, check_round(view, number, given), as_json)


def _read_view(path: Path, keys: Path) -> "View":
    from setoff.ledger.export import read_record
    from setoff.ledger.view import View

    unlocked = unlock_keys(keys)
    with progress("Reading the record"), read_record(path) as (genesis, log):
        view = View(genesis, unlocked)
        for entry in log:
            view.apply(entry)
    return view


def register(app: typer.Typer) -> None:
    keys = typer.Typer(help="Create and show key files.", no_args_is_help=True, rich_markup_mode=None)
    keys.command("new")(new_keys)
    keys.command("show")(show_keys)
    record = typer.Typer(
        help="Export and read a confidential record.", no_args_is_help=True, rich_markup_mode=None
    )
    record.command("export")(export_record)
    record.command("restore")(restore_record)
    record.command("view")(view_record)
    record.command("check")(check)
    app.add_typer(keys, name="keys")
    app.add_typer(record, name="record")
    app.command()(audit)
