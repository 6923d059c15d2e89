"""The quote that stood at a moment, as batches go by. It serves checks, and judges nothing."""

from typing import NamedTuple

import numpy as np

from ...models.batch import Batch
from ...models.columnar.quotes import ASK, BID, TS, Catalog
from .quoted import Quoted

_SLACK = 10**8  # ten cents, and a fiftieth of the offer besides


class Stood(NamedTuple):
    """In nanoseconds and billionths of a dollar."""

    ts: int
    bid: int
    ask: int

    def fits(self, price: float) -> bool:
        """Whether a trade at this price would surprise nobody."""
        slack = _SLACK + self.ask // 50
        return self.bid - slack <= price <= self.ask + slack


class Standing:
    def __init__(self, quoted: Quoted) -> None:
        self._quoted = quoted
        self._catalog = Catalog()
        self._earlier = np.zeros((0, 4), np.int64)  # by series: its last row before this batch
        self._batch = Batch()

    def see(self, batch: Batch) -> None:
        for columns in self._batch.quotes:
            rows = np.ascontiguousarray(columns.rows).view("V32")
            self._earlier.view("V32")[columns.series] = rows
        if batch.quotes and batch.quotes[-1].catalog is not self._catalog:
            self._catalog, self._earlier = batch.quotes[-1].catalog, self._earlier[:0]
        self._batch = Batch([c for c in batch.quotes if c.catalog is self._catalog])
        if (missing := len(self._catalog.series) - len(self._earlier)) > 0:
            self._earlier = np.pad(self._earlier, ((0, missing + len(self._earlier) // 4), (0, 0)))

    def knows(self, series: str) -> bool:
        return self._quoted.has(series, self._catalog)

    def before(self, series: str, ts: int) -> Stood | None:
        """For a time in or after the last batch seen. None too where there was no offer."""
        code = self._catalog.series_codes.get(series)
        if code is None:
            return None
        own = [columns.rows[columns.series == code] for columns in self._batch.quotes]
        rows = np.concatenate([self._earlier[code : code + 1], *own])
        rows = rows[rows[:, TS] < ts][::-1]
        if not len(rows) or not (row := rows[rows[:, TS].argmax()].tolist())[ASK]:
            return None
        return Stood(row[TS], row[BID], row[ASK])
