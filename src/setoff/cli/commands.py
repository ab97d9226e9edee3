"""The list of commands. Only the module of the one that is asked for is imported."""

from importlib import import_module
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption
from typer.main import get_group

#: Each command's module, which has a `register` function, and its help, in the order of `setoff --help`.
COMMANDS = {
    "clear": ("clearing", "Find the largest set-off, and prove it."),
    "verify": (
        "clearing",
        "Check a result folder: bounds, balances, the journal and the proof that it is the largest.",
    ),
    "explain": (
        "clearing",
        "Show the cycles that discharged an obligation, and why the rest of it stays owed.",
    ),
    "notices": ("documents", "Write each party's notice of set-off, as printable HTML and as CSV."),
    "journals": ("documents", "Write each party's journal as CSV, for its accounting system."),
    "payments": (
        "documents",
        "Write ISO 20022 pain.001 files for what remains to pay, and list what cannot be paid so.",
    ),
    "workbook": ("documents", "Write the whole result as an Excel workbook."),
    "report": ("analyses", "Write a result's HTML report with every analysis that its data allows."),
    "curve": ("analyses", "Show the debt left after set-off and after netting, for every size of fund."),
    "venues": ("analyses", "Show the cash needed when CCPs net alone, and with set-off across them first."),
    "lsm": ("analyses", "Compare RTGS queues, offsetting and gridlock resolution with clearing."),
    "providers": ("analyses", "Measure what liquidity providers contribute, in one round or over many."),
    "stress": (
        "analyses",
        "Show the clearing lost and the extra cash needed after disputes, defaults or a medium's withdrawal.",
    ),
    "generate": ("analyses", "Make a synthetic network of obligations."),
    "audit": ("record", "Replay a confidential record with no key, and check every proof and hash."),
    "serve": ("network", "Run a network's service until Ctrl-C. It logs JSON lines to standard error."),
    "portal": ("portal", "Serve web pages that act with your keys, on this machine alone, until Ctrl-C."),
    "demo": ("portal", "Try a throwaway network of synthetic firms in your browser."),
    "keys": ("record", "Create and show key files."),
    "record": ("record", "Export and read a confidential record."),
    "network": ("network", "Create and operate a clearing network."),
    "member": ("network", "Take part in a network with your own keys."),
    "supervisor": ("network", "Watch and check a network."),
    "validator": ("validator", "Replicate a record on CometBFT."),
    "attestation": ("attestation", "Check the solver's attestation."),
}


def commands_of(module: str) -> TyperGroup:
    app = typer.Typer(rich_markup_mode=None)
    import_module(f"setoff.cli.{module}").register(app)
    return get_group(app)


class ListedCommands(TyperGroup):
    """Holds a stand-in for each command, which is enough for the help and for "Did you mean"."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name, (_, text) in COMMANDS.items():
            self.add_command(TyperCommand(name, help=text))

    def get_help_option(self, ctx: Any) -> TyperOption | None:
        """Typer would import Pydantic to convert a default of None."""
        option = super().get_help_option(ctx)
        if option:
            option.default = False
        return option

    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[str | None, Any, list[str]]:
        name, _, rest = super().resolve_command(ctx, args)
        return name, commands_of(COMMANDS[name][0]).commands[name] if name else None, rest
