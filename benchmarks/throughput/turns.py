"""A contender that runs on and on takes turns on its core with the parse loop, so that both meet
a machine of the same speed."""

import asyncio
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from .market import Line
from .processes import running
from .tapes import tape

_OWN_TURN, _LOOPS_TURN = 0.3, 0.1  # seconds
# After each pass it notes the time, its own processor's time, and the lines so far.
_PARSE = """
import itertools, sys, time, orjson
def main(loads=orjson.loads):
    lines = list(itertools.islice(open(sys.argv[1], "rb"), 200_000))
    notes = open(sys.argv[2], "w", buffering=1)
    for count in itertools.count(0, len(lines)):
        print(time.perf_counter(), time.process_time(), count, file=notes)
        for line in lines:
            loads(line)
main()
"""


class Turns:
    def __init__(self, notes: Path) -> None:
        self._notes = notes
        self._away, self._stopped_at = 0.0, None

    def clock(self) -> float:
        """It stands still while the contender does."""
        return (self._stopped_at or time.perf_counter()) - self._away

    async def parse_rate(self, since: float) -> float:
        """P, from about that time on `perf_counter` until now."""
        while self._notes.read_text().count("\n") < 2:
            await asyncio.sleep(_OWN_TURN)
        rows = [[*map(float, line.split())] for line in self._notes.read_text().splitlines()]
        first = max([rows[0], *(row for row in rows[:-1] if row[0] <= since)])
        return (rows[-1][2] - first[2]) / (rows[-1][1] - first[1])

    async def share(self, contender: subprocess.Popen, loop: subprocess.Popen) -> None:
        try:
            while True:
                loop.send_signal(signal.SIGSTOP)
                await asyncio.sleep(_OWN_TURN)
                contender.send_signal(signal.SIGSTOP)
                self._stopped_at = stopped_at = time.perf_counter()
                loop.send_signal(signal.SIGCONT)
                await asyncio.sleep(_LOOPS_TURN)
                contender.send_signal(signal.SIGCONT)
                self._away, self._stopped_at = self._away + time.perf_counter() - stopped_at, None
        finally:
            contender.send_signal(signal.SIGCONT)


@asynccontextmanager
async def taking_turns(contender: subprocess.Popen) -> AsyncIterator[Turns]:
    with tempfile.NamedTemporaryFile() as notes:
        words = [sys.executable, "-c", _PARSE, tape(Line(1), "jsonl").path, notes.name]
        with running(words) as loop:
            sharing = asyncio.create_task((turns := Turns(Path(notes.name))).share(contender, loop))
            try:
                yield turns
            finally:
                sharing.cancel()
                await asyncio.wait([sharing])
