"""The sliding window. ◆ It moves in whole seconds, so every exchange draws it at the same place.

Times here are seconds since 1970. The window "at" a second ends with that second.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from sortedcontainers import SortedDict

from .statistics import Amount


class Breakdown:
    """A period's amounts by venue and by class."""

    def __init__(self) -> None:
        self.venues: dict[str, Amount] = {}
        self.classes: dict[str, Amount] = {}

    def add(self, venue: str, underlying: str, change: Amount) -> None:
        add_to(self.venues, venue, change)
        add_to(self.classes, underlying, change)


class Window:
    def __init__(self, seconds: int) -> None:
        self.length = seconds
        self.changed_from: int | None = None  # the earliest second changed; its reader resets it
        self._sums: Any = SortedDict()  # second: amount
        self._cells: dict[int, dict[tuple[str, str], Amount]] = {}  # by venue and class
        # The last breakdown asked for is kept current, since the next will be much like it.
        self._held, self._first, self._last = Breakdown(), 0, -1

    def add(self, second: int, venue: str, classes: dict[str, Amount], sign: int = 1) -> None:
        cells = self._cells.setdefault(second, {})
        held = self._first <= second <= self._last
        for underlying, amount in classes.items():
            add_to(cells, (venue, underlying), sign * amount)
            if held:
                add_to(self._held.classes, underlying, sign * amount)
        if not cells:
            del self._cells[second]
        if change := sign * sum(classes.values()):
            add_to(self._sums, second, change)
            if held:
                add_to(self._held.venues, venue, change)
            if self.changed_from is None or second < self.changed_from:
                self.changed_from = second

    def latest(self, last: int | None = None) -> int:
        return next(self._sums.irange(None, last, reverse=True), 0)

    def occupied(self, first: int | None, last: int | None) -> Iterator[int]:
        """The seconds that hold something, with both ends included."""
        return self._sums.irange(first, last)

    def total(self, first: int, last: int) -> Amount:
        return sum(map(self._sums.__getitem__, self.occupied(first, last)))

    def at(self, second: int) -> Amount:
        return self.total(second - self.length + 1, second)

    def start(self, second: int) -> int:
        """The first occupied second of the window at `second`."""
        return next(self.occupied(second - self.length + 1, second), second)

    def turning_points(self, first: int, last: int) -> set[int]:
        """The seconds at which something enters the window or leaves it."""
        leaving = self.occupied(first - self.length, last - self.length)
        return {*self.occupied(first, last), *(second + self.length for second in leaving)}

    def slide(self, points: Iterable[int]) -> Iterator[tuple[int, Amount]]:
        """The window at each of `points`, which must rise and miss no turning point."""
        amount, get = None, self._sums.get
        for second in points:
            if amount is None:
                amount = self.at(second)
            else:
                amount += get(second, 0) - get(second - self.length, 0)
            yield second, amount

    def breakdown(self, first: int, last: int) -> Breakdown:
        """Good until the next call."""
        if first > self._last or last < self._first:
            self._held, self._first, self._last = Breakdown(), first, first - 1
        self._hold(first, self._first - 1, 1)
        self._hold(self._last + 1, last, 1)
        self._hold(self._first, first - 1, -1)
        self._hold(last + 1, self._last, -1)
        self._first, self._last = first, last
        return self._held

    def forget_before(self, second: int) -> None:
        self._held, self._first, self._last = Breakdown(), 0, -1
        for old in list(self.occupied(None, second - 1)):
            del self._sums[old], self._cells[old]

    def _hold(self, first: int, last: int, sign: int) -> None:
        for second in self.occupied(first, last):
            for (venue, underlying), amount in self._cells[second].items():
                self._held.add(venue, underlying, sign * amount)


def add_to(amounts: dict[Any, Amount], key: Any, change: Amount) -> None:
    if amount := amounts.get(key, 0) + change:
        amounts[key] = amount
    else:
        amounts.pop(key, None)
