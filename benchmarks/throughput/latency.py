"""From a trade's being due to be sent until a read_committed reader has its alert."""

import asyncio
import gc
import math
import time
import uuid
from pathlib import Path
from typing import NamedTuple

from aiokafka import TopicPartition

from . import contenders
from .backlog import decode_seen, reader
from .broker import INPUTS, make_topics, producer, records, send, stretches, trades_in
from .processes import Failed, free_port, running

_TICK = 0.01  # seconds, as `publish --speed` has it
_OPENING = 2  # seconds, in which a new worker meets every series for the first time
_PATIENCE = 60


class Delays(NamedTuple):
    """In seconds."""

    worst_at_opening: float
    later: list[float]  # sorted

    def percentile(self, share: float) -> float:
        return self.later[math.ceil(share * len(self.later)) - 1]


class PacedTape:
    """Made into records beforehand, so that sending them takes little of the broker's core."""

    def __init__(self, path: Path, rate: float, seconds: float, planted: set[str]) -> None:
        self.ticks, self.tick_of = [], {}
        for n, lines in enumerate(stretches(path, int(rate * seconds), int(rate * _TICK))):
            self.ticks.append(records(lines, batched=True, merged=False))
            self.tick_of |= {trade: n for trade, _ in trades_in(lines) if trade in planted}
        gc.freeze()


async def delays(broker: str, tape: PacedTape, env: dict[str, str]) -> Delays:
    """A sender that falls behind adds to them."""
    prefix, port = f"paced-{uuid.uuid4().hex[:8]}", free_port()
    await make_topics(broker, [f"{prefix}.{name}" for name in (*INPUTS, "alerts")])
    found: dict[str, float] = {}
    with running(contenders.daemon(broker, prefix, port), env):
        async with reader(broker) as consumer, producer(broker) as client:
            consumer.assign([TopicPartition(f"{prefix}.alerts", 0)])

            async def feed() -> None:
                for n, tick in enumerate(tape.ticks):
                    await asyncio.sleep(began + n * _TICK - time.perf_counter())
                    await send(client, prefix, tick)

            async def watch() -> None:
                while len(found) < len(tape.tick_of):
                    trade = decode_seen((await consumer.getone()).value).id
                    found.setdefault(
                        trade, time.perf_counter() - began - tape.tick_of[trade] * _TICK
                    )

            try:
                async with asyncio.timeout(_PATIENCE + len(tape.ticks) * _TICK):
                    while not await _ready(port):
                        await asyncio.sleep(0.1)
                    began = time.perf_counter()
                    await asyncio.gather(feed(), watch())
            except TimeoutError:
                raise Failed(f"only {len(found)} of {len(tape.tick_of)} alerts came") from None
    opening = {trade for trade in found if tape.tick_of[trade] * _TICK < _OPENING}
    later = sorted(delay for trade, delay in found.items() if trade not in opening)
    if not opening or not later:
        raise Failed("the tape has too few errors to time; use a larger --scale")
    return Delays(max(found[trade] for trade in opening), later)


async def _ready(port: int) -> bool:
    try:
        incoming, outgoing = await asyncio.open_connection("127.0.0.1", port)
    except OSError:
        return False
    outgoing.write(b"GET /readyz HTTP/1.0\r\n\r\n")
    status = await incoming.readline()
    outgoing.close()
    return b" 200" in status
