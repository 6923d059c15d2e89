"""A local Apache Kafka, and tapes written to it in either shape of record."""

import asyncio
import re
import socket
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from .processes import Failed, free_port, running

Record = tuple[bytes, bytes]  # key and value
INPUTS = ("quotes", "trades", "underlying", "control")
ALL = "all"  # the peers' one topic: every event in tape order, so that they need no merge

_LOCAL_KAFKA = Path(__file__).parents[2] / "deploy" / "local-kafka"
_GROUPED = 10_000  # events, about what `publish` takes at a time
_MOST_LINES = 1250  # in a record: about 128 kB, as `publish` has it
_QUOTE = b'{"type":"quote"'
_ROOT = slice(at := len(b'{"type":"quote","ts":1773149400000000000,"series":"'), at + 6)
_NAMED = re.compile(rb'"(?:series|symbol)":"([A-Z.]+)')
_ID = re.compile(rb'"id":"([^"]+)"')


@contextmanager
def local_kafka() -> Iterator[str]:
    port, env = (
        free_port(),
        {"KAFKA_JAVA_OPTIONS": "-Xmx1g -XX:+UseSerialGC -XX:TieredStopAtLevel=1"},
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        running([_LOCAL_KAFKA, port, folder], env, tested=False) as process,
    ):
        while True:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
            if process.poll() is not None:
                raise Failed("Kafka did not start")
            time.sleep(0.2)
        yield f"127.0.0.1:{port}"


async def make_topics(broker: str, names: list[str], deleting: str | None = None) -> None:
    """Each with one partition. First deletes all under the prefix `deleting` but its inputs."""
    admin = AIOKafkaAdminClient(bootstrap_servers=broker)
    await admin.start()
    try:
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
    finally:
        await admin.close()


def stretches(path: Path, events: int, size: int = _GROUPED) -> Iterator[list[bytes]]:
    with path.open("rb", 1 << 20) as file:
        lines = islice(file, events)
        while stretch := list(islice(lines, size)):
            yield stretch


def trades_in(lines: list[bytes]) -> Iterator[tuple[str, int]]:
    """Each one's id and position."""
    for n, line in enumerate(lines):
        if line[9] == ord("t") and (match := _ID.search(line)):
            yield match[1].decode(), n


def records(lines: list[bytes], batched: bool, merged: bool) -> dict[str, list[Record]]:
    """By topic, with the trades last. A batched record holds one underlying's events."""
    topics: dict[str, list[Record]] = (
        {ALL: []} if merged else {"quotes": [], "underlying": [], "trades": []}
    )
    quotes = topics[ALL if merged else "quotes"]
    for line in lines:
        if line.startswith(_QUOTE):
            quotes.append((line[_ROOT].rstrip(), line))
        else:
            topic = ALL if merged else "underlying" if line[9] == ord("u") else "trades"
            topics[topic].append((_NAMED.findall(line)[0], line))
    return {topic: _grouped(held) if batched else held for topic, held in topics.items()}


def _grouped(singles: list[Record]) -> list[Record]:
    by_key = defaultdict(list)
    for key, line in singles:
        by_key[key].append(line)
    return [
        (key, b"".join(lines[start : start + _MOST_LINES]))
        for key, lines in by_key.items()
        for start in range(0, len(lines), _MOST_LINES)
    ]


def producer(broker: str) -> AIOKafkaProducer:
    return AIOKafkaProducer(bootstrap_servers=broker, max_batch_size=768 << 10)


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


async def load(broker: str, prefix: str, path: Path, events: int, batched: bool) -> dict[str, int]:
    """Writes the tape for the daemon and for the peers. Returns each trade's position in it."""
    await make_topics(broker, [f"{prefix}.{name}" for name in (*INPUTS, ALL)])
    positions, done = {}, 0
    async with producer(broker) as client:
        for lines in stretches(path, events):
            positions |= {trade: done + n for trade, n in trades_in(lines)}
            done += len(lines)
            for merged in (False, True):
                await send(client, prefix, records(lines, batched, merged))
    return positions
