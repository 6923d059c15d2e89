"""Sessions here outlast the tests' patience, so a worker that is ready has not waited for one."""

import asyncio
import socket

import pytest
from aiokafka import AIOKafkaConsumer
from aiokafka.coordinator.assignors.range import RangePartitionAssignor

from fatfinger.streams.kafka import predecessor
from fatfinger.streams.kafka.connection import KafkaSettings
from support.kafka import Daemon, free_port, produce, read_topic, wait_until
from support.tape import quote, trade

LONG = {"FATFINGER_DAEMON_SESSION_SECONDS": "300", "FATFINGER_DAEMON_STALL_SECONDS": "600"}


def said(daemon, message):
    return [row for row in daemon.logged() if row["message"] == message]


def dealt(daemon):
    return [row["partitions"] for row in said(daemon, "partitions assigned")]


def put_out(daemon):
    return len(said(daemon, "predecessor put out of the group"))


@pytest.mark.kafka
def test_a_replacement_takes_the_same_partitions_at_once(broker, prefix):
    def worker(port=None):
        return Daemon(broker, prefix, "--partitions", 2, env=LONG, port=port)

    with worker() as steady, worker() as killed:
        wait_until(lambda: len(dealt(steady)[-1]) == 1, "the partitions to be shared")
        steady.wait_ready()
        restores = len(said(steady, "partition restored"))
        killed.kill()
        with worker(killed.port) as replacement:
            produce(broker, [(f"{prefix}.quotes", "ABC", quote(0, 2.5, 2.6))])
            produce(broker, [(f"{prefix}.trades", "ABC", trade(5, 2.05))])
            assert len(read_topic(broker, f"{prefix}.alerts", bool)) == 1
            steady.wait_ready()
            assert dealt(replacement) == dealt(killed)[-1:]
            assert len(said(steady, "partition restored")) == restores
            assert [put_out(each) for each in (steady, killed, replacement)] == [0, 0, 1]


@pytest.mark.kafka
def test_a_live_worker_of_the_same_name_joins_again(broker, prefix, monkeypatch):
    monkeypatch.setattr(predecessor, "_PATIENCE", 60)
    kafka, group = KafkaSettings(broker=str(broker), prefix=prefix), f"{prefix}.workers"

    async def twin(name):
        """Another host's worker of that name starts, and stops."""
        async with (
            predecessor.succeeding(kafka, group, name),
            AIOKafkaConsumer(
                f"{prefix}.verdicts",
                **kafka.client_options() | {"client_id": name},
                group_id=group,
                partition_assignment_strategy=[RangePartitionAssignor],
            ),
        ):
            await asyncio.to_thread(wait_until, lambda: len(dealt(live)) > 1, "it to join again")

    with Daemon(broker, prefix, env=LONG) as live:
        asyncio.run(twin(predecessor.member_name("127.0.0.1", live.port)))
        produce(broker, [(f"{prefix}.quotes", "ABC", quote(0, 2.5, 2.6))])
        produce(broker, [(f"{prefix}.trades", "ABC", trade(5, 2.05))])
        assert len(read_topic(broker, f"{prefix}.alerts", bool)) == 1
        assert live.stop() == 0


async def test_joining_goes_ahead_when_the_group_cannot_be_listed(caplog):
    async with predecessor.succeeding(KafkaSettings(broker=f"127.0.0.1:{free_port()}"), "g", "n"):
        assert not [row for row in caplog.records if row.name == predecessor.__name__]


def test_a_name_has_only_what_a_broker_accepts(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "café 1.example")
    assert predecessor.member_name("::1", 9464) == "fatfinger-caf__1.example-__1-9464"
