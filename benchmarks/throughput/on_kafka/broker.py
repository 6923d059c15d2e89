"""A local Apache Kafka, and tapes written to it in either shape of record."""

import asyncio
import re
import socket
import tempfile
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from itertools import chain, islice
from pathlib import Path

import numpy as np
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from ..forms import ArrowQuotes, JsonQuotes, PackedQuotes, trade_lines
from ..market import Market, Tick, Trades
from ..processes import Failed, free_port, running

Record = tuple[bytes | None, bytes]  # key and value
INPUTS = ("quotes", "trades", "underlying", "control")
ALL = "all"  # the peers' one topic: every event in tape order, so that they need no merge

_LOCAL_KAFKA = Path(__file__).parents[3] / "deploy" / "local-kafka"
# The collector that Kafka's own scripts choose, with the regions that its manual advises. Its
# pauses are part of an alert's delay, and a large young generation makes them fewer.
_JAVA = "-Xms3g -Xmx3g -XX:+AlwaysPreTouch -XX:+UseG1GC -XX:MaxGCPauseMillis=20"
_JAVA += " -XX:G1HeapRegionSize=16M -Xmn2600m -XX:MaxTenuringThreshold=1"
_JAVA += " -XX:+UseTransparentHugePages"
_PROPERTIES = (
    "log.segment.delete.delay.ms=0",  # or one round's files would be deleted in the next
    "log.retention.check.interval.ms=2000",  # so that `keep_only` acts within a feed
    # The system's own sizes. With the default of 100 kB, one record takes several reads.
    "socket.receive.buffer.bytes=-1",
    "socket.send.buffer.bytes=-1",
)
_MOST_LINES = 1250  # in a record: about 128 kB, as `publish` has it
_ROOT = re.compile(rb'"series":"([A-Z]+)')


@contextmanager
def local_kafka(log_in: str | None = None) -> Iterator[str]:
    port, env = free_port(), {"KAFKA_JAVA_OPTIONS": _JAVA}
    with (
        tempfile.TemporaryDirectory(dir=log_in) as folder,
        running([_LOCAL_KAFKA, port, folder, *_PROPERTIES], env, tested=False) as process,
    ):
        while True:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
            if process.poll() is not None:
                raise Failed("Kafka did not start")
            time.sleep(0.2)
        yield f"127.0.0.1:{port}"


@asynccontextmanager
async def _admin(broker: str) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(bootstrap_servers=broker)
    await admin.start()
    try:
        yield admin
    finally:
        await admin.close()


async def make_topics(broker: str, names: list[str], deleting: str | None = None) -> None:
    """Each with one partition. First deletes all under the prefix `deleting` but its inputs."""
    async with _admin(broker) as admin:
        kept = {f"{deleting}.{name}" for name in (*INPUTS, ALL)}
        while old := [
            name
            for name in await admin.list_topics()
            if name.startswith(f"{deleting}.") and name not in kept
        ]:
            await admin.delete_topics(old)
            await asyncio.sleep(0.1)
        await admin.create_topics([NewTopic(name, 1, 1) for name in names])
        while not {*names} <= {*await admin.list_topics()}:
            await asyncio.sleep(0.1)


async def keep_only(broker: str, topic: str, seconds: int) -> None:
    limit = ConfigResource(ConfigResourceType.TOPIC, topic, {"retention.ms": str(1000 * seconds)})
    async with _admin(broker) as admin:
        await admin.alter_configs([limit])


def by_underlying(lines: bytes, batched: bool) -> list[Record]:
    """JSON Lines as records. A batched one holds one underlying's events."""
    singles = [(_ROOT.findall(line)[0], line) for line in lines.splitlines(True)]
    if not batched:
        return singles
    by_key = defaultdict(list)
    for key, line in singles:
        by_key[key].append(line)
    return [
        (key, b"".join(own[start : start + _MOST_LINES]))
        for key, own in by_key.items()
        for start in range(0, len(own), _MOST_LINES)
    ]


def stretches(market: Market, ticks: int) -> Iterator[Tick]:
    """Ticks joined, `ticks` at a time. That must divide a second."""
    each = iter(market)
    while some := list(islice(each, ticks)):
        columns = list(zip(*(tick.trades for tick in some), strict=True))
        trades = Trades(list(chain(*columns[0])), *map(np.concatenate, columns[1:]))
        yield Tick(some[0].start, some[-1].end, some[0].shift, trades)


def producer(broker: str) -> AIOKafkaProducer:
    return AIOKafkaProducer(bootstrap_servers=broker, max_batch_size=960 << 10)


async def send(client: AIOKafkaProducer, prefix: str, topics: dict[str, list[Record]]) -> None:
    """The broker has all of one topic's records before it is sent the next's."""
    for topic, held in topics.items():
        batch, name = client.create_batch(), f"{prefix}.{topic}"
        for key, value in held:
            while batch.append(key=key, value=value, timestamp=None) is None:
                await (await client.send_batch(batch, name, partition=0))
                batch = client.create_batch()
        if held:
            await (await client.send_batch(batch, name, partition=0))


async def load(broker: str, prefix: str, market: Market, shape: str) -> dict[str, int]:
    """Writes the tape for the daemon and for the peers, as "arrow", "batched" or "single".
    Returns each trade's position in it."""
    await make_topics(broker, [f"{prefix}.{name}" for name in (*INPUTS, ALL)])
    positions, done = {}, 0
    lines, arrow, packed = JsonQuotes(market), ArrowQuotes(market), PackedQuotes(market)
    async with producer(broker) as client:
        for tick in stretches(market, 25 if shape == "arrow" else 5):
            places = (tick.trades.after + done - tick.start).tolist()
            positions |= zip(tick.trades.ids, places, strict=True)
            done += tick.end - tick.start
            trades = by_underlying(trade_lines(market, tick.trades), shape != "single")
            if shape == "arrow":
                ours, theirs = (
                    [(None, value) for value in form.of(tick)] for form in (arrow, packed)
                )
            else:
                ours = theirs = by_underlying(lines.of(tick), shape == "batched")
            await send(client, prefix, {"quotes": ours, "trades": trades, ALL: theirs + trades})
    return positions


async def delete_topics(broker: str, prefix: str) -> None:
    async with _admin(broker) as admin:
        await admin.delete_topics(
            [t for t in await admin.list_topics() if t.startswith(f"{prefix}.")]
        )
