"""The `setoff` command. Command modules import only Typer at the top, so that their help answers at once."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated

import typer

from setoff.cli.commands import ListedCommands
from setoff.cli.terminal import allow_any_name, fail
from setoff.model.errors import InputError, VerificationError

app = typer.Typer(
    cls=ListedCommands,
    help="Cancel cycles of debt with no money, and prove the result.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"setoff {version('setoff')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. Exit with 0 when done, 1 when a check failed, 2 for bad input or usage."""
    # Start-up is mostly imports, which need neither the collector nor a pool of threads for linear algebra.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nor need the collector take all those modules apart at the end, which is a fifth of a small run.
    atexit.register(gc.freeze)
    # As with Ctrl-C, what is half written is then cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    allow_any_name()
    try:
        app()
    except VerificationError as error:
        fail(error.problems)
        sys.exit(1)
    except InputError as error:
        fail(error.problems)
        sys.exit(2)
    except OSError as error:
        fail([f"{error.filename}: {error.strerror}" if error.filename else error])
        sys.exit(2)
