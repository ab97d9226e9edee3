"""`setoff network`, `serve`, `member` and `supervisor`."""

import typer

from setoff.cli.network import (
    correcting,
    hosting,
    intents,
    joining,
    lines,
    operating,
    paying,
    positions,
    reconciling,
    supervising,
    upgrading,
    uploading,
)


def register(app: typer.Typer) -> None:
    groups = {
        "network": (
            "Create and operate a clearing network.",
            hosting.COMMANDS | operating.COMMANDS | upgrading.OPERATOR_COMMANDS,
        ),
        "member": (
            "Take part in a network with your own keys.",
            joining.COMMANDS
            | uploading.COMMANDS
            | reconciling.COMMANDS
            | intents.COMMANDS
            | lines.COMMANDS
            | positions.COMMANDS
            | correcting.COMMANDS
            | paying.COMMANDS,
        ),
        "supervisor": ("Watch and check a network.", supervising.COMMANDS | upgrading.SUPERVISOR_COMMANDS),
    }
    for name, (text, commands) in groups.items():
        group = typer.Typer(help=text, no_args_is_help=True, rich_markup_mode=None)
        for word, command in commands.items():
            group.command(word)(command)
        app.add_typer(group, name=name)
    app.command()(hosting.serve)
