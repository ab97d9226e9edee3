"""The outline of the command line: commands, arguments, flags and environment variables."""

import re
from pathlib import Path

from typer.core import TyperArgument, TyperGroup
from typer.main import get_command

import setoff
from setoff.cli.app import app
from tests.releases.outline import REQUIRED, default, under


def command_line():
    sources = (path.read_text() for path in Path(setoff.__file__).parent.rglob("*.py"))
    variables = sorted({name for source in sources for name in re.findall(r'"(SETOFF_[A-Z_]+)"', source)})
    root = get_command(app)
    context = root.context_class(root)
    return under("command", _command(root, context)) | under("environment", {(v,): [] for v in variables})


def _command(command, context):
    outline = {}
    arguments = [one for one in command.params if isinstance(one, TyperArgument)]
    for position, one in enumerate(arguments):
        name = one.name.upper()
        outline[name,] = [f"at {position}", *_traits(one), *[REQUIRED] * one.required]
    for one in command.params:
        if one not in arguments:
            traits = ["switch" if one.is_flag else f"values {one.nargs}", *_traits(one)]
            outline |= {(name,): traits for name in one.opts}
            outline |= {(name,): [*traits, "negates"] for name in one.secondary_opts}
            outline[one.opts[0],] = traits + [REQUIRED] * one.required
    if isinstance(command, TyperGroup):
        for name in sorted(command.list_commands(context)):
            outline |= under(name, _command(command.resolve_command(context, [name])[1], context))
    return outline


def _traits(parameter):
    variables = [parameter.envvar] if isinstance(parameter.envvar, str) else parameter.envvar or []
    return [
        *(["many"] if parameter.multiple or parameter.nargs == -1 else []),
        *([] if parameter.required else [default(parameter.default)]),
        *(f"takes {getattr(one, 'value', one)}" for one in parameter.type_descriptor.choices or ()),
        *(f"reads {name}" for name in variables),
    ]
