"""The work of the one worker that sums all partitions.

Its output, its journal and its place in the input are committed in one transaction, and starting
fences the previous leader. So a crash or a handover loses nothing and repeats nothing.
"""

import asyncio
from time import monotonic, time_ns

from aiokafka import AIOKafkaProducer
from msgspec.structs import replace

from ...models.sme import SmeChange, SmeStatus
from ...models.wire import encode
from ..kafka.connection import KafkaSettings
from ..pace import Load
from ..topic_names import SME
from . import metrics
from .books import Books
from .journal import JOURNAL
from .leader_input import Intake

_ROUND = 0.25  # seconds between commits
_GIVING_WAY, _FEW = 0.1, 200  # seconds, after fewer records than that
_STATUS_GAP = 1  # seconds between two statuses, at the least
_STATUS_REFRESH = 30  # and at the most


async def lead(
    kafka: KafkaSettings, producer: AIOKafkaProducer, intake: Intake, books: Books
) -> None:
    """Runs until cancelled, or until Kafka fails it."""
    shown, shown_at, load = None, float("-inf"), Load()
    while True:
        due = monotonic() + _ROUND
        while monotonic() < due:
            count = await intake.read(timeout_ms=50)
            # A backlog must not starve the worker's other tasks, and in a burst of quotes a fetch
            # for each of its transactions would hold up its alerts.
            gives_way = load.is_high() and count < _FEW
            await asyncio.sleep(min(_GIVING_WAY, due - monotonic()) if gives_way else 0)
        records = books.settle(time_ns())
        status = books.status(time_ns())
        for n, record in enumerate(records):
            if isinstance(record, SmeStatus):
                records[n] = replace(record, peers=status.peers)
        age, news = monotonic() - shown_at, _gist(status)
        # Until some input has come there is no event time to give a status.
        if books.watch.cursor and age >= (_STATUS_REFRESH if news == shown else _STATUS_GAP):
            records.append(status)
            shown, shown_at = news, monotonic()
        if records or books.unsaved:
            await _commit(kafka, producer, books, [encode(record) for record in records])
        for record in records:
            if isinstance(record, SmeChange):
                metrics.log.warning("%s", record)
        metrics.show(status)


async def _commit(
    kafka: KafkaSettings, producer: AIOKafkaProducer, books: Books, output: list[bytes]
) -> None:
    await producer.begin_transaction()
    sent = [await producer.send(kafka.topic(SME), value, partition=0) for value in output]
    for key, value in books.journal_entries().items():
        sent.append(await producer.send(kafka.topic(JOURNAL), value, key.encode(), partition=0))
    await asyncio.gather(*sent)
    await producer.commit_transaction()
    books.outbox.durable = books.outbox.last


def _gist(status: SmeStatus) -> object:
    """A status without what changes merely because time passes."""
    peers = [(peer.silent, peer.state, peer.error, bool(peer.queued)) for peer in status.peers]
    event = status.event and (status.event.id, status.event.state, status.event.transactions)
    return status.venues, status.classes, event, peers
