import subprocess
import sys

import pytest

from setoff.cli.commands import COMMANDS, commands_of

HEAVY = {
    *("babel", "cryptography", "fastapi", "fastexcel", "highspy", "httpx", "jinja2", "lxml", "numpy"),
    *("pandas", "polars", "pyarrow", "pydantic", "rapidfuzz", "rich", "sqlalchemy", "xlsxwriter"),
}


def loaded_by(folder, line):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import setoff.__main__"
    command = [sys.executable, "-c", code, *line.split()]
    return set(subprocess.check_output(command, cwd=folder, text=True).splitlines()[-1].split())


def test_the_list_has_every_command_with_its_own_help():
    modules = {module for module, _ in COMMANDS.values()}

    built = {
        name: (module, command.help)
        for module in modules
        for name, command in commands_of(module).commands.items()
    }

    assert built == COMMANDS


def test_a_slip_gets_a_suggestion(cli):
    assert "No such command 'membr'. Did you mean 'member'?" in cli("membr", status=2).stderr


def test_help_loads_no_command_and_nothing_heavy(tmp_path):
    loaded = loaded_by(tmp_path, "--help")

    assert "typer" in loaded
    assert not loaded & {*HEAVY, *(f"setoff.cli.{module}" for module, _ in COMMANDS.values())}


@pytest.mark.parametrize("flags", ["", "--out out --json"])
def test_a_plain_clear_loads_only_polars_and_numpy(tmp_path, flags):
    (tmp_path / "in.csv").write_text("id,debtor,creditor,amount\na,A,B,100\nb,B,A,80\n")

    loaded = loaded_by(tmp_path, f"clear in.csv {flags}")

    assert loaded & HEAVY == {"numpy", "polars"}
    assert not loaded & {"setoff.cli.analyses", "setoff.ledger", "setoff.network", "setoff.privacy"}
