"""A worker that is started again puts its dead self out of the group, so that no one waits for that
one's session to end.

Two live workers cannot serve metrics at one address of one host, so a member of the same name is
dead. If two hosts do share a name, the worker that is put out only joins again. Kafka's static
members would instead go on putting each other out, since aiokafka's are never fenced.
"""

import asyncio
import logging
import re
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka.admin import AIOKafkaAdminClient

from .connection import KafkaSettings, close_client
from .private.groups import members_named, remove_member
from .reading import FAILURES, stray_cancellations

log = logging.getLogger(__name__)

_PATIENCE, _AGAIN = 2.0, 0.02  # seconds


def member_name(address: str, port: int) -> str:
    """Partitions are dealt in the order of these, so a replacement gets the same ones."""
    return re.sub(r"[^\w.-]", "_", f"fatfinger-{socket.gethostname()}-{address}-{port}", flags=re.A)


@asynccontextmanager
async def succeeding(kafka: KafkaSettings, group: str, name: str) -> AsyncIterator[None]:
    """Around joining the group."""
    listed = asyncio.Event()
    task = asyncio.create_task(_remove_predecessors(kafka, group, name, listed))
    try:
        await listed.wait()
        yield
    finally:
        task.cancel()


async def _remove_predecessors(
    kafka: KafkaSettings, group: str, name: str, listed: asyncio.Event
) -> None:
    admin, dead = AIOKafkaAdminClient(**kafka.client_options()), set[str]()
    try:
        with stray_cancellations():
            async with asyncio.timeout(_PATIENCE):
                await admin.start()
                dead = await members_named(admin, group, name)
            listed.set()
            async with asyncio.timeout(_PATIENCE):
                # Once this one has joined, or its partitions could go to the others and back.
                while dead and await members_named(admin, group, name) <= dead:
                    await asyncio.sleep(_AGAIN)
                for member in dead:
                    await remove_member(admin, group, member)
                    log.info("predecessor put out of the group", extra={"member": member})
    except FAILURES as error:
        if dead:
            log.warning("a predecessor's session must run out", extra={"cause": repr(error)})
    finally:
        listed.set()
        await close_client(admin)
