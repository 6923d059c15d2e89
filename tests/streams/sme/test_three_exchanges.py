"""Whole daemons on Apache Kafka, killed as they work."""

import asyncio
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest

from fatfinger.models.sme import STATISTICS
from support.command import fatfinger
from support.kafka import Daemon, free_port, read_topic, wait_until
from support.sme import SECRET, of_type
from support.tape import jsonl, quote, trade

pytestmark = pytest.mark.kafka

VENUES = ("PHLX", "CBOE", "BOX")
CLASSES = ("ABC", "XYZ", "QQQ", "IWM")


def sell_off(broker, prefix, venue, *numbers):
    """Each number is a fair trade, and a sale that scores 12.635. It takes twelve to reach 150."""
    events = []
    for n in numbers:
        series, moment = f"{CLASSES[n % 4]:6}270115C00050000", 7 * n + 1
        events += [
            quote(moment - 1, "5.00", "5.10", series),
            trade(moment, "0.05", 25_000, id=f"E{n}", series=series, venue=venue),
            trade(moment, "5.05", 90_000, id=f"F{n}", series=series, venue=venue),
        ]
    done = fatfinger("publish", "-", "--broker", broker, "--prefix", prefix, stdin=jsonl(events))
    assert done.returncode == 0, done.stderr


def records_when(broker, prefix, transactions):
    def reached(values):
        return any(s["transactions"] >= transactions for s in of_type(values, "sme_status"))

    return read_topic(broker, f"{prefix}.sme", reached)


@contextmanager
def relay(port, to):
    """While this is open, `port` leads to the port `to`."""

    async def pipe(reader, writer):
        writers.append(writer)
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
        writer.close()

    async def join(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", to)
        await asyncio.gather(pipe(reader, far_writer), pipe(far_reader, writer))

    async def serve():
        server = await asyncio.start_server(join, "127.0.0.1", port)
        await asyncio.to_thread(stop.wait)
        server.close()
        for writer in writers:
            writer.close()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    stop, writers = threading.Event(), []
    (thread := threading.Thread(target=lambda: asyncio.run(serve()))).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_three_exchanges_raise_one_candidate_through_a_crash_and_an_outage(
    broker, prefix, tmp_path
):
    ports = {venue: free_port() for venue in VENUES}
    public = ports | {"BOX": free_port()}  # BOX is reached through a relay
    for venue in VENUES:
        text = f'[venue]\nname = "{venue}"\n[peering]\nport = {ports[venue]}\n'
        for peer in (peer for peer in VENUES if peer != venue):
            secret, url = (
                SECRET + min(venue, peer) + max(venue, peer),
                f"http://127.0.0.1:{public[peer]}",
            )
            text += f'[[peering.peers]]\nvenue = "{peer}"\nsecret = "{secret}"\nurl = "{url}"\n'
        (tmp_path / venue).write_text(text)

    with ExitStack() as stack:

        def start(venue):
            flags = "--config", tmp_path / venue, "--partitions", 2, "--log-level", "debug"
            return stack.push(Daemon(broker, prefix + venue, *flags))

        daemons = {venue: start(venue) for venue in VENUES}
        with relay(public["BOX"], ports["BOX"]):
            for n, venue in enumerate(VENUES):
                daemons[venue].wait_ready()
                sell_off(broker, prefix + venue, venue, n, n + 3)
            for venue in VENUES:
                records_when(broker, prefix + venue, 6)

        # BOX's endpoint is down. CBOE is killed owing it totals, and with trades still to come.
        sell_off(broker, prefix + "CBOE", "CBOE", 7)
        records_when(broker, prefix + "PHLX", 7)
        wait_until(lambda: daemons["CBOE"].metric("fatfinger_sme_peer_queued", peer="BOX"))
        daemons["CBOE"].kill()
        sell_off(broker, prefix + "CBOE", "CBOE", 10)
        daemons["CBOE"] = start("CBOE")
        sell_off(broker, prefix + "PHLX", "PHLX", 6, 9)
        sell_off(broker, prefix + "BOX", "BOX", 8, 11)
        records_when(broker, prefix + "CBOE", 12)
        cut_off = records_when(broker, prefix + "BOX", 8)
        assert of_type(cut_off, "sme_status")[-1]["transactions"] == 8
        assert [change["state"] for change in of_type(cut_off, "sme")] == ["watch"]
        failures = "fatfinger_sme_peer_delivery_failures_total"
        wait_until(lambda: daemons["PHLX"].metric(failures, peer="BOX"))

        with relay(public["BOX"], ports["BOX"]):
            results = [records_when(broker, prefix + venue, 12) for venue in VENUES]
        for venue, records in zip(VENUES, results, strict=True):
            watch, candidate = of_type(records, "sme")
            assert (watch["state"], candidate["state"]) == ("watch", "candidate")
            assert watch["id"] == candidate["id"]
            figures = [candidate[name] for name in (*STATISTICS, "score", "start", "end")]
            assert figures[:5] == ["27000000.00", 300_000, "1500000.00", 12, "151.62"]
            assert figures[5:] == ["2026-03-10T14:00:01Z", "2026-03-10T14:01:19Z"]
            assert {v["contracts"] for v in candidate["venues"].values()} == {100_000}
            assert {c["share"] for c in candidate["classes"].values()} == {"25.00"}
            assert {totals["venue"] for totals in of_type(records, "sme_totals")} == {venue}
            wait_until(lambda: daemons[venue].metric("fatfinger_sme_state") == 2)  # noqa: B023
            assert SECRET not in daemons[venue].log()


def test_another_worker_takes_over_from_a_killed_leader(broker, prefix):
    with ExitStack() as stack:
        workers = [stack.push(Daemon(broker, prefix, "--partitions", 4)) for _ in range(2)]
        wait_until(lambda: all(worker.metric("fatfinger_partitions") == 2 for worker in workers))
        sell_off(broker, prefix, "PHLX", *range(8))
        records_when(broker, prefix, 8)
        (leader,) = wait_until(lambda: [w for w in workers if w.metric("fatfinger_sme_leader")])
        sell_off(broker, prefix, "PHLX", 8, 9)
        leader.kill()
        sell_off(broker, prefix, "PHLX", 10, 11)
        watch, candidate = of_type(records_when(broker, prefix, 12), "sme")
        assert (watch["state"], candidate["state"], candidate["id"]) == (
            "watch",
            "candidate",
            watch["id"],
        )
        assert (candidate["contracts"], candidate["score"]) == (300_000, "151.62")
        (survivor,) = (worker for worker in workers if worker is not leader)
        wait_until(lambda: survivor.metric("fatfinger_sme_score") == 151.62)
        assert survivor.stop() == 0
