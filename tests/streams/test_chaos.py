"""The short form of benchmarks/chaos.py."""

import pytest

from fatfinger.feeds.simulator import Plan
from support.chaos import Chaos

QUICK = {"FATFINGER_DAEMON_SESSION_SECONDS": "3", "FATFINGER_DAEMON_CHECKPOINT_SECONDS": "2"}


@pytest.mark.kafka
def test_kills_a_second_worker_a_freeze_and_a_broker_restart(kafka_server):
    plan = Plan(seed=3, series=2000, events=300_000)
    with Chaos(kafka_server, plan, speed=8, env=QUICK) as chaos:
        chaos.start()
        chaos.kill()
        chaos.join()
        chaos.freeze()
        chaos.kill()
        chaos.restart_broker()
        chaos.leave()
        result = chaos.finish()
    assert result.pop("trades") > 200 and result.pop("alerts") > 10
    assert result == {"lost or wrong": 0, "alerts lost": 0, "doubled": 0, "rejected": 0}
