"""The rows that measure `replay`. A rate leaves out start-up, which is timed on ten quotes."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from statistics import mean, median
from typing import NamedTuple

from .baselines import RELEASE, parsing, printed, released, screening
from .market import Line
from .page_cache import in_memory
from .processes import FATFINGER, Command, Failed, Finished, in_turns, there_and_back
from .table import Figure, Sizes, ratios
from .tapes import Tape, tape
from .trade_files import Session

_SHORT_WINDOW = {"FATFINGER_RETENTION_REVISION_MINUTES": "5"}


class Replayed(NamedTuple):
    seconds: float
    events: float  # a second
    alerts: float  # a second
    megabytes: float


def dbn(sizes: Sizes) -> Iterator[Figure]:
    file = tape(sizes.line(600), "dbn")
    with in_memory(file.path):
        rounds = [in_turns(_replay(file), parsing(sizes)) for _ in sizes.rounds]
    ours, parsed = [_read(file, own) for own, _ in rounds], [printed(loop) for _, loop in rounds]
    yield Figure("P, orjson.loads alone", parsed, "lines/s")
    yield Figure("replay, DBN cmbp-1", rates := [each.events for each in ours], "events/s")
    yield Figure("  to P", ratios(rates, parsed), "times", at_least=4)
    yield Figure("  peak memory", [each.megabytes for each in ours], "MB")


def replayed_beside_p(sizes: Sizes, file: Tape) -> tuple[float, float]:
    """Events a second, and P over the same time."""
    own, loop = in_turns(_replay(file), parsing(sizes))
    return _read(file, own).events, printed(loop)


def json_lines(sizes: Sizes) -> Iterator[Figure]:
    file = tape(sizes.line(70), "rich.jsonl")
    commands = _replay(file), _replay(file, released(), turn=2), parsing(sizes, file.path)
    with in_memory(file.path):
        rounds = [
            (_read(file, own).events, _read(file, old, released()).events, printed(loop))
            for own, old, loop in (in_turns(*commands) for _ in sizes.rounds)
        ]
    ours, before, parsed = zip(*rounds, strict=True)
    yield Figure("replay, JSON with sizes, venues and a sequence", ours, "events/s")
    yield Figure("  to a parse loop on those lines", ratios(ours, parsed), "times", at_least=0.5)
    yield Figure(f"  to {RELEASE}", ratios(ours, before), "times", at_least=1)


def trades(sizes: Sizes) -> Iterator[Figure]:
    """DuckDB cannot read DBN, so it screens the same trades as CSV."""
    session = Session(round(10_000_000 * sizes.scale), sizes.series)
    for form, screened in (("cboe.csv",) * 2, ("tcbbo.csv",) * 2, ("dbn", "tcbbo.csv")):
        file, text = tape(session, form), tape(session, screened).path
        commands = _replay(file, turn=1), screening(text, screened)
        with in_memory(file.path, text):
            rounds = there_and_back(min(2, sizes.runs), *commands)
        ours, theirs = [_read(file, own) for own, _ in rounds], [printed(t) for _, t in rounds]
        seconds, idle = [each.seconds for each in ours], _start_up("")[0].megabytes
        kept = [(each.megabytes - idle) * 1e6 / session.trades for each in ours]
        name = {"cboe.csv": "Cboe", "tcbbo.csv": "tcbbo CSV", "dbn": "tcbbo DBN"}[form]
        yield Figure(f"replay, {session.trades:,} trades, {name}", seconds, "s")
        yield Figure("  to DuckDB on one thread", ratios(seconds, theirs), "times", at_most=15)
        yield Figure("  peak memory over an idle run's", kept, "bytes a trade", at_most=150)


def burst(sizes: Sizes) -> Iterator[Figure]:
    plain = replace(sizes.line(4), quotes_a_trade=10, trades_an_error=1)
    modelled = replace(plain, rate=plain.rate // 2, series=1200, unquoted=True)
    for label, line in (("an error to ten quotes", plain), ("the same, estimated", modelled)):
        file = tape(line, "jsonl")
        commands = _replay(file), _replay(file, released(), turn=1)
        rounds = [
            (_read(file, own).alerts, _read(file, old, released()).alerts)
            for own, old in there_and_back(sizes.runs, *commands)
        ]
        ours, before = zip(*rounds, strict=True)
        yield Figure(f"replay, {label}", ours, "alerts/s")
        yield Figure(f"  to {RELEASE}", ratios(ours, before), "times", at_least=2.5)


def plain(sizes: Sizes) -> Iterator[Figure]:
    line = sizes.line(70)
    for each in (line, replace(line, series=14 * line.series)):
        ours = [_replayed(tape(each, "jsonl")) for _ in sizes.rounds]
        label = f"replay, plain JSON, {each.series:,} series"
        yield Figure(label, [run.events for run in ours], "events/s")
        yield Figure("  peak memory", [run.megabytes for run in ours], "MB")


def memory(sizes: Sizes) -> Iterator[Figure]:
    """Ten minutes and a hundred, with the revision window cut so that the first fills it."""
    peaks = []
    for minutes in (10, 100):
        line = Line(minutes * 60, max(10, round(3000 * sizes.scale)), sizes.series, 1000)
        peaks.append([_replayed(tape(line, "dbn"), _SHORT_WINDOW).megabytes for _ in sizes.rounds])
        yield Figure(f"replay, {minutes} minutes: peak memory", peaks[-1], "MB")
    yield Figure("  to the short tape", ratios(peaks[1], peaks[0]), "times", at_most=1.1)


def _replay(file: Tape, env: dict[str, str] | None = None, turn: float = 0.5) -> Command:
    return Command([*FATFINGER, "replay", file.path, "--format", "jsonl"], env, turn)


@cache
def _start_up(python_path: str) -> list[Finished]:
    command = _replay(tape(Line(1, 10, 10), "jsonl"), {"PYTHONPATH": python_path})
    return [in_turns(command)[0][0] for _ in range(4)][1:]  # the first compiles


def _replayed(file: Tape, env: dict[str, str] | None = None) -> Replayed:
    return _read(file, in_turns(_replay(file, env))[0], env)


def _read(file: Tape, runs: list[Finished], env: dict[str, str] | None = None) -> Replayed:
    start_up = median(each.seconds for each in _start_up((env or {}).get("PYTHONPATH", "")))
    summary = json.loads(runs[0].last_line)
    if (found := summary["alerts"]) != file.errors:
        raise Failed(f"{file.path} has {file.errors} planted errors, and replay found {found}")
    seconds = max(mean(each.seconds for each in runs) - start_up, 0.001)
    return Replayed(seconds, summary["events"] / seconds, found / seconds, runs[0].megabytes)
