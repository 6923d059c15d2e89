"""The short form of benchmarks/chaos.py."""

import asyncio

import pytest

from fatfinger.feeds.simulator import Plan
from fatfinger.streams.kafka.connection import KafkaSettings
from fatfinger.streams.kafka.topics import ensure_topics
from support.chaos import Chaos
from support.kafka import wait_until
from support.secured import Secured

QUICK = {"FATFINGER_DAEMON_SESSION_SECONDS": "3", "FATFINGER_DAEMON_CHECKPOINT_SECONDS": "2"}


@pytest.mark.kafka
def test_kills_a_second_worker_a_freeze_and_a_broker_restart(kafka_server):
    plan = Plan(seed=3, series=2000, events=300_000)
    with Chaos(kafka_server, plan, speed=8, env=QUICK) as chaos:
        chaos.start()
        chaos.kill()
        chaos.join()
        assert "partition resumed" in chaos.workers[0].log()  # with no restore
        chaos.freeze()
        chaos.kill()
        chaos.restart_broker_as_a_worker_starts()
        chaos.leave()
        result = chaos.finish()
    assert_whole(result)


@pytest.mark.kafka
def test_three_brokers_of_which_one_is_down_at_first_and_a_leader_is_killed(tmp_path, prefix):
    with Secured(tmp_path, 3) as cluster:
        cluster.brokers[2].stop()
        listed = cluster.admin.client.list_topics
        wait_until(lambda: len(listed(timeout=30).brokers) == 2, "the broker to be missed")
        asyncio.run(ensure_topics(KafkaSettings(broker=str(cluster), prefix=prefix, partitions=1)))
        cluster.brokers[2].start()
        assert len(cluster.admin.partitions(f"{prefix}.state")[0].replicas) == 3
        assert cluster.admin.settings(f"{prefix}.state")["min.insync.replicas"] == "2"

        plan = Plan(seed=3, series=2000, events=300_000)
        with Chaos(cluster, plan, speed=8, env=QUICK, arrow=True) as chaos:
            chaos.start()
            leaders = chaos.kill_leaders(1)
            chaos.kill()
            leaders.result()
            assert_whole(chaos.finish())


def assert_whole(result):
    assert result.pop("trades") > 200 and result.pop("alerts") > 10
    assert result == {"lost or wrong": 0, "alerts lost": 0, "doubled": 0, "rejected": 0}
