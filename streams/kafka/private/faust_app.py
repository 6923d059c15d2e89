"""A Faust app that keeps its group membership, and gives an agent a whole fetch as one event.

Faust's own offsets, acknowledgements, tables and producer are not used. They lose or repeat
records in a crash, and a Faust event for each quote would cap the rate at a few thousand a second.
"""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Protocol

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.transport.utils import DefaultSchedulingStrategy
from faust.types import TP, ConsumerMessage

from ...records import Fetched
from ...settings import DaemonSettings
from ..connection import REQUEST_TIMEOUT_MS, KafkaSettings, close_client
from ..reading import FAILURES, stray_cancellations
from .polling import Poller

_REPORT_EVERY, _RETRY = 2.0, 0.5  # seconds


class Member(Protocol):
    """The worker, as the consumer sees it."""

    kafka: KafkaSettings
    settings: DaemonSettings
    name: str

    def wanted(self) -> tuple[dict[TopicPartition, int], float]: ...
    def fail(self, error: BaseException) -> None: ...


class WholeFetch(DefaultSchedulingStrategy):
    """Hands over all of a poll at once, so that the topics can be merged by time."""

    def iterate(self, records: Mapping[TP, list]) -> Iterator[tuple[TP, Any]]:
        return iter(records.items())


class _Thread(driver.AIOKafkaConsumerThread):
    app: Any
    _consumer: Any

    async def on_start(self) -> None:
        """Faust's would crash the app if the broker had gone since the worker's first checks."""
        while True:
            try:
                with stray_cancellations():
                    return await super().on_start()
            except FAILURES:  # the watchdog says what cannot be reached
                await close_client(self._consumer)  # but kept, as Faust's timers look at it
                await asyncio.sleep(_RETRY)

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        worker: Member = self.app.fatfinger
        session_ms = int(worker.settings.session_seconds * 1000)
        options = worker.kafka.client_options()
        options["client_id"] = worker.name
        return AIOKafkaConsumer(
            **options,
            group_id=self.app.conf.id,
            # Equal partition counts make this give partition n of every topic to one worker.
            partition_assignment_strategy=[RangePartitionAssignor],
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",
            max_partition_fetch_bytes=1024,  # it fetches only until it is paused
            request_timeout_ms=max(REQUEST_TIMEOUT_MS * 2, session_ms + 5000),
            session_timeout_ms=session_ms,
            rebalance_timeout_ms=25_000,
            heartbeat_interval_ms=min(500, session_ms // 4),
            metadata_max_age_ms=30_000,
            retry_backoff_ms=50,
        )

    async def stay_in_group(self, offsets: dict[TopicPartition, int]) -> None:
        """The group's offsets are for Kafka's lag tools. Recovery never reads them."""
        consumer = self._consumer
        consumer.pause(*(assigned := consumer.assignment()))
        with suppress(errors.NoOffsetForPartitionError, errors.OffsetOutOfRangeError):
            await consumer.getmany()  # a member that never polls is taken for stuck
        if own := {tp: at for tp, at in offsets.items() if tp in assigned}:
            with suppress(*FAILURES), stray_cancellations():
                await consumer.commit(own)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """The worker has its own watchdog; Faust's expects Faust's commits."""


class _Fetching:
    """Records are fetched on the worker's own loop, since a hand-over between threads is dear."""

    def __init__(self, worker: Member, thread: _Thread) -> None:
        self._worker, self._thread = worker, thread
        self._poller: Poller | None = None
        self._staying: asyncio.Task | None = None

    async def poll(self) -> list[Fetched]:
        if not (poller := self._poller or await self._connect()):
            return []
        offsets, wait = self._worker.wanted()
        if self._staying is None or self._staying.done():
            if self._staying:
                self._staying.result()
            self._staying = asyncio.create_task(self._stay(offsets))
        return await poller.poll(offsets, wait)

    async def close(self) -> None:
        if self._staying:
            self._staying.cancel()
        if self._poller:
            self._poller.close()
            await close_client(self._poller.consumer)

    async def _connect(self) -> Poller | None:
        consumer = AIOKafkaConsumer(
            **self._worker.kafka.client_options(),
            request_timeout_ms=REQUEST_TIMEOUT_MS,
            metadata_max_age_ms=30_000,
            retry_backoff_ms=50,
        )
        try:
            with stray_cancellations():
                await consumer.start()
        except FAILURES:  # the watchdog says what cannot be reached
            await close_client(consumer)
            await asyncio.sleep(_RETRY)
            return None
        # Large batches cost less for each quote, but one that fills the buffer stops reading.
        self._poller = Poller(consumer, max(1 << 20, self._worker.settings.buffer_bytes // 4))
        return self._poller

    async def _stay(self, offsets: dict[TopicPartition, int]) -> None:
        await self._thread.call_thread(self._thread.stay_in_group, offsets)
        await asyncio.sleep(_REPORT_EVERY)


class _Consumer(driver.Consumer):
    app: Any
    _thread: Any
    _polls = 0
    _fetching: _Fetching | None = None

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        # The next offsets are known once the agent has had the last poll. If Faust dropped that
        # one in a rebalance, they are unchanged, and it is simply read again.
        if not self.app.polled.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(1):
                    await self.app.polled.wait()
        async with self.app.taking:  # or the next would be out of date by the time of its turn
            pass
        self._fetching = self._fetching or _Fetching(self.app.fatfinger, self._thread)
        try:
            poll = await self._fetching.poll()
        except Exception as error:  # Faust would log it as a crash of its own
            self.app.fatfinger.fail(error)
            await asyncio.sleep(_RETRY)
            return {}
        if not active_partitions:
            return {}
        self.app.polled.clear()
        return {next(iter(active_partitions)): poll}

    def _to_message(self, tp: TP, record: Any) -> ConsumerMessage:
        self._polls += 1  # in place of an offset: Faust drops a message whose offset goes back
        generation = self.app.consumer_generation_id
        fields = (self._polls, 0.0, 0, [], None, record, None, 0, 0, tp)
        return ConsumerMessage(tp.topic, tp.partition, *fields, generation_id=generation)

    async def leave(self) -> None:
        self.stop_flow()
        if self._fetching:
            await self._fetching.close()
        if (consumer := self._thread._consumer) and consumer._coordinator:
            await self._thread.call_thread(consumer._coordinator.close)

    async def perform_seek(self) -> None:
        """Positions come from the checkpoints, never from the group's offsets."""

    def highwater(self, tp: TP) -> int:
        return self._polls


class _Transport(driver.Transport):
    Consumer = _Consumer


class NoTables(TableManager):
    async def on_start(self) -> None:
        await self._update_channels()  # as Faust's, less its second of sleep
        await self.recovery.start()


class App(faust.App):
    fatfinger: Member
    polled: asyncio.Event
    taking: asyncio.Lock  # held while the agent has a poll

    class BootStrategy(faust.App.BootStrategy):  # pyright: ignore
        enable_kafka_producer = False
        enable_web = False

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Nothing is kept on disk."""

    def failure(self) -> BaseException | None:
        """What has stopped the app or its fetcher, which Faust only logs."""
        app: Any = self
        return app.crash_reason or app._fetcher.crash_reason

    async def leave_group(self) -> None:
        consumer: Any = self.consumer
        await consumer.leave()
