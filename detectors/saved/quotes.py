"""A quote history's pieces. The recent quotes are left out, and are put back from the input."""

from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ...models.columnar.quotes import QuoteColumns, Source
from ..memory.arrays import Arrays
from ..memory.quotes.history import Arrival, QuoteHistory, checksum
from ..memory.quotes.segment import Segment
from .pieces import Piece, Stored, array_pieces, load_arrays, paged

_ROWS = 12_000  # in a piece
_NAMES = 8192


class _Stretch(Struct, array_like=True):
    """A segment, or with the number 0 the newest quotes."""

    number: int
    size: int
    mark: int
    latest: int
    written: bool


class SavedHistory(Struct):
    series: int
    appended: int
    lost_until: int
    any_consolidated: bool
    numbered: int
    elsewhere_since: int | None
    older: int  # how many of the stretches
    stretches: list[_Stretch]
    arrivals: list[Arrival]

    def left_out(self) -> list[Arrival]:
        """The arrivals that have a quote which is not written."""
        missing, first = sum(s.size for s in self.stretches if not s.written), len(self.arrivals)
        while missing > 0:
            first -= 1
            missing -= self.arrivals[first].size
        return self.arrivals[first:]


def save_history(history: QuoteHistory, in_input_from: int) -> SavedHistory:
    """The quotes of steps before `in_input_from` are to be written."""
    window, newest = history.window, history.window.newest
    stretches = [
        _Stretch(each.number, len(each), each.mark, each.latest, True)
        for each in (*window.older, *window.recent)
    ]
    if newest:
        stretches.append(_Stretch(0, len(newest), 0, int(newest.times.max()), True))
    in_input = sum(arrival.size for arrival in history.arrivals if arrival.step >= in_input_from)
    for stretch in reversed(stretches[len(window.older) :]):
        in_input -= stretch.size
        stretch.written = in_input < 0
    return SavedHistory(
        len(history.names),
        history.appended,
        history.lost_until,
        history.sources.any_consolidated,
        window.numbered,
        window.elsewhere_since,
        len(window.older),
        stretches,
        list(history.arrivals),
    )


def history_pieces(key: str, history: QuoteHistory, saved: SavedHistory) -> Iterator[Piece]:
    yield from paged(f"{key}/names", history.names, _NAMES)
    yield from paged(f"{key}/sources", list(history.sources.by_code.values()), _NAMES)
    for name, arrays in _arrays(history).items():
        yield from array_pieces(f"{key}/{name}", arrays)
    window = history.window
    for stretch, segment in zip(
        saved.stretches, (*window.older, *window.recent, None), strict=False
    ):
        for start in range(0, stretch.size * stretch.written, _ROWS):
            name, end = f"{key}/quotes/{stretch.number}/{start}", min(start + _ROWS, stretch.size)
            if segment:
                yield Piece(name, 0, partial(_lazily, segment, start, end))
            else:
                yield Piece(name, (window.numbered, end), partial(_newest, history, start, end))


def _arrays(history: QuoteHistory) -> dict[str, Arrays]:
    remains = history.remains
    return {"last": remains.series, "venues": remains.venues, "watches": history.watches}


def _lazily(segment: Segment, start: int, end: int) -> object:
    return lambda: (segment.slots(start, end).tobytes(), segment.rows(start, end).tobytes())


def _newest(history: QuoteHistory, start: int, end: int) -> tuple[bytes, bytes]:
    newest = history.window.newest
    return newest.slots[start:end].tobytes(), newest.rows(start, end).tobytes()


def _checked(slots: NDArray, history: QuoteHistory) -> NDArray:
    """Compiled loops use them as indexes, unchecked."""
    if len(slots) and not 0 <= slots.min() <= slots.max() < len(history.names):
        raise ValueError("a quote has a series that is not known")
    return slots


def _check_remains(history: QuoteHistory) -> None:
    series, venues = history.remains.series, history.remains.venues
    _checked(venues["key"][: venues.count] >> 32, history)
    history.sources.check(series["narrow"])
    for lanes in (series, venues):
        history.sources.check(lanes["last"])
        history.sources.check(lanes["beside"])


class Refill:
    """Loads a history, and then takes the quotes that were left out, step by step."""

    def __init__(
        self, history: QuoteHistory, saved: SavedHistory, stored: Stored, key: str
    ) -> None:
        self.lost = 0  # quotes
        self._history, self._saved = history, saved
        self._stretches, self._awaited = deque(saved.stretches), deque(saved.left_out())
        history.add_series(stored.log(f"{key}/names", str))
        if len(history.names) != saved.series:
            raise ValueError(f"{key} lacks some of its series")
        for source in stored.log(f"{key}/sources", Source):  # in order, so each gets its old code
            history.sources.code(source)
        for name, arrays in _arrays(history).items():
            load_arrays(f"{key}/{name}", arrays, stored)
        _check_remains(history)
        history.remains.loaded()
        history.watched_until = int(history.watches["until"].max(initial=0))
        history.appended, history.lost_until = saved.appended, saved.lost_until
        history.quoted[: saved.series] = saved.appended > 0
        history.sources.any_consolidated = saved.any_consolidated
        history.window.numbered = saved.numbered
        history.window.elsewhere_since = saved.elsewhere_since
        for arrival in saved.arrivals:
            history.add_arrival(arrival)
        while self._stretches and (stretch := self._stretches[0]).written:
            for start in range(0, stretch.size, _ROWS):
                slots, rows = stored.get(
                    f"{key}/quotes/{stretch.number}/{start}", tuple[bytes, bytes]
                )
                history.sources.check(rows)
                own = _checked(np.frombuffer(slots, np.int32), history)
                history.window.add(own, np.frombuffer(rows, np.int64).reshape(-1, 4))
            self._end_stretch()
        # The first step's earlier quotes may be in a segment that is written, or gone.
        self._skip = sum(a.size for a in self._awaited) - sum(s.size for s in self._stretches)

    def take(self, step: int, quotes: list[QuoteColumns]) -> None:
        while self._awaited and self._awaited[0].step < step:
            self._lose(self._awaited.popleft())
        if not self._awaited or self._awaited[0].step > step:
            return
        arrival = self._awaited.popleft()
        whole = sum(map(len, quotes)) == arrival.size
        if not whole or sum(map(self._add, quotes)) % (1 << 64) != arrival.checksum:
            self._lose(arrival)
        elif self.lost:
            self._history.add_arrival(arrival)

    def finish(self) -> None:
        self._history.window.gained = 0
        while self._awaited:
            self._lose(self._awaited.popleft())

    def _add(self, quotes: QuoteColumns) -> int:
        """Makes the same segments as there were, and returns the checksum."""
        history, total = self._history, 0
        if self.lost:
            total = history.add(quotes)
            history.window.seal_if_full(len(history.names))
            return total
        if at := min(self._skip, len(quotes)):
            total, self._skip = (
                checksum(history.translate(quotes.take(slice(at)))[1]),
                self._skip - at,
            )
        while at < len(quotes):
            end = at + self._stretches[0].size - len(history.window.newest)
            total += history.add(quotes.take(slice(at, end)))
            if (at := end) <= len(quotes):
                self._end_stretch()
        return total

    def _end_stretch(self) -> None:
        window, stretch = self._history.window, self._stretches.popleft()
        if len(window.newest) != stretch.size:
            raise ValueError("a segment lacks some of its quotes")
        if stretch.number:
            segment = window.newest.seal()
            segment.number, segment.mark = stretch.number, stretch.mark
            is_older = len(window.older) < self._saved.older
            (window.older if is_older else window.recent).append(segment)

    def _lose(self, arrival: Arrival) -> None:
        """Any series may have had a quote in it, so what came before it cannot be relied on."""
        self.lost += arrival.size
        behind, until = sum(later.size for later in self._awaited), 0
        for stretch in reversed(self._saved.stretches):
            behind -= stretch.size
            if behind < 0:
                until = stretch.latest
                break
        self._history.forget(until)
