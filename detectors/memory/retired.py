"""Names that an earlier release exported from its chains. The engine does not use them."""

from datetime import date

import numpy as np

from ...models.columnar.quotes import TS
from ..estimator.inputs import Chain, Quoted
from .quotes.series import Row

_MOST_VIEWS = 64


class View:
    """The chain as it looks to trades for which the same quotes are valid."""

    def __init__(self, expiry: date) -> None:
        self.chain = Chain(expiry, {}, {})
        self.standing: list[list[Row] | None] = []  # what each of `quotes` was formed from
        self.quotes: list[Quoted | None] = []


class Listing:
    """All but `references` is a cache. Trades come nearly in time order, so from one to the next
    only the series whose quotes changed are read again."""

    def __init__(self, expiry: date) -> None:
        self.expiry = expiry
        self.series: list[str] = []
        self.references: set[int] = set()  # the times at which its standing quotes were kept
        self.standing: list[list[Row]] = []
        self._after = np.empty(0, np.int64)  # `standing` holds for times after this
        self._until = np.empty(0, np.int64)  # and up to this
        self._version: object = None
        self._views: dict[object, View] = {}

    def outdated(self, reference: int, version: object) -> list[int]:
        """The positions of the series to read for this time. `version` is the history's."""
        count = len(self.series)
        if version != self._version or count != len(self._after):
            self._version = version
            self._after, self._until = np.zeros(count, np.int64), np.zeros(count, np.int64)
            self.standing += [[] for _ in range(count - len(self.standing))]
        return np.flatnonzero((reference <= self._after) | (reference > self._until)).tolist()

    def note(self, position: int, standing: list[Row], until: int) -> bool:
        """Whether this is a change."""
        self._after[position] = standing[-1][TS] if standing else 0
        self._until[position] = until
        if standing == self.standing[position]:
            return False
        self.standing[position] = standing
        return True

    def view(self, key: object) -> View:
        """A key of None asks for a view that is not shared."""
        view = self._views.pop(key, None) or View(self.expiry)
        if key is not None:
            self._views[key] = view
            if len(self._views) > _MOST_VIEWS:
                del self._views[next(iter(self._views))]
        if missing := len(self.series) - len(view.quotes):
            view.standing += [None] * missing
            view.quotes += [None] * missing
        return view

    def forget_before(self, ts: int) -> None:
        self.references = {reference for reference in self.references if reference >= ts}
        self._version = None
        self._views.clear()
        self.standing = []
