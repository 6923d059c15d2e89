"""JSON Lines to a batch: well-formed quotes go straight to columns, and any other line goes
through the full checks in `wire`, which alone decide what is rejected and why."""

from array import array
from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from typing import Any, Union

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ..batch import Batch, Placed
from ..columnar.distinct import BAD, Codes
from ..columnar.quotes import ASK, BID, SOURCE, TS, Catalog, QuoteColumns, Source
from ..columnar.soundness import sound
from ..compiled import Flags, Ints, Ints32, Loop, Out, Table
from ..errors import FieldError
from ..events import Quote
from ..money import parse_price, to_nanos
from ..times import EARLIEST, LATEST, iso, parse_time
from ..wire import EVENT_TYPES, MAX_LINE, decode_event, rejection
from .text_words import line_breaks
from .uniform_lines import LayoutReader, layout_of

_DOUBTFUL = BAD  # in any column: send this line through the full checks
_MAX_REMEMBERED = 1 << 18
# Lines. Fewer than the first do not pay for starting on layouts, nor than the second for a call.
_WORTH_SCANNING, _WORTH_TRYING = 400, 20
_FEW_BYTES = 1 << 14
_MOST_LAYOUTS = 6
_UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)

_Lines = tuple[NDArray, NDArray, NDArray, NDArray]  # each line's start, end, series and row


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


def _nanos(value: str | float | None) -> int:
    return to_nanos(parse_price(value)) if value is not None else 0


class LineDecoder:
    """Events at or after `latest` are rejected: the caller knows the wall clock, we do not."""

    def __init__(self, catalog: Catalog | None = None, latest: int = LATEST) -> None:
        self.catalog = catalog or Catalog()
        self.latest = latest
        self._prices = Codes(_nanos)
        self._sources = Codes(self.catalog.source_code)
        self._layouts = LayoutReader(self.catalog)
        self._has_scanned = False

    def decode(self, block: bytes, place: Callable[[int], str]) -> Batch:
        """Decode whole lines. `place(n)` names the block's line n, counted from 0."""
        if b'"quote"' not in block[:_FEW_BYTES] and (batch := self._others(block, place)):
            return batch
        if len(block) >= 100 * (_WORTH_TRYING if self._has_scanned else _WORTH_SCANNING):
            starts, ends, series, rows = self._scan(block)
        else:
            starts, ends, series, rows = self._read(block)

        if len(block) > MAX_LINE:
            series[ends - starts > MAX_LINE] = _DOUBTFUL
        columns = QuoteColumns(self.catalog, series, rows, place(0))
        if (good := sound(columns, self.latest)) is None:
            return Batch([columns])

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
            batch.quotes.append(columns if good.all() else columns.take(good))
        return batch

    def _others(self, block: bytes, place: Callable[[int], str]) -> Batch | None:
        """A few sound lines with no quote, as a live feed's trades are, need no columns."""
        if len(block) > _FEW_BYTES:
            return None
        try:
            events = [decode_event(line) for line in block.split(b"\n")]
        except FieldError:
            return None
        if any(isinstance(event, Quote) or event.ts >= self.latest for event in events):
            return None
        return Batch(events=[Placed(event, place(n)) for n, event in enumerate(events)])

    def _scan(self, block: bytes) -> _Lines:
        """By layouts, as far as they pay, and the other lines as `_read` takes them."""
        breaks = line_breaks(text := np.frombuffer(block, np.uint8))
        starts, ends = breaks[:-1] + 1, breaks[1:]
        series, rows = np.full(len(starts), _DOUBTFUL, np.int32), np.zeros((len(starts), 4), int)

        left, tried, self._has_scanned = np.arange(len(starts)), set(), True
        while len(tried) < _MOST_LAYOUTS and (picked := _sample(left, is_first=not tried)):
            layouts = Counter(layout_of(block[starts[n] : ends[n]]) for n in picked)
            layout = next((k for k, _ in layouts.most_common() if k and k not in tried), None)
            if layout is None:
                break
            tried.add(layout)
            if self._layouts.suits(layout):
                fits, codes, values = self._layouts.read(layout, text, breaks, left)
                left = left[: _put(left, fits, codes, values, series, rows)]

        if not len(left):
            return starts, ends, series, rows
        if len(left) == len(starts):
            return self._read(block)
        spans = zip(starts[left].tolist(), ends[left].tolist(), strict=True)
        others = [block[start:end] for start, end in spans]
        if picks := [n for n, line in enumerate(others) if b'"quote"' in line]:
            rest = b"\n".join([*(others[n] for n in picks), b""])
            series[left[picks]], rows[left[picks]] = self._read(rest)[2:]
        return starts, ends, series, rows

    def _read(self, block: bytes) -> _Lines:
        text = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(text == 10)
        if not block.endswith(b"\n"):
            ends = np.append(ends, len(block))
        starts = np.concatenate([[0], ends[:-1] + 1])
        lines, plain = self._parse(block, len(ends), _braced(text, starts, ends))
        return starts, ends, *self._columns(lines, plain)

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


def _sample(left: NDArray, *, is_first: bool) -> list[int]:
    """The lines to learn a layout from, if that is likely to pay."""
    if len(left) >= _WORTH_SCANNING:
        return left[len(left) // 6 :: len(left) // 3].tolist()
    return [left.item(len(left) // 2)] if is_first else []


@Loop
def _put(
    left: Out[Ints], fits: Flags, codes: Ints, values: Table, series: Out[Ints32], rows: Out[Table]
) -> int:
    """Gives their values to the lines of `left` that were read. The others move to its front."""
    count = at = 0
    for n in range(len(left)):
        line, at = left[n], at + fits[n]
        if fits[n] and codes[at - 1] >= 0:
            series[line] = codes[at - 1]
            for column in range(4):
                rows[line, column] = values[at - 1, column]
            if rows[line, TS] >= EARLIEST:
                continue
        left[count] = line
        count += 1
    return count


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
