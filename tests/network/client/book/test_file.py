"""The book's file: where it lies, who shares it, and what a kill or a loss does to it."""

import os
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

import setoff
from setoff.network.settings import Profile
from tests.network.client.lying import give_accounts, restore, transfers
from tests.network.world import owed

pytestmark = pytest.mark.parametrize("format_", [2])

#: Each child dies just before its nth commit to the book, or just after its nth request. Then one lives.
KILLED = """
import itertools, os, signal, sqlite3, sys
import setoff
from setoff.network.client.transport import Transport
import setoff.network.client.network
url, keys, act = sys.argv[1:]
for last in itertools.count(1):
    if child := os.fork():
        if os.waitpid(child, 0)[1] == 0:
            sys.exit(print(last - 1))
        continue
    steps, connect, send = itertools.count(1), sqlite3.connect, Transport._send
    def step(counts=True):
        if counts and next(steps) == last:
            os.kill(os.getpid(), signal.SIGKILL)
    def traced(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_trace_callback(lambda statement: step(statement == "COMMIT"))
        return database
    sqlite3.connect, Transport._send = traced, lambda *given: (send(*given), step())[0]
    try:
        eval(act, {"member": setoff.connect(url).member(keys)})
    except BaseException:
        os.kill(os.getppid(), signal.SIGTERM)
        raise
    os._exit(0)
"""


def book_of(world, name):
    (path,) = world.keys[name].file.parent.glob(f"{name}.*.book")
    return path


def write_profile(world, name, **more):
    profile = Profile(url=world.url, network=world.network.id, keys=f"{name}.keys", **more)
    world.keys[name].file.with_suffix(".toml").write_bytes(bytes(profile))


def test_it_lies_beside_the_key_file_is_as_private_and_follows_a_renaming(triangle, caplog):
    path, keys = book_of(triangle, "A"), triangle.keys["A"].file
    assert path.stat().st_mode & 0o777 == 0o600

    assert owed(triangle.network.member(keys.rename(keys.with_name("new name.keys")))) == {"1": 100, "3": 70}

    assert (len([*keys.parent.glob("*.book")]), "Your book is new" in caplog.text) == (3, False)
    path.chmod(0o644)
    with pytest.raises(setoff.InputError, match="chmod 600"):
        owed(triangle["A"])


def test_keys_in_a_folder_that_cannot_be_written_have_it_among_the_users_state(
    triangle, tmp_path, monkeypatch
):
    book_of(triangle, "A").unlink()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setattr(os, "access", lambda *_: False)

    assert owed(triangle.network.member(triangle.keys["A"].file)) == {"1": 100, "3": 70}

    assert len([*(tmp_path / "state/setoff").glob("A.*.book")]) == 1


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda path, other: path.write_bytes(b"text" * 500), "damaged"),
        (lambda path, other: path.write_bytes(other.read_bytes()), "of other keys"),
        ("PRAGMA user_version = 99", "newer release"),
        ("PRAGMA application_id = 7", "not a member's book"),
    ],
)
def test_a_file_that_is_not_its_book_is_refused_and_left_alone(triangle, harm, cause):
    path = book_of(triangle, "A")
    if callable(harm):
        harm(path, book_of(triangle, "B"))
    else:
        with closing(sqlite3.connect(path)) as database:
            database.execute(harm)
    before = path.read_bytes()

    with pytest.raises(setoff.InputError, match=f"{path.name}: .*{cause}"):
        triangle["A"].payments()

    assert path.read_bytes() == before


def test_a_lost_book_is_rebuilt_and_says_what_it_cannot_know(triangle, cli):
    triangle["A"].tender("B", 5, intent="tender")
    triangle.confirm_all()
    triangle.operator.run_round()
    before = triangle["A"].recorded()
    write_profile(triangle, "A", trust_operator=True)
    book_of(triangle, "A").unlink()

    first, second = (cli("member", "notice", "--as", "A.toml") for _ in range(2))

    assert ("cannot know what you signed" in first.stderr, second.stderr) == (True, "")
    assert "The public record says the same" in first.stdout
    assert (triangle["A"].recorded(), triangle["A"].tender("B", 5, intent="tender").repeated) == (
        before,
        True,
    )


def test_commands_exit_with_1_after_a_rollback_until_resync(triangle, cli, tmp_path):
    write_profile(triangle, "B")
    triangle.folder.back_up(tmp_path / "backup")
    cli("member", "paid", "1", "40", "--as", "B.toml")
    restore(triangle, tmp_path / "backup")

    for command in (["status"], ["payments"], ["bill", "A", "5", "--id", "4"]):
        assert "payment of 40.00 EUR" in cli("member", *command, "--as", "B.toml", status=1).stderr

    assert "Sent 1 item again" in cli("member", "resync", "--as", "B.toml").stdout
    assert (owed(triangle["B"])["1"], (tmp_path / "payments").exists()) == (60, False)


def test_of_several_who_make_payment_files_at_once_one_pays(triangle):
    give_accounts(triangle)

    def pay(_):
        with setoff.connect(triangle.url) as network, suppress(setoff.InputError):
            return transfers(network.member(triangle.keys["A"].file).payments(withdraw=True))

    with ThreadPoolExecutor(4) as pool:
        assert [list(one.values()) for one in pool.map(pay, range(4)) if one] == [["100.00"]]


def test_commands_and_python_share_it_at_the_same_time(triangle, cli):
    write_profile(triangle, "B")
    rows = [{"id": "4", "debtor": "A", "creditor": "B", "amount": 5}]

    with ThreadPoolExecutor(4) as pool:
        bills = [
            pool.submit(cli, "member", "bill", "A", "5", "--id", "4", "--as", "B.toml") for _ in range(3)
        ]
        while not all(bill.done() for bill in bills):
            triangle["B"].record_payment(triangle.edge("B", "1"), "0.01")
    triangle["B"].propose(rows)

    assert len([bill.result() for bill in bills]) == 3
    assert [one.legs[0].id for one in triangle["A"].inbox()] == ["4"]
    assert triangle.edge("B", "1") == triangle.edge("A", "1")


@pytest.mark.parametrize(
    ("act", "paid", "inbox"),
    [
        ("member.record_payment(next(member.edges(search='1')), 30)", 30, 0),
        ("member.tender('A', 5)", 0, 1),
        ("member.propose([{'id': '4', 'debtor': 'A', 'creditor': 'B', 'amount': 5}])", 0, 1),
    ],
)
def test_an_act_that_is_killed_at_each_step_and_tried_again_is_done_once(triangle, act, paid, inbox):
    command = [sys.executable, "-c", KILLED, triangle.url, triangle.keys["B"].file, act]

    kills = int(subprocess.run(command, capture_output=True, check=True).stdout)

    assert kills > 8
    assert (triangle.edge("A", "1").paid, len(triangle["A"].inbox())) == (paid, inbox)
    assert triangle["B"].resync() == setoff.Resync([], 0, [])
