import asyncio
import random
import socket
import ssl
import struct
from contextlib import asynccontextmanager

import pytest
import trustme

from fatfinger.feeds.live.connection import Dropped, dial

LONG = 60  # seconds that no passing test waits


@asynccontextmanager
async def connected(tls=False, **options):
    """Our end, and the peer's reader and writer."""
    ours = theirs = None
    if tls:
        authority, ours = trustme.CA(), ssl.create_default_context()
        theirs = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.configure_trust(ours)
        authority.issue_cert("127.0.0.1").configure_cert(theirs)
    peers = asyncio.Queue()
    server = await asyncio.start_server(
        lambda *ends: peers.put_nowait(ends), "127.0.0.1", 0, ssl=theirs
    )
    address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
    async with asyncio.timeout(LONG / 2), server, dial(address, ours, **options) as connection:
        reader, writer = await peers.get()
        try:
            yield connection, reader, writer
        finally:
            writer.transport.abort()


@pytest.mark.parametrize("linger", [0, LONG])
@pytest.mark.parametrize("buffer", [1000, 1 << 20])
@pytest.mark.parametrize("tls", [False, True])
async def test_all_that_was_sent_before_a_close_is_read_once_and_in_order(tls, buffer, linger):
    sent, pieces = random.Random(1).randbytes(3_000_001), []
    async with connected(tls, buffer=buffer) as (connection, _, peer):
        peer.write(b"first\nsecond\r\n" + sent)
        peer.close()
        assert [await connection.line(), await connection.line()] == ["first", "second"]
        with pytest.raises(Dropped, match="the peer closed the connection"):
            while True:
                pieces.append(await connection.read(LONG, linger))
    assert b"".join(pieces) == sent
    assert not linger or {len(piece) for piece in pieces[:-1]} == {buffer}


async def test_silence_is_an_empty_read_and_lingering_ends():
    async with connected() as (connection, _, peer):
        assert await connection.read(0.01, LONG) == b""
        peer.write(b"x")
        assert await connection.read(LONG, 0.01) == b"x"


async def test_last_words_come_before_the_reset_that_followed_them():
    async with connected() as (connection, _, peer):
        peer.write(b"hello\nbad key")
        assert await connection.line() == "hello"
        at_once = struct.pack("ii", 1, 0)
        peer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, at_once)
        peer.transport.abort()
        assert await connection.read(LONG, LONG) == b"bad key"
        with pytest.raises(Dropped, match="connection reset"):
            await connection.read(LONG)


async def test_a_peer_that_has_finished_can_still_be_answered():
    async with connected() as (connection, reader, peer):
        peer.write(b"logout")
        peer.write_eof()
        assert await connection.read(LONG, LONG) == b"logout"
        connection.write(b"goodbye\n")
        assert await reader.readline() == b"goodbye\n"


@pytest.mark.parametrize("buffer", [1000, 8 << 20])
async def test_a_line_without_an_end_is_refused(buffer):
    async with connected(buffer=buffer) as (connection, _, peer):
        peer.write(b"x" * (2 << 20))
        with pytest.raises(Dropped, match="a line without an end"):
            await connection.line()
