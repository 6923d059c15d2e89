"""A connection to one broker that does nothing but fetch.

aiokafka opens it, with TLS and SASL, and words the requests. Its own reading copies each byte five
times and costs more than judging a quote, so here a response is read once, into one buffer.
"""

import asyncio
import socket
import sys
from collections.abc import Iterator
from contextlib import suppress
from struct import Struct
from typing import Any, NamedTuple

from aiokafka import TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest

MOST_BYTES = 16 << 20  # to ask for in an answer

_SHORT, _INT = Struct(">h"), Struct(">i")
_PARTITION = Struct(">ihqq")  # its number, an error code, the high watermark, the stable offset
_ABORTED = Struct(">qq")  # a producer, and its first offset
_LEAST_BUFFER = 1 << 16
_GROUP = -1  # of aiokafka's connections, so that this is none that it uses


class Answer(NamedTuple):
    """For one partition."""

    where: TopicPartition
    error: int
    highwater: int
    stable: int
    aborted: list[tuple[int, int]]
    batches: memoryview  # good until the next request


class FetchLink(asyncio.BufferedProtocol):
    def __init__(self, connection: Any) -> None:
        if connection._idle_handle:  # it would never see this link used
            connection._idle_handle.cancel()
        self._connection, self._transport = connection, connection._writer.transport
        self._former = self._transport.get_protocol()
        self._buffer, self._filled = memoryview(bytearray(_LEAST_BUFFER)), 0
        self._awaited: asyncio.Future[memoryview] | None = None
        self._transport.set_protocol(self)
        self._stored = False

    @classmethod
    async def open(cls, client: Any, node: int) -> "FetchLink":
        connection = await client._get_conn(node, group=_GROUP)
        if connection is None or not connection.connected():
            raise errors.NodeNotReadyError(f"broker {node} cannot be reached")
        return cls(connection)

    @property
    def is_open(self) -> bool:
        return not self._transport.is_closing()

    @property
    def is_answering(self) -> bool:
        """Whether some of an answer has come that `fetch` has not returned."""
        return bool(self._filled or (self._awaited and self._awaited.done()))

    async def fetch(self, request: FetchRequest) -> list[Answer]:
        """One at a time. After a failure or a cancellation it must be closed."""
        worded = request.prepare(self._connection._versions)
        number = self._connection._next_correlation_id()
        header = worded.build_request_header(number, self._connection._client_id)
        message = header.encode() + worded.encode()
        self._awaited = asyncio.get_running_loop().create_future()
        self._transport.write(_INT.pack(len(message)) + message)
        frame, self._awaited = await self._awaited, None
        if _INT.unpack_from(frame)[0] != number:
            raise errors.CorrelationIdError("the broker answered another request")
        return list(answers(frame[_INT.size :], worded.API_VERSION))

    def store_up(self, stored: bool) -> None:
        """While it is on, an answer may wait unread. Linux then makes room for all of it, and goes
        on acknowledging it, so that the broker can send while the worker is busy."""
        if stored != self._stored and sys.platform == "linux" and self.is_open:
            self._stored, link = stored, self._transport.get_extra_info("socket")
            with suppress(OSError):
                link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, MOST_BYTES if stored else 1)

    def close(self) -> None:
        self._transport.abort()
        self._connection.close()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer[self._filled :]

    def buffer_updated(self, nbytes: int) -> None:
        self._filled += nbytes
        if self._filled < _INT.size:
            return
        end = _INT.size + _INT.unpack_from(self._buffer)[0]
        if self._filled > end or self._awaited is None or self._awaited.done():
            self._filled = 0
            self._transport.abort()
        elif self._filled == end:
            self._filled = 0
            self._awaited.set_result(self._buffer[_INT.size : end])
        elif end > len(self._buffer):
            begun, self._buffer = self._buffer[: self._filled], memoryview(bytearray(end * 5 // 4))
            self._buffer[: self._filled] = begun

    def connection_lost(self, exc: Exception | None) -> None:
        self._former.connection_lost(None)
        if self._awaited and not self._awaited.done():
            self._awaited.set_exception(errors.KafkaConnectionError(f"connection lost: {exc}"))


def answers(body: memoryview, version: int) -> Iterator[Answer]:
    """Of a FetchResponse of version 4 to 11."""
    at = _INT.size  # past the throttle time

    def number(form: Struct) -> int:
        nonlocal at
        at += form.size
        return form.unpack_from(body, at - form.size)[0]

    def field(size: int) -> memoryview:
        nonlocal at
        start, at = at, at + max(size, 0)
        return body[start:at]

    if version >= 7:
        if code := number(_SHORT):
            raise errors.for_code(code)()
        number(_INT)  # the session
    for _ in range(number(_INT)):
        topic = str(field(number(_SHORT)), "utf-8")
        for _ in range(number(_INT)):
            partition, error, highwater, stable = _PARTITION.unpack(field(_PARTITION.size))
            field(8 * (version >= 5))  # the log's start
            aborted = list(_ABORTED.iter_unpack(field(number(_INT) * _ABORTED.size)))
            field(4 * (version >= 11))  # a replica to prefer
            where = TopicPartition(topic, partition)
            yield Answer(where, error, highwater, stable, aborted, field(number(_INT)))
