"""Our own fetching, on a real broker that another client has written to."""

import asyncio
import random
import socket

import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition

from fatfinger.streams.kafka.connection import KafkaSettings
from fatfinger.streams.kafka.private import polling
from fatfinger.streams.kafka.topics import ensure_topics
from support.confluent import Feed

pytestmark = pytest.mark.kafka


class Reading:
    def __init__(self, poller, prefix):
        self.poller, self.prefix = poller, prefix
        self.offsets, self.values = {"quotes": 0, "trades": 0}, {"quotes": [], "trades": []}
        self.ends = {}

    async def poll(self):
        wanted = {TopicPartition(f"{self.prefix}.{t}", 0): at for t, at in self.offsets.items()}
        for fetched in await self.poller.poll(wanted, 0.05):
            self.values[fetched.topic] += fetched.records.values
            self.offsets[fetched.topic] = fetched.records.end
            self.ends[fetched.topic] = fetched.log_end

    async def until(self, condition):
        async with asyncio.timeout(90):
            while not condition():
                await self.poll()


@pytest.fixture
async def reading(broker, prefix):
    await ensure_topics(KafkaSettings(broker=broker, prefix=prefix, partitions=1))
    async with AIOKafkaConsumer(bootstrap_servers=broker) as consumer:
        yield Reading(poller := polling.Poller(consumer, 8 << 20), prefix)
        poller.close()


@pytest.mark.parametrize("codec", ["none", "gzip", "snappy", "lz4", "zstd"])
async def test_only_committed_records_come_and_from_the_offset(reading, broker, prefix, codec):
    feed = Feed(broker, prefix, compression_type=codec, transactional_id=prefix, linger_ms=50)
    feed.producer.init_transactions()
    for fate in (b"kept", b"aborted", b"kept too"):
        feed.producer.begin_transaction()
        for n in range(20):
            feed.write("quotes", b"%d %s" % (n, fate * 30))
        producer = feed.flush().producer
        (producer.abort_transaction if fate == b"aborted" else producer.commit_transaction)()
    reading.offsets["quotes"] = 7
    await reading.until(lambda: reading.ends.get("quotes") == reading.offsets["quotes"] == 63)
    kept = [b"%d %s" % (n, fate * 30) for fate in (b"kept", b"kept too") for n in range(20)]
    assert reading.values["quotes"] == kept[7:]


async def test_quotes_are_not_called_idle_while_their_answer_waits(
    reading, broker, prefix, monkeypatch
):
    """The one broker stands in for two leaders, and a large answer has the next stored up."""
    monkeypatch.setattr(polling, "_WAIT_MS", 5000)  # so that no empty answer comes between
    cluster, feed = reading.poller.consumer._client.cluster, Feed(broker, prefix)
    [only] = cluster.brokers()
    cluster.leader_for_partition = lambda where: 101 + where.topic.endswith("trades")
    cluster.broker_metadata = lambda _: only
    for _ in range(3):
        feed.write("quotes", random.Random(0).randbytes(600_000))
    feed.flush()
    await reading.until(lambda: reading.offsets["quotes"] == 3)
    [stored] = (link for link in reading.poller._links.values() if link._stored)
    feed.write("quotes", b"a quote").flush().write("trades", b"a trade").flush()
    async with asyncio.timeout(90):
        while not (has_unread(stored) and reading.poller._answered.is_set()):
            await asyncio.sleep(0.01)
    await reading.poll()
    assert reading.ends["quotes"] is None or reading.offsets["quotes"] == 4


def has_unread(link):
    with link._transport.get_extra_info("socket").dup() as same:
        try:
            return bool(same.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT))
        except BlockingIOError:
            return False
