"""The rows that measure `run` on Apache Kafka."""

import asyncio
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from statistics import median

from fatfinger.feeds.simulator import Plan

from . import tapes
from .backlog import Loaded, Worked, work_through
from .broker import load
from .contenders import DAEMON_ENV, FAUST, KAFKA_STREAMS, OURS, QUIX
from .latency import PacedTape, delays
from .table import Figure, Sizes, ratios

# The most seconds that each runs for, and the share of them that is warm-up. Java's compiler has
# the same one core, and takes about six seconds to finish.
_TIMES = {OURS: (8, 1 / 3), QUIX: (3, 1 / 3), FAUST: (4, 1 / 3), KAFKA_STREAMS: (13, 0.55)}
_SINGLE_EVENTS = 2_000_000
_PACED_SECONDS = 7
_NO_CHECKPOINT = {"FATFINGER_DAEMON_CHECKPOINT_SECONDS": "3600"}
_top_rates: list[float] = []


def agreement(sizes: Sizes, broker: str) -> Iterator[Figure]:
    """The timed runs check each verdict too, but in them a slow peer reaches few errors."""
    plan = replace(sizes.burst, series=500, events=5000)
    tape = _loaded(broker, plan, plan.events, False)
    for name in _TIMES:
        flagged = asyncio.run(work_through(name, tape, math.inf)).flagged
        yield Figure(f"{name}: planted errors flagged", [flagged], "", len(tape.planted))


def batched(sizes: Sizes, broker: str) -> Iterator[Figure]:
    tape = _loaded(broker, sizes.main, sizes.main.events, True)
    runs = _in_turn(sizes, tape, [OURS, QUIX, KAFKA_STREAMS])
    _top_rates.extend(run.rate for run in runs[OURS])
    yield from _compared("batched records", runs, {QUIX: 6, KAFKA_STREAMS: 1})


def single(sizes: Sizes, broker: str) -> Iterator[Figure]:
    tape = _loaded(broker, sizes.main, round(_SINGLE_EVENTS * sizes.scale), False)
    runs = _in_turn(sizes, tape, [OURS, QUIX, FAUST])
    yield from _compared("one event a record", runs, {QUIX: 2, FAUST: 30})


def latency(sizes: Sizes, broker: str) -> Iterator[Figure]:
    plan = sizes.main
    if not _top_rates:
        runs = _in_turn(sizes, _loaded(broker, plan, plan.events, True), [OURS])
        _top_rates.extend(run.rate for run in runs[OURS])
    rate = median(_top_rates) / 2
    tape = PacedTape(tapes.jsonl(plan), rate, _PACED_SECONDS, tapes.planted(plan))
    yield Figure("trade to alert: the feed's rate", [rate], "events/s")
    for label, env in (("with checkpoints", DAEMON_ENV), ("between checkpoints", _NO_CHECKPOINT)):
        runs = [asyncio.run(delays(broker, tape, env)) for _ in range(sizes.runs)]
        middles, tails = ([1000 * run.percentile(p) for run in runs] for p in (0.5, 0.99))
        yield Figure(f"  {label}: median of {len(runs[0].later)} alerts", middles, "ms")
        yield Figure("    p99", tails, "ms", at_most=250 if env is DAEMON_ENV else None)
    yield Figure("  worst as a worker starts", [1000 * run.worst_at_opening for run in runs], "ms")


def daemon_burst(sizes: Sizes, broker: str) -> Iterator[Figure]:
    """Timed whole, less start-up: its verdicts come in too few transactions to give a slope."""
    plan, rates = sizes.burst, []
    both = [_loaded(broker, plan, events, True) for events in (100, plan.events)]
    for _ in range(sizes.runs):
        idle, busy = (asyncio.run(work_through(OURS, tape, math.inf)) for tape in both)
        rates.append(busy.flagged / max(busy.seconds - idle.seconds, 0.001))
    yield Figure("daemon, every tenth event an error", rates, "alerts/s", at_least=10_000)


@cache
def _loaded(broker: str, plan: Plan, events: int, batched: bool) -> Loaded:
    prefix = f"{plan.planting}-{events}-{'batched' if batched else 'single'}"
    positions = asyncio.run(load(broker, prefix, tapes.jsonl(plan), events, batched))
    return Loaded(broker, prefix, batched, positions, tapes.planted(plan))


def _in_turn(sizes: Sizes, tape: Loaded, names: list[str]) -> dict[str, list[Worked]]:
    runs: dict[str, list[Worked]] = {name: [] for name in names}
    for _ in range(sizes.runs):
        for name in names:
            runs[name].append(asyncio.run(work_through(name, tape, *_TIMES[name])))
    return runs


def _compared(
    shape: str, runs: dict[str, list[Worked]], targets: dict[str, float]
) -> Iterator[Figure]:
    rates = {name: [run.rate for run in own] for name, own in runs.items()}
    for name, own in rates.items():
        yield Figure(f"{name}, {shape}", own, "events/s")
        if name != OURS:
            yield Figure("  fatfinger to it", ratios(rates[OURS], own), "times", targets.get(name))
        yield Figure("  launch to first verdict", [run.start_up for run in runs[name]], "s")
