"""Commits that are slow or whose outcome is not known, with a store that fails on cue."""

import asyncio
import math
import time
from types import SimpleNamespace

import pytest
from aiokafka.errors import KafkaConnectionError

from fatfinger.streams import owner as module
from fatfinger.streams import pace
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


async def test_a_poll_is_decoded_while_an_alert_commits_and_is_judged_afterwards(monkeypatch):
    cluster, answered = Cluster(), asyncio.Event()

    class Slow(FailingOnce):
        async def commit(self, records, pieces):
            if records:
                await answered.wait()
            await super().commit(records, pieces)

    monkeypatch.setattr(module, "Store", lambda *_: Slow(cluster, None))
    for name in ("_RIGHT_OF_WAY", "_FAR_BEHIND"):
        monkeypatch.setattr(pace, name, 3600)
    worker = Worker(KafkaSettings(), cluster.plan, {})
    worker.own([0] * len(INPUTS))

    def poll_with_an_error_at(second):
        cluster.send("quotes", [quote(second + n / 1000, 2.5, 2.6) for n in range(3000)])
        cluster.send("trades", trade(second + 1, 2.05, id=f"T{second}"))
        return [cluster.fetch(topic, 0, at, 100) for topic, at in partition.wanted().items()]

    async with asyncio.timeout(60):
        while not (partition := worker.owners[0].partition):
            await asyncio.sleep(0)
        worker.take(poll_with_an_error_at(0))
        taking = asyncio.create_task(worker.take_after_alerts(poll_with_an_error_at(10)))
        while not partition.inboxes["quotes"].chunks:
            await asyncio.sleep(0)
        assert (partition.engine.size().open_trades, cluster.verdicts()) == (1, [])
        answered.set()
        await taking
        assert [verdict.id for verdict in cluster.verdicts()] == ["T0"]
        await worker.release()
    assert [(v.id, v.revision) for v in cluster.verdicts()] == [("T0", 1), ("T10", 1)]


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
