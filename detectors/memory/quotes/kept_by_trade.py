"""The quotes that an open trade keeps for itself, so that it outlives the history."""

from struct import Struct

from ....models.columnar.quotes import TS
from ....models.times import SECOND
from .series import ROW, Quotes, Row

KEPT_QUOTES = 64
# In a busy series those reach back only a moment, so the market is also sampled further back.
TRAIL = tuple(seconds * SECOND for seconds in (30, 16, 8, 4, 2, 1))
SAMPLES_HEAD = Struct("=2q")


class Excerpt:
    __slots__ = ("_trail", "horizon", "quotes", "samples")

    def __init__(
        self,
        quotes: Quotes,
        trail: dict[int, list[Row]] | None = None,
        horizon: int = 0,
        samples: bytes = b"",
    ) -> None:
        """`samples` stand for a trail that has not been asked for, as few ever are. They are the
        trade's time and its series' `since`, and then a row for each age, with no time if none."""
        self.quotes, self._trail, self.samples = quotes, trail, samples
        self.horizon = horizon  # a quote stamped later than this cannot change the verdict

    @property
    def trail(self) -> dict[int, list[Row]]:
        """By time, the quotes that stood just before it."""
        if self._trail is None:
            self._trail = {}
            if self.samples:
                ts, since = SAMPLES_HEAD.unpack_from(self.samples)
                rows = zip(TRAIL, ROW.iter_unpack(self.samples[SAMPLES_HEAD.size :]), strict=True)
                self._trail = {
                    ts - age: [row] if row[TS] else [] for age, row in rows if ts - age > since
                }
        return self._trail

    @trail.setter
    def trail(self, trail: dict[int, list[Row]]) -> None:
        self._trail = trail

    def stored_trail(self) -> tuple[dict[int, list[Row]], bytes]:
        """A copy, or else the samples."""
        return ({}, self.samples) if self._trail is None else (dict(self._trail), b"")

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
