"""One contender works through a tape that is already on the broker, watched from outside.

Each writes a verdict for every trade, so the verdicts that can be read say how far it has come.
"""

import asyncio
import tempfile
import time
import uuid
from contextlib import suppress
from typing import NamedTuple

import msgspec
from aiokafka import AIOKafkaConsumer, TopicPartition

from ..processes import Failed, running
from ..turns import taking_turns
from . import contenders
from .broker import ALL, make_topics
from .contenders import OURS

_PATIENCE = 120  # seconds without a verdict


class Seen(msgspec.Struct):
    id: str
    finding: str
    revision: int = 1


class Loaded(NamedTuple):
    broker: str
    prefix: str
    shape: str
    positions: dict[str, int]  # of each trade in the tape
    planted: set[str]


class Worked(NamedTuple):
    start_up: float  # seconds from launch to the first verdict
    rate: float  # events a second, after the warm-up
    flagged: int
    seconds: float  # from launch to the last verdict
    parse_rate: float  # P, over the same time as `rate`

    @property
    def to_p(self) -> float:
        return self.rate / self.parse_rate


decode_seen = msgspec.json.Decoder(Seen).decode


def reader(broker: str, wait_ms: int = 10) -> AIOKafkaConsumer:
    return AIOKafkaConsumer(
        bootstrap_servers=broker,
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        max_partition_fetch_bytes=16 << 20,
        fetch_max_wait_ms=wait_ms,
        retry_backoff_ms=20,
    )


async def work_through(
    name: str,
    tape: Loaded,
    seconds: float,
    warm_up: float = 1 / 3,
    env: dict[str, str] | None = None,
) -> Worked:
    """Until the last trade, or for `seconds` after the first. `warm_up` is a share of that."""
    broker, prefix = tape.broker, tape.prefix
    output = f"{prefix}.verdicts" if name == OURS else f"peer-{uuid.uuid4().hex[:8]}"
    await make_topics(broker, [output], deleting=prefix)
    findings: dict[str, str] = {}
    progress: list[tuple[float, int]] = []
    walls: dict[float, float] = {}  # `perf_counter`, by the contender's own clock
    with tempfile.TemporaryDirectory() as folder:
        words = contenders.daemon(broker, prefix)
        if name != OURS:
            words = [*contenders.peer(name), broker, f"{prefix}.{ALL}", output, tape.shape, folder]
        async with reader(broker) as consumer:
            consumer.assign([topic := TopicPartition(output, 0)])
            with running(words, env) as process:
                async with taking_turns(process) as turns:
                    launched, reached = turns.clock(), 0
                    while len(findings) < len(tape.positions):
                        found = (await consumer.getmany(timeout_ms=100)).get(topic, ())
                        walls[now := turns.clock()] = time.perf_counter()
                        for seen in (decode_seen(record.value) for record in found):
                            findings[seen.id] = seen.finding
                            reached = max(reached, tape.positions[seen.id])
                        if found:
                            progress.append((now, reached))
                            if now - progress[0][0] > seconds:
                                break
                        last = progress[-1][0] if progress else launched
                        if process.poll() is not None or now - last > _PATIENCE:
                            raise Failed(f"{name} stopped after {len(findings):,} verdicts")
                    parse_rate = await turns.parse_rate(walls[_warm(progress, warm_up)[0]])
                if name == OURS:  # it must leave its group, or the next run would wait for it
                    process.terminate()
                    with suppress(TimeoutError):
                        await asyncio.wait_for(asyncio.to_thread(process.wait), 20)
    flagged = {trade for trade, finding in findings.items() if finding != "none"}
    if wrong := flagged ^ (tape.planted & findings.keys()):
        raise Failed(f"{name} disagrees with the answer key on {sorted(wrong)[:10]}")
    first, last = progress[0][0] - launched, progress[-1][0] - launched
    return Worked(first, steady_rate(progress, warm_up), len(flagged), last, parse_rate)


def steady_rate(progress: list[tuple[float, int]], warm_up: float) -> float:
    (began, start), (last, end) = _warm(progress, warm_up), progress[-1]
    return (end - start) / (last - began) if last > began else 0


def _warm(progress: list[tuple[float, int]], warm_up: float) -> tuple[float, int]:
    first, last = progress[0][0], progress[-1][0]
    return max(point for point in progress if point[0] <= first + (last - first) * warm_up)
