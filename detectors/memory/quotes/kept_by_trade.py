"""The quotes that an open trade keeps for itself, so that it outlives the history."""

from ....models.times import SECOND
from .series import Quotes, Row

KEPT_QUOTES = 64
# In a busy series those reach back only a moment, so the market is also sampled further back.
TRAIL = tuple(seconds * SECOND for seconds in (30, 16, 8, 4, 2, 1))


class Excerpt:
    __slots__ = ("horizon", "quotes", "trail")

    def __init__(self, quotes: Quotes, trail: dict[int, list[Row]], horizon: int = 0) -> None:
        self.quotes = quotes
        self.trail = trail  # by time, the quotes that stood just before it
        self.horizon = horizon  # a quote stamped later than this cannot change the verdict

    def leading(self, history: Quotes, reference: int) -> Quotes:
        """The history, led by the kept quotes that it has dropped, if no gap lies between."""
        kept, since = self.quotes, history.since
        if not kept.since < since < reference:
            return history
        rows = kept.packed(0, kept.position(since + 1))
        rows += history.packed(history.position(since + 1), len(history))
        return Quotes(rows, kept.since, history.sources)

    def refresh(self, history: Quotes, reference: int, until: int | None) -> None:
        """Copy afresh the quotes before `reference`, and with `until` those that followed."""
        if not len(history) and history.knows(reference - TRAIL[0]):
            self.quotes = Quotes(bytearray(), history.since, history.sources)
            return
        last = history.position(reference)
        first = max(0, last - KEPT_QUOTES)
        if until is not None:
            last = min(last + KEPT_QUOTES, history.position(until + 1))
        self.quotes = history.cut(first, last)
        if self.quotes.knows(reference - TRAIL[0]):
            return
        for age in TRAIL:
            if history.knows(reference - age):
                self.trail[reference - age] = history.standing(reference - age)

    def sample(self, ts: int) -> list[Row] | None:
        """The quotes that stood just before one of the trail's times."""
        return self.quotes.standing(ts) if self.quotes.knows(ts) else self.trail.get(ts)
