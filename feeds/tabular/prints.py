"""A vendor's plain prints with their NBBO, read by the column. Nothing is rejected here: any row
that is not plainly a print is left for `trades.py`, which alone decides what it is."""

from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ...models import checks
from ...models.columnar.distinct import BAD
from ...models.columnar.quotes import Catalog, Kind
from ...models.columnar.trades import TRADE, WORTH_COLUMNS, TradeColumns
from ...models.money import to_nanos
from ..cells.columns import CellCodes, Cells, emptied, taken
from ..trade_ids import give_ids
from .fields import Fields, Row
from .rows import Rows

_OF_KIND = ("venue", "condition", "cancelled", "correction")
_OF_KIND += ("bid_venue", "ask_venue", "bid_condition", "ask_condition")
_SERIES_WIDTHS = {"series": 3, "root": 1, "expiry": 2, "right": 1, "strike": 2}
_UNSTATED = "None|False|100|None|None|"  # in an id: order time, opening, multiplier and parties


def suits(fields: Fields, rows: Rows) -> bool:
    return (
        not (fields.export or fields.options.sampled_quotes)
        and len(rows) >= WORTH_COLUMNS
        and rows.cells.keys() >= {"price", "size", "bid", "ask", "condition"}
    )


class Prints:
    def __init__(
        self, fields: Fields, catalog: Catalog, sample: Rows, kind_of: Callable[[Row], Kind | None]
    ) -> None:
        """`kind_of` is given the cells that say what kind of trade a row is."""
        self._fields, self._catalog, self._kind_of = fields, catalog, kind_of
        self._of_kind = [name for name in _OF_KIND if name in sample.cells]
        self._kinds = CellCodes(self._kind_code, *(1 for _ in self._of_kind))
        self._series = CellCodes(
            lambda *cells: catalog.series_code(fields.series_of(cells)),
            *(_SERIES_WIDTHS[name] for name in fields.series_fields),
        )
        self._prices = CellCodes(lambda cell: _nanos(checks.price(fields.price(cell))), 2)
        self._sides = CellCodes(lambda cell: _nanos(fields.side(cell)), 2)
        self._sizes = CellCodes(lambda cell: checks.size(fields.amounts.whole(cell)), 1)

    def take(self, rows: Rows, times: NDArray[np.int64]) -> tuple[TradeColumns, NDArray]:
        """The prints, and the positions of the other rows."""
        cells, table = rows.cells, np.zeros(len(rows), TRADE)
        good = (times > BAD) & (times < self._fields.latest)
        for name, values in (
            ("series", self._series.of(*(cells[name] for name in self._fields.series_fields))),
            ("price", self._prices.of(cells["price"])),
            ("size", self._sizes.of(cells["size"])),
            ("bid", self._sides.of(cells["bid"])),
            ("ask", self._sides.of(cells["ask"])),
        ):
            table[name] = values
            good &= values != BAD
        good &= times < self._catalog.expires.take(table["series"])
        table["ts"], table["line"] = times, rows.lines_as_array()
        sequences = None
        if "sequence" in cells:
            sequences, plain = _as_written(cells["sequence"])
            good &= plain
        if "quote_time" in cells:
            quoted_at = self._fields.times(rows, "quote_time")
            good &= (quoted_at > BAD) & (quoted_at < times)
        table["kind"][good] = self._kind_codes(rows, table, np.flatnonzero(good))
        good &= table["kind"] != BAD
        trades = TradeColumns(self._catalog, table).take(good)
        give_ids(
            trades, _UNSTATED, coded=True, sequences=None if sequences is None else sequences[good]
        )
        return trades, np.flatnonzero(~good)

    def _kind_codes(self, rows: Rows, table: NDArray, which: NDArray) -> NDArray[np.int64]:
        """Only for rows that are otherwise good, since a kind may bring a warning."""
        cells = {name: rows.cells[name] for name in self._of_kind}
        for side in ("bid", "ask"):
            if (name := f"{side}_venue") in cells:  # a missing side has none
                cells[name] = emptied(cells[name], table[side] == 0)
        return self._kinds.of(*(taken(column, which) for column in cells.values()))

    def _kind_code(self, *cells: str) -> int:
        kind = self._kind_of(dict(zip(self._of_kind, cells, strict=True)))
        return self._catalog.kind_code(kind) if kind else BAD


def _nanos(price: Decimal | None) -> int:
    if price and checks.side(price) != price:
        raise ValueError("it would be rounded")
    return to_nanos(price)


def _as_written(cells: Sequence[str]) -> tuple[NDArray[np.bytes_], NDArray[np.bool_]]:
    """As 16 bytes each, and which are whole numbers in their one plain spelling."""
    if isinstance(cells, Cells):
        texts, lengths = cells.words(2).view("S16").ravel(), cells.lengths
    else:
        texts = np.array([cell.encode() for cell in cells], "S16")
        lengths = np.fromiter(map(len, cells), np.int64)
    negative = np.strings.startswith(texts, b"-")  # ThetaData's overflow 32 bits
    digits = np.strings.replace(texts, b"-", b"", 1) if negative.any() else texts
    plain = np.strings.isdigit(digits) & (np.strings.str_len(digits) + negative == lengths)
    return texts, plain & (lengths < 16) & ((lengths == 1) | ~np.strings.startswith(digits, b"0"))
