"""Where peers post their messages. Any worker can take one: it goes on the `sme` topic."""

import asyncio
import errno
import ssl
from collections.abc import Awaitable, Callable
from time import time_ns

from aiohttp import web
from aiokafka.errors import KafkaError

from ...models.errors import UsageError
from . import metrics
from .protocol import MAX_MESSAGE, PATH, REASONS, Keyring, Refused
from .settings import DEFAULT_PORT, PeeringSettings

Store = Callable[[bytes, int], Awaitable[None]]  # a message, and when it was received

_TIMEOUT = 10  # seconds, for a slow sender and again for a slow broker


async def serve(
    peering: PeeringSettings, tls: ssl.SSLContext | None, keyring: Keyring, store: Store
) -> None:
    """Runs until cancelled."""

    async def receive(request: web.Request) -> web.Response:
        try:
            raw, received = await _body(request), time_ns()
            keyring.open(raw, received)
            await asyncio.wait_for(store(raw, received), _TIMEOUT)
        except Refused as refusal:
            metrics.count_refusal(refusal)
            answer = {"refused": refusal.reason, "detail": refusal.detail}
            return web.json_response(answer, status=REASONS[refusal.reason])
        except (KafkaError, TimeoutError):
            return web.json_response({"detail": "not stored; try again"}, status=503)
        return web.json_response({"accepted": True}, status=202)

    app = web.Application(client_max_size=MAX_MESSAGE + 1)
    app.router.add_post(PATH, receive)
    # aiohttp's own logs would quote what strangers send.
    quiet = metrics.log.getChild("http")
    quiet.disabled = True
    runner = web.AppRunner(app, access_log=None, logger=quiet, shutdown_timeout=1)
    await runner.setup()
    try:
        await _listen(runner, peering.host, peering.port or DEFAULT_PORT, tls)
        await asyncio.Event().wait()
    finally:
        await runner.cleanup()


async def _body(request: web.Request) -> bytes:
    try:
        return await asyncio.wait_for(request.read(), _TIMEOUT)
    except web.HTTPRequestEntityTooLarge:
        raise Refused("too_large", f"a message may have {MAX_MESSAGE:,} bytes") from None
    except (web.RequestPayloadError, OSError):
        raise Refused("malformed", "the request's body did not arrive whole") from None


async def _listen(runner: web.AppRunner, host: str, port: int, tls: ssl.SSLContext | None) -> None:
    """Workers on one machine share a port by turns: whichever is free to takes it."""
    said = False
    while True:
        site = web.TCPSite(runner, host, port, ssl_context=tls)
        try:
            await site.start()
        except (OSError, UnicodeError) as error:
            await site.stop()
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                raise UsageError(f"peering: cannot listen on {host}:{port}: {error}") from None
            if not said:
                metrics.log.warning("the peer port %s:%d is in use; waiting for it", host, port)
            said = True
            await asyncio.sleep(1)
        else:
            metrics.log.info("listening for peers on %s%s", site.name, PATH)
            return
