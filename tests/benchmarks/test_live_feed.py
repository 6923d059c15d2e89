"""The benchmark's live feed, on a real broker. Nothing is timed."""

import asyncio
import gc

import pytest

pytestmark = pytest.mark.kafka


def test_a_daemon_that_ends_fails_the_feed_with_its_status_and_log(broker, monkeypatch):
    from benchmarks.throughput.market import Line, Market
    from benchmarks.throughput.on_kafka import contenders, paced
    from benchmarks.throughput.on_kafka.feed import Feed
    from benchmarks.throughput.processes import Failed

    async def ready(port):
        return True

    monkeypatch.setattr(gc, "freeze", lambda: None)
    monkeypatch.setattr(paced, "_ready", ready)
    monkeypatch.setattr(contenders, "daemon", lambda *_: ["sh", "-c", "echo last words; exit 3"])
    feed = Feed(Market(Line(4, 1000, 1000, 100, 1)), "JSON")
    with pytest.raises(Failed, match=r"the daemon ended, with status 3.*\nlast words"):
        asyncio.run(paced.paced(broker, feed))
