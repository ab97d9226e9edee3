"""Upgrading a record to format 2: the supervisor's consent, and the operator's command."""

import re
from pathlib import Path
from typing import Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.network.hosting import Home, Validators
from setoff.cli.network.joining import Url
from setoff.cli.network.output import Commands, dump
from setoff.cli.record import KeysFile, unlock_keys
from setoff.cli.terminal import progress, say, warn
from setoff.model.errors import InputError

_HALTED = (
    "A validator that meets the upgrade with an older release halts. Stop it, upgrade its setoff, remove its"
    " record.height, run `cometbft rollback --home FOLDER`, and start it again."
)


def upgrade(
    folder: Home,
    supervisor: Annotated[
        Path | None,
        typer.Option(metavar="KEYS", help="The supervisor's key file. By default, DIR/supervisor.keys."),
    ] = None,
    signature: Annotated[
        str | None, typer.Option(metavar="HEX", help="What `setoff supervisor upgrade` printed elsewhere.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Upgrade the record to format 2, for good. Members then need this release or a later one."""
    from setoff.ledger.charter import FORMAT, sign_upgrade
    from setoff.network import upgrading
    from setoff.network.folder import Folder

    if supervisor is not None and signature is not None:
        raise InputError("Give --supervisor or --signature, not both.")
    if signature is not None and not re.fullmatch("[0-9a-fA-F]{128}", signature):
        raise InputError("--signature is 128 hexadecimal digits, as `setoff supervisor upgrade` prints them.")
    home = Folder(folder)
    beside = home.keys_path("supervisor")
    inside = supervisor if supervisor and supervisor.resolve().is_relative_to(folder.resolve()) else beside
    if inside.exists():
        warn([f"{inside} lets the operator consent for the supervisor. Hand it over, and delete it here."])

    def signed(path: Path) -> bytes:
        return sign_upgrade(home.genesis.id, unlock_keys(path))

    def signatures() -> tuple[bytes, bytes]:
        if not (signature or supervisor or beside.exists()):
            raise InputError(
                "The upgrade needs the supervisor's consent. Give --signature with what `setoff supervisor"
                " upgrade URL --keys FILE` prints for the supervisor, or --supervisor with its key file."
            )
        consent = bytes.fromhex(signature) if signature else signed(supervisor or beside)
        return signed(home.keys_path("operator")), consent

    with progress("Upgrading the record"):
        entry, left_behind = upgrading.upgrade(home, signatures)
    warn(left_behind)
    if left_behind:
        warn([_HALTED])
    if as_json:
        position, state = (entry.position, entry.hash.hex()) if entry else (None, None)
        dump(record_format=FORMAT, already=entry is None, position=position, state=state)
    elif entry:
        say(f"Upgraded the record to format {FORMAT} with transaction {entry.position:,}.")
        say(f"Its state is {entry.hash.hex()}.")
    else:
        say("The record is upgraded already. Nothing has changed.")


def consent(url: Url, keys: KeysFile, validators: Validators = None, as_json: Json = False) -> None:
    """Sign your consent to the record's upgrade to format 2, for the operator. Nothing is sent."""
    from setoff.ledger.charter import FORMAT, sign_upgrade
    from setoff.network.client.network import connect

    unlocked = unlock_keys(keys)
    with connect(url, validators=validators or ()) as network:
        network.supervisor(unlocked)  # Refuses other keys than the supervisor's.
        signature = sign_upgrade(bytes.fromhex(network.id), unlocked).hex()
        if as_json:
            dump(network=network.id, record_format=FORMAT, signature=signature)
            return
        say(f'Signed the upgrade of "{network.name}" ({network.id}) to format {FORMAT}.')
    say(f"The operator runs: setoff network upgrade DIR --signature {signature}")


OPERATOR_COMMANDS: Commands = {"upgrade": upgrade}
SUPERVISOR_COMMANDS: Commands = {"upgrade": consent}
