"""How much liquidity is needed: `setoff curve`, `setoff venues` and `setoff lsm`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from setoff.cli.analyses.output import Output, UnitFlags
from setoff.cli.reading import ReadFlags


class Order(StrEnum):
    rows = "rows"
    id = "id"


def curve(
    source: ReadFlags,
    units: UnitFlags,
    output: Output,
    target: Annotated[
        list[str] | None,
        typer.Option(metavar="SHARE", help="Find the least fund that clears this, as in 80%."),
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="AMOUNT", help="Read the curve at this fund.")
    ] = None,
) -> None:
    """Show the debt left after set-off and after netting, for every size of fund."""
    from setoff.api import analyses

    output.show(
        lambda run: analyses.curve(run.read(source), targets=target, at=at or (), **units.keywords(source))
    )


def venues(source: ReadFlags, units: UnitFlags, output: Output) -> None:
    """Show the cash needed when CCPs net alone, and with set-off across them first."""
    from setoff.api import analyses

    output.show(lambda run: analyses.venues(run.read(source), **units.keywords(source)))


def lsm(
    source: ReadFlags,
    units: UnitFlags,
    output: Output,
    balances: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Opening balances, with the columns party and balance."),
    ] = None,
    balance_share: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="Or each party opens with this share of all it pays.  [default: 10%]"
        ),
    ] = None,
    order: Annotated[Order, typer.Option(help="The order of arrival within an issue date.")] = Order.rows,
) -> None:
    """Compare RTGS queues, offsetting and gridlock resolution with clearing."""
    from setoff.api import analyses

    options = {
        "balances": balances,
        "balance_share": balance_share,
        "order": order.value,
        **units.keywords(source),
    }
    output.show(lambda run: analyses.lsm(run.read(source), **options))
