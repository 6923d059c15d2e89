"""`publish` and `run` on Apache Kafka."""

import asyncio
import json
import socket

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete

from fatfinger.streams.kafka.connection import KafkaSettings
from fatfinger.streams.kafka.reading import FAILURES
from fatfinger.streams.kafka.topics import ensure_topics
from fatfinger.streams.monitoring.health import Health, serve
from fatfinger.streams.partitions.saving import state_format as stored
from fatfinger.streams.records import Outgoing
from fatfinger.streams.settings import DaemonSettings
from fatfinger.streams.state.topic import Store
from support.command import fatfinger, records
from support.kafka import Daemon, free_port, produce, read_records, read_topic, wait_until
from support.logs_in_memory import line
from support.tape import event, jsonl, quote, trade

pytestmark = pytest.mark.kafka

REAL = {
    "tape/large_prints_2026-07-31.jsonl": 466,
    "cboe/UnderlyingOptionsTrades_2016-06-01.csv": 2294,
    "thetadata/spy_trade_quote.csv": 98,
    "databento/opra-pillar-20261015-20261016.tcbbo.json": 41,
}


def standing(rows):
    verdicts = sorted((r for r in rows if r["type"] == "verdict"), key=lambda v: v["revision"])
    return {(v["day"], v["id"]): v | {"revision": 0} for v in verdicts}


def administer(broker, action):
    async def run():
        admin = AIOKafkaAdminClient(bootstrap_servers=broker)
        await admin.start()
        try:
            await action(admin)
        finally:
            await admin.close()

    asyncio.run(run())


def test_real_files_of_different_years_give_what_replay_gives(broker, prefix, market_data):
    expected = {}
    for name, trades in REAL.items():
        replayed = fatfinger("replay", market_data / name, "--all", "--format", "jsonl")
        expected |= (found := standing(records(replayed.stdout)))
        assert len(found) == trades

    def publish(name):
        done = fatfinger("publish", market_data / name, "--broker", broker, "--prefix", prefix)
        assert done.returncode == 0, done.stderr

    for name in list(REAL)[:2]:  # these two wait for the daemon, and the others find it running
        publish(name)
    with Daemon(broker, prefix):
        for name in list(REAL)[2:]:
            publish(name)
        read_topic(broker, f"{prefix}.verdicts", lambda rows: standing(rows) == expected)
    alerts = standing(read_topic(broker, f"{prefix}.alerts")).values()
    assert sorted(alert["id"] for alert in alerts) == ["R215", "R355", "R361"]
    assert [r for r in read_topic(broker, f"{prefix}.rejected") if r["type"] == "rejected"] == []


def test_a_day_in_the_life_of_a_worker(broker, prefix):
    quotes, trades = f"{prefix}.quotes", f"{prefix}.trades"

    async def abandoned_quote():
        async with AIOKafkaProducer(bootstrap_servers=broker, transactional_id=prefix) as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(quotes, line(quote(2, 2.0, 2.1)), b"ABC")
            await producer.abort_transaction()

    with Daemon(broker, prefix) as daemon:
        assert daemon.get("/healthz") == (200, "ok\n")
        for codec in ("gzip", "snappy", "lz4", "zstd"):
            pretty = json.dumps(quote(0, 2.5, 2.6), indent=2).encode() + b" " * 500
            produce(broker, [(quotes, "ABC", pretty)], compression_type=codec)
        asyncio.run(abandoned_quote())
        bad = [b"{broken", None, event("split", 1), trade(3, -1)]
        produce(broker, [(trades, "ABC", value) for value in (*bad, trade(5, 2.05))])

        [alert] = read_topic(broker, f"{prefix}.alerts", len)
        assert (alert["finding"], alert["tp"], alert["revision"]) == ("obvious", "2.50", 1)
        rejected = read_topic(broker, f"{prefix}.rejected")
        assert sorted((r["place"][-2:], r["field"]) for r in rejected) == [
            ("@0", ""),
            ("@1", ""),
            ("@2", "type"),
            ("@3", "price"),
        ]
        wait_until(lambda: daemon.metric("fatfinger_state_size", kind="open_trades") == 1)
        wait_until(lambda: daemon.metric("fatfinger_alerts_total", finding="obvious") == 1)
        assert daemon.metric("fatfinger_events_total", topic="quotes") == 4
        assert daemon.metric("fatfinger_rejected_total", reason="malformed") == 2
        assert daemon.metric("fatfinger_trade_to_alert_seconds_count") == 1
        assert daemon.metric("fatfinger_event_time_lag_seconds") >= 0
        wait_until(lambda: daemon.metric("fatfinger_consumer_lag_records") == 0)
        produce(broker, [(quotes, "ABC", quote(6, 3.5, 3.6))])
        wait_until(lambda: daemon.metric("fatfinger_events_total", topic="quotes") == 5)
        assert daemon.stop() == 0
        assert all({"ts", "level", "message"} <= row.keys() for row in records(daemon.log()))

    # With so few quotes the checkpoint alone is enough: they are deleted.
    state = max(read_records(broker, f"{prefix}.state"), key=lambda record: record.offset)
    assert state.key.startswith(b"2 checkpoint 0 1 ")
    produce(broker, [(quotes, "ABC", quote(7, 9, 9))] * 2)
    everything = {TopicPartition(quotes, state.partition): RecordsToDelete(-1)}
    administer(broker, lambda admin: admin.delete_records(everything))
    produce(broker, [(trades, "ABC", row) for row in (trade(5, 2.05), trade("14:00", 3, id="T2"))])
    with Daemon(broker, prefix):
        verdicts = read_topic(broker, f"{prefix}.verdicts", lambda rows: len(rows) > 2)
    assert [(v["id"], v["tp"], v["provisional"]) for v in verdicts] == [
        ("T1", "2.50", True),  # until a quote had passed it
        ("T1", "2.50", False),
        ("T2", "3.50", True),
    ]
    lost = read_topic(broker, f"{prefix}.rejected")[-1]
    assert (lost["code"], lost["count"]) == ("input_lost", 2)


def test_publish_keys_by_underlying_and_reports_bad_lines(broker, prefix):
    rows = [quote(0, 1, 2), quote(1, 1, 2), event("self_help", 2, venue="BX", active=True)]
    flags = ("--broker", broker, "--prefix", prefix, "--partitions", 3)
    done = fatfinger("publish", "-", *flags, stdin=jsonl([*rows, trade(3, 0)]))
    assert done.returncode == 1 and ":4: price" in done.stderr and done.stdout == ""
    [record] = read_records(broker, f"{prefix}.quotes")
    assert (record.key, len(record.value.splitlines())) == (b"ABC", 2)
    control = read_records(broker, f"{prefix}.control")
    assert sorted((r.partition, json.loads(r.value)["type"]) for r in control) == [
        (n, kind) for n in range(3) for kind in ("clock", "clock", "self_help")
    ]


async def test_an_owner_that_lost_its_partition_cannot_write(broker, prefix):
    kafka = KafkaSettings(broker=broker, prefix=prefix, partitions=1)
    counts = await ensure_topics(kafka)
    old, new = Store(kafka, 0, counts), Store(kafka, 0, counts)
    journal = stored.pieces(stored.Journal([]))
    try:
        await old.open()
        await old.commit([Outgoing("alerts", 0, None, b'"first"')], journal)
        assert await new.open() == journal
        with pytest.raises(FAILURES):
            await old.commit([Outgoing("alerts", 0, None, b'"stale"')], journal)
        await new.commit([Outgoing("alerts", 0, None, b'"second"')], journal)
    finally:
        await old.close()
        await new.close()
    alerts = await asyncio.to_thread(read_topic, broker, f"{prefix}.alerts", lambda a: len(a) > 1)
    assert alerts == ["first", "second"]


def test_unequal_partition_counts_are_refused(broker, prefix):
    topics = [NewTopic(f"{prefix}.quotes", 2, 1), NewTopic(f"{prefix}.trades", 3, 1)]
    administer(broker, lambda admin: admin.create_topics(topics))
    done = fatfinger("run", "--broker", broker, "--prefix", prefix, "--metrics-port", 0)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert f"{prefix}.quotes has 2, {prefix}.trades has 3" in done.stderr


def test_an_unknown_checkpoint_format_stops_the_daemon(broker, prefix):
    asyncio.run(ensure_topics(KafkaSettings(broker=broker, prefix=prefix, partitions=1)))
    produce(broker, [(f"{prefix}.state", "7 checkpoint 0 1", b"?")])
    done = fatfinger("run", "--broker", broker, "--prefix", prefix, "--metrics-port", 0)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "state[0]: the checkpoint has format '7'; this version reads format 1" in done.stderr


@pytest.mark.parametrize("words", [("run", "--metrics-port", 0), ("publish", "-")])
def test_no_broker_is_a_clear_error(words):
    done = fatfinger(*words, "--broker", f"127.0.0.1:{free_port()}", stdin=jsonl([trade(0, 1)]))
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "connection refused" in done.stderr


def test_a_busy_default_metrics_port_is_not_fatal(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        monkeypatch.setattr("fatfinger.streams.monitoring.health.DEFAULT_PORT", port)
        with serve(Health(DaemonSettings())) as server:
            assert server.server_address[0] == "127.0.0.1" and server.server_address[1] != port
        done = fatfinger("run", "--broker", f"127.0.0.1:{free_port()}", "--metrics-port", port)
    assert done.returncode == 2 and f"cannot serve metrics on 127.0.0.1:{port}" in done.stderr
