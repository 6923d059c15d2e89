"""Crashes at any step, any interleaving of topics, and redelivery, from a seed."""

import json
import os
import random
from collections import Counter, defaultdict
from math import inf
from unittest.mock import patch

import pytest

from fatfinger.detectors.saved import trades as saved_trades
from fatfinger.detectors.settings import Retention, Settings
from fatfinger.models import wire
from fatfinger.models.times import HOUR, SECOND
from fatfinger.streams.kafka.topics import partition_of
from fatfinger.streams.partitions import inbox
from fatfinger.streams.partitions.broadcasts import MarketWide
from fatfinger.streams.publishing.routing import Router, route
from fatfinger.streams.records import Outgoing
from fatfinger.streams.topic_names import INPUTS
from support import bad_clocks
from support.logs_in_memory import WALL, Cluster, line
from support.random_tapes import in_batches, random_tape
from support.tape import batch_of, event, finals, jsonl, run

SEEDS = int(os.environ.get("FATFINGER_FAULT_SEEDS", 200))
PARTITIONS = 2
POISON = [b"{broken", b"\xff\xfe", None, b'{"type":"nonsense","ts":1}', b"[1,\n2]"]


class Killed(Exception):
    pass


def two_classes(seed, shift=0, tag="", **size):
    """ABC, and XYZ on the other partition."""
    tapes = []
    for offset, symbol in enumerate(("ABC", "XYZ")):
        text = jsonl(random_tape(seed * 2 + offset, **size))
        text = text.replace("ABC", symbol).replace('"id": "T', f'"id": "{symbol}{tag}')
        for row in map(json.loads, text.splitlines()):
            times = row.keys() & {"ts", "order_ts", "start", "end"}
            tapes.append(row | {k: row[k] + shift + offset for k in times if row[k]})
    return sorted(tapes, key=lambda row: row["ts"])


def with_gaps(events, rng):
    for n in sorted(rng.sample(range(len(events) - 2), rng.choice([0, 0, 2])), reverse=True):
        ts, whose = events[n]["ts"], rng.choice([None, "ABC", "XYZ"])
        events.insert(n, event("quote_gap", ts, start=ts - 3 * SECOND, end=ts, underlying=whose))
    return events


def a_cluster(rng, settings=None, buffers=(1024, 4096, 1 << 20)):
    sizes = {"buffer_bytes": rng.choice(buffers), "checkpoint_quotes": rng.choice([0, 0, 20])}
    return Cluster(PARTITIONS, settings, **sizes)


def as_published(events, rng):
    router = Router(PARTITIONS, "murmur2", {}, arrow=rng.random() < 0.3, in_order=True)
    records = []
    for batch in in_batches(events, rng, 30):
        records += [record for stage in router.stages(batch_of(batch)) for record in stage]
    return records + router.clocks()


def as_a_user_sends(events, rng):
    """One event a record, no headers, and market-wide facts to one partition or to all."""
    records = []
    for row in events:
        value = json.dumps(row, indent=2).encode() if rng.random() < 0.1 else line(row)
        parsed = wire.decode_event(line(row))
        topic, key = route(parsed, {})
        if key:
            where = [partition_of(key.encode(), PARTITIONS)]
        elif row["type"] == "clock" or rng.random() < 0.5:
            where = range(PARTITIONS)
        else:
            where, key = (
                [rng.randrange(PARTITIONS)],
                "X" if isinstance(parsed, MarketWide) else None,
            )
        again = row["type"] in ("trade", "complex_trade") and rng.random() < 0.2
        records += [Outgoing(topic, n, key and key.encode(), value) for n in where] * (1 + again)
    return records


def suffer(cluster, records, rng, any_order, expiry=0):
    def while_an_alert_is_sent(number):
        for _ in range(rng.choice([0, 0, 1, 4])):
            with patch.object(inbox, "_SOME", rng.choice([1, 1000])):
                cluster.workers[number].decode_some(cluster.now, WALL)
            if rng.random() < 0.3:
                cluster.commit(number, rng.random() < 0.3)

    def midway(number):
        if rng.random() < 0.1:
            cluster.commit(number, rng.random() < 0.15, rng.choice([0, 1, 2000, inf]))
            if rng.random() < 0.1:
                raise Killed

    queues = defaultdict(list)
    for record in reversed(records):
        queues[(record.topic, record.partition) if any_order else None].append(record)
    while any(queues.values()):
        queue = rng.choice([queue for queue in queues.values() if queue])
        for _ in range(min(len(queue), rng.randint(1, 8))):
            cluster.append(queue.pop())
        for _ in range(rng.randint(0, 4)):
            number, roll = rng.randrange(PARTITIONS), rng.random()
            if roll < 0.1:  # a fetch that comes twice, or from before a seek
                worker, topic = cluster.workers[number], rng.choice(INPUTS)
                if start := worker.inboxes[topic].position:
                    worker.receive(cluster.fetch(topic, number, rng.randrange(start), 5))
            seconds = rng.choice([0.001, 0.2])
            try:
                hooks = while_an_alert_is_sent, midway
                cluster.poll(number, lambda _: rng.choice([0, 1, 3, 50]), seconds, *hooks)
            except Killed:
                cluster.crash(number)
            if rng.random() < 0.6:
                cluster.commit(number, rng.random() < 0.15, rng.choice([0, 1, 2000, inf]))
            if rng.random() < 0.15:
                cluster.crash(number)
            if rng.random() < expiry:
                cluster.expire(
                    "quotes", number, rng.randint(0, len(cluster.logs["quotes", number]))
                )
    for number in range(PARTITIONS):
        cluster.crash(number)
    cluster.settle()


def assert_sent_once(cluster):
    revisions = defaultdict(list)
    for verdict in cluster.verdicts():
        revisions[verdict.day, verdict.id].append(verdict.revision)
    assert all(sent == list(range(1, len(sent) + 1)) for sent in revisions.values())
    alerts = Counter((a["id"], a["revision"]) for a in cluster.output("alerts"))
    assert set(alerts.values()) <= {1}
    assert {(v.id, v.revision) for v in cluster.verdicts() if v.flagged} <= alerts.keys()


def test_the_two_classes_are_on_different_partitions():
    assert partition_of(b"ABC", PARTITIONS) != partition_of(b"XYZ", PARTITIONS)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_faults_lose_and_double_nothing(seed):
    rng = random.Random(seed)
    events = with_gaps(two_classes(seed, count=40), rng)
    records = rng.choice([as_published, as_a_user_sends])(events, rng)
    poisons = [Outgoing(rng.choice(INPUTS), rng.randrange(2), b"ABC", bad) for bad in POISON]
    for poison in poisons:
        records.insert(rng.randrange(len(records)), poison)
    cluster = a_cluster(rng)

    suffer(cluster, records, rng, any_order=True)

    assert finals(cluster.verdicts()) == finals(run(events))
    assert_sent_once(cluster)
    places = [r["place"] for r in cluster.output("rejected") if r["type"] == "rejected"]
    assert len(places) == len(set(places)) == len(POISON)
    assert not {r["code"] for r in cluster.output("rejected")} & {"input_lost", "wrong_partition"}


@pytest.mark.parametrize("seed", range(SEEDS // 10))
def test_faults_with_other_sources_clocks(seed):
    rng, events = random.Random(seed), bad_clocks.plain()
    for name in rng.sample(sorted(bad_clocks.FAULTS), 2):
        events = bad_clocks.FAULTS[name](events)
    cluster = a_cluster(rng)

    suffer(cluster, as_a_user_sends(events, rng), rng, any_order=False)

    assert finals(cluster.verdicts()) == finals(run(events))
    assert_sent_once(cluster)
    assert cluster.output("rejected") == []


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_faults_with_quotes_that_expire_leave_no_firm_verdict_wrong(seed):
    rng, events = random.Random(seed), bad_clocks.plain()
    cluster = a_cluster(rng)

    suffer(cluster, as_a_user_sends(events, rng), rng, any_order=False, expiry=0.1)

    expected, found = finals(run(events)), finals(cluster.verdicts())
    assert found.keys() == expected.keys()
    doubted = {name for name, v in found.items() if v.provisional or v.finding == "undetermined"}
    for name in found.keys() - doubted:
        assert (found[name].finding, found[name].tp) == (expected[name].finding, expected[name].tp)
    assert not doubted or cluster.output("rejected")
    assert {r["code"] for r in cluster.output("rejected")} <= {"input_lost"}
    assert_sent_once(cluster)


@pytest.mark.parametrize("seed", range(SEEDS // 10))
def test_faults_across_days_while_old_state_is_dropped(seed, monkeypatch):
    monkeypatch.setattr(saved_trades, "_BYTES", 1000)  # so that restores leave pages for later
    rng = random.Random(seed)
    days = [two_classes(seed + n, n * 24 * HOUR, "abc"[n], count=150) for n in range(3)]
    events = [row for day in days for row in day if row["type"] not in ("self_help", "index")]
    events += [event("clock", events[-1]["ts"] + 24 * HOUR + n) for n in range(20)]
    settings = Settings(retention=Retention(spare_quotes=0))
    cluster = a_cluster(rng, settings, (4096, 1 << 20))

    suffer(cluster, as_published(events, rng), rng, any_order=False)

    assert finals(cluster.verdicts()) == finals(run(*in_batches(events, rng), settings=settings))
    assert_sent_once(cluster)
    assert all(len(worker.engine.days) <= 2 for worker in cluster.workers)
