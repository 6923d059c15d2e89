"""Reading committed records from chosen offsets, outside any consumer group, and how that fails."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from time import monotonic
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import IllegalOperation, KafkaConnectionError, KafkaError

from .connection import REQUEST_TIMEOUT_MS, KafkaSettings, close_client

# How aiokafka fails when brokers come and go. It asserts, for one, on the use of a producer that
# has already failed, and on a cluster whose metadata lists no broker.
FAILURES = (KafkaError, IllegalOperation, OSError, AssertionError)

_PATIENCE = 60  # seconds with no progress, since a consumer would wait for a lost broker for ever


@contextmanager
def stray_cancellations() -> Iterator[None]:
    """aiokafka can pass on the cancellation of one of its own tasks, which is only a failure."""
    try:
        yield
    except asyncio.CancelledError:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        raise KafkaConnectionError("a connection was closed") from None


def consumer_of(
    kafka: KafkaSettings, isolation: str = "read_committed", most: int = 4 << 20, wait_ms: int = 20
) -> AIOKafkaConsumer:
    return AIOKafkaConsumer(
        **kafka.client_options(),
        isolation_level=isolation,
        auto_offset_reset="earliest",
        enable_auto_commit=False,
        fetch_max_wait_ms=wait_ms,
        max_partition_fetch_bytes=most,
        request_timeout_ms=REQUEST_TIMEOUT_MS,
        retry_backoff_ms=20,
    )


@asynccontextmanager
async def started(client: Any) -> AsyncIterator[Any]:
    """Unlike `connected`, a failure stays a `KafkaError`."""
    try:
        await client.start()
        yield client
    finally:
        await close_client(client)


async def span_of(kafka: KafkaSettings, part: TopicPartition) -> tuple[int, int]:
    """Where the log starts, and its true end. A fetch could say less: the last stable offset lags
    a commit that has just ended, and a new leader's high watermark lags the old one's."""
    async with started(consumer_of(kafka, "read_uncommitted")) as consumer:
        consumer.assign([part])
        consumer.pause(part)
        async with asyncio.timeout(_PATIENCE):
            first = (await consumer.beginning_offsets([part]))[part]
            return first, (await consumer.end_offsets([part]))[part]


async def committed(kafka: KafkaSettings, part: TopicPartition, start: int, end: int) -> list[Any]:
    if start >= end:
        return []
    async with started(consumer_of(kafka)) as consumer:
        consumer.assign([part])
        consumer.seek(part, start)
        return [record async for found in records_until(consumer, part, end) for record in found]


async def records_until(
    consumer: AIOKafkaConsumer, part: TopicPartition, end: int
) -> AsyncGenerator[list[Any], None]:
    """From the consumer's position, one fetch at a time. It may be left beyond `end`."""
    reached, deadline = -1, 0.0
    while (position := await consumer.position(part)) < end:
        if position != reached:
            reached, deadline = position, monotonic() + _PATIENCE
        elif monotonic() > deadline:
            raise KafkaError(f"{part.topic}[{part.partition}] gives nothing at offset {position}")
        fetched = await consumer.getmany(part, timeout_ms=20)
        if records := [record for record in fetched.get(part, ()) if record.offset < end]:
            yield records
            reached = -1  # the time that the caller took is not the broker's
