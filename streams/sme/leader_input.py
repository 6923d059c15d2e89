"""The leader's input: alerts, peers' messages and reports, and the time of the last verdict."""

import re
from time import monotonic, time_ns
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from msgspec import Struct, field

from ...detectors.sme.statistics import Brief
from ...models import wire
from ...models.errors import FieldError
from ...models.events import Clock, PeerReport
from ...models.times import Time
from ..kafka.connection import KafkaSettings
from ..kafka.reading import records_until
from ..topic_names import ALERTS, CONTROL, SME, VERDICTS
from . import metrics
from .books import Books
from .clock import FeedClock, latest_credible
from .protocol import UNREADABLE, Keyring, Refused

TOPICS = (ALERTS, CONTROL, SME, VERDICTS)

_VERDICTS_READ = 200  # only the last verdict matters, so a backlog is skipped
_FOR_US = re.compile(rb"peer_report|clock", re.IGNORECASE)


class _Stamped(Struct):
    ts: Time


class _Labelled(Struct):
    type: Any = None
    venue: Any = None
    sender: Any = field(name="from", default=None)


_decode_alert = wire.decoder(Brief).decode
_decode_stamp = wire.decoder(_Stamped).decode
_decode_label = wire.decoder(_Labelled).decode


class Intake:
    def __init__(
        self, consumer: AIOKafkaConsumer, kafka: KafkaSettings, books: Books, keyring: Keyring
    ) -> None:
        self._consumer = consumer
        self._books = books
        self._keyring = keyring
        self._names = {kafka.topic(name): name for name in TOPICS}
        self._parts: list[TopicPartition] = []
        self._clock = FeedClock()
        self._kafka = kafka

    async def recover(self, counts: dict[str, int]) -> None:
        """Count again the alerts that the last leader had read, and stand where it stood."""
        consumer, saved = self._consumer, self._books.progress.positions
        topic = self._kafka.topic
        self._parts = [
            TopicPartition(topic(name), n) for name in TOPICS for n in range(counts[name])
        ]
        consumer.assign(self._parts)
        for part in self._parts:
            if (position := saved.get(self._key(part))) is None:
                continue
            first = self._books.first_alert(part.partition)
            if self._names[part.topic] == ALERTS and first is not None:
                end = (await consumer.end_offsets([part]))[part]
                consumer.seek(part, first)
                async for records in records_until(consumer, part, min(position, end)):
                    self._alerts(part, records)
            consumer.seek(part, position)
        self._books.recovered()

    async def read(self, timeout_ms: int) -> int:
        """Returns how many records there were."""
        progress = self._books.progress
        fetched = await self._consumer.getmany(timeout_ms=timeout_ms, max_records=2000)
        for part, records in fetched.items():
            name = self._names[part.topic]
            if name == ALERTS:
                self._alerts(part, records)
            elif name == VERDICTS:
                self._verdicts(part, records)
            else:
                for record in (record for record in records if record.value):
                    (self._control if name == CONTROL else self._message)(record)
            if name != VERDICTS:
                progress.positions[self._key(part)] = records[-1].offset + 1
        # Time may pass only once the alerts of that time are in, or an event would seem to end.
        reached = self._clock.time(monotonic())
        if reached > progress.clock and await self._alerts_are_read():
            progress.clock = reached
        return sum(map(len, fetched.values()))

    async def _alerts_are_read(self) -> bool:
        for part in (part for part in self._parts if self._names[part.topic] == ALERTS):
            end = self._stable_end(part)
            if end is None or await self._consumer.position(part) < end:
                return False
        return True

    def _alerts(self, part: TopicPartition, records: list[Any]) -> None:
        alerts = []
        for record in records:
            try:
                alerts.append((record.offset, _decode_alert(record.value or b"")))
            except UNREADABLE:
                metrics.log.warning("%s[%d]@%d is not a verdict", *part, record.offset)
        self._books.count(part.partition, alerts)

    def _verdicts(self, part: TopicPartition, records: list[Any]) -> None:
        for record in records[-8:]:
            try:
                if self._credible(ts := _decode_stamp(record.value or b"").ts):
                    self._clock.judged(part.partition, int(ts), monotonic())
            except UNREADABLE:
                continue
        if (ahead := (self._stable_end(part) or 0) - _VERDICTS_READ) > records[-1].offset + 1:
            self._consumer.seek(part, ahead)

    def _control(self, record: Any) -> None:
        for line in filter(_FOR_US.search, record.value.split(b"\n")):
            try:
                event = wire.decode_event(line)
            except FieldError:
                continue  # the partition's own worker sends it to the rejected topic
            if isinstance(event, Clock) and self._credible(event.ts):
                self._clock.told(int(event.ts), monotonic())
            elif isinstance(event, PeerReport):
                self._books.take_report(event)

    def _message(self, record: Any) -> None:
        try:
            label = _decode_label(record.value)
        except UNREADABLE:
            label = _Labelled()
        author = label.venue if label.type == "sme_totals" else label.sender
        if label.type in ("sme", "sme_status") or author == self._keyring.venue:
            return  # our own output
        try:
            # As of its arrival on the topic, so that our own downtime makes nothing stale.
            message = self._keyring.open(record.value, min(record.timestamp * 10**6, time_ns()))
        except Refused as refusal:
            metrics.count_refusal(refusal)
        else:
            metrics.ACCEPTED.labels(message.sender).inc()
            self._books.take_message(message)

    def _credible(self, ts: int) -> bool:
        return ts <= latest_credible(self._books.watch.cursor, time_ns())

    def _stable_end(self, part: TopicPartition) -> int | None:
        return self._consumer.last_stable_offset(part)

    def _key(self, part: TopicPartition) -> str:
        return f"{self._names[part.topic]}/{part.partition}"
