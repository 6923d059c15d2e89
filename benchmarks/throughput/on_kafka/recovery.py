"""The row that measures a restore against the length of the day."""

import asyncio
import time
from collections.abc import Iterator
from statistics import median

from ..market import Line
from ..processes import Failed, free_port, running, totals
from ..table import Figure, Sizes
from . import contenders
from .backlog import work_through
from .daemon import loaded

_SHORT_WINDOW = {"FATFINGER_RETENTION_REVISION_MINUTES": "5"}
_TRADES = 100  # a second, as on a line of 200,000 quotes
_PATIENCE = 120


def recovery(sizes: Sizes, broker: str) -> Iterator[Figure]:
    """With the revision window cut so that both days fill it, and the spare quotes too."""
    rate, times = max(20, round(2000 * sizes.scale)), []
    for minutes in (12, 72):
        line = Line(minutes * 60, rate, sizes.series, 2000 / _TRADES)
        with loaded(broker, line, "arrow") as tape:
            asyncio.run(work_through(contenders.OURS, tape, 10 * _PATIENCE, env=_SHORT_WINDOW))
            times.append([_restored(broker, tape.prefix) for _ in sizes.rounds])
        yield Figure(
            f"restore after {minutes} minutes, {len(tape.positions):,} trades", times[-1], "s"
        )
    yield Figure("  to the short day", [median(times[1]) / median(times[0])], "times")


def _restored(broker: str, prefix: str) -> float:
    """By the daemon's own account, which leaves out joining the group."""
    port, deadline = free_port(), time.monotonic() + _PATIENCE
    with running(contenders.daemon(broker, prefix, port), _SHORT_WINDOW) as process:
        while process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.2)
            try:
                [seconds] = totals(port, "recovery_seconds")
            except OSError:
                continue
            if seconds:
                process.terminate()
                process.wait(_PATIENCE)
                return seconds
        raise Failed("the daemon did not restore its partition")
