"""One partition's transactional producer, and its part of P.state."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import aclosing
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete

from ...detectors.memory.archive.scratch import Opener
from ...models.errors import UsageError
from ..kafka.connection import REQUEST_TIMEOUT_MS, KafkaSettings
from ..kafka.private.producer import close_producer, look_up
from ..kafka.reading import FAILURES, committed, consumer_of, records_until, span_of, started
from ..records import Outgoing, Piece
from ..topic_names import AFTERMATH, ALERTS, STATE, VERDICTS
from .entries import FETCH_BYTES, Entries, pieces_of
from .later_parts import Copier, LaterParts

log = logging.getLogger(__name__)

_START_SECONDS = 20
_CLOSE_SECONDS = 1


class Store:
    """It may be closed and opened again, and remembers how far it knows the log."""

    def __init__(self, kafka: KafkaSettings, partition: int, counts: dict[str, int]) -> None:
        self.kafka, self.counts = kafka, counts
        self.state = TopicPartition(kafka.topic(STATE), partition)
        self.options = kafka.client_options()
        self.options["request_timeout_ms"] = REQUEST_TIMEOUT_MS
        self.producer: AIOKafkaProducer | None = None
        self._known = 0  # an offset
        self._starts: dict[int, int] = {}  # the offsets of entries, by serial

    async def open(self) -> list[Piece]:
        """Fence the partition's last owner, and then read what was committed since we last knew."""
        self.producer = AIOKafkaProducer(
            **self.options,
            transactional_id=f"{self.kafka.prefix}.workers.{self.state.partition}",
            max_batch_size=256 << 10,
            retry_backoff_ms=20,
        )
        await asyncio.wait_for(self.producer.start(), _START_SECONDS)
        look_up(self.producer, map(self.kafka.topic, (STATE, VERDICTS, ALERTS, AFTERMATH)))
        return await (self.read(self._known) if self._known else self.read_needed())

    def rewind(self) -> None:
        self._known = 0

    async def read(self, start: int = 0) -> list[Piece]:
        first, end = await span_of(self.kafka, self.state)
        records = await committed(self.kafka, self.state, max(first, start), end)
        return self._noted(records, first > start, end)

    async def read_needed(self) -> list[Piece]:
        """What a restore needs at once. `later` gives the rest."""
        first, end = await span_of(self.kafka, self.state)
        if first >= end:
            return self._noted([], first > 0, end)
        async with started(consumer_of(self.kafka, most=FETCH_BYTES)) as consumer:
            records, starts = await Entries(consumer, self.state, range(first, end)).needed()
        self._starts = dict(starts)
        return self._noted(records, first > 0, end)

    def later(self, serials: dict[str, int], opener: Opener | None) -> LaterParts:
        return LaterParts(Copier(self.kafka, self.state, serials, dict(self._starts), opener))

    def starts_of(self, serials: set[int]) -> dict[int, int]:
        return {serial: self._starts[serial] for serial in serials & self._starts.keys()}

    def _noted(self, records: list[Any], cut: bool, end: int) -> list[Piece]:
        if cut and not records:
            raise UsageError(
                f"{self.state.topic}[{self.state.partition}] has lost its checkpoint: the broker "
                f"deleted every record. To judge everything again, delete the topic"
            )
        pieces = pieces_of(records)
        for piece, record in zip(pieces, records, strict=True):
            self._starts.setdefault(piece.serial, record.offset)
        self._known = end
        return pieces

    async def commit(self, records: list[Outgoing], pieces: list[Piece]) -> int:
        """Write all or nothing. Returns the offset of the first piece."""
        producer, sent = self.producer, []
        assert producer
        await producer.begin_transaction()
        try:
            for key, value in pieces:
                sent.append(await producer.send(self.state.topic, value, key, self.state.partition))
            for where, own in self._by_partition(records).items():
                for batch in _batches(producer, own):
                    sent.append(await producer.send_batch(batch, where[0], partition=where[1]))
            # aiokafka would commit a transaction in which a delivery had failed.
            for delivery in sent:
                await delivery
        except BaseException:
            for delivery in sent:
                delivery.add_done_callback(lambda done: done.cancelled() or done.exception())
            raise
        await producer.commit_transaction()
        self._known = sent[len(pieces) - 1].result().offset + 1
        self._starts[pieces[0].serial] = first = sent[0].result().offset
        return first

    def _by_partition(self, records: list[Outgoing]) -> dict[tuple[str, int], list[Outgoing]]:
        found = defaultdict(list)
        for record in records:
            found[record.topic, record.partition % self.counts[record.topic]].append(record)
        return {(self.kafka.topic(topic), n): own for (topic, n), own in found.items()}

    async def forget_before(self, offset: int) -> None:
        """Delete what a checkpoint has replaced. A failure costs disk, and nothing else."""
        try:
            async with started(AIOKafkaAdminClient(**self.options)) as admin:
                await admin.delete_records({self.state: RecordsToDelete(offset)})
        except FAILURES as error:
            log.warning("old checkpoints were not deleted", extra={"cause": repr(error)})

    def offset_of(self, serial: int) -> int | None:
        """Where an entry starts. Earlier ones will not be asked for again."""
        self._starts = {n: offset for n, offset in self._starts.items() if n >= serial}
        return self._starts.get(serial)

    async def close(self) -> None:
        if producer := self.producer:
            self.producer = None
            await close_producer(producer, _CLOSE_SECONDS)


def _batches(producer: AIOKafkaProducer, records: list[Outgoing]) -> Iterator[Any]:
    """Sending records one by one costs a future for each."""
    batch = producer.create_batch()
    for _, _, key, value, headers in records:
        while batch.append(timestamp=None, key=key, value=value, headers=[*headers]) is None:
            yield batch
            batch = producer.create_batch()
    yield batch


async def partitions_when_saved(kafka: KafkaSettings) -> int:
    """How many there were when P.state was written, or 0 if it does not say."""
    part = TopicPartition(kafka.topic(STATE), 0)
    first, end = await span_of(kafka, part)
    if first < end:
        async with started(consumer_of(kafka, "read_uncommitted")) as consumer:
            consumer.assign([part])
            async with aclosing(records_until(consumer, part, end)) as fetches:
                async for records in fetches:
                    return Piece(records[-1].key, None).partitions
    return 0
