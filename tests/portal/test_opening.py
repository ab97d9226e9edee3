"""`setoff portal` and `setoff demo` as commands, and the files that they take."""

import os
import subprocess
import sys
from contextlib import closing, contextmanager

import httpx
import pytest

import setoff
from setoff.model.errors import InputError, VerificationError
from setoff.portal.guard import Secrets
from setoff.portal.opening import opened
from setoff.portal.visit import Site
from setoff.privacy.keyfile import load_keys
from tests.portal.user import User, serving


@contextmanager
def command(folder, *arguments):
    """Yields the first page. The command must then end cleanly on SIGTERM."""
    full = [sys.executable, "-m", "setoff", *map(str, arguments), "--port", "0"]
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(full, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            link = process.stdout.readline().removeprefix("Open ").strip()
            assert link.startswith("http://127.0.0.1:")
            with httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as client:
                yield client.get(link).text
        finally:
            process.terminate()
    assert process.returncode == 0


def test_a_firm_with_only_keys_signs_the_contract_and_gets_a_profile(world, tmp_path):
    fingerprint = setoff.new_keys(tmp_path / "hazel.keys")
    with opened([tmp_path / "hazel.keys", world.folder.path], world.url, None, load_keys) as seats:
        site = Site(seats, Secrets(), None)
        with serving(site) as url, closing((user := User(site, url)).http):
            user.log_in()
            page = user.visit("hazel", "/inbox")
            assert "a recorded round discharges their debts" in page.text
            page = page.press("Sign and apply", name="Hazel")
            assert "Tick the box" in page.text and not list(world.operator.applications())
            page = page.press("Sign and apply", agree="on")
            assert "yet to admit you" in page.text and fingerprint in page.text
            assert "Hazel is now a member" in user.visit("Operator", "/members").press("Admit Hazel").text
            assert "No confirmed invoices yet" in user.visit("Hazel").text
    with command(
        tmp_path, "portal", "hazel.toml", world.folder.keys_path("supervisor"), "--url", world.url
    ) as page:
        assert "<h1>Hazel</h1>" in page and ">Supervisor</a>" in page and ">Operator</a>" not in page


def test_the_demo_leaves_nothing_behind(tmp_path):
    with command(tmp_path, "demo") as page:
        assert "Demo with synthetic firms" in page
        assert list(tmp_path.glob("setoff-demo-*"))
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_opened_is_named(world, cli):
    assert "setoff demo" in cli("portal", status=2).stderr
    keys = world.folder.keys_path("operator")
    for paths, url, network, error, words in [
        ([keys.with_name("absent.toml")], None, None, InputError, "absent.toml: no such profile"),
        ([keys], None, None, InputError, "Add --url"),
        ([keys.with_name("solver.keys")], world.url, None, InputError, "solver's keys"),
        ([keys], world.url, "00", VerificationError, "00 was expected"),
        ([world.folder.path], None, "00", InputError, "--network names another"),
    ]:
        with pytest.raises(error, match=words), opened(paths, url, network, load_keys):
            pass
    with opened([], world.url, None, load_keys) as seats:
        assert [seat.role for seat in seats] == ["public"]
