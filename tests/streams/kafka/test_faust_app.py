"""When the consumer fetches again, while the agent has its last poll."""

import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock

from fatfinger.streams.kafka.private.faust_app import _Consumer


async def test_nothing_is_fetched_until_the_agent_is_done_however_long_it_takes():
    # As when the agent outlasts the consumer's second of patience.
    polled = SimpleNamespace(
        is_set=lambda: False, wait=AsyncMock(side_effect=TimeoutError), clear=lambda: None
    )
    app = SimpleNamespace(polled=polled, taking=asyncio.Lock())
    fetch = AsyncMock(return_value=["a record"])
    consumer = SimpleNamespace(app=app, _fetching=SimpleNamespace(poll=fetch))

    async with app.taking:
        polling = asyncio.create_task(_Consumer._getmany(consumer, {"a partition"}, 1))
        for _ in range(10):
            await asyncio.sleep(0)
        assert (polled.wait.await_count, fetch.await_count) == (1, 0)
    assert await polling == {"a partition": ["a record"]}
