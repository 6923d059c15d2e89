"""The listening socket, and running the server until a signal comes."""

import asyncio
import signal
import socket
import ssl
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

import uvicorn
from fastapi import FastAPI

from ...models.errors import UsageError
from ..settings import DeskSettings, is_loopback

Job = Callable[[], Coroutine[Any, Any, None]]


class Listener:
    """It binds first, so that a port in use is a plain error and port 0 can be announced."""

    def __init__(self, settings: DeskSettings) -> None:
        self._settings = settings
        host, port, cert = settings.host, settings.port, settings.tls_cert_file
        try:
            if cert:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
                    cert, settings.tls_key_file, ""
                )
        except OSError as error:
            raise UsageError(f"tls_cert_file: {cert} or its key: {error.strerror}") from None
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family)
        except (OSError, TypeError) as error:
            cause = (getattr(error, "strerror", "") or str(error)).partition(" (while")[0]
            raise UsageError(f"cannot listen on {host}:{port}: {cause}; see --port") from None
        # Connections inherit this. Without it each small reply waits on a delayed ACK.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        name = f"[{host}]" if ":" in host else host
        self.url = f"http{'s' if cert else ''}://{name}:{self._socket.getsockname()[1]}/"
        bare = not cert and not is_loopback(host)
        self.warning = "warning: without TLS, passwords cross the network in clear" if bare else ""

    def __enter__(self) -> "Listener":
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def serve(self, app: FastAPI, beside: Job | None = None) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=10,
            ssl_certfile=self._settings.tls_cert_file,
            ssl_keyfile=self._settings.tls_key_file,
        )
        server = uvicorn.Server(config)
        app.state.closing = lambda: server.should_exit
        # uvicorn raises the signal again once it has stopped. This makes that a clean exit.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))

        async def run() -> None:
            task = asyncio.create_task(beside()) if beside else None
            await server.serve([self._socket])
            if task:
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task

        asyncio.run(run())
