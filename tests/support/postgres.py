"""A real PostgreSQL for tests, on loopback."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
import pytest

from support.kafka import free_port, wait_until


def _programs():
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    return next((Path(path).parent for path in found if path), None)


class Postgres:
    def __init__(self, *settings):
        self.port, self.settings, self.process = free_port(), settings, None

    def __enter__(self):
        self.programs = _programs()
        if not self.programs:
            pytest.skip("PostgreSQL is not installed")
        self.folder = Path(tempfile.mkdtemp(prefix="fatfinger-postgres-"))
        self.identity = {"cwd": self.folder}
        if os.geteuid() == 0:  # it refuses to run as root
            user = pwd.getpwnam("nobody")
            os.chown(self.folder, user.pw_uid, user.pw_gid)
            self.identity |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        words = ["-D", "data", "-U", "desk", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(
            [self.programs / "initdb", *words], check=True, capture_output=True, **self.identity
        )
        return self.start()

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        words = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", *self.settings]
        log = self.folder / "log"
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                [self.programs / "postgres", *words], stderr=output, **self.identity
            )

        def ready():
            assert self.process.poll() is None, log.read_text()
            return "ready to accept connections" in log.read_text()

        wait_until(ready, "PostgreSQL to start")
        return self

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.process.wait()

    def new_database(self):
        name, server = f"d{uuid.uuid4().hex}", f"postgresql://desk@127.0.0.1:{self.port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"
