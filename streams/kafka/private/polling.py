"""Reads exactly the offsets that the partitions ask for, and says how much more there is.

This runs in Faust's consumer thread. It uses aiokafka's assignment state, which is private, to
learn positions and log ends without waiting.
"""

import asyncio
import time
from contextlib import suppress
from itertools import chain
from operator import attrgetter
from typing import Any

from aiokafka import TopicPartition, errors

from ....models.errors import UsageError
from ...records import Fetched, Records, mark_of
from ...topic_names import CONTROL
from ..reading import FAILURES
from .checksums import check_quickly
from .whole_batches import hand_over_whole_batches

_FRESH_MS = 3000  # an older word on a log's end is not trusted
_REPORT_EVERY = 2.0
_ASKING = 5.0  # seconds
_COLUMNS = [attrgetter(name) for name in ("offset", "value", "timestamp")]


class Poller:
    def __init__(self, consumer: Any) -> None:
        self.consumer = consumer
        hand_over_whole_batches(consumer)
        check_quickly(consumer)
        self._assignment: Any = None
        self._next: dict[TopicPartition, int] = {}
        self._asked_ms: dict[TopicPartition, int] = {}
        self._reported = 0.0
        self._report: asyncio.Task | None = None

    async def poll(self, wanted: dict[TopicPartition, int], timeout: float) -> list[Fetched]:
        consumer, assignment = self.consumer, self._current()
        if assignment is not self._assignment:
            self._assignment, self._next = assignment, {}
        if assignment is not None:
            wanted = {tp: offset for tp, offset in wanted.items() if tp in assignment.tps}
            self._steer(wanted, assignment)
        try:
            found = await consumer.getmany(timeout_ms=timeout * 1000)
        except errors.NoOffsetForPartitionError:  # newly assigned, and not yet steered
            return []
        except errors.OffsetOutOfRangeError as error:
            with suppress(*FAILURES):  # the leader has gone; the next poll will be told again
                async with asyncio.timeout(_ASKING):
                    return [await self._out_of_range(*where) for where in error.args[0].items()]
            return []
        if assignment is None or assignment is not self._current():
            return []
        self._report_offsets(wanted)
        return [self._fetched(tp, found.get(tp, []), assignment.state_value(tp)) for tp in wanted]

    def _current(self) -> Any:
        subscription = self.consumer._subscription.subscription
        assignment = subscription and subscription.assignment
        return assignment if assignment and assignment.active else None

    def _steer(self, wanted: dict[TopicPartition, int], assignment: Any) -> None:
        for tp in assignment.tps:
            offset, paused = (
                wanted.get(tp, self._next.get(tp, 0)),
                assignment.state_value(tp).paused,
            )
            if offset != self._next.get(tp) or (paused and tp in wanted):
                self.consumer.resume(tp)
                self.consumer.seek(tp, offset)
                self._next[tp], self._asked_ms[tp] = offset, int(time.time() * 1000)
            if tp not in wanted:
                self.consumer.pause(tp)

    def _fetched(self, tp: TopicPartition, batches: list[Any], state: Any) -> Fetched:
        topic = tp.topic.rpartition(".")[2]
        start, self._next[tp] = self._next[tp], state.position
        found = list(chain.from_iterable(batches))
        if found and found[0].offset < start:
            found = [record for record in found if record.offset >= start]
        records = Records(start, state.position, *(list(map(get, found)) for get in _COLUMNS))  # pyright: ignore
        if topic == CONTROL:
            records.marks = {record.offset: mark_of(record.key, record.headers) for record in found}
        since = max(self._asked_ms[tp], time.time() * 1000 - _FRESH_MS)
        fresh = (state.timestamp or 0) >= since
        if not fresh:
            return Fetched(topic, tp.partition, records, None)
        return Fetched(topic, tp.partition, records, state.lso, False, state.highwater - state.lso)

    async def _out_of_range(self, tp: TopicPartition, offset: int) -> Fetched:
        first = (await self.consumer.beginning_offsets([tp]))[tp]
        if first <= offset:
            raise UsageError(
                f"{tp.topic}[{tp.partition}] ends before offset {offset:,}, which the checkpoint "
                f"has read. If the topic was made again, delete the state topic too"
            )
        return Fetched(
            tp.topic.rpartition(".")[2], tp.partition, Records(offset, first), None, True
        )

    def _report_offsets(self, offsets: dict[TopicPartition, int]) -> None:
        """The group's offsets are for Kafka's lag tools. Recovery never reads them."""
        now = time.monotonic()
        if offsets and now - self._reported >= _REPORT_EVERY and not self._report:
            self._reported = now
            self._report = asyncio.create_task(self.consumer.commit(offsets))
            self._report.add_done_callback(self._on_reported)

    def _on_reported(self, task: asyncio.Task) -> None:
        self._report = None
        if not task.cancelled():
            task.exception()
