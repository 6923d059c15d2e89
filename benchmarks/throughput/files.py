"""The rows that measure `replay`. A rate leaves out start-up, which is timed on ten events."""

import json
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

from fatfinger.feeds.simulator import Plan

from . import tapes
from .processes import FATFINGER, Failed, Finished, run
from .table import Figure, Sizes, ratios

_LOADS = """
import sys, orjson
def main(loads=orjson.loads):
    for line in open(sys.argv[1], "rb", 1 << 20):
        loads(line)
main()
"""
_TINY = Plan(series=10, events=10)
_SHORT_WINDOW = {"FATFINGER_RETENTION_REVISION_MINUTES": "5"}


class Replayed(NamedTuple):
    events: float  # a second
    alerts: float  # a second
    megabytes: float


def replay(sizes: Sizes) -> Iterator[Figure]:
    plan, wide = sizes.main, sizes.plan(6_000_000, 1_400_000)
    paths = tapes.jsonl(plan), tapes.dbn(plan), tapes.jsonl(wide)
    yield Figure("replay: start-up", _start_up(), "s")
    loads, lines, dbn, many = [], [], [], []
    for _ in range(sizes.runs):
        idle = run([sys.executable, "-c", _LOADS, tapes.jsonl(_TINY)]).seconds
        loads.append(plan.events / (run([sys.executable, "-c", _LOADS, paths[0]]).seconds - idle))
        lines.append(_replayed(plan, paths[0]))
        dbn.append(_replayed(plan, paths[1]).events)
        many.append(_replayed(wide, paths[2]))
    ours, ours_wide = [each.events for each in lines], [each.events for each in many]
    yield Figure("orjson.loads alone", loads, "events/s")
    yield Figure("replay, JSON Lines", ours, "events/s")
    yield Figure("  to orjson.loads", ratios(ours, loads), "times", at_least=0.5)
    yield Figure("  peak memory", [each.megabytes for each in lines], "MB")
    yield Figure("replay, DBN cmbp-1", dbn, "events/s")
    yield Figure("  to JSON Lines", ratios(dbn, ours), "times", at_least=2)
    yield Figure(f"replay, {wide.series:,} series", ours_wide, "events/s")
    yield Figure(f"  to {plan.series:,} series", ratios(ours_wide, ours), "times", at_least=0.5)
    yield Figure("  peak memory", [each.megabytes for each in many], "MB", at_most=2000)


def memory(sizes: Sizes) -> Iterator[Figure]:
    """Ten minutes and a hundred, with the revision window cut so that the first fills it."""
    peaks = []
    for events in (2_000_000, 20_000_000):
        plan = sizes.plan(events, rate=2_000_000 / 600 * sizes.scale)
        runs = [_replayed(plan, tapes.jsonl(plan), _SHORT_WINDOW) for _ in range(sizes.runs)]
        peaks.append([each.megabytes for each in runs])
        yield Figure(f"replay, {plan.events:,} events: peak memory", peaks[-1], "MB")
    yield Figure("  to the short tape", ratios(peaks[1], peaks[0]), "times", at_most=1.1)


def burst(sizes: Sizes) -> Iterator[Figure]:
    rates = [_replayed(sizes.burst, tapes.jsonl(sizes.burst)).alerts for _ in range(sizes.runs)]
    yield Figure("replay, every tenth event an error", rates, "alerts/s", at_least=10_000)


def _replay(path: Path, env: dict[str, str] | None = None) -> Finished:
    return run([*FATFINGER, "replay", path, "--format", "jsonl"], env)


@cache
def _start_up() -> list[float]:
    return [_replay(tapes.jsonl(_TINY)).seconds for _ in range(4)][1:]  # the first compiles


def _replayed(plan: Plan, path: Path, env: dict[str, str] | None = None) -> Replayed:
    start_up, expected = median(_start_up()), len(tapes.planted(plan))
    finished = _replay(path, env)
    summary = json.loads(finished.last_line)
    if summary["alerts"] != expected:
        raise Failed(f"{path} has {expected} planted errors, and replay found {summary['alerts']}")
    seconds = max(finished.seconds - start_up, 0.001)
    return Replayed(summary["events"] / seconds, expected / seconds, finished.megabytes)
