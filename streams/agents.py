"""The Faust agent, which hands each poll to the worker, and the rebalances that move partitions."""

import asyncio
from typing import Any

from faust.types import TP

from .kafka.private.faust_app import App, NoTables, WholeFetch
from .topic_names import INPUTS
from .worker import Worker


def build_app(worker: Worker) -> App:
    kafka = worker.kafka
    app = App(
        kafka.topic("workers"),
        broker=[f"kafka://{server}" for server in kafka.servers],
        loop=asyncio.get_running_loop(),
        ConsumerScheduler=WholeFetch,
        TableManager=NoTables,
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        stream_recovery_delay=0,
        stream_wait_empty=False,
    )
    app.fatfinger, app.polled, app.taking = worker, asyncio.Event(), asyncio.Lock()
    app.polled.set()
    inputs = app.topic(*map(kafka.topic, INPUTS), value_serializer="raw", acks=False)

    @app.agent(inputs, name="surveillance")
    async def surveillance(polls: Any) -> None:
        async for poll in polls.noack():
            try:
                async with app.taking:
                    await worker.take_giving_way(poll)
            except Exception as error:  # Faust would restart the agent and go on without the poll
                worker.fail(error)
            app.polled.set()

    @app.on_partitions_revoked.connect
    async def revoked(*_: Any, **__: Any) -> None:
        await worker.release()

    @app.on_partitions_assigned.connect  # pyright: ignore
    async def assigned(_: Any, partitions: set[TP], **__: Any) -> None:
        worker.own([tp.partition for tp in partitions])
        app.polled.set()

    return app
