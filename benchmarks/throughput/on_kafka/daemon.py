"""The rows that measure `run` on a backlog in Apache Kafka."""

import asyncio
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from statistics import mean

from ..market import Line, Market
from ..table import Figure, Sizes, ratios
from .backlog import Loaded, Worked, work_through
from .broker import delete_topics, load
from .contenders import FAUST, KAFKA_STREAMS, OURS, QUIX

# The most seconds that each runs for, and the share of them that is warm-up. Java's compiler has
# the same one core, and takes about six seconds to finish.
_TIMES = {OURS: (40, 1 / 4), QUIX: (6, 1 / 3), FAUST: (6, 1 / 3), KAFKA_STREAMS: (18, 0.45)}


def arrow(sizes: Sizes, broker: str) -> Iterator[Figure]:
    with loaded(broker, sizes.line(600), "arrow") as tape:
        _in_turn(tape, [OURS])  # the broker has yet to serve a fetch, and would be slow
        rounds = [_in_turn(tape, [OURS, KAFKA_STREAMS]) for _ in sizes.rounds]
        # The daemon can be through the tape in 15 seconds, which is too short for a round.
        back = [_in_turn(tape, [OURS])[0] for _ in sizes.rounds]
    there, theirs = zip(*rounds, strict=True)
    ours = [_averaged(*both) for both in zip(there, reversed(back), strict=True)]
    yield from _compared("Arrow", {OURS: ours, KAFKA_STREAMS: theirs}, {KAFKA_STREAMS: 5})
    yield Figure("fatfinger to P", [run.to_p for run in ours], "times", at_least=3)


def batched(sizes: Sizes, broker: str) -> Iterator[Figure]:
    yield from _json(sizes, broker, sizes.line(100), "batched", [OURS, QUIX, KAFKA_STREAMS])


def single(sizes: Sizes, broker: str) -> Iterator[Figure]:
    yield from _json(sizes, broker, sizes.line(20), "single", [OURS, QUIX, FAUST])


def agreement(sizes: Sizes, broker: str) -> Iterator[Figure]:
    """The timed runs check each verdict too, but in them a slow peer reaches few errors."""
    with loaded(broker, Line(2, 2500, 500, 10, 1), "single") as tape:
        for name in _TIMES:
            flagged = asyncio.run(work_through(name, tape, math.inf)).flagged
            yield Figure(f"{name}: planted errors flagged", [flagged], "", len(tape.planted))


def daemon_burst(sizes: Sizes, broker: str) -> Iterator[Figure]:
    line = replace(sizes.line(4), quotes_a_trade=10, trades_an_error=1)
    with loaded(broker, line, "arrow") as tape:
        rates = [_in_turn(tape, [OURS])[0].rate / line.quotes_a_trade for _ in sizes.rounds]
    yield Figure("daemon, an error to ten quotes", rates, "alerts/s")


@contextmanager
def loaded(broker: str, line: Line, shape: str) -> Iterator[Loaded]:
    market, prefix = Market(line), f"{shape}-{line.seconds}"
    positions = asyncio.run(load(broker, prefix, market, shape))
    yield Loaded(broker, prefix, shape, positions, market.planted)
    asyncio.run(delete_topics(broker, prefix))


def _in_turn(tape: Loaded, names: list[str]) -> list[Worked]:
    return [asyncio.run(work_through(name, tape, *_TIMES[name])) for name in names]


def _averaged(*runs: Worked) -> Worked:
    return Worked._make(map(mean, zip(*runs, strict=True)))


def _json(sizes: Sizes, broker: str, line: Line, shape: str, names: list[str]) -> Iterator[Figure]:
    with loaded(broker, line, shape) as tape:
        rounds = [_in_turn(tape, names) for _ in sizes.rounds]
    yield from _compared(
        f"{shape} JSON", dict(zip(names, zip(*rounds, strict=True), strict=True)), {}
    )


def _compared(
    shape: str, runs: dict[str, Sequence[Worked]], targets: dict[str, float]
) -> Iterator[Figure]:
    """Two runs are compared by their ratios to P, as the machine's speed may have moved."""
    rates = {name: [run.rate for run in own] for name, own in runs.items()}
    to_p = {name: [run.to_p for run in own] for name, own in runs.items()}
    for name, own in rates.items():
        form = "packed rows" if shape == "Arrow" and name != OURS else shape
        yield Figure(f"{name}, a backlog of {form}", own, "events/s")
        if name != OURS:
            yield Figure(
                "  fatfinger to it", ratios(to_p[OURS], to_p[name]), "times", targets.get(name)
            )
        yield Figure("  launch to first verdict", [run.start_up for run in runs[name]], "s")
