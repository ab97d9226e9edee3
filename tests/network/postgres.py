"""A throwaway PostgreSQL server on loopback, from the programs that Debian's package installs."""

import itertools
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg


def programs():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postgres:
    def __init__(self, home):
        self._home = home
        self._port = free_port()
        self._password = secrets.token_hex(8)
        self._names = (f"book{number}" for number in itertools.count())
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        (home / "password").write_text(self._password)
        if self._user:
            shutil.chown(home, self._user)
        self.run(
            "initdb", "data", "-U", "setoff", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "-N"
        )

    def run(self, program, *arguments):
        command = [programs() / program, *arguments]
        done = subprocess.run(command, cwd=self._home, user=self._user, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    def start(self):
        options = f"-c listen_addresses=127.0.0.1 -p {self._port} -c unix_socket_directories='' -c fsync=off"
        self.run("pg_ctl", "start", "-D", "data", "-w", "-l", "log", "-o", options)

    def stop(self):
        self.run("pg_ctl", "stop", "-D", "data", "-w", "-m", "immediate")

    def url(self, name):
        return f"postgresql://setoff:{self._password}@127.0.0.1:{self._port}/{name}"

    def new_database(self):
        name = next(self._names)
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


@contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory(prefix="setoff-postgres-") as home:
        server = Postgres(Path(home))
        server.start()
        try:
            yield server
        finally:
            server.stop()
