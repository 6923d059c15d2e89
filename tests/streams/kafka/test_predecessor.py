"""Sessions here outlast the tests' patience, so a worker that is ready has not waited for one."""

import asyncio
import socket
from unittest.mock import AsyncMock

import pytest
from aiokafka import AIOKafkaConsumer
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import NotCoordinatorError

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
    monkeypatch.setattr(predecessor, "_LISTING", 60)
    kafka, group = KafkaSettings(broker=str(broker), prefix=prefix), f"{prefix}.workers"

    async def twin(name):
        """Another host's worker of that name starts, and stops."""
        async with (
            predecessor.succeeding(kafka, group, name, 300),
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
    caplog.set_level("INFO", predecessor.__name__)
    kafka = KafkaSettings(broker=f"127.0.0.1:{free_port()}")
    async with predecessor.succeeding(kafka, "group", "name", 6):
        (said,) = (row for row in caplog.records if row.name == predecessor.__name__)
    assert said.message == "no predecessor could be looked for"
    assert "KafkaConnectionError" in said.cause


async def test_removal_waits_for_the_join_and_outlasts_a_failure(monkeypatch, caplog):
    caplog.set_level("INFO", predecessor.__name__)
    answers, removed = [{"old"}, NotCoordinatorError(), {"old"}, {"old", "new"}], asyncio.Queue()

    async def members_named(*_):
        if isinstance(answer := answers.pop(0), Exception):
            raise answer
        return answer

    monkeypatch.setattr(predecessor, "AIOKafkaAdminClient", lambda **_: AsyncMock())
    monkeypatch.setattr(predecessor, "members_named", members_named)
    monkeypatch.setattr(predecessor, "remove_member", lambda *given: removed.put(given[-1]))
    async with predecessor.succeeding(KafkaSettings(), "group", "name", 300):
        assert (await asyncio.wait_for(removed.get(), 60), answers) == ("old", [])
    (said,) = (row for row in caplog.records if row.message == "predecessor not put out")
    assert said.cause == repr(NotCoordinatorError())


def test_a_name_has_only_what_a_broker_accepts(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "café 1.example")
    assert predecessor.member_name("::1", 9464) == "fatfinger-caf__1.example-__1-9464"
