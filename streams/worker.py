"""One process's share of the partitions."""

import asyncio
import logging
import time
from collections.abc import Iterator

from aiokafka import TopicPartition

from ..models.errors import UsageError
from .kafka.connection import KafkaSettings
from .owner import Owner
from .partitions.partition import Plan
from .records import Fetched
from .topic_names import INPUTS

log = logging.getLogger(__name__)

_IDLE_POLL, _BUSY_POLL = 0.25, 0.015
_TURN = 0.1  # seconds that one partition may keep the others waiting
_SLICE = 0.0005  # seconds of work between looks at a transaction
_TURNS = 10  # of the event loop: enough for one of the broker's answers to lead to the next request
_LEAVE_SECONDS = 15


class Worker:
    def __init__(self, kafka: KafkaSettings, plan: Plan, counts: dict[str, int]) -> None:
        self.kafka, self.plan, self.counts = kafka, plan, counts
        self.settings = plan.daemon
        self.name = "fatfinger"  # in the group
        self.owners: dict[int, Owner] = {}
        self.in_group = False
        self.stopping = False
        self.log_ends: dict[tuple[str, int], int] = {}
        self.heard: set[tuple[str, int]] = set()  # since the watchdog last looked
        self.failure: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()
        self._released: dict[int, Owner] = {}  # until we know which are to be ours again
        self._unfinished = False
        self._releasing = asyncio.Lock()

    @property
    def ready(self) -> bool:
        return self.in_group and all(owner.ready for owner in self.owners.values())

    def fail(self, error: BaseException) -> None:
        if not self.failure.done():
            self.failure.set_result(error)
            for owner in self.owners.values():  # an engine may be half way through a batch
                owner.task.cancel()

    def own(self, assigned: list[int]) -> None:
        """`assigned` has a partition's number once for each input topic."""
        numbers = set(assigned)
        if self.stopping or self.failure.done():
            return
        in_step = len(assigned) == len(numbers) * len(INPUTS)
        if not in_step or max(numbers, default=0) >= self.plan.partitions:
            self.fail(
                UsageError("an input topic was deleted, or given more partitions, while in use")
            )
            return
        released, self._released = self._released, {}
        for number in sorted(numbers - self.owners.keys()):
            if (owner := released.get(number)) and owner.task.done():
                owner.start()
            else:
                owner = Owner(self.kafka, self.plan, number, self.counts)
            self.owners[number] = owner
            owner.task.add_done_callback(self._on_owner_done)
        self.in_group = True
        log.info("partitions assigned", extra={"partitions": sorted(numbers)})

    async def release(self) -> None:
        """Checkpoint every partition and give it up."""
        self.in_group = False
        async with self._releasing:
            owners = dict(self.owners)
            saved = await asyncio.gather(*(o.leave(_LEAVE_SECONDS) for o in owners.values()))
            self._released |= owners
            self.owners.clear()
            self.log_ends.clear()
        if owners:
            done = [number for number, clean in zip(owners, saved, strict=True) if clean]
            log.info("partitions released", extra={"partitions": [*owners], "checkpointed": done})

    def wanted(self) -> tuple[dict[TopicPartition, int], float]:
        """The offsets to read, and how long to wait for them."""
        offsets, waiting = {}, False
        for number, owner in self.owners.items():
            if partition := owner.partition:
                wanted = partition.wanted()
                for topic, inbox in partition.inboxes.items():
                    waiting |= bool(inbox.chunks) or inbox.log_end is None
                    if topic in wanted:
                        offsets[TopicPartition(self.kafka.topic(topic), number)] = wanted[topic]
                    else:
                        inbox.log_end = None  # a paused topic is not told of new records
        return offsets, 0 if self._unfinished else _BUSY_POLL if waiting else _IDLE_POLL

    def take(self, poll: list[Fetched]) -> None:
        for _ in self._work(self._receive(poll)):
            pass

    async def take_giving_way(self, poll: list[Fetched]) -> None:
        """As `take`, but transactions go on meanwhile. Each has several exchanges with the broker,
        and in a burst every one of those would otherwise wait for a whole poll to be judged."""
        until = time.monotonic() + _SLICE
        for _ in self._work(self._receive(poll)):
            if time.monotonic() >= until:
                if self._is_sending():
                    await _give_way()
                until = time.monotonic() + _SLICE

    def _receive(self, poll: list[Fetched]) -> float:
        """Returns the one reading of the clock for this poll, so that a grace runs out only on a
        poll that shows it idle."""
        for fetched in poll:
            owner = self.owners.get(fetched.partition)
            if owner and owner.partition:
                owner.partition.receive(fetched)
                if fetched.log_end is not None:
                    self.heard.add(key := (fetched.topic, fetched.partition))
                    self.log_ends[key] = fetched.log_end + fetched.uncommitted
        return time.monotonic()

    def _is_sending(self) -> bool:
        return any(owner.pace.is_sending for owner in self.owners.values())

    def _work(self, now: float) -> Iterator[None]:
        """Does a little for each item. Between two, a partition may be lost or given up."""
        self._unfinished = False
        for owner in list(self.owners.values()):
            until = time.monotonic() + _TURN
            while (partition := owner.partition) and not self.failure.done():
                if self._is_sending() and partition.decode_some(now, time.time()):
                    yield
                    continue
                moved = partition.begin_step(now, time.time())
                while partition.go_on():
                    yield
                if owner.partition:
                    owner.stepped()
                if not moved:
                    break
                if time.monotonic() > until:
                    self._unfinished = True
                    break
                yield

    def _on_owner_done(self, task: asyncio.Task) -> None:
        if not task.cancelled() and (error := task.exception()):
            self.fail(error)


async def _give_way() -> None:
    """Until the other tasks have nothing to do. Only asyncio's own loop shows that; with any
    other, every turn is taken."""
    ready = getattr(asyncio.get_running_loop(), "_ready", True)
    for _ in range(_TURNS):
        await asyncio.sleep(0)
        if not ready:
            return
