"""Quotes as columns. They outnumber trades by thousands to one, so they are never objects."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..events import Condition, Quote
from ..money import from_nanos, to_nanos
from ..symbols import expiry_of, is_padded, split_series
from ..times import LATEST, Time, date_span
from .distinct import as_array, numbered
from .symbols import split_padded

TS, BID, ASK, SOURCE = range(4)


class Source(NamedTuple):
    """Everything about a quote but its series, time and prices."""

    venue: str | None = None
    bid_party: str | None = None
    ask_party: str | None = None
    bid_venue: str | None = None
    ask_venue: str | None = None
    sampled: bool = False


class Kind(NamedTuple):
    """Everything about a print but its series, time, size and prices."""

    file: str
    venue: str | None
    bid_venue: str | None
    ask_venue: str | None
    condition: Condition
    condition_code: str | None = None


class Catalog:
    """Numbers the series, sources and kinds that columns refer to. It only grows, so a reader
    that runs for days starts a new one from time to time. Source 0 is the plain NBBO."""

    def __init__(self) -> None:
        self.series: list[str] = []
        self.sources: list[Source] = [Source()]
        self.kinds: list[Kind] = []
        self._kind_codes: dict[Kind, int] = {}
        self.series_codes: dict[str, int] = {}  # every spelling met so far
        self.source_codes: dict[tuple, int] = {Source(): 0}
        self.expires: NDArray[np.int64] = np.zeros(1024, np.int64)  # the end of the expiry day
        self._first_expiry = LATEST

    def series_code(self, text: str) -> int:
        """Raises `ValueError` for what is not an OSI symbol."""
        code = self.series_codes.get(text)
        if code is None:
            symbol, expiry = (text, expiry_of(text)) if is_padded(text) else split_series(text)
            code = self.series_codes.setdefault(symbol, len(self.series))
            self.series_codes[text] = code
            if code == len(self.series):
                self.series.append(symbol)
                if code == len(self.expires):
                    self.expires = np.concatenate([self.expires, self.expires])
                self.expires[code] = end = _end_of(expiry)
                self._first_expiry = min(self._first_expiry, end)
        return code

    def padded_codes(self, text: NDArray[np.uint8]) -> NDArray[np.int64]:
        """`series_code` for rows of 21 bytes, with -1 for any that is not a padded symbol."""
        padded, expiries, which = split_padded(text)
        symbols = text[padded].astype(np.uint32).view("U21").ravel().tolist()
        found = np.full(len(text), -1)
        found[padded] = own = as_array(numbered(symbols, self.series, self.series_codes))
        if len(self.series) > len(self.expires):
            self.expires = np.resize(self.expires, len(self.series) * 2)
        self.expires[own] = ends = np.array([*map(_end_of, expiries)], np.int64)[which]
        self._first_expiry = int(ends.min(initial=self._first_expiry))
        return found

    def are_live(self, codes: NDArray, ts: int) -> bool:
        """Whether none of these series has expired by that time."""
        return ts < self._first_expiry or ts < self.expires.take(codes).min(initial=LATEST)

    def source_code(self, fields: tuple) -> int:
        """For a `Source`, or a plain tuple of its fields. Raises `ValueError` for a bad name."""
        code = self.source_codes.get(fields)
        if code is None:
            venue, party = checks.venue, checks.optional_name
            names = zip((venue, party, party, venue, venue), fields[:5], strict=True)
            source = Source._make([*(check(name or "") for check, name in names), bool(fields[5])])
            code = self.source_codes.setdefault(source, len(self.sources))
            self.source_codes[fields] = code
            if code == len(self.sources):
                self.sources.append(source)
        return code

    def kind_code(self, kind: Kind) -> int:
        """For one that is taken from a `Trade`, and so is checked."""
        code = self._kind_codes.setdefault(kind, len(self.kinds))
        if code == len(self.kinds):
            self.kinds.append(kind)
        return code


@lru_cache(maxsize=4096)
def _end_of(day: date) -> int:
    return date_span(day)[1]


@dataclass(frozen=True, slots=True)
class QuoteColumns:
    """Checked quotes in arrival order. Prices are billionths, 0 for a missing side."""

    catalog: Catalog
    series: NDArray[np.int32]
    rows: NDArray[np.int64]  # n x 4, indexed by TS, BID, ASK and SOURCE
    place: str = ""  # roughly where they came from, for messages
    _span: list[int] = field(default_factory=list, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, quotes: Iterable[Quote], catalog: Catalog, place: str = "") -> "QuoteColumns":
        series, rows = [], []
        for q in quotes:
            source = (q.venue, q.bid_party, q.ask_party, q.bid_venue, q.ask_venue, q.sampled)
            series.append(catalog.series_code(q.series))
            rows.append((q.ts, to_nanos(q.bid), to_nanos(q.ask), catalog.source_code(source)))
        table = np.array(rows, np.int64).reshape(-1, 4)
        return cls(catalog, np.array(series, np.int32), table, place)

    @property
    def ts(self) -> NDArray[np.int64]:
        return self.rows[:, TS]

    def span(self) -> tuple[int, int]:
        """The earliest and the latest time, which many ask for. There must be a quote."""
        if not self._span:
            times = np.ascontiguousarray(self.ts)
            self._span.extend((int(times.min()), int(times.max())))
        return self._span[0], self._span[1]

    def spanning(self, first: int, last: int) -> "QuoteColumns":
        """For a reader that has already found the `span`."""
        self._span[:] = first, last
        return self

    def __len__(self) -> int:
        return len(self.series)

    def take(self, which: slice | NDArray) -> "QuoteColumns":
        """The quotes picked by a slice, a mask or positions."""
        if isinstance(which, slice):
            return QuoteColumns(self.catalog, self.series[which], self.rows[which], self.place)
        which = np.flatnonzero(which) if which.dtype == bool else which
        rows = self.rows.take(which, 0)  # several times as fast as rows[which]
        return QuoteColumns(self.catalog, self.series.take(which), rows, self.place)

    def quotes(self) -> Iterator[Quote]:
        """As events. This is slow, and not for the path that every quote takes."""
        names, sources = self.catalog.series, self.catalog.sources
        pairs = zip(self.series.tolist(), self.rows.tolist(), strict=True)
        for code, (ts, bid, ask, source) in pairs:
            yield Quote(Time(ts), names[code], from_nanos(bid), from_nanos(ask), *sources[source])
