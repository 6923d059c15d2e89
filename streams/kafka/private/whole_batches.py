"""Has aiokafka hand over each record batch as one list.

aiokafka builds a `ConsumerRecord` in Python for every record, which costs more than judging a
quote. Here it still checks each batch and skips aborted ones, but sees one record in each. This
leans on its fetcher's private names, which is why its version is held to one minor release.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED as READ_COMMITTED
from aiokafka.consumer.fetcher import FetchResult, PartitionRecords
from aiokafka.record.default_records import DefaultRecordBatch
from aiokafka.record.memory_records import MemoryRecords

from .checksums import sound_batches


class _Batch:
    """Looks like a batch, and like its only record."""

    def __init__(self, batch: Any) -> None:
        self._batch = batch
        self.offset = batch.next_offset - 1

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator["_Batch"]:
        self.records = list(self._batch)
        yield self


class _Batches:
    def __init__(self, batches: Any) -> None:
        self.has_next, self._next_batch = batches.has_next, batches.next_batch

    def next_batch(self) -> Any:
        batch = self._next_batch()
        return batch if batch.is_control_batch else _Batch(batch)


class _Sound:
    """Looks like a `MemoryRecords`, which would need a copy."""

    def __init__(self, batches: list[memoryview]) -> None:
        self._left = batches[::-1]

    def has_next(self) -> bool:
        return bool(self._left)

    def next_batch(self) -> Any:
        return DefaultRecordBatch(self._left.pop())


class _Results(dict):
    def __setitem__(self, partition: Any, result: Any) -> None:
        if isinstance(result, FetchResult):
            _by_batch(result._partition_records)
        super().__setitem__(partition, result)


def _by_batch(unpacker: Any) -> None:
    unpacker._records = _Batches(unpacker._records)
    unpacker._consumer_record = lambda _, batch: batch.records


def committed_records(
    where: TopicPartition, batches: memoryview, aborted: list[tuple[int, int]], offset: int
) -> tuple[list[Any], int]:
    """Those from `offset` on, and the offset to ask for next."""
    if not batches:
        return [], offset
    sound = sound_batches(batches)
    source = MemoryRecords(bytes(batches)) if sound is None else _Sound(sound)
    options = None, None, sound is None, READ_COMMITTED
    unpacker: Any = PartitionRecords(where, source, aborted, offset, *options)
    _by_batch(unpacker)
    found = list(chain.from_iterable(unpacker))
    if found and found[0].offset < offset:
        found = [record for record in found if record.offset >= offset]
    return found, unpacker.next_fetch_offset


def hand_over_whole_batches(consumer: Any) -> None:
    """For a started consumer. A first list may begin before the offset that was asked for."""
    consumer._fetcher._records = _Results()
