"""Reads only those entries of P.state that a restore needs at once, so that its time does not go
by the length of the log. A manifest says at which offsets they start."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from ..kafka.reading import records_until
from ..partitions.saving import state_format
from ..records import Piece

FETCH_BYTES = 1 << 20  # more would mostly be of entries that are not wanted
_FIRST_LOOK = 16  # offsets


class MisplacedError(Exception):
    """An entry is not at its offset, as in a topic that has been copied."""


class Entries:
    def __init__(self, consumer: AIOKafkaConsumer, part: TopicPartition, span: range) -> None:
        """`span` is the log's offsets."""
        self._consumer, self._part, self._span = consumer, part, span
        consumer.assign([part])

    async def needed(self) -> tuple[list[Any], dict[int, int]]:
        """Their records; and by serial, the offsets of any entries that can wait."""
        records, start, step, manifest = [], self._span.stop, _FIRST_LOOK, None
        while start > self._span.start and not manifest:
            start, end, step = max(start - step, self._span.start), start, 2 * step
            records[:0] = await self.between(start, end)
            manifest = state_format.last_manifest(pieces_of(records))
        if manifest and manifest.starts and start > self._span.start:
            tail = min(manifest.starts.get(manifest.journal_from, start), start)
            more = await self.between(max(tail, self._span.start), start)
            # The first entry may have been begun before that.
            found = _whole([*more, *records])
            try:
                starts = _to_read(manifest, found)
                return [r async for e in self.at(starts) for r in e] + found, manifest.starts
            except MisplacedError:
                pass
        return await self.between(self._span.start, start) + records, {}

    async def between(self, start: int, end: int) -> list[Any]:
        if start >= end:
            return []
        self._consumer.seek(self._part, start)
        return [r async for some in records_until(self._consumer, self._part, end) for r in some]

    async def at(self, starts: dict[int, int]) -> AsyncIterator[list[Any]]:
        """The records of each entry, from their offsets by serial."""
        held: list[Any] = []
        for serial, start in sorted(starts.items()):
            if start not in self._span:
                raise MisplacedError
            if not (held := [record for record in held if record.offset >= start]):
                self._consumer.seek(self._part, start)
            fetches = records_until(self._consumer, self._part, self._span.stop)
            async with aclosing(fetches):
                while not held or len(held) < Piece(held[0].key, None).among:
                    if not (more := await anext(fetches, None)):
                        raise MisplacedError
                    held += more
            first = Piece(held[0].key, None)
            if (first.serial, first.number, held[0].offset) != (serial, 0, start):
                raise MisplacedError
            yield held[: first.among]


def pieces_of(records: list[Any]) -> list[Piece]:
    return [Piece(record.key, record.value) for record in records]


def _to_read(manifest: state_format.Manifest, found: list[Any]) -> dict[int, int]:
    """By serial, the offsets of the entries that are needed and not `found`. One more is read if
    need be, so that the offsets are never trusted untried."""
    seen = {Piece(record.key, None).serial: record.offset for record in reversed(found)}
    starts, wanted = manifest.starts, manifest.serials(later=False) - seen.keys()
    if wanted - starts.keys() or any(starts.get(n, at) != at for n, at in seen.items()):
        raise MisplacedError
    return {n: starts[n] for n in wanted | ({max(starts)} - seen.keys())}


def _whole(records: list[Any]) -> list[Any]:
    starts = (n for n, record in enumerate(records) if not Piece(record.key, None).number)
    return records[next(starts, len(records)) :]
