"""The row that measures the delay to an alert, and catching up after `kill -9`.

A live feed cannot be stopped for turns, and one feed's p99 is set by its few worst bursts. So a
round is several feeds taken together, and the rounds take turns, a feed at a time.
"""

import asyncio
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import mean, median
from typing import NamedTuple

from fatfinger.detectors.settings import Retention

from ..baselines import parse_rate
from ..market import Line, Market
from ..table import Figure, Sizes, ratios
from .broker import local_kafka
from .feed import Feed
from .log_memory import log_folder
from .paced import Paced, paced

_SECONDS, _QUIET_SECONDS, _WARM_UP_SECONDS = 100, 10, 60
_PARSE_SECONDS, _CHECK_SECONDS = 30, 2
_ALERTS = 15  # a second
_LIMIT = Retention().quote_seconds
_LOG_BYTES = {"Arrow": 45, "JSON": 110}  # for each quote


class Load(NamedTuple):
    form: str
    share: float  # of P
    feeds: int  # in a round


JSON, ARROW = _LOADS = Load("JSON", 0.2, 5), Load("Arrow", 1, 5)

Round = list[Paced]


def latency(sizes: Sizes, log_in: str | None, loads: Sequence[Load] = _LOADS) -> Iterator[Figure]:
    """It has a broker of its own, since P sets the size of the log."""
    seconds, first = _scaled(sizes, _SECONDS, 4), parse_rate(sizes, _PARSE_SECONDS)
    bytes_at_p = max(load.share * _LOG_BYTES[load.form] for load in loads)
    size = first * sizes.scale * bytes_at_p * seconds
    thin = Line(_scaled(sizes, _QUIET_SECONDS, 4), 1000, 1000, 1000 / _ALERTS, 1)
    quiet: list[Round] = [[] for _ in sizes.rounds]
    loaded: dict[Load, list[Round]] = defaultdict(lambda: [[] for _ in sizes.rounds])
    with local_kafka(folder := log_in or log_folder(size)) as broker:
        # A cold broker is slow, which would raise the quiet median and flatter each ratio.
        for load in _LOADS:
            line = _line(sizes, load, first, _scaled(sizes, _WARM_UP_SECONDS, 4))
            asyncio.run(paced(broker, Feed(Market(line), load.form)))
        # One P for all, since a few seconds of it say little about the next hundred.
        p, checks = mean([first, parse_rate(sizes, _PARSE_SECONDS)]), []
        for n, load in turns(sizes.runs, {load: _scaled(sizes, load.feeds, 1) for load in loads}):
            quiet[n].append(asyncio.run(paced(broker, Feed(Market(thin), "JSON"))))
            checks.append(parse_rate(sizes, _CHECK_SECONDS))
            # It goes on after the kill for as long as catching up may take.
            feed = Feed(Market(_line(sizes, load, p, seconds + 2 * _LIMIT)), load.form)
            loaded[load][n].append(run := asyncio.run(paced(broker, feed, kill_at=seconds)))
            _say_progress(f"round {n + 1}, {load.form}", quiet[n][-1], run)
    usual = _of_delays(quiet, median)
    yield Figure(f"P, which sets the loads; the log is in {folder}", [p], "lines/s")
    yield Figure("  before each feed", checks, "lines/s")
    yield Figure("trade to alert, quiet feed: median", usual, "ms")
    for (form, share, _), rounds in loaded.items():
        name = f"{form} at {share * sizes.scale:g} P, {len(rounds[0])} x {seconds} s"
        yield Figure(name, [rounds[0][0].rate], "quotes/s")
        yield from _figures(rounds, usual)


def turns(rounds: int, feeds: dict[Load, int]) -> list[tuple[int, Load]]:
    """There and back, so that a machine that is growing faster or slower favours no round. Each
    load's feeds are spread over the whole time."""
    timed = []
    for load, count in feeds.items():
        for sweep in range(count):
            order = [(sweep // 2 + n) % rounds for n in range(rounds)]
            for place, n in enumerate(reversed(order) if sweep % 2 else order):
                timed.append(((sweep + (place + 0.5) / rounds) / count, n, load))
    return [(n, load) for _, n, load in sorted(timed)]


def percentile(values: list[float], share: float = 0.99) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1]


def _say_progress(name: str, quiet: Paced, run: Paced) -> None:
    usual, tail = 1000 * median(quiet.delays), 1000 * percentile(run.delays)
    figures = f"quiet {usual:.1f} ms, p99 {tail:.0f} ms, caught up in {run.caught_up:.0f} s"
    print(f"({name} at {run.rate:,}: {figures})", file=sys.stderr, flush=True)


def _figures(rounds: list[Round], usual: list[float]) -> Iterator[Figure]:
    runs, tails = [run for own in rounds for run in own], _of_delays(rounds, percentile)
    sending = [percentile([late for run in own for late in run.lateness]) for own in rounds]
    yield Figure("  alerts in a feed", [len(run.delays) for run in runs], "")
    yield Figure("  median", _of_delays(rounds, median), "ms")
    yield Figure("  p99", tails, "ms")
    yield Figure("  worst", _of_delays(rounds, max), "ms")
    yield Figure("  p99 of sending alone", [1000 * late for late in sending], "ms")
    yield Figure("  p99 to the quiet median", ratios(tails, usual), "times", at_most=5)
    alone = [
        1000 * percentile(run.delays) / quiet
        for own, quiet in zip(rounds, usual, strict=True)
        for run in own
    ]
    yield Figure("    in single feeds", alone, "times")
    yield Figure("    in the middle one", [median(alone)], "times", at_most=5)
    yield Figure("  peak memory", [run.megabytes[0] for run in runs], "MB")
    yield Figure("    of the restarted worker", [run.megabytes[1] for run in runs], "MB")
    back = [mean(run.caught_up for run in own) for own in rounds]
    yield Figure("  kill -9 until caught up", back, "s", at_most=_LIMIT)
    yield Figure("    in single feeds", each := [run.caught_up for run in runs], "s")
    yield Figure("    in the worst", [max(each)], "s", at_most=_LIMIT)
    wrong = sum(run.wrong for run in runs)
    yield Figure("  verdicts and alerts lost or doubled, in all", [wrong], "", at_most=0)


def _of_delays(rounds: list[Round], measure: Callable[[list[float]], float]) -> list[float]:
    """In milliseconds."""
    return [1000 * measure([delay for run in own for delay in run.delays]) for own in rounds]


def _line(sizes: Sizes, load: Load, p: float, seconds: int) -> Line:
    rate = round(p * load.share * sizes.scale)
    apart = min(Line.quotes_a_trade, rate / _ALERTS)
    return Line(seconds, rate, sizes.series, apart, rate / apart / _ALERTS)


def _scaled(sizes: Sizes, count: int, least: int) -> int:
    return max(least, round(count * min(1, 2 * sizes.scale)))
