"""JSON Lines to a batch: well-formed quotes go straight to columns, and any other line goes
through the full checks in `wire`, which alone decide what is rejected and why."""

from array import array
from collections.abc import Callable
from operator import attrgetter
from typing import Any, Union

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from .batch import Batch, Placed
from .columns import ASK, BID, SOURCE, TS, Catalog, QuoteColumns, Source
from .errors import FieldError
from .events import Quote
from .money import parse_price, to_nanos
from .times import EARLIEST, LATEST, iso, parse_time
from .wire import EVENT_TYPES, MAX_LINE, decode_event, rejection

_DOUBTFUL = -1  # in any column: send this line through the full checks
_MAX_REMEMBERED = 1 << 18
_UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)


class _Plain(Struct, tag="quote", gc=False, forbid_unknown_fields=True):
    ts: int | str
    series: str
    # A float holds every price within our limits exactly enough to give its digits back.
    bid: str | float | None = None
    ask: str | float | None = None


class _Sourced(_Plain, tag="quote", forbid_unknown_fields=False):
    venue: str | None = None
    bid_party: str | None = None
    ask_party: str | None = None
    bid_venue: str | None = None
    ask_venue: str | None = None
    sampled: bool = False


class _Other(Struct, gc=False):
    """Any other line, shaped like a quote so that no loop has to ask which it has."""

    ts = 0
    series = ""
    bid = ask = venue = bid_party = ask_party = bid_venue = ask_venue = None
    sampled = False


_OTHERS = tuple(
    msgspec.defstruct(tag, [], bases=(_Other,), tag=tag) for tag in EVENT_TYPES if tag != "quote"
)
_plain = msgspec.json.Decoder(Union[_Plain, *_OTHERS])  # pyright: ignore
_sourced = msgspec.json.Decoder(Union[_Sourced, *_OTHERS])  # pyright: ignore
_source_of = attrgetter(*Source._fields)


class _Codes(dict[Any, int]):
    """Remembers what each value converts to, so a repeat costs one look-up."""

    def __init__(self, convert: Callable[[Any], int]) -> None:
        self._convert = convert

    def __missing__(self, value: Any) -> int:
        try:
            self[value] = code = self._convert(value)
        except ValueError:
            return _DOUBTFUL
        return code


def _nanos(value: str | float | None) -> int:
    return to_nanos(parse_price(value)) if value is not None else 0


class LineDecoder:
    """Events at or after `latest` are rejected: the caller knows the wall clock, we do not."""

    def __init__(self, catalog: Catalog | None = None, latest: int = LATEST) -> None:
        self.catalog = catalog or Catalog()
        self.latest = latest
        self._prices = _Codes(_nanos)
        self._sources = _Codes(self.catalog.source_code)

    def decode(self, block: bytes, place: Callable[[int], str]) -> Batch:
        """Decode whole lines. `place(n)` names the block's line n, counted from 0."""
        text = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(text == 10)
        if not block.endswith(b"\n"):
            ends = np.append(ends, len(block))
        starts = np.concatenate([[0], ends[:-1] + 1])
        lines, plain = self._parse(block, len(ends), _braced(text, starts, ends))
        series, rows = self._columns(lines, plain)

        good = (series >= 0) & (rows[:, TS] >= EARLIEST) & (rows[:, TS] < self.latest)
        good &= rows[:, TS] < self.catalog.expires[series]
        good &= ((rows[:, BID] | rows[:, ASK] | rows[:, SOURCE]) >= 0) & (ends - starts <= MAX_LINE)

        batch = Batch()
        for n in np.flatnonzero(~good).tolist():
            line = block[starts[n] : ends[n]]
            if not line or line.isspace():
                continue
            try:
                event = decode_event(line)
                if event.ts >= self.latest:
                    raise FieldError("ts", f"{iso(event.ts)} is too far in the future")
            except FieldError as error:
                batch.rejections.append(rejection(place(n), error, line))
                continue
            if isinstance(event, Quote):
                single = QuoteColumns.of([event], self.catalog)
                series[n], rows[n], good[n] = single.series[0], single.rows[0], True
            else:
                batch.events.append(Placed(event, place(n)))
        if good.any():
            columns = QuoteColumns(self.catalog, series, rows, place(0))
            batch.quotes.append(columns if good.all() else columns.take(good))
        return batch

    def _parse(self, block: bytes, count: int, braced: bool) -> tuple[list[Any], bool]:
        """One item for each line, and whether every quote is a plain NBBO."""
        for decoder in (_plain, _sourced) if braced else ():
            try:
                lines = decoder.decode_lines(block)
            except _UNREADABLE:
                continue
            if len(lines) == count:
                return lines, decoder is _plain
            break
        return [_parse_line(line) for line in block.split(b"\n")[:count]], False

    def _columns(self, lines: list[Any], plain: bool) -> tuple[NDArray, NDArray]:
        count, prices, known = len(lines), self._prices, self.catalog.series_codes.get
        if len(prices) > _MAX_REMEMBERED:
            prices.clear()
        series = np.fromiter([known(line.series, _DOUBTFUL) for line in lines], np.int32, count)
        for n in np.flatnonzero(series < 0).tolist():
            series[n] = self._new_series(lines[n].series)
        rows = np.zeros((count, 4), np.int64)
        rows[:, TS] = _times([line.ts for line in lines])
        rows[:, BID] = np.fromiter([prices[line.bid] for line in lines], np.int64, count)
        rows[:, ASK] = np.fromiter([prices[line.ask] for line in lines], np.int64, count)
        if not plain:
            sources = map(self._sources.__getitem__, map(_source_of, lines))
            rows[:, SOURCE] = np.fromiter(sources, np.int64, count)
        return series, rows

    def _new_series(self, text: str) -> int:
        try:
            return self.catalog.series_code(text) if text else _DOUBTFUL
        except ValueError:
            return _DOUBTFUL


def _braced(text: NDArray, starts: NDArray, ends: NDArray) -> bool:
    """Whether every line is in braces. Then no line is empty and no value spans two, so as many
    values as lines means one on each."""
    if (ends - starts).min() < 2:
        return False
    last = ends - 1 - (text[ends - 1] == ord("\r"))
    return bool(((text[starts] == ord("{")) & (text[last] == ord("}"))).all())


def _parse_line(line: bytes) -> Any:
    try:
        return _sourced.decode(line)
    except _UNREADABLE:
        return _Other


def _times(values: list[int | str]) -> NDArray:
    try:
        return np.frombuffer(array("q", values), np.int64)  # pyright: ignore
    except (TypeError, OverflowError):
        return np.fromiter(map(_time, values), np.int64, len(values))


def _time(value: int | str) -> int:
    try:
        return parse_time(value)
    except ValueError:
        return _DOUBTFUL
