"""A restore on a real broker, with a day's closed trades behind it."""

import asyncio
from contextlib import suppress

import msgspec
import pytest

from fatfinger.detectors.saved.pieces import encode
from fatfinger.models.errors import UsageError
from fatfinger.streams.kafka.connection import KafkaSettings
from fatfinger.streams.kafka.topics import ensure_topics
from fatfinger.streams.partitions.saving import state_format
from fatfinger.streams.partitions.saving.state_format import Journal, Manifest, Placement, Position
from fatfinger.streams.state.topic import Store
from support.confluent import Feed
from support.kafka import Daemon, read_records, read_topic, unique_prefix, wait_until
from support.logs_in_memory import line
from support.tape import event, trade

pytestmark = pytest.mark.kafka

COUNT = 8000
MARKET = {"bid": 2.5, "ask": 2.6}
QUICK = {
    "FATFINGER_RETENTION_REVISION_MINUTES": "5",
    "FATFINGER_RETENTION_SPARE_QUOTES": "0",
    "FATFINGER_DAEMON_CHECKPOINT_SECONDS": "0.05",
}


@pytest.fixture(scope="module")
def day(broker):
    """Its prefix."""
    feed = Feed(broker, prefix := unique_prefix())
    trades = [line(trade(n / 100, 2.55, id=f"T{n}", nbbo=MARKET)) for n in range(COUNT)]
    with Daemon(broker, prefix, "--partitions", 1, env=QUICK) as daemon:
        for start in range(0, COUNT, 1000):
            feed.write("trades", b"\n".join(trades[start : start + 1000]), b"ABC").flush()
        wait_until(lambda: daemon.metric("fatfinger_verdicts_total") == COUNT)
        clocks = iter(range(1000, 10_000))

        def are_behind_the_last_checkpoint():
            feed.send(*(event("clock", next(clocks)) for _ in range(8)))
            if daemon.metric("fatfinger_state_size", kind="closed_trades") == COUNT:
                with suppress(UsageError):  # the daemon may delete an entry while this reads
                    return saved(broker, prefix)[0].later
            return False

        wait_until(are_behind_the_last_checkpoint)
        assert daemon.stop() == 0
    return prefix


def saved(broker, prefix):
    store = Store(KafkaSettings(broker=broker, prefix=prefix), 0, {})
    return state_format.read(asyncio.run(store.read_needed()), "", partly=True), store


def whole(broker, prefix):
    store = Store(KafkaSettings(broker=broker, prefix=prefix), 0, {})
    return state_format.read(asyncio.run(store.read()), "")


def test_the_parts_that_come_later_complete_the_checkpoint(broker, day):
    (first, store), expected = saved(broker, day), whole(broker, day)
    later = store.later(first.later, None)
    assert len(later) > 5 and not later.whole
    assert first.engine | {key: later[key] for key in reversed([*later])} == expected.engine
    assert later.whole and first.steps == expected.steps


def test_a_copied_topic_whose_offsets_differ_is_read_whole(broker, day, prefix):
    asyncio.run(ensure_topics(KafkaSettings(broker=broker, prefix=prefix, partitions=1)))
    feed = Feed(broker, prefix)
    for record in read_records(broker, f"{day}.state"):
        feed.write("state", record.value, record.key)
    feed.flush()
    copied, _ = saved(broker, prefix)
    assert not copied.later and copied.engine == whole(broker, day).engine


def test_offsets_are_tried_though_all_that_is_needed_is_in_the_last_entry(broker, prefix):
    asyncio.run(ensure_topics(KafkaSettings(broker=broker, prefix=prefix, partitions=1)))
    parts, feed = {"day/archive/bytes/0": encode(bytes(1 << 18))}, Feed(broker, prefix)
    placed = {key: Placement(1, len(part), 0) for key, part in parts.items()}
    position = msgspec.Raw(encode(Position({}, {}, [], None, None)))
    entries = [Journal([], serial, 1) for serial in range(1, 41)]
    entries[0].parts, entries[-1].manifest = (
        parts,
        Manifest({}, position, placed, [], 41, 0, {1: 20}),
    )
    for piece in (piece for entry in entries for piece in state_format.pieces(entry)):
        feed.write("state", piece.value, piece.key)
    feed.flush()
    found, store = saved(broker, prefix)
    assert (found.engine, store.offset_of(1)) == (parts, 0)


def test_a_closed_trade_is_revised_by_the_first_step_after_a_restore(broker, day):
    again = trade(0.01, 2.55, id="T1", nbbo=MARKET)
    Feed(broker, day).send(event("cancel", 9000, id="T4000"), again)
    with Daemon(broker, day, env=QUICK) as daemon:
        sent = read_topic(broker, f"{day}.verdicts", lambda rows: len(rows) > COUNT)[COUNT:]
        assert [(v["id"], v["revision"], v["cancelled"]) for v in sent] == [("T4000", 2, True)]
        [restored] = (row for row in daemon.logged() if row["message"] == "partition restored")
        assert restored["parts_to_come"] > 5 and daemon.stop() == 0
    assert read_topic(broker, f"{day}.rejected") == []
