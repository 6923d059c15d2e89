"""Each wait here is an hour long unless it is cut short."""

import asyncio
import time

import pytest

from fatfinger.streams import pace as module
from fatfinger.streams.pace import Pace

HOUR = 3600


@pytest.fixture(autouse=True)
def slow(monkeypatch):
    for name in ("_FAR_BEHIND", "_RIGHT_OF_WAY"):
        monkeypatch.setattr(module, name, HOUR)
    monkeypatch.setattr(module, "_MARKERS", 0)


async def is_over(task):
    for _ in range(20):
        await asyncio.sleep(0)
    return task.done()


@pytest.mark.parametrize("behind", [False, True])
async def test_an_alert_ends_the_rest_and_holds_input_until_it_is_sent(behind, monkeypatch):
    monkeypatch.setattr(Pace, "behind", behind)
    pace = Pace(HOUR)
    resting = asyncio.create_task(pace.rest(time.monotonic()))
    assert not await is_over(resting)
    pace.alerts_wait()
    polling = asyncio.create_task(pace.give_way())
    assert (await is_over(resting), await is_over(polling)) == (not behind, behind)
    pace.alerts_taken()
    pace.alerts_sent()
    assert await is_over(polling)
    resting.cancel()


async def test_a_commit_that_hangs_holds_input_only_once(monkeypatch):
    pace = Pace(0)
    monkeypatch.setattr(module, "_RIGHT_OF_WAY", 0)
    pace.alerts_wait()
    pace.alerts_taken()
    monkeypatch.setattr(module, "_RIGHT_OF_WAY", HOUR)
    pace.alerts_wait()
    assert await is_over(asyncio.create_task(pace.give_way()))
