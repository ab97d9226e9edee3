"""Joining a network, and the profile with which every other command of a member finds it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.network.hosting import Validators
from setoff.cli.network.output import Commands, dump
from setoff.cli.record import KeysFile, unlock_keys
from setoff.cli.terminal import print_table, say, warn
from setoff.model.errors import InputError, Problem

if TYPE_CHECKING:
    from setoff.network.client.member import Member
    from setoff.network.client.network import Network

PROFILE = Path("member.toml")
Url = Annotated[str, typer.Argument(metavar="URL", help="The network's address.")]
As = Annotated[
    Path,
    typer.Option("--as", metavar="FILE", envvar="SETOFF_MEMBER", help="Your profile, which `join` writes."),
]


@contextmanager
def opened(path: Path) -> Iterator[tuple["Network", "Member"]]:
    from setoff.network.client.network import connect
    from setoff.network.settings import Profile, read_settings

    if not path.exists():
        raise InputError(
            Problem("no such profile. Run `setoff member join`, or name one with --as.", str(path))
        )
    profile = read_settings(Profile, path)
    policy = profile.attestation and path.parent / profile.attestation
    with connect(
        profile.url, network=profile.network, validators=profile.validators, attestation=policy
    ) as network:
        keys = unlock_keys(path.parent / profile.keys)
        yield network, _telling(network.member(keys, pins=profile.pins))


@contextmanager
def acting(path: Path) -> Iterator["Member"]:
    with opened(path) as (_, member):
        yield member


def contract(url: Url) -> None:
    """Print a network's cover contract."""
    from setoff.network.client.network import connect

    with connect(url) as network:
        _show(network.contract())


def join(
    url: Url,
    name: Annotated[str, typer.Option(help="Your firm, as its counterparties' ledgers spell it.")],
    keys: KeysFile,
    agree: Annotated[
        bool, typer.Option("--agree", help="Sign the cover contract without being asked.")
    ] = False,
    network_id: Annotated[
        str | None, typer.Option("--network", metavar="ID", help="The id that the network must have.")
    ] = None,
    validators: Validators = None,
    attestation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sign nothing unless the solver meets this policy.")
    ] = None,
    profile: As = PROFILE,
    as_json: Json = False,
) -> None:
    """Sign the cover contract, ask to be admitted, and write your profile."""
    from setoff.network.client.network import connect
    from setoff.network.settings import Profile, read_settings
    from setoff.privacy.keyfile import new_file

    own = unlock_keys(keys)
    with connect(url, network=network_id, validators=validators or (), attestation=attestation) as network:
        wanted = Profile(
            url=url,
            network=network.id,
            keys=os.path.relpath(keys, profile.parent),
            validators=validators or [],
            attestation=os.path.relpath(attestation, profile.parent) if attestation else None,
        )
        if profile.exists() and read_settings(Profile, profile).model_copy(update={"pins": {}}) != wanted:
            raise InputError(
                Problem("this profile exists, with other settings. Name another with --as.", str(profile))
            )
        text = network.contract()
        if not agree:
            if as_json or not sys.stdin.isatty():
                raise InputError(
                    f"Read the contract with `setoff member contract {url}`, and sign it with --agree."
                )
            _show(text)
            typer.confirm(f"Sign this contract as {name}?", abort=True)
        member = _telling(network.member(own))
        if profile.exists():
            me = member.join(name)
        else:
            with new_file(profile) as file:
                file.write(bytes(wanted))
                me = member.join(name)
    if as_json:
        dump(name=me.name, standing=me.standing, network=network.id, fingerprint=member.fingerprint)
        return
    waits = me.standing == "waiting"
    say(f"{name} has {'applied to' if waits else 'joined'} {network.name}. Its profile is {profile}.")
    print_table([("Network", network.id), ("Fingerprint", member.fingerprint)], "<<")
    if waits:
        say("Give the operator this fingerprint by a way that you both trust.")


def _telling(member: "Member") -> "Member":
    member._signer.keeper.tell = lambda sentence: warn([sentence])
    return member


def _show(text: str) -> None:
    for line in text.expandtabs().splitlines():
        say(line)


COMMANDS: Commands = {"contract": contract, "join": join}
