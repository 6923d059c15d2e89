"""A connection to a peer, and dialling it again whenever it ends."""

import asyncio
import os
import random
import re
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

from ...models.errors import FieldError, UsageError
from ...models.live import SourceStatus
from .inbox import Inbox

CONNECT_SECONDS = 10
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0  # seconds
_ADDRESS = re.compile(
    r"(?:\[([0-9A-Fa-f:.]+)\]|((?:[\w-]{1,63}\.)*[\w-]{1,63}\.?)):(\d{1,5})", re.ASCII
)
_BUFFER = 1 << 20


class Dropped(Exception):
    """The connection is no more use, though another may be."""


class Refused(Dropped):
    """The peer said no. That ends a source that has never worked; one that has tries again."""


def split_address(field: str, address: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[3]) < 65536:
        raise FieldError(field, "must be HOST:PORT")  # not quoted: a URL may hold a password
    return match[1] or match[2], int(match[3])


def without(secrets: Iterable[str | None], text: str) -> str:
    """A peer's words, fit to show. It may repeat what it was sent."""
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    return "".join(filter(str.isprintable, text))[:300]


class Connection:
    """Every failure is a `Dropped`, so that none is confused with one of the disk or the output."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox

    async def read(self, seconds: float, linger: float = 0) -> bytes:
        """Empty if nothing came in that time. Then it waits up to `linger` for a full buffer."""
        inbox = self._inbox
        await self._wait_for(1, seconds)
        if linger and inbox.count:
            with suppress(Dropped):  # the next read finds it again
                await self._wait_for(inbox.size, linger)
        return inbox.take(inbox.count)

    async def line(self) -> str:
        inbox = self._inbox
        while (end := inbox.find(b"\n")) < 0:
            if inbox.count >= min(inbox.size, _BUFFER):
                raise Dropped("the peer sent a line without an end")
            await self._wait_for(inbox.count + 1, None)
        return inbox.take(end + 1).decode("latin-1").strip()

    def write(self, data: bytes) -> None:
        if self._inbox.transport.get_write_buffer_size() > _BUFFER:
            raise Dropped("the peer reads nothing that it is sent")
        self._inbox.transport.write(data)

    async def _wait_for(self, count: int, seconds: float | None) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                with _as_dropped():
                    await self._inbox.wait_for(count)


@asynccontextmanager
async def dial(
    address: str, tls: ssl.SSLContext | None = None, buffer: int = _BUFFER
) -> AsyncIterator[Connection]:
    """Under TLS, keep the usual buffer: asyncio drops what one cannot hold when the peer closes."""
    (host, port), loop = split_address("", address), asyncio.get_running_loop()
    with _as_dropped(f"cannot connect to {address}: "):
        async with asyncio.timeout(CONNECT_SECONDS):
            _, inbox = await loop.create_connection(lambda: Inbox(buffer), host, port, ssl=tls)
    try:
        yield Connection(inbox)
    finally:
        inbox.transport.abort()


async def keep_dialling(status: SourceStatus, session: Callable[[], Awaitable[None]]) -> None:
    pause = _FIRST_PAUSE
    while True:
        began = time.monotonic()
        try:
            await session()
        except Dropped as error:
            if isinstance(error, Refused) and not status.has_worked:
                raise UsageError(f"{status.name}: {error}") from None
            status.drops += 1
            status.enter("down", f"{error}; trying again")
        if time.monotonic() - began > _LONGEST_PAUSE:
            pause = _FIRST_PAUSE
        await asyncio.sleep(pause * random.uniform(0.75, 1))
        pause = min(pause * 2, _LONGEST_PAUSE)


@contextmanager
def _as_dropped(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise Dropped(f"{prefix}the peer closed the connection") from None
    except ssl.SSLCertVerificationError as error:
        raise Refused(f"{prefix}its certificate is not trusted: {error.verify_message}") from None
    except ssl.SSLError as error:
        raise Dropped(f"{prefix}TLS failed: {error.reason or error}") from None
    except OSError as error:
        cause = os.strerror(error.errno) if (error.errno or 0) > 0 else error.strerror  # pyright: ignore
        silent = "no answer" if isinstance(error, TimeoutError) else "the connection failed"
        raise Dropped(prefix + (cause or silent).lower()) from None
