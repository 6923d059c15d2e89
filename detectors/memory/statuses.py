"""States that hold from one event to the next, the same in whatever order the events came."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from decimal import Decimal
from typing import Generic, TypeVar

from ...models.events import Index, OptionStatus, QuoteGap, SelfHelp, Timed, UnderlyingStatus
from ...models.symbols import MINI_INDEXES
from .gaps import Gaps

E = TypeVar("E", bound=Timed)
Lasting = SelfHelp | Index | QuoteGap

# Of two states with one timestamp the later here stands: ◆ a halt excludes its last instant.
_RANK = {"limit": 0, "straddle": 1, "halt": 2, "normal": 3, "open": 3}


class Timeline(Generic[E]):
    def __init__(self) -> None:
        self._keys: list[tuple[int, int]] = []
        self.events: list[E] = []

    def add(self, event: E, rank: int = 0) -> None:
        """An event with the time and rank of an earlier one replaces it."""
        key = (event.ts, rank)
        start, end = bisect_left(self._keys, key), bisect_right(self._keys, key)
        self._keys[start:end], self.events[start:end] = [key], [event]

    def until(self, ts: int) -> Iterator[E]:
        """The events at or before `ts`, newest first."""
        return (self.events[n] for n in reversed(range(bisect_left(self._keys, (ts + 1, 0)))))

    def at(self, ts: int) -> E | None:
        count = bisect_left(self._keys, (ts + 1, 0))
        return self.events[count - 1] if count else None

    def forget_before(self, ts: int) -> None:
        stale = max(0, bisect_left(self._keys, (ts, 0)) - 1)
        del self._keys[:stale], self.events[:stale]


class MarketWide:
    """Self-help, index weights and gaps in the quotes, which can last from day to day."""

    def __init__(self) -> None:
        self._self_help: dict[str, Timeline[SelfHelp]] = {}
        self._indexes: dict[str, Timeline[Index]] = {}
        self.gaps = Gaps()

    def add(self, event: Lasting) -> None:
        if isinstance(event, QuoteGap):
            self.gaps.add(event)
        elif isinstance(event, SelfHelp):
            self._self_help.setdefault(event.venue, Timeline()).add(event, not event.active)
        else:
            self._indexes.setdefault(event.symbol, Timeline()).add(event)

    def is_calm(self, underlying: str) -> bool:
        """Whether nothing here can bear on a trade in the class."""
        return not (self._self_help or self.gaps or (self._indexes and self.weightings(underlying)))

    def any_self_help(self) -> bool:
        return bool(self._self_help)

    def under_self_help(self, venue: str, ts: int) -> bool:
        event = self._self_help[venue].at(ts) if venue in self._self_help else None
        return event is not None and event.active

    def self_help_changes(self) -> list[int]:
        return [event.ts for line in self._self_help.values() for event in line.events]

    def index(self, symbol: str, ts: int) -> Index | None:
        """◆ A mini index that has no weights of its own has its parent's."""
        own = self._indexes[symbol].at(ts) if symbol in self._indexes else None
        return own or (self.index(MINI_INDEXES[symbol], ts) if symbol in MINI_INDEXES else None)

    def weightings(self, symbol: str) -> list[Index]:
        """Every `index` that there has been for it."""
        names = symbol, MINI_INDEXES.get(symbol)
        return [e for name in names if name in self._indexes for e in self._indexes[name].events]

    def indexes_with(self, component: str) -> list[str]:
        return [
            name
            for symbol, line in self._indexes.items()
            if any(component in index.weights for index in line.events)
            for name in with_minis(symbol)
        ]

    def events(self) -> list[Lasting]:
        lines = [*self._self_help.values(), *self._indexes.values()]
        return [*(event for line in lines for event in line.events), *self.gaps.events()]

    def forget_before(self, ts: int) -> None:
        for line in [*self._self_help.values(), *self._indexes.values()]:
            line.forget_before(ts)
        self.gaps.forget_before(ts)


def with_minis(index: str) -> list[str]:
    return [index, *(mini for mini, parent in MINI_INDEXES.items() if parent == index)]


class Statuses:
    """One day's openings, halts and Limit States. ◆ They lapse when the day ends."""

    def __init__(self) -> None:
        self._options: dict[tuple[str | None, str | None], Timeline[OptionStatus]] = {}
        self._underlyings: dict[str, Timeline[UnderlyingStatus]] = {}
        self._halts: dict[str, list[tuple[int, str]]] = {}  # time and venue, by series or class
        self._halt_times: dict[str, list[int]] = {}  # by padded root, or by class
        self._opening_prints: dict[tuple[str, str | None], list[int]] = {}  # by series and venue
        self._times: list[int] = []  # of every status
        self.ever_halted: set[str] = set()  # underlyings

    def add(self, event: OptionStatus | UnderlyingStatus) -> None:
        insort(self._times, event.ts)
        if isinstance(event, OptionStatus):
            scope = (event.series or event.underlying, event.venue)
            self._options.setdefault(scope, Timeline()).add(event, _RANK[event.state])
            if event.state == "halt" and scope[0]:
                insort(self._halts.setdefault(scope[0], []), (event.ts, event.venue or ""))
                group = event.series[:6] if event.series else scope[0]
                insort(self._halt_times.setdefault(group, []), event.ts)
        else:
            if event.state == "halt":
                self.ever_halted.add(event.symbol)
            self._underlyings.setdefault(event.symbol, Timeline()).add(event, _RANK[event.state])

    @property
    def any_halt(self) -> bool:
        return bool(self._halts or self.ever_halted)

    def has_had_state(self, underlying: str) -> bool:
        return underlying in self._underlyings

    def is_calm(self, series: str, underlying: str) -> bool:
        """Whether there has been no halt or Limit State that bears directly on the series."""
        halts = self._halts
        return not (series in halts or underlying in halts or underlying in self._underlyings)

    def add_opening_print(self, series: str, venue: str | None, ts: int) -> None:
        insort(self._opening_prints.setdefault((series, venue), []), ts)

    def option_halts(self, series: str, underlying: str, ts: int) -> dict[str, int]:
        """When the series was last halted by `ts`, for each venue. "" is all venues."""
        if not self._halts:
            return {}
        halts = sorted([*self._halts.get(series, ()), *self._halts.get(underlying, ())])
        return {venue: since for since, venue in halts if since <= ts}

    def halts_so_far(self, root: str, underlying: str, ts: int) -> tuple[tuple[int, int], ...]:
        """Equal at two times only if the same halts had come by then, in every series of a root."""
        groups = (self._halt_times.get(name) for name in (root, underlying))
        return tuple((len(times), bisect_right(times, ts)) for times in groups if times)

    def changes_between(self, start: int, end: int) -> list[int]:
        """When anything changed state, after `start` and up to `end`."""
        times = self._times
        return list(dict.fromkeys(times[bisect_right(times, start) : bisect_right(times, end)]))

    def changes_in(self, underlyings: set[str]) -> list[int]:
        return [event.ts for name in underlyings for event in self._underlyings[name].events]

    def option(
        self, series: str, underlying: str, venue: str | None, ts: int
    ) -> OptionStatus | None:
        """The last word on the series or its class, from that venue or for all venues."""
        if not self._options:
            return None
        events = [e for line in self._lines(series, underlying, venue) if (e := line.at(ts))]
        return max(events, key=lambda event: (event.ts, _RANK[event.state]), default=None)

    def last_opening(self, series: str, underlying: str, venue: str | None, ts: int) -> int | None:
        """By a status, or ◆ by an opening print on that venue or an unnamed one."""
        if not self._options and not self._opening_prints:
            return None
        lines = self._lines(series, underlying, venue)
        opens = [next((e.ts for e in line.until(ts) if e.state == "open"), 0) for line in lines]
        for where in (venue, None):
            prints = self._opening_prints.get((series, where), [])
            opens += prints[: bisect_right(prints, ts)][-1:]
        return max(opens, default=0) or None

    def underlying(self, symbol: str, ts: int) -> UnderlyingStatus | None:
        return self._underlyings[symbol].at(ts) if symbol in self._underlyings else None

    def halted_among(self, weights: dict[str, Decimal], ts: int) -> list[UnderlyingStatus]:
        states = (self.underlying(s, ts) for s in sorted(self._underlyings.keys() & weights.keys()))
        return [status for status in states if status and status.state == "halt"]

    def _lines(
        self, series: str, underlying: str, venue: str | None
    ) -> list[Timeline[OptionStatus]]:
        scopes = [(series, venue), (underlying, venue), (series, None), (underlying, None)]
        return [self._options[scope] for scope in scopes if scope in self._options]
