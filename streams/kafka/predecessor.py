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
from time import monotonic

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import GroupCoordinatorNotAvailableError

from .connection import KafkaSettings, close_client
from .private.groups import members_named, remove_member
from .reading import FAILURES, stray_cancellations

log = logging.getLogger(__name__)

_LISTING = 3.0  # seconds, and under the least `stall_seconds`
_AGAIN, _AFTER_FAILURE = 0.02, 0.25


def member_name(address: str, port: int) -> str:
    """Partitions are dealt in the order of these, so a replacement gets the same ones."""
    return re.sub(r"[^\w.-]", "_", f"fatfinger-{socket.gethostname()}-{address}-{port}", flags=re.A)


@asynccontextmanager
async def succeeding(
    kafka: KafkaSettings, group: str, name: str, session_seconds: float
) -> AsyncIterator[None]:
    """Around joining the group. If Kafka fails this, the session runs out as it would have."""
    admin, dead = AIOKafkaAdminClient(**kafka.client_options()), set[str]()
    try:
        with stray_cancellations():
            async with asyncio.timeout(_LISTING):
                await admin.start()
                dead = await members_named(admin, group, name)
    except GroupCoordinatorNotAvailableError:
        pass  # as on a cluster that has never had a group
    except FAILURES as error:
        log.info("no predecessor could be looked for", extra={"cause": repr(error)})
    task = asyncio.create_task(_remove(admin, group, name, dead, monotonic() + session_seconds))
    try:
        yield
    finally:
        task.cancel()


async def _remove(
    admin: AIOKafkaAdminClient, group: str, name: str, dead: set[str], until: float
) -> None:
    """Once this worker has joined, or its partitions could go to the others and back."""
    try:
        while dead and monotonic() < until:
            await asyncio.sleep(_AGAIN)
            try:
                with stray_cancellations():
                    async with asyncio.timeout(_LISTING):
                        if await members_named(admin, group, name) <= dead:
                            continue
                        for member in dead:
                            await remove_member(admin, group, member)
                            log.info("predecessor put out of the group", extra={"member": member})
                return
            except FAILURES as error:
                log.info("predecessor not put out", extra={"cause": repr(error), "seldom": True})
                await asyncio.sleep(_AFTER_FAILURE)
    finally:
        await close_client(admin)
