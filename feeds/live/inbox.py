"""What a socket has brought and nobody has read yet.

asyncio's own streams copy each byte three times before a reader has it, and drop what came just
before a reset. Here the system writes into one buffer, and a reader takes one copy."""

import asyncio


class Inbox(asyncio.BufferedProtocol):
    transport: asyncio.Transport

    def __init__(self, size: int) -> None:
        self.size, self.count = size, 0
        self._buffer = bytearray(size)
        self._view = memoryview(self._buffer)
        self._end: Exception | None = None
        self._changed = asyncio.Event()

    async def wait_for(self, count: int) -> None:
        """Raises `EOFError`, or what broke the connection, if so many bytes will never be here."""
        while self.count < count:
            if self._end:
                raise self._end
            self._changed.clear()
            await self._changed.wait()

    def find(self, byte: bytes) -> int:
        return self._buffer.find(byte, 0, self.count)

    def take(self, count: int) -> bytes:
        taken, left = bytes(self._view[:count]), self.count - count
        self._view[:left] = self._view[count : self.count]
        if self.count == self.size and count and not self._end:
            self.transport.resume_reading()
        self.count = left
        return taken

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = transport  # pyright: ignore

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._view[self.count :]

    def buffer_updated(self, nbytes: int) -> None:
        self.count += nbytes
        if self.count == self.size:
            self.transport.pause_reading()
        self._changed.set()

    def eof_received(self) -> bool:
        """Whether our side stays open for a last answer, which TLS does not allow."""
        self.connection_lost(None)
        return self.transport.get_extra_info("sslcontext") is None

    def connection_lost(self, exc: Exception | None) -> None:
        self._end = self._end or exc or EOFError()
        self._changed.set()
