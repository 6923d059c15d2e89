"""Commits that are slow or whose outcome is not known, with a store that fails on cue."""

import asyncio
import math
import time
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from aiokafka.errors import KafkaConnectionError

from fatfinger.detectors.day import Day
from fatfinger.streams import owner as module
from fatfinger.streams import pace
from fatfinger.streams import worker as workers
from fatfinger.streams.kafka.connection import KafkaSettings
from fatfinger.streams.topic_names import INPUTS
from fatfinger.streams.worker import Worker
from support.logs_in_memory import WALL, Cluster
from support.tape import quote, trade


class FailingOnce:
    """`Store`, over a `Cluster`. Its first commit of a verdict raises, after `meanwhile`."""

    def __init__(self, cluster, meanwhile):
        self.cluster, self.meanwhile, self.known = cluster, meanwhile, 0

    def rewind(self):
        self.known = 0

    async def open(self):
        return await self.read(self.known)

    async def read(self, start=0):
        self.known = len(self.cluster.state[0])
        return self.cluster.state[0][start:]

    read_needed = read

    def starts_of(self, serials):
        return {}

    async def commit(self, records, pieces):
        if records and (meanwhile := self.meanwhile):
            self.meanwhile = None
            meanwhile(self, records, pieces)
            raise KafkaConnectionError
        self.write(records, pieces)
        self.known = len(self.cluster.state[0])

    def write(self, records, pieces):
        self.cluster.state[0] += pieces
        for record in records:
            self.cluster.append(record)

    def offset_of(self, serial):
        return None

    async def close(self):
        pass


def another_worker(store, *_):
    store.cluster.crash()
    store.cluster.settle()


@pytest.mark.parametrize(
    ("meanwhile", "engines"),
    [(FailingOnce.write, 1), (lambda *_: None, 1), (another_worker, 2)],
    ids=["it was written", "it was not", "another worker took over"],
)
async def test_each_verdict_is_sent_once(meanwhile, engines, monkeypatch):
    cluster, held = Cluster(commit_ms=0), []
    cluster.send("quotes", quote(0, 2.5, 2.6), quote(9, 2.5, 2.6))
    cluster.send("trades", trade(5, 2.05))
    monkeypatch.setattr(module, "Store", lambda *_: FailingOnce(cluster, meanwhile))
    monkeypatch.setattr(module, "_RETRY", 0)
    owner = module.Owner(KafkaSettings(), cluster.plan, 0, {})

    async def work_until(condition):
        while not condition():
            await asyncio.sleep(0.001)
            if partition := owner.partition:
                held.append(partition)
                for topic, offset in partition.wanted().items():
                    partition.receive(cluster.fetch(topic, 0, offset, 100))
                while partition.advance(time.monotonic(), WALL):
                    pass
                owner.stepped()

    async with asyncio.timeout(60):
        await work_until(cluster.verdicts)
        cluster.send("trades", trade(6, 2.05, id="T2"))
        await work_until(lambda: cluster.verdicts()[-1].id == "T2")
    assert await owner.leave(60)
    assert [(v.id, v.revision) for v in cluster.verdicts()] == [("T1", 1), ("T2", 1)]
    assert len(set(held)) == engines


async def test_no_entry_is_deleted_while_closed_trades_are_being_copied(monkeypatch):
    cluster, deleted = Cluster(), []
    store = FailingOnce(cluster, None)
    store.offset_of, store.forget_before = (
        lambda _: 1,
        lambda at: asyncio.sleep(deleted.append(at) or 0),
    )
    monkeypatch.setattr(module, "Store", lambda *_: store)
    owner = module.Owner(KafkaSettings(), cluster.plan, 0, {})
    while not owner.partition:
        await asyncio.sleep(0)
    for whole in (False, True):
        owner._later = SimpleNamespace(whole=whole)
        await owner._commit(owner.partition, True, math.inf)
        assert bool(deleted) == whole
    await owner.leave(60)


class Busy:
    """A worker that is part of the way through 200 errors, with an earlier alert not committed."""

    async def start(self, monkeypatch):
        self.cluster, self.answered = cluster, answered = Cluster(commit_ms=0), asyncio.Event()

        class Slow(FailingOnce):
            async def commit(self, records, pieces):
                for _ in range(4 * bool(records)):  # exchanges with the broker
                    await answered.wait()
                    await asyncio.sleep(0)
                await super().commit(records, pieces)

        self.store = Slow(cluster, None)
        monkeypatch.setattr(module, "Store", lambda *_: self.store)
        monkeypatch.setattr(module, "_RETRY", 0)
        monkeypatch.setattr(pace, "_FAR_BEHIND", 3600)
        monkeypatch.setattr(workers, "_SLICE", 0)
        self.worker = Worker(KafkaSettings(), cluster.plan, {})
        self.worker.own([0] * len(INPUTS))
        await until(lambda: self.worker.owners[0].partition)
        self.partition = self.worker.owners[0].partition
        self.worker.take(self.poll_with_errors(0, 1))
        self.taking = asyncio.create_task(
            self.worker.take_giving_way(self.poll_with_errors(10, 200))
        )
        await until(lambda: self.judged > 10)
        return self

    def poll_with_errors(self, second, count):
        self.cluster.send("quotes", [quote(second + n / 1000, 2.5, 2.6) for n in range(3000)])
        errors = [trade(second + 1 + n / 1000, 2.05, id=f"T{second}-{n}") for n in range(count)]
        self.cluster.send("trades", errors)
        return self.poll()

    def poll(self):
        wanted = self.partition.wanted().items()
        return [self.cluster.fetch(topic, 0, at, 100) for topic, at in wanted]

    @property
    def judged(self):
        return self.partition.engine.size().open_trades

    def assert_each_was_sent_once(self):
        self.cluster.crash()
        sent = [(v.id, v.revision) for v in self.cluster.settle().verdicts()]
        assert sent == [("T0-0", 1), *((f"T10-{n}", 1) for n in range(200))]


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0)


async def test_an_alert_is_committed_in_the_middle_of_a_later_step(monkeypatch):
    busy = await Busy().start(monkeypatch)
    busy.answered.set()
    await until(busy.cluster.verdicts)
    assert busy.judged < 20
    assert [verdict.id for verdict in busy.cluster.verdicts()] == ["T0-0"]
    await busy.taking
    await busy.worker.release()
    busy.assert_each_was_sent_once()


async def test_a_commit_that_hangs_holds_up_no_judging(monkeypatch):
    busy = await Busy().start(monkeypatch)
    await asyncio.wait_for(busy.taking, 60)
    assert (busy.judged, busy.cluster.verdicts()) == (201, [])
    busy.answered.set()
    await busy.worker.release()
    busy.assert_each_was_sent_once()


@pytest.mark.parametrize("cancelled", [False, True])
async def test_a_partition_that_is_given_up_in_the_middle_of_a_step_finishes_it(
    cancelled, monkeypatch
):
    busy = await Busy().start(monkeypatch)
    if cancelled:
        busy.taking.cancel()
    busy.answered.set()
    await busy.worker.release()
    await asyncio.wait([busy.taking])
    assert len(busy.cluster.verdicts()) == 201
    busy.assert_each_was_sent_once()


@pytest.mark.parametrize("cause", [KafkaConnectionError, AssertionError])
@pytest.mark.parametrize("finishing", ["to leave", "for a checkpoint"])
async def test_a_step_that_fails_in_its_owner_s_hands_ends_the_worker(
    finishing, cause, monkeypatch
):
    busy = await Busy().start(monkeypatch)
    busy.taking.cancel()
    with patch.object(Day, "add_trade", side_effect=cause):
        busy.answered.set()
        if finishing == "to leave":
            await busy.worker.release()
        else:
            busy.partition.must_save = True
            busy.worker.owners[0].stepped()
        assert isinstance(await asyncio.wait_for(busy.worker.failure, 60), cause)
    busy.assert_each_was_sent_once()


def test_only_a_checkpoint_that_can_begin_has_a_step_finished():
    cluster, sent = Cluster(), []
    cluster.send("quotes", quote(0, 2.5, 2.6), quote(7, 2.5, 2.6))
    cluster.settle().commit(checkpoint=True, most=0)
    cluster.send("trades", trade(5, 2.05))

    def midway(_):
        cluster.commit(checkpoint=True, most=0 if len(sent) < 1 else math.inf)
        sent.append(len(cluster.verdicts()))

    cluster.poll(seconds=1, midway=midway)
    cluster.poll(seconds=1, midway=midway)
    assert sent == [0, 1]


@pytest.mark.parametrize("meanwhile", [FailingOnce.write, lambda *_: None, another_worker])
async def test_a_commit_that_fails_in_the_middle_of_a_step_loses_none_of_it(meanwhile, monkeypatch):
    busy = await Busy().start(monkeypatch)
    busy.store.meanwhile, owner = meanwhile, busy.worker.owners[0]
    busy.answered.set()
    await until(lambda: not busy.store.meanwhile)
    assert busy.judged < 20
    await busy.taking
    await until(lambda: owner.partition)
    busy.partition = owner.partition
    await until(lambda: busy.worker.take(busy.poll()) or len(busy.cluster.verdicts()) > 200)
    await busy.worker.release()
    busy.assert_each_was_sent_once()


async def test_an_alert_goes_without_any_of_a_checkpoint_that_is_being_written(monkeypatch):
    cluster, entries = Cluster(commit_ms=0), []
    monkeypatch.setattr(module, "Store", lambda *_: FailingOnce(cluster, None))
    monkeypatch.setattr(module, "_PARTS", 1)
    monkeypatch.setattr(pace, "_PUT_OFF", 3600)
    monkeypatch.setattr(pace, "_FAR_BEHIND", 3600)
    monkeypatch.setattr(pace.Load, "is_high", lambda _: False)
    pieces = module.state_format.pieces
    monkeypatch.setattr(module.state_format, "pieces", lambda e: entries.append(e) or pieces(e))
    worker = Worker(KafkaSettings(), cluster.plan, {})
    worker.own([0] * len(INPUTS))
    owner = worker.owners[0]

    async def poll_until(condition):
        while not condition():
            await asyncio.sleep(0.001)
            if partition := owner.partition:
                wanted = partition.wanted().items()
                worker.take([cluster.fetch(topic, 0, at, 100) for topic, at in wanted])

    async with asyncio.timeout(60):
        cluster.send("quotes", quote(0, 2.5, 2.6), quote(3, 2.5, 2.6))
        cluster.send("trades", trade(1, 2.55, id="fair"))
        await poll_until(lambda: cluster.verdicts() and entries[-1].manifest)
        await owner._commit(owner.partition, True, 0)
        cluster.send("quotes", *(quote(second, 2.5, 2.6) for second in (6, 7, 8)))
        cluster.send("trades", trade(5, 2.05))
        before, wanted = len(entries), owner.partition.wanted().items()
        worker.take([cluster.fetch(topic, 0, at, 100) for topic, at in wanted])
        assert owner.partition.outbox.has_alert and owner.partition.checkpoints.begun
        await poll_until(lambda: any(entry.manifest for entry in entries[before:]))
        await worker.release()
    alert, *later = entries[before:]
    assert alert.steps[-1].verdicts and not alert.parts and not alert.manifest
    assert any(entry.parts for entry in later)
