"""Delivery to one peer: whatever it is owed, until it takes it."""

import asyncio
import random
import re
import ssl
from collections.abc import Awaitable, Callable
from time import monotonic, time_ns
from urllib.parse import urlsplit

import aiohttp
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from . import metrics
from .books import Books
from .protocol import PATH, REASONS, Keyring

Send = Callable[[bytes], Awaitable[None]]

FIRST_WAIT, LONGEST_WAIT = 0.25, 15.0  # seconds
_POLL = 0.05
_TIMEOUT = 15


class Undelivered(Exception):
    pass


def over_http(session: aiohttp.ClientSession, url: str, tls: ssl.SSLContext) -> Send:
    if urlsplit(url).path in ("", "/"):
        url = url.rstrip("/") + PATH

    async def send(message: bytes) -> None:
        headers = {"Content-Type": "application/json"}
        async with session.post(
            url, data=message, headers=headers, ssl=tls, allow_redirects=False
        ) as reply:
            if not 200 <= reply.status < 300:
                # Of the peer's answer only a reason that we know is repeated, never its own text.
                words = re.findall(
                    r"\w+", (await reply.content.read(200)).decode("ascii", "ignore")
                )
                reason = next((f" ({word})" for word in words if word in REASONS), "")
                raise Undelivered(f"HTTP {reply.status}{reason}")

    return send


def over_kafka(producer: AIOKafkaProducer, topic: str) -> Send:
    async def send(message: bytes) -> None:
        await producer.send_and_wait(topic, message)

    return send


async def deliver(peer: str, send: Send, books: Books, keyring: Keyring, heartbeat: int) -> None:
    """Runs until cancelled. Each try is signed afresh, so a long outage makes nothing stale."""
    wait, next_heartbeat = FIRST_WAIT, 0.0
    while True:
        items, reached = books.outbox.next_for(peer)
        if not items and monotonic() < next_heartbeat:
            await asyncio.sleep(_POLL)
            continue
        try:
            async with asyncio.timeout(_TIMEOUT):
                await send(keyring.seal(peer, items, time_ns()))
        except (Undelivered, aiohttp.ClientError, KafkaError, OSError, ValueError) as error:
            cause = _cause(error)
            if cause != books.errors.get(peer):
                metrics.log.warning("cannot deliver to %s, and will keep trying: %s", peer, cause)
            books.errors[peer] = cause
            metrics.FAILURES.labels(peer).inc()
            await asyncio.sleep(wait * random.uniform(0.5, 1))
            wait = min(2 * wait, LONGEST_WAIT)
        else:
            if books.errors.pop(peer, None):
                metrics.log.info("delivering to %s again", peer)
            books.outbox.accepted[peer] = reached
            wait, next_heartbeat = FIRST_WAIT, monotonic() + heartbeat


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return f"no answer in {_TIMEOUT} seconds"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return f"TLS failed: {error.certificate_error}"
    if isinstance(error, aiohttp.ClientConnectorError):
        return f"cannot connect to {error.host}:{error.port}: {error.os_error}"
    if isinstance(error, aiohttp.ClientResponseError):  # its text would quote the peer's
        return "the answer is not HTTP"
    return str(error)[:200] or type(error).__name__
