"""A producer for one broker and partition 0, that costs next to nothing.

It shares a core with the broker, and an alert's delay includes any time that it falls behind.
aiokafka's copies each byte several times, and could not keep up with a burst.
"""

import asyncio
import socket
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from struct import pack, unpack_from

import google_crc32c

from ..processes import Failed
from .broker import Record

_PRODUCE, _VERSION = 0, 7
_MOST_BYTES = 1_000_000  # in a batch
_TIMEOUT_MS = 30_000


class Sender:
    """The broker takes a connection's requests in turn, so none waits here for the one before."""

    def __init__(self, link: socket.socket) -> None:
        self._link, self._sent = link, 0
        self.taken: list[float] = []  # when each request was answered, on `perf_counter`

    async def send(self, topic: str, records: list[Record]) -> int:
        """Returns how many requests have been made in all."""
        for some in _batches(records):
            pieces = _batch(some)
            size, name = sum(map(len, pieces)), topic.encode()
            head = pack(">hhihhhi", _PRODUCE, _VERSION, self._sent, -1, -1, 1, _TIMEOUT_MS)
            head += pack(">ih", 1, len(name)) + name + pack(">iii", 1, 0, size)
            pieces.insert(0, pack(">i", len(head) + size) + head)
            await self._write(pieces if len(some) < 4 else [b"".join(pieces)])
            self._sent += 1
        return self._sent

    async def hear(self) -> None:
        loop, held = asyncio.get_running_loop(), b""
        while more := await loop.sock_recv(self._link, 1 << 16):
            held += more
            while len(held) >= 4 and len(held) >= (end := 4 + unpack_from(">i", held)[0]):
                # Past the request's number, one topic's name, and one partition's number:
                if error := unpack_from(">h", held, 22 + unpack_from(">h", held, 12)[0])[0]:
                    raise Failed(f"the broker refused a record, with error {error}")
                self.taken.append(time.perf_counter())
                held = held[end:]
        raise Failed("the broker closed the connection")

    async def _write(self, pieces: list[bytes]) -> None:
        try:
            done = self._link.sendmsg(pieces)
        except BlockingIOError:
            done = 0
        for piece in pieces:
            if done < len(piece):
                await asyncio.get_running_loop().sock_sendall(self._link, memoryview(piece)[done:])
            done = max(0, done - len(piece))


@asynccontextmanager
async def sending(broker: str) -> AsyncIterator[Sender]:
    host, _, port = broker.rpartition(":")
    with socket.create_connection((host, int(port))) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.setblocking(False)
        async with asyncio.TaskGroup() as tasks:
            hearing = tasks.create_task((sender := Sender(link)).hear())
            yield sender
            while len(sender.taken) < await sender.send("", []):
                await asyncio.sleep(0.01)
            hearing.cancel()


def _batches(records: list[Record]) -> Iterator[list[Record]]:
    some, size = [], 0
    for record in records:
        if some and size + len(record[1]) > _MOST_BYTES:
            yield some
            some, size = [], 0
        some.append(record)
        size += len(record[1]) + 64
    if some:
        yield some


def _batch(records: list[Record]) -> list[bytes]:
    """In Kafka's format 2, with the values left where they are."""
    now, count = time.time_ns() // 10**6, len(records)
    pieces = [pack(">hiqqqhii", 0, count - 1, now, now, -1, -1, -1, count)]
    for n, (key, value) in enumerate(records):
        head = b"\0\0" + _varint(n) + (_varint(len(key)) + key if key else _varint(-1))
        head += _varint(len(value))
        pieces += _varint(len(head) + len(value) + 1) + head, value, b"\0"
    checksum = 0
    for piece in pieces:
        checksum = google_crc32c.extend(checksum, piece)
    return [pack(">qiibI", 0, 9 + sum(map(len, pieces)), -1, 2, checksum), *pieces]


def _varint(number: int) -> bytes:
    rest, found = number << 1 ^ number >> 63, bytearray()
    while rest > 127:
        found.append(rest & 127 | 128)
        rest >>= 7
    return bytes([*found, rest])
