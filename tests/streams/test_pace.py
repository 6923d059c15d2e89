"""Each wait here is an hour long unless it is cut short."""

import asyncio
import time
from types import SimpleNamespace

import pytest

from fatfinger.streams import pace as module
from fatfinger.streams.pace import Pace

HOUR = 3600


@pytest.fixture(autouse=True)
def slow(monkeypatch):
    monkeypatch.setattr(module, "_FAR_BEHIND", HOUR)
    monkeypatch.setattr(module, "_MARKERS", 0)


async def is_over(task):
    for _ in range(20):
        await asyncio.sleep(0)
    return task.done()


@pytest.mark.parametrize("behind", [False, True])
async def test_an_alert_ends_the_rest_and_work_gives_way_to_it(behind, monkeypatch):
    monkeypatch.setattr(Pace, "behind", behind)
    pace = Pace(HOUR)
    resting = asyncio.create_task(pace.rest(time.monotonic()))
    assert not await is_over(resting)
    assert not pace.is_sending
    pace.alerts_wait()
    assert await is_over(resting) == pace.is_sending == (not behind)
    pace.alerts_taken()
    assert not pace.is_sending
    resting.cancel()


@pytest.mark.parametrize("cause", ["a burst", "an alert"])
def test_a_checkpoint_is_put_off_but_not_for_ever(cause, monkeypatch):
    clock = SimpleNamespace(wall=0.0, worked=0.0)
    stand_in = SimpleNamespace(monotonic=lambda: clock.wall, thread_time=lambda: clock.worked)
    monkeypatch.setattr(module, "time", stand_in)
    pace = Pace(0)

    def begins_after(seconds, pressed, due=True):
        clock.wall += seconds
        clock.worked += seconds * (1 if pressed and cause == "a burst" else 0.5)
        (pace.alerts_wait if pressed and cause == "an alert" else pace.alerts_taken)()
        return pace.lets_checkpoint(due)

    assert [begins_after(0.1, True), begins_after(0.1, False)] == [False, True]
    assert not begins_after(5, False, due=False)
    assert [begins_after(0.2, True) for _ in range(3)] == [False, False, True]
    assert begins_after(0.1, True)  # it goes on at full speed while the pressure lasts
    assert [begins_after(0.1, pressed) for pressed in (False, True)] == [True, False]
