"""A released `P.state`: a checkpoint, and the journal after it."""

import asyncio

import pytest

from fatfinger.streams.kafka.connection import KafkaSettings
from fatfinger.streams.kafka.topics import ensure_topics
from support.confluent import Feed
from support.kafka import Daemon, read_records, read_topic, wait_until
from support.logs_in_memory import Cluster
from support.tape import event, outcome, trade

SENT = [("before", 1), ("waiting", 1), ("waiting2", 1), ("journal", 1), ("before", 2)]


@pytest.fixture
def cluster(released):
    cluster = Cluster().holding(released.records("daemon-topics.jsonl"))
    assert [(v.id, v.revision) for v in cluster.verdicts()] == SENT
    return cluster


def news(cluster):
    found = cluster.verdicts()[len(SENT) :]
    return [(v.id, v.revision, v.finding, str(v.tp), outcome(v.obvious)) for v in found]


@pytest.mark.parametrize("most", [1, 1000])
def test_recovery_sends_only_what_was_not_yet_read(cluster, most):
    alerts = len(cluster.output("alerts"))
    assert news(cluster.settle(most)) == [("unread", 1, "obvious", "3.50", "3.20")]
    assert [alert["id"] for alert in cluster.output("alerts")[alerts:]] == ["unread"]
    assert cluster.output("rejected") == []


@pytest.mark.parametrize("commits", range(1, 6))
def test_a_take_over_sends_alerts_before_its_checkpoint_is_whole(cluster, commits):
    for _ in range(commits):
        for _ in range(5):
            cluster.poll()
        cluster.commit(most=1)
    assert cluster.workers[0].checkpoints.begun
    assert news(cluster) == [("unread", 1, "obvious", "3.50", "3.20")]
    cluster.crash()
    cluster.send("control", event("theoretical_price", 50, id="before", price="2.10"))
    assert news(cluster.settle())[1:] == [("before", 3, "none", "2.10", None)]
    assert cluster.output("rejected") == []


def test_stored_trades_are_revised_after_a_second_restart(cluster):
    cluster.settle().commit(checkpoint=True)
    cluster.crash()
    cluster.send("trades", trade(40, "3.05", 10, id="journal"))  # delivered again
    for id, price in (("before", "2.10"), ("waiting2", "1.30"), ("journal", "4.50")):
        cluster.send("control", event("theoretical_price", 50, id=id, price=price))
    assert sorted(news(cluster.settle())) == [
        ("before", 3, "none", "2.10", None),
        ("journal", 2, "catastrophic", "4.50", "4.20"),
        ("unread", 1, "obvious", "3.50", "3.20"),
        ("waiting2", 2, "obvious", "1.30", "1.15"),
    ]
    assert cluster.output("rejected") == []


@pytest.mark.kafka
def test_a_worker_takes_over_the_released_topics_on_a_broker(released, broker, prefix):
    asyncio.run(ensure_topics(KafkaSettings(broker=broker, prefix=prefix, partitions=1)))
    feed = Feed(broker, prefix)
    for r in released.records("daemon-topics.jsonl"):
        feed.write(r.topic, r.value, r.key, headers=list(r.headers))
    feed.flush()

    def last_sent(name):
        rows = read_topic(broker, f"{prefix}.verdicts", lambda rows: rows[-1]["id"] == name)
        return [(row["id"], row["revision"], row["tp"]) for row in rows[len(SENT) :]]

    def formats():
        return {record.key[:1] for record in read_records(broker, f"{prefix}.state")}

    with Daemon(broker, prefix) as daemon:
        assert last_sent("unread") == [("unread", 1, "3.50")]
        wait_until(lambda: formats() == {b"2"}, "format 1 to be deleted")
        assert daemon.stop() == 0
    feed.send(event("theoretical_price", 50, id="before", price="2.10"))
    with Daemon(broker, prefix):
        assert last_sent("before") == [("unread", 1, "3.50"), ("before", 3, "2.10")]
    assert read_topic(broker, f"{prefix}.rejected") == []
