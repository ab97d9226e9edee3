"""Creating, serving, backing up and rebuilding a network, on the operator's machine."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from setoff.cli.clearing import Json, Objective
from setoff.cli.groups import with_groups
from setoff.cli.network.output import Commands, dump
from setoff.cli.record import ask_passphrase, unlock_keys
from setoff.cli.terminal import print_table, progress, say, warn
from setoff.model.errors import InputError

if TYPE_CHECKING:
    from setoff.network.folder import Folder
    from setoff.privacy.keys import Keys

Home = Annotated[Path, typer.Argument(metavar="DIR", help="The network's folder.")]
Validators = Annotated[
    list[str] | None,
    typer.Option("--validator", metavar="URL", help="A validator of the record. May be repeated."),
]


def _option(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, show_default=False)


@dataclass(frozen=True)
class PolicyFlags:
    rules: Annotated[Path | None, _option("--rules", "Eligibility and concentration rules.", "FILE")] = None
    objective: Annotated[
        Objective | None, _option("--objective", "cash first minimises what venues need.")
    ] = None
    due_within_days: Annotated[
        str | None, _option("--due-within-days", "Clear only what is due by then, or 'any'.", "N")
    ] = None
    fresh_days: Annotated[
        str | None,
        _option("--fresh-days", "Clear only what its creditor signed or reconciled since, or 'any'.", "N"),
    ] = None
    schedule: Annotated[str | None, _option("--schedule", "A cron expression in UTC, or 'none'.", "CRON")] = (
        None
    )
    preview_minutes: Annotated[
        int | None, _option("--preview-minutes", "Preview this long before each scheduled round.", "N")
    ] = None
    continuous: Annotated[
        bool | None, _option("--continuous/--no-continuous", "Run a round whenever there is a new cycle.")
    ] = None
    admit_all: Annotated[bool | None, _option("--admit-all/--no-admit-all", "Admit whoever applies.")] = None

    def changes(self) -> dict[str, Any]:
        from setoff.formats.rules import read_rules, rules_to_json

        given = {name: value for name, value in vars(self).items() if value is not None}
        if self.rules:
            given["rules"] = rules_to_json(read_rules(self.rules))
        if self.objective:
            given["objective"] = self.objective.value
        for name, word in (("schedule", "none"), ("due_within_days", "any"), ("fresh_days", "any")):
            if given.get(name) == word:
                given[name] = None
        return given


@with_groups
def create(
    folder: Home,
    name: Annotated[str, typer.Option(help="The network's name.")],
    unit: Annotated[str, typer.Option(metavar="CODE", help="The unit of account, such as EUR or TOKEN=6.")],
    contract: Annotated[Path, typer.Option(metavar="FILE", help="The cover contract, as text.")],
    policy: PolicyFlags,
    currency: Annotated[
        list[str] | None,
        _option("--currency", "A further currency or security. May be repeated.", "CODE[=DECIMALS]"),
    ] = None,
    largest: Annotated[
        int, typer.Option("--largest-minor", metavar="N", help="The largest amount, in minor units.")
    ] = 10**15,
    database: Annotated[str | None, _option("--database", "Keep the book in PostgreSQL.", "URL")] = None,
    validators: Validators = None,
    supervisor: Annotated[
        str | None, _option("--supervisor", "The supervisor's public keys, from `setoff keys show`.", "KEYS")
    ] = None,
    passphrase: Annotated[bool, typer.Option("--passphrase", help="Encrypt the new key files.")] = False,
    as_json: Json = False,
) -> None:
    """Create a network: its genesis, keys, settings and policy."""
    from setoff.network import folder as folders
    from setoff.network.policy import changed
    from setoff.network.requests import Policy
    from setoff.network.settings import Settings
    from setoff.privacy.public import PublicKeys

    currencies = _currencies([unit, *(currency or ())])
    with contract.open("rb") as file:
        text = file.read(folders.MAX_CONTRACT_BYTES + 1)
    made = folders.create(
        folder,
        name,
        currencies,
        text,
        Settings(unit=next(iter(currencies)), database=database, validators=validators or []),
        changed(Policy(), policy.changes()),
        PublicKeys.from_hex(supervisor) if supervisor else None,
        ask_passphrase(folder, new=True) if passphrase else None,
        largest,
    )
    if as_json:
        dump(name=name, network=made.genesis.id.hex(), currencies=currencies)
        return
    say(f"Created {folder}. Back it up: lost keys cannot be replaced.")
    decimals = ", ".join(f"{code} ({scale} decimals)" for code, scale in currencies.items())
    print_table([("Network", made.genesis.id.hex()), ("Currencies", decimals)], "<<")
    if not supervisor:
        say(f"Hand {made.keys_path('supervisor')} to the supervisor.")
    say(f"Start it with: setoff serve {folder}")


def serve(
    folder: Home,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="0 takes any that is free.")] = 8420,
    certificate: Annotated[Path | None, _option("--tls-cert", "Serve HTTPS with this chain.", "FILE")] = None,
    private_key: Annotated[Path | None, _option("--tls-key", "The certificate's key.", "FILE")] = None,
) -> None:
    """Run a network's service until Ctrl-C. It logs JSON lines to standard error."""
    from setoff.network.folder import Folder
    from setoff.network.http.app import application
    from setoff.network.http.logs import log_to_standard_error
    from setoff.network.http.server import Address, Server
    from setoff.network.service.service import open_service

    home = Folder(folder)
    keys = _keys(home)
    log_to_standard_error()
    with closing(Server(Address(host, port, certificate, private_key))) as server:
        if not (server.on_loopback or certificate):
            warn(
                ["Listening beyond this machine without TLS. Members must come through a proxy that adds it."]
            )
        with open_service(home, *keys) as service:
            app = application(service)
            home.announce(server.url)
            print(f"Serving {folder} at {server.url}", flush=True)
            server.run(app)


def backup(folder: Home, out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")]) -> None:
    """Copy a network, even one that is being served. To restore it, serve the copy."""
    from setoff.network.folder import Folder

    home = Folder(folder)
    home.back_up(out)
    say(f"Wrote {out}. It holds the network's keys, so guard it as you do {folder}.")
    if home.settings.database:
        warn(["The book is in PostgreSQL, and is not in this copy. Dump it before each backup."])


def rebuild(folder: Home) -> None:
    """Read the book's edges and rounds from the record again. What is still waiting is kept."""
    from setoff.network.folder import Folder
    from setoff.network.service.service import open_office

    home = Folder(folder)
    keys = _keys(home)
    with progress("Reading the record"), open_office(home, *keys, rebuild=True) as office:
        position, edges = office.position, len(office.record.edges)
    say(f"Rebuilt the book from {position:,} transactions. It has {edges:,} edges.")


def _keys(home: "Folder") -> tuple["Keys", "Keys"]:
    return unlock_keys(home.keys_path("operator")), unlock_keys(home.keys_path("solver"))


def _currencies(given: list[str]) -> dict[str, int]:
    from setoff.model.money import iso_digits

    currencies: dict[str, int] = {}
    for one in given:
        code, equals, decimals = (part.strip() for part in one.partition("="))
        scale = (
            int(decimals)
            if decimals.isdecimal() and len(decimals) < 3
            else None
            if equals
            else iso_digits(code)
        )
        if scale is None or not code.isprintable():
            raise InputError(f'"{one}" is no ISO currency such as EUR. Give its decimals, as in {code}=2.')
        if currencies.setdefault(code, scale) != scale:
            raise InputError(f"{code} is given twice, with different decimals.")
    return currencies


COMMANDS: Commands = {"create": create, "backup": backup, "rebuild": rebuild}
