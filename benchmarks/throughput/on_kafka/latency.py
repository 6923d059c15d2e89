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

from fatfinger.detectors.settings import Retention

from ..baselines import parse_rate
from ..market import Line, Market
from ..table import Figure, Sizes, ratios
from .feed import Feed
from .file_cache import FileCache
from .paced import Paced, paced

_SECONDS, _QUIET_SECONDS, _WARM_UP_SECONDS = 100, 10, 60
_PARSE_SECONDS, _CHECK_SECONDS = 45, 3
_FEEDS = 6  # in a round
_ALERTS = 15  # a second
_LIMIT = Retention().quote_seconds

Load = tuple[str, float]  # a form, and a share of P
_LOADS = (("JSON", 0.2), ("Arrow", 1))

Round = list[Paced]


def latency(sizes: Sizes, broker: str, loads: Sequence[Load] = _LOADS) -> Iterator[Figure]:
    def scaled(count: int, least: int) -> int:
        return max(least, round(count * min(1, 2 * sizes.scale)))

    seconds = scaled(_SECONDS, 4)
    first = parse_rate(sizes, _PARSE_SECONDS)
    # A cold broker is slow, which would raise the quiet median and flatter each ratio.
    asyncio.run(paced(broker, Feed(Market(sizes.line(scaled(_WARM_UP_SECONDS, 4))), "JSON")))
    # One P for all, since a few seconds of it say little about the next hundred.
    p, checks = mean([first, parse_rate(sizes, _PARSE_SECONDS)]), []
    thin = Feed(Market(Line(scaled(_QUIET_SECONDS, 4), 1000, 1000, 1000 / _ALERTS, 1)), "JSON")
    quiet: list[Round] = [[] for _ in sizes.rounds]
    loaded: dict[Load, list[Round]] = defaultdict(lambda: [[] for _ in sizes.rounds])
    cache = FileCache(sizes.scale)
    for n in turns(sizes.runs, scaled(_FEEDS, 1)):
        for load in loads:
            with cache.filled():
                quiet[n].append(asyncio.run(paced(broker, thin)))
                checks.append(parse_rate(sizes, _CHECK_SECONDS))
                loaded[load][n].append(run := _fed(sizes, broker, load, p, seconds))
            _say_progress(f"round {n + 1}, {load[0]}", quiet[n][-1], run)
    usual = _of_delays(quiet, median)
    yield Figure("P, which sets the loads", [p], "lines/s")
    yield Figure("  before each feed", checks, "lines/s")
    yield Figure("memory left free by the file cache", cache.free, "%")
    yield Figure("trade to alert, quiet feed: median", usual, "ms")
    for (form, share), rounds in loaded.items():
        name = f"{form} at {share * sizes.scale:g} P, {len(rounds[0])} x {seconds} s"
        yield Figure(name, [rounds[0][0].rate], "quotes/s")
        yield from _figures(rounds, usual)


def turns(rounds: int, feeds: int) -> Iterator[int]:
    """There and back, so that a machine that is growing faster or slower favours no round."""
    for sweep in range(feeds):
        order = [(sweep // 2 + n) % rounds for n in range(rounds)]
        yield from reversed(order) if sweep % 2 else order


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
    yield Figure("  peak memory", [run.megabytes for run in runs], "MB")
    back = [mean(run.caught_up for run in own) for own in rounds]
    yield Figure("  kill -9 until caught up", back, "s", at_most=_LIMIT)
    yield Figure("    in single feeds", each := [run.caught_up for run in runs], "s")
    yield Figure("    in the worst", [max(each)], "s", at_most=_LIMIT)
    wrong = sum(run.wrong for run in runs)
    yield Figure("  verdicts and alerts lost or doubled, in all", [wrong], "", at_most=0)


def _of_delays(rounds: list[Round], measure: Callable[[list[float]], float]) -> list[float]:
    """In milliseconds."""
    return [1000 * measure([delay for run in own for delay in run.delays]) for own in rounds]


def _fed(sizes: Sizes, broker: str, load: Load, p: float, seconds: int) -> Paced:
    """It goes on after the kill for as long as catching up may take."""
    form, share = load
    rate = round(p * share * sizes.scale)
    apart = min(Line.quotes_a_trade, rate / _ALERTS)
    line = Line(seconds + 2 * _LIMIT, rate, sizes.series, apart, rate / apart / _ALERTS)
    return asyncio.run(paced(broker, Feed(Market(line), form), kill_at=seconds))
