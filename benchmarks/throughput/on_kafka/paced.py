"""A feed at the speed of the wall clock. A delay runs from a trade's being due to be sent until a
read_committed reader has its alert, so a sender that falls behind adds to it."""

import asyncio
import gc
import math
import re
import subprocess
import time
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from aiokafka import TopicPartition

from fatfinger.models.times import SECOND

from ..market import TICK
from ..processes import Failed, free_port, running
from . import contenders
from .backlog import decode_seen, reader
from .broker import INPUTS, delete_topics, keep_only, make_topics
from .feed import Feed
from .log_memory import Reserve, reserved
from .sender import sending

_TICK = TICK / SECOND
_CAUGHT_UP = 1.0  # an alert's delay, in seconds
_PATIENCE = 120
_KEPT = 82  # seconds of quotes: a restart goes back 60 from a checkpoint that is up to 10 old
_CYCLE = 2  # seconds from one burst to the next

_Sent = tuple[str, int]  # a trade's id, and a revision


class Paced(NamedTuple):
    rate: int  # quotes a second
    delays: list[float]  # in seconds, in the order of the trades, up to any kill
    lateness: list[float]  # of each tick's records: from being due until the broker had them
    megabytes: list[float]  # the peak of each worker: before any kill, and after
    caught_up: float  # seconds after the kill
    wrong: int  # verdicts and alerts that are missing or came twice


async def paced(broker: str, feed: Feed, kill_at: float = math.inf) -> Paced:
    """After `kill_at` seconds the daemon is killed and started again, and the feed goes on until
    it has caught up."""
    first_bytes = sum(due.log_bytes for due in islice(feed, round(_CYCLE / _TICK)))
    size = first_bytes * min(kill_at + _CAUGHT_UP, feed.line.seconds) / _CYCLE
    with ExitStack() as stack:
        run = _Run(broker, feed, kill_at, stack.enter_context(reserved(round(size))))
        names = [f"{run.prefix}.{name}" for name in (*INPUTS, "alerts", "verdicts")]
        await make_topics(broker, names)
        words = contenders.daemon(broker, run.prefix, port := free_port())
        try:
            async with asyncio.timeout(_PATIENCE + feed.line.seconds):
                result = await run.go(lambda: stack.enter_context(running(words)), port)
        except TimeoutError:
            raise Failed(f"only {len(run.delays)} of {len(run.due)} alerts came") from None
    await delete_topics(broker, run.prefix)
    return result


class _Run:
    def __init__(self, broker: str, feed: Feed, kill_at: float, reserve: Reserve) -> None:
        self.broker, self.feed, self.kill_at, self.reserve = broker, feed, kill_at, reserve
        self.prefix = f"paced-{uuid.uuid4().hex[:8]}"
        self.sent: list[str] = []
        self.due: dict[str, float] = {}  # the errors, in seconds from the start
        self.lateness: list[float] = []
        self.delays: dict[str, float] = {}
        self.alerts: Counter[_Sent] = Counter()
        self.megabytes: list[float] = []
        self.began = 0.0
        self.caught_up = math.inf
        gc.unfreeze()
        gc.collect()  # the last feed
        gc.freeze()  # so that no collection here is a pause

    async def go(self, start: Callable[[], subprocess.Popen], port: int) -> Paced:
        daemon = start()
        while not await _ready(port):
            await asyncio.sleep(0.1)
        async with asyncio.TaskGroup() as tasks:
            watching = tasks.create_task(self._watch())
            daemon = await self._feed(daemon, start)
            while len(self.delays) < len(self.due) and daemon.poll() is None:
                await asyncio.sleep(0.1)
            ended = daemon.poll() is not None
            self.megabytes += [] if ended else [_peak_megabytes(daemon.pid)]
            verdicts = await self._verdicts()
            watching.cancel()
        if ended:
            raise Failed(f"the daemon ended, with status {daemon.returncode}; -9 may be for memory")
        wrong = _differences(verdicts, self.sent) + _differences(self.alerts, list(self.due))
        before = [self.delays[name] for name, due in self.due.items() if due < self.kill_at]
        caught_up = self.caught_up - self.kill_at - _CAUGHT_UP
        return Paced(self.feed.line.rate, before, self.lateness, self.megabytes, caught_up, wrong)

    async def _feed(
        self, daemon: subprocess.Popen, start: Callable[[], subprocess.Popen]
    ) -> subprocess.Popen:
        """Returns the daemon that is running at the end."""
        ends: list[int] = []  # of each tick, in requests
        async with sending(self.broker) as client:
            self.began = time.perf_counter() + 0.5
            for n, due in enumerate(self.feed):
                self.reserve.give(due.log_bytes)
                await asyncio.sleep(self.began + n * _TICK - time.perf_counter())
                if self.caught_up < math.inf or daemon.poll() is not None:
                    break
                # A little later, so that the kill itself is not among the delays.
                if n * _TICK >= self.kill_at + _CAUGHT_UP and not self.megabytes:
                    self.megabytes.append(_peak_megabytes(daemon.pid))
                    daemon.kill()
                    daemon.wait()
                    daemon = start()
                    # Or a fast machine's log would outgrow its memory.
                    await keep_only(self.broker, f"{self.prefix}.quotes", _KEPT)
                self.sent += due.ids
                self.due |= dict.fromkeys(due.errors, n * _TICK)
                await client.send(f"{self.prefix}.quotes", due.quotes)
                count = await client.send(f"{self.prefix}.trades", due.trades)
                ends += [count] * (n * _TICK < self.kill_at)
        taken = (client.taken[count - 1] - self.began for count in ends)
        self.lateness = [at - n * _TICK for n, at in enumerate(taken)]
        return daemon

    async def _watch(self) -> None:
        async with reader(self.broker, 500) as consumer:  # the broker answers as soon as it can
            consumer.assign([TopicPartition(f"{self.prefix}.alerts", 0)])
            async for record in consumer:
                seen, now = decode_seen(record.value), time.perf_counter() - self.began
                name = seen.id
                self.alerts[name, seen.revision] += 1
                if name in self.due:
                    delay = self.delays.setdefault(name, now - self.due[name])
                    if self.due[name] > self.kill_at + _CAUGHT_UP and delay < _CAUGHT_UP:
                        self.caught_up = min(self.caught_up, now)

    async def _verdicts(self) -> Counter[_Sent]:
        """Every one that can be read, once no more come."""
        found: Counter[_Sent] = Counter()
        async with reader(self.broker) as consumer:
            consumer.assign([topic := TopicPartition(f"{self.prefix}.verdicts", 0)])
            while records := (await consumer.getmany(timeout_ms=2000)).get(topic):
                values = (r.value for r in records if r.value.startswith(b'{"type":"verdict"'))
                found.update((seen.id, seen.revision) for seen in map(decode_seen, values))
        return found


def _differences(found: Counter[_Sent], trades: list[str]) -> int:
    """Each trade must have revision 1, and every revision up to its last, once."""
    wanted = Counter({(name, 1) for name in trades})
    wanted |= Counter({(name, n) for name, last in found for n in range(2, last + 1)})
    return (found - wanted).total() + (wanted - found).total()


def _peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


async def _ready(port: int) -> bool:
    try:
        incoming, outgoing = await asyncio.open_connection("127.0.0.1", port)
    except OSError:
        return False
    outgoing.write(b"GET /readyz HTTP/1.0\r\n\r\n")
    status = await incoming.readline()
    outgoing.close()
    return b" 200" in status
