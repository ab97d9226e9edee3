"""`setoff network upgrade` on the release's stored network. tests/ledger/comet has it on a chain."""

import json
import re
import shutil
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

import pytest

from setoff.ledger.charter import sign_upgrade
from setoff.ledger.export import audit
from setoff.ledger.host import entries
from setoff.ledger.local import LocalHost
from setoff.ledger.store import Store
from setoff.network import upgrading
from setoff.network.folder import RECORD, Folder
from setoff.privacy.keyfile import load_keys
from tests.network.world import create

#: Dies just before the nth statement that appends to the log, changes the file's version, or commits.
KILLED_AT = """
import itertools, os, signal, sqlite3, sys
from setoff.cli.app import main
steps, last, connect = itertools.count(1), int(sys.argv.pop(1)), sqlite3.connect
def trace(statement):
    if statement.startswith(("COMMIT", "PRAGMA user_version =", "INSERT INTO log")) and next(steps) == last:
        os.kill(os.getpid(), signal.SIGKILL)
def traced(*arguments, **options):
    database = connect(*arguments, **options)
    database.set_trace_callback(trace)
    return database
sqlite3.connect = traced
main()
"""
KILLED_AFTER = """
import os, signal
from setoff.cli.app import main
from setoff.ledger.local import LocalHost
submit = LocalHost.submit
LocalHost.submit = lambda *arguments: submit(*arguments) and os.kill(os.getpid(), signal.SIGKILL)
main()
"""


def copy_sample(target):
    shutil.copytree(Path(__file__).parent / "book/format-1/network", target)
    for path in target.glob("*.keys"):
        path.chmod(0o600)
    return Folder(target)


@pytest.fixture
def home(tmp_path):
    return copy_sample(tmp_path / "guild")


def log(home):
    with closing(Store(home.path / RECORD)) as store:
        return list(entries(store))


def signatures(home):
    roles = ("operator", "supervisor")
    return tuple(sign_upgrade(home.genesis.id, load_keys(home.keys_path(role))) for role in roles)


@contextmanager
def served(home, env):
    command = [sys.executable, "-m", "setoff", "serve", home.path, "--port", "0"]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield re.fullmatch(r"Serving .* at (.*)\n", server.stdout.readline().decode())[1]
        finally:
            server.kill()


def test_it_appends_one_transaction_and_only_once(home, cli):
    before = log(home)

    first = cli("network", "upgrade", "guild")
    again = cli("network", "upgrade", "guild")

    after = log(home)
    assert after[:-1] == before
    assert f"format 2 with transaction {len(after)}.\nIts state is {after[-1].hash.hex()}" in first.stdout
    assert "upgraded already" in again.stdout
    assert all("supervisor.keys lets the operator consent" in done.stderr for done in (first, again))
    assert audit(home.path / RECORD, before[0].hash).record.format == 2


def test_a_new_network_needs_no_upgrade_and_no_consent(cli, tmp_path):
    made = create(tmp_path / "new")
    made.keys_path("supervisor").unlink()

    said = json.loads(cli("network", "upgrade", "new", "--json").stdout)

    assert (said["already"], said["record_format"], log(made)) == (True, 2, [])


def test_the_supervisor_can_bring_its_keys(home, cli, tmp_path):
    home.keys_path("supervisor").rename(tmp_path / "elsewhere.keys")

    done = cli("network", "upgrade", "guild", "--supervisor", "elsewhere.keys", "--json")

    assert json.loads(done.stdout)["state"] == log(home)[-1].hash.hex()
    assert "warning" not in done.stderr


def test_the_supervisor_signs_elsewhere_and_the_released_server_must_stop_first(home, cli, release, tmp_path):
    home.keys_path("supervisor").rename(tmp_path / "elsewhere.keys")
    before = log(home)

    with served(home, release.env) as url:
        wrong = cli("supervisor", "upgrade", url, "--keys", "guild/operator.keys", status=2)
        signature = cli("supervisor", "upgrade", url, "--keys", "elsewhere.keys").stdout.split()[-1]
        refused = cli("network", "upgrade", "guild", "--signature", signature, status=2)
        assert home.url() == url

    assert "not those of the supervisor" in wrong.stderr
    assert "guild: an older release is serving this network" in refused.stderr
    assert log(home)[: len(before)] == before
    assert audit(home.path / RECORD).record.format == 1
    assert "Upgraded" in cli("network", "upgrade", "guild", "--signature", signature).stdout
    assert "Upgrade setoff" in release.python("-m", "setoff", "serve", home.path, status=2).stderr


def test_a_host_that_is_open_meanwhile_follows(home, cli):
    with upgrading.serving(home), LocalHost(home.path / RECORD) as host:
        cli("network", "upgrade", "guild")

        host.kept.catch_up()
        assert (host.kept.record.format, host.kept.record.hash) == (2, log(home)[-1].hash)


def test_of_two_upgrades_at_once_one_counts(home):
    def overtaken():
        assert upgrading.upgrade(home, lambda: signatures(home)).entry == log(home)[-1]
        return signatures(home)

    assert upgrading.upgrade(home, overtaken).entry is None


def test_without_the_right_consent_nothing_is_recorded(home, cli, tmp_path):
    before, keys = log(home), load_keys(home.keys_path("supervisor"))
    home.keys_path("supervisor").unlink()

    for options, cause in [
        ((), "needs the supervisor's consent"),
        (("--signature", "abc"), "128 hexadecimal digits"),
        (("--signature", sign_upgrade(bytes(32), keys).hex()), "supervisor's consent to the"),
        (("--supervisor", "guild/operator.keys"), "supervisor's consent to the"),
        (("--supervisor", "absent.keys"), "absent.keys: No such file"),
        (("--supervisor", "absent.keys", "--signature", "00" * 64), "not both"),
    ]:
        assert cause in cli("network", "upgrade", "guild", *options, status=2).stderr
    assert log(home) == before


def test_another_network_s_record_is_left_alone(home, cli, tmp_path):
    shutil.copy(create(tmp_path / "other").path / RECORD, home.path)

    assert "record.db: this leads to another network" in cli("network", "upgrade", "guild", status=2).stderr


def test_a_kill_at_any_step_leaves_the_record_as_the_release_reads_it(home, release, tmp_path):
    before, killed = log(home), []
    for step in count(1):
        copy = copy_sample(tmp_path / str(step))
        command = [sys.executable, "-c", KILLED_AT, str(step), "network", "upgrade", copy.path]
        status = subprocess.run(command, capture_output=True).returncode
        if status != -signal.SIGKILL:
            break
        killed.append(copy)

    assert (status, len(log(copy))) == (0, len(before) + 1)
    assert len(killed) >= 5
    release.python("-m", "setoff", "audit", killed[-1].path / RECORD, "--state", before[-1].hash.hex())
    for copy in killed:
        assert log(copy) == before
        assert upgrading.upgrade(copy, lambda: signatures(home)).entry.position == len(before) + 1
        assert audit(copy.path / RECORD, before[-1].hash).record.format == 2


def test_a_kill_before_the_answer_leaves_the_record_upgraded(home, cli):
    before = log(home)

    done = subprocess.run(
        [sys.executable, "-c", KILLED_AFTER, "network", "upgrade", home.path], capture_output=True
    )

    assert done.returncode == -signal.SIGKILL
    assert "upgraded already" in cli("network", "upgrade", "guild").stdout
    assert log(home)[:-1] == before
