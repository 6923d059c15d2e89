"""Tape prints with their NBBO, as columns. A day has millions, and nearly all need no verdict of
their own, so an object is made only for one that does."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..events import RecordedNbbo, Trade
from ..money import ZERO, from_nanos
from ..placed import Placed
from ..times import Time
from .quotes import Catalog, Kind

# Prices are billionths, 0 for a missing side. The id is made of `digest`, which covers the time,
# and `repeat`, which counts equal rows from 1. `series` and `kind` are the catalog's codes.
TRADE = np.dtype(
    [
        *((name, "<i8") for name in ("ts", "price", "bid", "ask", "line")),
        ("digest", "<u8"),
        *((name, "<i4") for name in ("repeat", "series", "size", "kind")),
    ]
)
WORTH_COLUMNS = 64  # rows, below which a reader may as well make objects
_WHOLE = np.dtype(f"V{TRADE.itemsize}")  # copied many times as fast as field by field


@dataclass(frozen=True, slots=True)
class TradeColumns:
    """Checked trades with no parties, none of them part of an opening."""

    catalog: Catalog
    rows: NDArray  # of TRADE

    @classmethod
    def joined(cls, parts: Sequence["TradeColumns"]) -> "TradeColumns":
        """For parts with one catalog."""
        rows = np.concatenate([part.rows.view(_WHOLE) for part in parts])
        return cls(parts[0].catalog, rows.view(TRADE))

    @property
    def ts(self) -> NDArray[np.int64]:
        return self.rows["ts"]

    @property
    def place(self) -> str:
        """Of the first."""
        return f"{self.catalog.kinds[self.rows['kind'].item(0)].file}:{self.rows['line'].item(0)}"

    def span(self) -> tuple[int, int]:
        return int(self.ts.min()), int(self.ts.max())

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: slice | NDArray) -> "TradeColumns":
        """The trades picked by a slice, a mask or positions."""
        return TradeColumns(self.catalog, self.rows.view(_WHOLE)[which].view(TRADE))

    def by_kind(self, convert: Callable[[Kind], int]) -> NDArray[np.int64]:
        """A number for each trade. Each kind is converted once."""
        codes = self.rows["kind"]
        numbers = np.bincount(codes)
        present = np.flatnonzero(numbers)
        numbers[present] = [convert(self.catalog.kinds[code]) for code in present.tolist()]
        return numbers.take(codes)

    def ids(self) -> list[str]:
        return list(map(_id, self.rows["digest"].tolist(), self.rows["repeat"].tolist()))

    def placed(self) -> Iterator[Placed]:
        """As events. This is slow, and not for the path that every trade takes."""
        catalog = self.catalog
        return (placed_of(row, catalog.series, catalog.kinds) for row in self.rows.tolist())


def placed_of(row: Sequence[int], names: Sequence[str], kinds: Sequence[Kind]) -> Placed:
    ts, price, bid, ask, line, digest, repeat, series, size, code = row
    kind = kinds[code]
    trade = Trade(
        Time(ts),
        _id(digest, repeat),
        names[series],
        from_nanos(price) or ZERO,
        size,
        kind.venue,
        nbbo=RecordedNbbo(from_nanos(bid), from_nanos(ask), kind.bid_venue, kind.ask_venue),
        condition=kind.condition,
        condition_code=kind.condition_code,
    )
    return Placed(trade, f"{kind.file}:{line}")


def _id(digest: int, repeat: int) -> str:
    return f"{digest:016x}-{repeat}" if repeat > 1 else f"{digest:016x}"
