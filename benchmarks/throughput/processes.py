"""The process under test has one core to itself; this program and the broker share another."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from .tapes import CACHE

FATFINGER = (sys.executable, "-m", "fatfinger")
_CORES = sorted(os.sched_getaffinity(0))


class Failed(Exception):
    """A run went wrong, or gave the wrong answer, so it has no figure."""


class Finished(NamedTuple):
    seconds: float
    megabytes: float  # the peak resident size
    last_line: bytes


def keep_off_the_tested_core() -> None:
    os.sched_setaffinity(0, {_CORES[0]})


def free_port() -> int:
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        return held.getsockname()[1]


def run(words: Sequence[object], env: Mapping[str, str] | None = None) -> Finished:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        began = time.perf_counter()
        process = _start(words, env, output, log, _CORES[-1])
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        if status:
            raise Failed(f"{' '.join(map(str, words))} failed:\n{_tail(log).decode()}")
        last_line = _tail(output).rstrip().rpartition(b"\n")[2]
        return Finished(seconds, usage.ru_maxrss * 1024 / 1e6, last_line)


@contextmanager
def running(
    words: Sequence[object], env: Mapping[str, str] | None = None, *, tested: bool = True
) -> Iterator[subprocess.Popen]:
    with tempfile.TemporaryFile() as log:
        process = _start(words, env, log, log, _CORES[-1 if tested else 0])
        try:
            yield process
        except Failed as failure:
            raise Failed(f"{failure}\n{_tail(log).decode(errors='replace')}") from None
        finally:
            process.kill()
            process.wait()


def _start(
    words: Sequence[object], env: Mapping[str, str] | None, output: IO, log: IO, core: int
) -> subprocess.Popen:
    # As installed: with compiled modules at hand, and with none of the caller's settings.
    own = {k: v for k, v in os.environ.items() if not k.startswith(("FATFINGER_", "PYTHON"))}
    own["PYTHONPYCACHEPREFIX"] = str(CACHE / "bytecode")
    pinned = ["taskset", "-c", str(core), *map(str, words)]
    return subprocess.Popen(
        pinned,
        env=own | dict(env or {}),
        stdout=output,
        stderr=log,
        cwd=Path(tempfile.gettempdir()),
    )


def _tail(file: IO[bytes]) -> bytes:
    file.seek(max(0, file.seek(0, os.SEEK_END) - 3000))
    return file.read()
