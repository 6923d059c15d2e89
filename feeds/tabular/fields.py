"""A table's cells as values, in the notation that the table's first rows show."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from itertools import chain
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ...models.errors import FieldError, Rejection, quoted
from ...models.symbols import osi
from ...models.times import EASTERN, Time, iso
from ..cells.amounts import Amounts, is_empty, label, mark_shown_by, tidy
from ..cells.option_symbols import RIGHTS, is_option_symbol, option_symbol, root_symbol
from ..cells.timestamps import Timestamps, is_fix_time, order_shown_by
from ..cells.zones import label_in, zone_named
from ..column_names import plain_name
from ..options import DateOrder, DecimalMark
from ..reader import Reader
from ..vendors.known import declared
from ..vendors.vendor import Export
from ..vendors.venues import venue_name
from .choosing import PARTS
from .evenings import Evenings
from .header import Layout
from .rows import Rows, Table

T = TypeVar("T")
Row = dict[str, str]

_COUNT = re.compile(r"\d+(\.0)?", re.ASCII)
_DAY_MS = 86_400_000


class Fields:
    def __init__(self, reader: Reader, table: Table, sample: Rows) -> None:
        self.warn = reader.warn
        self.skip = reader.context.account.skip
        self.name = reader.source.name
        self.show = partial(reader.context.account.show, file=self.name)
        self.clues = reader.context.clues
        self.latest = reader.context.latest
        self.prints_catalog = reader.context.catalog if reader.context.in_columns else None
        self.options = options = reader.context.options
        self.layout = table.layout
        self.vendor = table.layout.vendor
        vendor = declared(self.vendor)
        self.export = vendor if isinstance(vendor, Export) else None
        self.series_fields: tuple[str, ...] = ("series",) if "series" in sample.cells else PARTS

        mark = options.decimal or mark_shown_by(_cells(sample, "price", "bid", "ask", "strike"))
        self.amounts = Amounts(mark or (DecimalMark.POINT if table.delimiter == "," else None))
        order = self._date_order(sample, table.delimiter == ";" or mark is DecimalMark.COMMA)
        self.zone = options.zone(ZoneInfo("UTC") if self._is_utc(sample) else EASTERN)
        minutes = bool(self.export) and "price" in sample.cells
        self.timestamps = Timestamps(self.zone, order, minutes)
        self.zone_label = label_in(self.layout.name("time")) or label_in(self.layout.name("date"))
        self._labels = {"time": self.zone_label}
        self._labels["order_time"] = label_in(self.layout.name("order_time"))
        if self.zone_label and options.timezone and not _is_zone(self.zone_label, self.zone):
            text = f"its header names the zone {self.zone_label}, which is used"
            self.warn(f"{text} in place of --timezone")

        self.price = lru_cache(4096)(self.amounts.price)
        self.side = lru_cache(4096)(self.amounts.side)
        self.venue = lru_cache(256)(self._venue)
        self.date = lru_cache(4096)(self.timestamps.date)
        self._recent_series = lru_cache(1 << 14)(self.series_of)
        self._evenings = Evenings(self.layout, self.warn)
        if self._evenings.undecided:
            self._evenings.decide(sample, self._written_times(sample), self.series)

    def _date_order(self, sample: Rows, foreign: bool) -> DateOrder | None:
        shown, matters = order_shown_by(_cells(sample, "time", "date", "expiry"))
        order = self.options.date_order or shown
        if order or not matters:
            return order
        if self.export and self.export.month_first:
            return DateOrder.MONTH_FIRST
        if foreign:
            return None
        self.warn("dates are read with the month first; if the day is, give --date-order dmy")
        return DateOrder.MONTH_FIRST

    def _is_utc(self, sample: Rows) -> bool:
        """An export's habit holds for its own time column, and FIX's for FIX's own spelling."""
        vendor, name = declared(self.vendor), plain_name(self.layout.name("time"))
        own = not self.export or name in map(plain_name, vendor.names().get("time", ()))
        is_fix = name == "transacttime" and any(map(is_fix_time, sample.cells["time"][:100]))
        return (vendor.utc and own) or is_fix

    def read(self, row: Row, field: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(row.get(field, ""))
        except ValueError as error:
            raise FieldError(field, str(error)) from None

    def optional(self, row: Row, field: str, parse: Callable[[str], T]) -> T | None:
        return None if field not in row or is_empty(row[field]) else self.read(row, field, parse)

    def lenient(self, row: Row, field: str, parse: Callable[[str], T]) -> T | None:
        """For a field that a trade can do without: a cell that cannot be read is left out."""
        try:
            return self.optional(row, field, parse)
        except FieldError:
            self.left_out(field)
            return None

    def left_out(self, field: str) -> None:
        self.warn(f"cells of {quoted(self.layout.name(field))} cannot be read, so are left out", 1)

    def time(self, row: Row, field: str = "time") -> Time:
        day, zone = row.get("date", ""), self._zone(field, row.get("timezone", ""))
        ts = self.read(row, field, lambda cell: self.timestamps.moment(cell, day, zone))
        ts = self._evenings.placed(ts, row[field])
        if ts >= self.latest:
            raise FieldError(field, f"{iso(ts)} is too far in the future")
        return Time(ts)

    def times(self, rows: Rows, field: str = "time") -> NDArray[np.int64]:
        """Each row's time, and `BAD` where it cannot be read."""
        return self._evenings.all_placed(self._written_times(rows, field), rows.cells[field])

    def _written_times(self, rows: Rows, field: str = "time") -> NDArray[np.int64]:
        zones = [self._zone(field, "")] * len(rows)
        if "timezone" in rows.cells:
            zones = [self._zone(field, cell) for cell in rows.cells["timezone"]]
        return self.timestamps.column(rows.cells[field], rows.cells.get("date"), zones)

    def _zone(self, field: str, cell: str) -> str:
        """A column's own label comes first: beside "Time (UTC)", a zone is someone's local one."""
        return self._labels.get(field) or (self._labels["time"] if is_empty(cell) else cell)

    def series(self, row: Row) -> str:
        return self._recent_series(tuple(row[field] for field in self.series_fields))

    def series_of(self, cells: Sequence[str]) -> str:
        row = dict(zip(self.series_fields, cells, strict=True))
        # A whole symbol may stand beside its parts.
        if len(cells) == 1 or len(tidy(cells[0])) > 15 or is_option_symbol(cells[0]):
            symbol = partial(option_symbol, root=self.options.root)
            return self.read(row, self.series_fields[0], symbol)
        expiry, right = self.read(row, "expiry", self.date), self.read(row, "right", _right)
        if "ms_of_day" in self.layout.columns and _COUNT.fullmatch(tidy(row["strike"])):
            # ThetaData's older layout counts tenths of a cent.
            strike = self.read(row, "strike", self.amounts.number).scaleb(-3)
        else:
            strike = self.read(row, "strike", self.price)
        root = self.read(row, "root", root_symbol)
        try:
            return osi(root, expiry, right, strike)
        except ValueError as error:
            field = "strike" if "a strike" in str(error) else "expiry"
            raise FieldError(field, str(error)) from None

    def rejection(self, rows: Rows, n: int, error: FieldError) -> Rejection:
        """It names the column as the file does."""
        field = {"ts": "time", "order_ts": "order_time"}.get(error.field, error.field)
        if field == "time" and "ms_of_day" in self.layout.columns:
            field = "ms_of_day"
        place = f"{self.name}:{rows.numbers[n]}"
        return Rejection(place, self.layout.name(field), error.reason, "invalid", rows.text(n))

    def _venue(self, cell: str) -> str | None:
        return None if is_empty(cell) else venue_name(self.vendor, label(cell), self.warn)


def completed(rows: Rows, layout: Layout) -> Rows:
    """With the columns that flags stand in for, and a time and a date under those names."""
    for field, value in layout.given.items():
        rows.cells[field] = [value] * len(rows)
    for counted, field in (("ms_of_day", "time"), ("quote_ms_of_day", "quote_time")):
        if counted in rows.cells:
            rows.cells[field] = list(map(clock_of, rows.cells[counted]))
    if "session" in rows.cells:
        rows.cells["date"] = rows.cells["session"]
    return rows


def clock_of(cell: str) -> str:
    """Milliseconds since midnight as a time of day. Anything else is left to be refused."""
    text = tidy(cell).removesuffix(".0")
    if not (text.isdecimal() and len(text) < 9 and int(text) < _DAY_MS):
        return cell
    seconds, millis = divmod(int(text), 1000)
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}.{millis:03d}"


def _cells(rows: Rows, *fields: str) -> Iterable[str]:
    return chain.from_iterable(rows.cells.get(field, ()) for field in fields)


def _is_zone(label: str, zone: ZoneInfo) -> bool:
    try:
        return zone_named(label) == zone
    except ValueError:
        return False  # each row's rejection says so


def _right(cell: str) -> str:
    if right := RIGHTS.get(tidy(cell).upper()):
        return right
    raise ValueError(f"{quoted(cell)} is neither call nor put")
