"""The row that measures `watch`: the DBN tape over a loopback socket, against the same file."""

import asyncio
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from . import files
from .page_cache import in_memory
from .processes import FATFINGER, Failed, free_port, running, totals
from .table import Figure, Sizes, ratios
from .tapes import Tape, tape
from .turns import taking_turns


def watch(sizes: Sizes) -> Iterator[Figure]:
    file = tape(sizes.line(600), "dbn")
    with in_memory(file.path):
        rounds = [(*files.replayed_beside_p(sizes, file), *_watched(file)) for _ in sizes.rounds]
    replayed, replay_p, watched, watch_p = zip(*rounds, strict=True)
    to_replay = ratios(ratios(watched, watch_p), ratios(replayed, replay_p))
    yield Figure("replay, the same DBN", replayed, "events/s")
    yield Figure("watch, DBN from a socket", watched, "events/s")
    yield Figure("  to replay", to_replay, "times", at_least=0.5)


def _watched(file: Tape) -> tuple[float, float]:
    """Events a second, from the first byte until `watch` has judged the last and hung up; and P."""
    metrics, (path, expected) = free_port(), file
    words = ["watch", "--databento=ALL_SYMBOLS", "--format=jsonl", f"--metrics-port={metrics}"]
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        address = f"127.0.0.1:{server.getsockname()[1]}"
        env = {"FATFINGER_DATABENTO_GATEWAY": address, "DATABENTO_API_KEY": "db-benchmark"}
        with running([*FATFINGER, *words], env) as process, server.accept()[0] as peer:
            seconds, parse_rate = asyncio.run(_play(peer, path, process))
            events, alerts = totals(metrics, "source_events", "watch_alerts")
            if alerts != expected:
                raise Failed(f"{path} has {expected} planted errors, and watch found {alerts:g}")
    return events / seconds, parse_rate


async def _play(peer: socket.socket, path: Path, process: subprocess.Popen) -> tuple[float, float]:
    peer.settimeout(600)
    peer.sendall(b"lsg_version=0\ncram=0\nsuccess=1|session_id=1\n")
    with peer.makefile("rb") as requests, path.open("rb") as tape:
        if not any(line.startswith(b"start_session") for line in requests):
            raise Failed("watch never started its session")

        def send() -> None:
            peer.sendfile(tape)
            peer.shutdown(socket.SHUT_WR)
            with suppress(ConnectionResetError):
                requests.read()

        async with taking_turns(process) as turns:
            began, wall = turns.clock(), time.perf_counter()
            await asyncio.to_thread(send)
            return turns.clock() - began, await turns.parse_rate(wall)
