"""`setoff attestation`: what a solver's quote must say, and whether one does."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.clearing import Json
from setoff.cli.terminal import print_json, print_table, say
from setoff.cli.validator import GenesisFile, read_genesis
from setoff.model.errors import InputError, Problem, VerificationError

if TYPE_CHECKING:
    from setoff.privacy.attestation import Attested

_MAX_CERTIFICATE_BYTES = 2**20

QuoteFile = Annotated[Path, typer.Option("--quote", metavar="FILE", help="A TDX or SGX quote, in binary.")]
CollateralFile = Annotated[
    Path, typer.Option("--collateral", metavar="FILE", help="Its collateral, in JSON.")
]
Certificate = Annotated[
    Path | None,
    typer.Option("--tls-cert", metavar="FILE", help="The service's certificate, whose key the quote binds."),
]
At = Annotated[
    str | None, typer.Option(metavar="TIME", help="Check as of then, such as 2025-06-20T12:00Z, and not now.")
]


def report_data(genesis: GenesisFile, certificate: Certificate = None) -> None:
    """Print the 64 bytes, in hexadecimal, that the solver's quote must carry."""
    from setoff.privacy import attestation

    network = read_genesis(genesis)
    say(attestation.report_data(network.id, network.solver, _tls_key(certificate)).hex())


def show(quote: QuoteFile, collateral: CollateralFile, at: At = None, as_json: Json = False) -> None:
    """Print what a genuine quote says, under no policy."""
    from setoff.privacy.attestation import verify_quote

    _print(verify_quote(*_read(quote, collateral), _seconds(at)), as_json)


def check(
    genesis: GenesisFile,
    quote: QuoteFile,
    collateral: CollateralFile,
    policy: Annotated[
        Path, typer.Option(metavar="FILE", help="The software and TCB that you allow, in TOML.")
    ],
    at: At = None,
    as_json: Json = False,
    certificate: Certificate = None,
) -> None:
    """Check that a quote meets a policy and binds this network's solver key."""
    from setoff.privacy.attestation import check_attestation, read_policy

    network, demanded, tls_key = read_genesis(genesis), read_policy(policy), _tls_key(certificate)
    attested = check_attestation(
        *_read(quote, collateral), network.id, network.solver, demanded, _seconds(at)
    )
    if tls_key and tls_key != attested.tls_key:
        bound = f"the TLS key {attested.tls_key.hex()}" if attested.tls_key else "no TLS key"
        raise VerificationError(f"The quote binds {bound}, and {certificate} has {tls_key.hex()}.")
    if not as_json:
        say(f'The quote meets the policy, and binds the solver\'s key of "{network.name}".')
    _print(attested, as_json)


def _read(quote: Path, collateral: Path) -> tuple[bytes, bytes]:
    from setoff.privacy.attestation import MAX_COLLATERAL_BYTES, MAX_QUOTE_BYTES

    with quote.open("rb") as first, collateral.open("rb") as second:
        return first.read(MAX_QUOTE_BYTES + 1), second.read(MAX_COLLATERAL_BYTES + 1)


def _tls_key(certificate: Path | None) -> bytes | None:
    from setoff.privacy.attestation import tls_key_of

    if certificate is None:
        return None
    with certificate.open("rb") as file:
        content = file.read(_MAX_CERTIFICATE_BYTES)
    try:
        return tls_key_of(content)
    except InputError as error:
        raise InputError(Problem(str(error), str(certificate))) from None


def _seconds(at: str | None) -> int:
    try:
        moment = datetime.now(UTC) if at is None else datetime.fromisoformat(at)
        if moment.tzinfo and 1970 < moment.year < 9999:
            return int(moment.timestamp())
    except ValueError:
        pass
    raise InputError("--at is a time after 1970 with its zone, such as 2025-06-20T12:00Z.")


def _print(attested: "Attested", as_json: bool) -> None:
    image, issued = attested.image, datetime.fromtimestamp(attested.issued_s, UTC).isoformat()
    if as_json:
        tcb = {"tcb_status": attested.tcb_status, "advisories": attested.advisories}
        said = {"collateral_issued": issued, "report_data": attested.report_data.hex()}
        if attested.tls_key:
            said["tls_key"] = attested.tls_key.hex()
        print_json({"format": 1, "kind": image.kind, "registers": image.registers, **tcb, **said})
    else:
        tcb_rows = [
            ("TCB status", attested.tcb_status),
            ("Advisories", ", ".join(attested.advisories) or "none"),
        ]
        rows = [("Kind", image.kind.upper()), *tcb_rows, ("Collateral issued", issued)]
        rows += [*image.registers.items(), ("Report data", attested.report_data.hex())]
        if attested.tls_key:
            rows.append(("TLS key", attested.tls_key.hex()))
        print_table(rows, "<<")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Check the solver's attestation.", no_args_is_help=True, rich_markup_mode=None)
    for command in (report_data, show, check):
        group.command()(command)
    app.add_typer(group, name="attestation")
