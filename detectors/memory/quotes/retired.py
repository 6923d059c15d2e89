"""Names that an earlier release exported from its quote store. The engine does not use them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

PAGE = 8


class Runs(NamedTuple):
    """Rows gathered by series, each series' in the order that they came."""

    rows: NDArray[np.int64]
    slots: NDArray[np.int64]  # this and the rest have an entry for each series
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    @classmethod
    def of(cls, slots: NDArray, rows: NDArray[np.int64]) -> "Runs":
        distinct, counts = np.unique(slots, return_counts=True)
        ends = counts.cumsum()
        return cls(rows.take(slots.argsort(kind="stable"), 0), distinct, ends - counts, ends)


class Shelves:
    """A buffer of rows for each series."""

    def __init__(self) -> None:
        self._buffers: list[bytearray] = []

    def grow(self, more: int) -> None:
        self._buffers += (bytearray() for _ in range(more))

    def add(self, runs: Runs) -> None:
        for slot, start, end in zip(*runs[1:], strict=True):
            self._buffers[slot] += runs.rows[start:end].tobytes()

    def rows_of(self, slot: int) -> bytearray:
        return self._buffers[slot]

    def rows_of_each(self, slots: NDArray[np.int64]) -> list[bytearray]:
        return [self._buffers[slot] for slot in slots]

    def put(self, slot: int, rows: bytearray) -> None:
        self._buffers[slot] = rows
