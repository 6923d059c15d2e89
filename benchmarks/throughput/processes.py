"""The process under test has one core to itself; this program and the broker share another."""

import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import cycle
from pathlib import Path
from typing import IO, NamedTuple

from prometheus_client.parser import text_string_to_metric_families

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


class Command(NamedTuple):
    words: Sequence[object]
    env: Mapping[str, str] | None = None
    turn: float = 0.5  # seconds


def run(words: Sequence[object], env: Mapping[str, str] | None = None) -> Finished:
    return in_turns(Command(words, env))[0][0]


def in_turns(*commands: Command) -> list[list[Finished]]:
    """They have the core for a turn each, so that all meet a machine of the same speed. One that
    ends is run again until every one has ended once. A run's seconds are those of its own turns."""
    done: list[list[Finished]] = [[] for _ in commands]
    runs: list[_Run | None] = [None] * len(commands)
    with ExitStack() as stack:
        for n in cycle(range(len(commands))):
            runs[n] = going = runs[n] or stack.enter_context(closing(_Run(commands[n])))
            if finished := going.go_on(commands[n].turn if len(commands) > 1 else None):
                done[n].append(finished)
                runs[n] = None
            if all(done):
                return done
    raise Failed("there is nothing to run")


def there_and_back(rounds: int, *commands: Command) -> list[list[list[Finished]]]:
    """Rounds of two passes `in_turns`, in an order that no drift in the machine's speed favours."""
    there = [in_turns(*commands) for _ in range(rounds)]
    back = [in_turns(*commands) for _ in range(rounds)]
    return [
        [first + second for first, second in zip(*passes, strict=True)]
        for passes in zip(there, reversed(back), strict=True)
    ]


class _Run:
    def __init__(self, command: Command) -> None:
        self._words, self._seconds = command.words, 0.0
        self._output, self._log = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        self._process = _start(command.words, command.env, self._output, self._log, _CORES[-1])
        self._ended = os.pidfd_open(self._process.pid)

    def go_on(self, seconds: float | None) -> Finished | None:
        pid, began = self._process.pid, time.perf_counter()
        os.kill(pid, signal.SIGCONT)
        if not select.select([self._ended], [], [], seconds)[0]:
            os.kill(pid, signal.SIGSTOP)
        _, status, usage = os.wait4(pid, os.WUNTRACED)
        self._seconds += time.perf_counter() - began
        if os.WIFSTOPPED(status):
            return None
        self._process.returncode = status
        if status:
            code = os.waitstatus_to_exitcode(status)
            end = "failed" if code > 0 else f"was ended by {signal.Signals(-code).name}"
            raise Failed(f"{' '.join(map(str, self._words))} {end}:\n{_tail(self._log).decode()}")
        last_line = _tail(self._output).rstrip().rpartition(b"\n")[2]
        self._output.truncate(0)
        return Finished(self._seconds, usage.ru_maxrss * 1024 / 1e6, last_line)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        os.close(self._ended)
        self._output.close()
        self._log.close()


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


def totals(port: int, *names: str) -> list[float]:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}/metrics") as reply:
        families = {f.name: f for f in text_string_to_metric_families(reply.read().decode())}
    return [sum(s.value for s in families[f"fatfinger_{name}"].samples) for name in names]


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
