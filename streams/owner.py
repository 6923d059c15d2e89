"""Owns one partition for a worker: restores it, commits its output, and starts again on failure."""

import asyncio
import logging
import time
from collections.abc import Mapping
from typing import NamedTuple

from aiokafka import errors

from ..models.errors import UsageError
from .kafka.connection import KafkaSettings
from .kafka.preflight import DENIED, denial
from .kafka.reading import FAILURES, stray_cancellations
from .monitoring import metrics
from .pace import Pace
from .partitions.partition import Partition, Plan
from .partitions.saving import state_format
from .partitions.transaction import Outbox
from .records import Piece
from .state.later_parts import LaterParts
from .state.topic import Store
from .topic_names import INPUTS

log = logging.getLogger(__name__)

_PARTS, _PARTS_BEHIND = 512 << 10, 8 << 20  # bytes of a checkpoint in one transaction
# After so many events a checkpoint begins early, since beginning costs time for each.
_MANY_CHANGES, _MANY_BEHIND = 5000, 20_000
_COMMIT_TIMEOUT = 45
_RETRY = 1.0
_SUSPECT_FAILURES = 3
_COUNTERS = {
    "events": metrics.EVENTS,
    "verdicts": metrics.VERDICTS,
    "alerts": metrics.ALERTS,
    "rejected": metrics.REJECTED,
    "unapplied": metrics.UNAPPLIED,
}


class _Transaction(NamedTuple):
    outbox: Outbox
    pieces: list[Piece]
    is_checkpoint: bool


class Owner:
    """After a failure or a rebalance it goes on with the engine that it has, if P.state shows that
    no other worker has written. A restore reads a minute of quotes again, and no alert is sent
    meanwhile."""

    def __init__(
        self, kafka: KafkaSettings, plan: Plan, number: int, counts: dict[str, int]
    ) -> None:
        self.plan, self.number = plan, number
        self.partition: Partition | None = None  # while it takes input
        self.commits = 0
        self.failures = 0  # since the last commit
        self.unsaved_since: float | None = None
        self._store = Store(kafka, number, counts)
        self._held: Partition | None = None
        self._later: LaterParts | None = None
        self._in_doubt: _Transaction | None = None
        self._began: float | None = None  # a restore that is not over
        self._forgetting: asyncio.Task | None = None
        self._wake, self.pace = asyncio.Event(), Pace(plan.daemon.commit_ms / 1000)
        self.start()

    def start(self) -> None:
        self.trouble: str | None = "its state has not been read"
        self._leaving = False
        self.pace.caught_up()
        self.task = asyncio.create_task(self._run())

    @property
    def ready(self) -> bool:
        return self.partition is not None and not self.partition.recovering

    def stepped(self) -> None:
        """Called after each poll."""
        partition, now = self.partition, time.monotonic()
        assert partition
        for topic in INPUTS:
            if count := partition.outbox.counts.pop(("events", topic), 0):
                metrics.EVENTS.labels(topic).inc(count)
        if not any(inbox.unread for inbox in partition.inboxes.values()):
            self.pace.caught_up()
        if partition.unsaved and self.unsaved_since is None:
            self.unsaved_since = now
        if partition.outbox.has_alert:
            self.pace.alerts_wait()
        self._wake.set()

    async def leave(self, timeout: float) -> bool:
        """Checkpoint and let go. Without the checkpoint, the next owner has more to read again."""
        self._leaving = True
        self._wake.set()
        if self.ready:
            await asyncio.wait([self.task], timeout=timeout)
        saved = self.task.done() and self.trouble is None
        self.task.cancel()
        await asyncio.wait([self.task], timeout=5)
        return saved

    async def _run(self) -> None:
        while not self._leaving:
            partition = None
            try:
                with stray_cancellations():
                    await self._serve(partition := await self._open())
            except DENIED as error:
                raise denial(error) from None
            except errors.MessageSizeTooLargeError as error:
                raise UsageError(f"the broker refused partition {self.number}: {error!r}") from None
            except FAILURES as error:
                if partition and partition.spoilt:  # it is no fault of a commit's
                    raise
                self.trouble = f"{type(error).__name__}: {error}".rstrip(": ")
                self.failures += 1
                log.warning(
                    "partition lost", extra={"partition": self.number, "cause": self.trouble}
                )
            finally:
                self.partition = None
                await self._store.close()
            if not self._leaving:
                await asyncio.sleep(_RETRY)  # time to hear that the partition is another's now

    async def _open(self) -> Partition:
        """A commit that failed may have happened all the same. P.state knows."""
        if not self._held:
            self._store.rewind()
        started, news = time.monotonic(), await self._store.open()
        if self._in_doubt and news == self._in_doubt.pieces:
            self._committed(self._in_doubt)
        elif news or not self._held:
            had, self._held, self._in_doubt = self._held, None, None
            state = await self._store.read_needed() if had else news
            self._later, self._began = None, started
            self._held = Partition(self.plan, self.number, state, started, self._defer)
        assert self._held
        for inbox in self._held.inboxes.values():
            inbox.log_end = None
        return self._held

    def _defer(self, serials: Mapping[str, int]) -> LaterParts:
        self._later = self._store.later(dict(serials), self.plan.scratch)
        return self._later

    async def _serve(self, partition: Partition) -> None:
        self.partition = partition
        if self.failures < _SUSPECT_FAILURES:  # after more, only a commit shows that all is well
            self.trouble = None
        while partition.recovering:
            await self._woken()
        self._say_restored()
        if self._later:
            self._later.begin()
        if self._in_doubt:
            await self._send(self._in_doubt)
        while not self._leaving:
            await self._woken()
            began, behind = time.monotonic(), self.pace.behind
            due = self._is_due(partition, began, behind)
            saving = self.pace.lets_checkpoint(due or partition.checkpoints.begun)
            saving |= partition.must_save
            if saving or partition.outbox.records or self.trouble:
                most = _PARTS_BEHIND if behind else _PARTS
                await self._commit(partition, due and saving, most if saving else 0)
                await self.pace.rest(began)
        self.partition = None  # no more input
        self._held = None  # if this fails, the engine is half way through a step
        partition.finish_step()
        self._held = partition
        due = partition.unsaved or partition.must_save
        while due or partition.outbox.records or partition.checkpoints.begun:
            await self._commit(partition, due, _PARTS_BEHIND)
            due = partition.unsaved or partition.must_save
        if self._forgetting:
            await asyncio.wait([self._forgetting], timeout=1)

    def _say_restored(self) -> None:
        if (began := self._began) is None:
            log.info("partition resumed", extra={"partition": self.number})
            return
        self._began, seconds = None, round(time.monotonic() - began, 3)
        self.unsaved_since = began - self.plan.daemon.checkpoint_seconds  # lest the journal grow
        metrics.RECOVERIES.inc()
        metrics.RECOVERY_SECONDS.labels(self.number).set(seconds)
        about = {"partition": self.number, "seconds": seconds}
        log.info("partition restored", extra=about | {"parts_to_come": len(self._later or ())})

    def _is_due(self, partition: Partition, now: float, behind: bool) -> bool:
        if not partition.unsaved:
            self.unsaved_since = None
        if self.unsaved_since is None:
            return False
        waited = now - self.unsaved_since >= self.plan.daemon.checkpoint_seconds
        return waited or partition.saver.waiting >= (_MANY_BEHIND if behind else _MANY_CHANGES)

    async def _woken(self) -> None:
        await self._wake.wait()
        self._wake.clear()

    async def _commit(self, partition: Partition, checkpoint: bool, most: int) -> None:
        self._held = None  # if this fails, output has left the partition and is nowhere else
        self.pace.alerts_taken()
        partition.lacks_parts = bool(self._later and not self._later.whole)
        outbox, entry = partition.transaction(checkpoint, most)
        if manifest := entry.manifest:
            manifest.starts = self._store.starts_of(manifest.serials())
        if not partition.unsaved:
            self.unsaved_since = None
        self._in_doubt = _Transaction(outbox, state_format.pieces(entry), bool(entry.manifest))
        self._held = partition
        await self._send(self._in_doubt)

    async def _send(self, transaction: _Transaction) -> None:
        self.trouble = self.trouble or "a transaction is not committing"
        self.pace.committing = True
        try:
            async with asyncio.timeout(_COMMIT_TIMEOUT):
                await self._store.commit(transaction.outbox.records, transaction.pieces)
        finally:
            self.pace.committing = False
        self._committed(transaction)

    def _committed(self, transaction: _Transaction) -> None:
        self.trouble = self._in_doubt = None
        self.commits, self.failures = self.commits + 1, 0
        _count(transaction.outbox)
        metrics.STATE_WRITTEN.inc(sum(len(piece.value or b"") for piece in transaction.pieces))
        if not (transaction.is_checkpoint and self._held):
            return
        checkpoints = self._held.checkpoints
        metrics.CHECKPOINT_BYTES.labels(self.number).set(checkpoints.size)
        log.debug("checkpoint", extra={"partition": self.number, "bytes": checkpoints.size})
        idle = self._forgetting is None or self._forgetting.done()
        if self._held.lacks_parts:  # they are being read, though their day may have ended
            return
        if idle and (offset := self._store.offset_of(checkpoints.needed_from)):
            self._forgetting = asyncio.create_task(self._store.forget_before(offset))


def _count(outbox: Outbox) -> None:
    for (what, label), count in outbox.counts.items():
        _COUNTERS[what].labels(label).inc(count)
    for stamp in outbox.alert_stamps:
        metrics.TRADE_TO_ALERT.observe(max(0, time.time() - stamp / 1000))
    if problems := {k[1]: n for k, n in outbox.counts.items() if k[0] in ("rejected", "unapplied")}:
        log.warning(
            "input refused",
            extra={"partition": outbox.partition, "reasons": problems, "seldom": True},
        )
