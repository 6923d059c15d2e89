"""Arrow records of quotes to a batch. Whole columns are checked at once, and a row that fails is
put to the checks in `wire`, so that it is refused in the words that its JSON would be."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ... import wire
from ...batch import Batch
from ...columnar.quotes import ASK, BID, SOURCE, TS, Catalog, QuoteColumns
from ...compiled import Ints, Ints32, Loop, Out, Table
from ...errors import FieldError, Rejection
from ...money import MAX_PRICE, to_nanos
from ...times import EARLIEST, LATEST, iso
from .columns import NAMES, ColumnReader, Columns, positions_in
from .in_place import read_in_place
from .stream import FILE_MARKER, MARKER, StreamError, record_batches
from .text_codes import SeriesCodes, SourceCodes
from .texts import Texts

MAX_LISTED = 100  # of a record's bad rows with one cause; the rest share one rejection

_MAX_NANOS = to_nanos(MAX_PRICE)
_CAUSES = ("", "ts", "series", "bid", "ask", "source")
_ROWS_TOGETHER = 8192
_SHOWN = 200  # bytes of a text, which is more than a good one has


def is_arrow(value: bytes) -> bool:
    return value.startswith((MARKER, FILE_MARKER))


class ArrowDecoder:
    """Quotes at or after `latest` are rejected, as by `LineDecoder`."""

    def __init__(self, catalog: Catalog | None = None, latest: int = LATEST) -> None:
        self.catalog = catalog or Catalog()
        self.latest = latest
        self._series = SeriesCodes(self.catalog)
        self._sources = SourceCodes(self.catalog)
        self._schema: tuple[pa.Schema, dict[str, int]] | None = None

    def decode(self, values: Sequence[bytes], place: Callable[[int], str]) -> Batch:
        """Each value is one IPC stream, and `place(n)` names value n."""
        batch, found = Batch(), []
        for record, value in enumerate(values):
            parts: list[Columns] = []
            try:
                parts.extend(self._read(value))
            except StreamError as error:
                kept = sum(len(part.ts) for part in parts)
                reason = f"{error}; the {kept:,} rows before that were read" if kept else str(error)
                batch.rejections.append(Rejection(place(record), error.field, reason, error.code))
            found += [(record, part) for part in parts if len(part.ts)]
        for alike in _groups(found):
            records, columns = zip(*alike, strict=True)
            batch.extend(self._check(records, columns, place))
        return batch

    def _read(self, value: bytes) -> Iterator[Columns]:
        if columns := read_in_place(value):
            yield columns
            return
        reader = None
        for batch in record_batches(value):
            if reader is None:
                if self._schema is None or not self._schema[0].equals(batch.schema):
                    self._schema = batch.schema, positions_in(batch.schema)
                reader = ColumnReader(self._schema[1])
            yield reader.read(batch)

    def _check(
        self, records: Sequence[int], parts: Sequence[Columns], place: Callable[[int], str]
    ) -> Batch:
        """For parts that have the same columns."""
        texts = {name: Texts.joined([p.texts[name] for p in parts]) for name in parts[0].texts}
        series = self._series.of(texts.pop("series"))
        ts, bid, ask = map(_joined, zip(*(part[:3] for part in parts), strict=True))
        flags = [part.sampled for part in parts if part.sampled is not None]
        source = self._sources.of(texts, np.concatenate(flags) if flags else None, len(ts))
        rows = np.empty((len(ts), 4), np.int64)
        first, last, readable = _side_by_side(series, ts, bid, ask, source, rows)

        quotes = QuoteColumns(self.catalog, series, rows, place(records[0]))
        timely = first >= EARLIEST and last < self.latest
        if readable and timely and self.catalog.are_live(series, last):
            return Batch([quotes.spanning(first, last)])

        unknown = series < 0
        expired = (ts >= self.catalog.expires.take(series)) & ~unknown
        faults = [
            (ts < EARLIEST) | (ts >= self.latest) | expired,
            unknown,
            bid.view(np.uint64) > _MAX_NANOS,  # as is whatever is negative
            ask.view(np.uint64) > _MAX_NANOS,
            source < 0,
        ]
        causes = np.select(faults, range(1, len(faults) + 1))
        quotes = quotes.take(causes == 0)
        batch, start = Batch([quotes] if len(quotes) else []), 0
        for record, pairs in groupby(zip(records, parts, strict=True), lambda pair: pair[0]):
            own = [part for _, part in pairs]
            end = start + sum(len(part.ts) for part in own)
            if causes[start:end].any():
                batch.rejections += _rejections(own, causes[start:end], place(record))
            start = end
        return batch


def _groups(found: list[tuple[int, Columns]]) -> Iterator[list[tuple[int, Columns]]]:
    """Small records with the same columns are checked together. Joining copies them, so a large
    one goes alone."""
    for _, alike in groupby(found, lambda item: (*item[1].texts, item[1].sampled is None)):
        group, count = [], 0
        for _, items in groupby(alike, lambda item: item[0]):
            own = list(items)
            rows = sum(len(part.ts) for _, part in own)
            if group and count + rows > _ROWS_TOGETHER:
                yield group
                group, count = [], 0
            group += own
            count += rows
        yield group


@Loop
def _side_by_side(
    series: Ints32, ts: Ints, bid: Ints, ask: Ints, source: Ints, rows: Out[Table]
) -> tuple[int, int, bool]:
    """Returns the span of the times, and whether every code and price is one."""
    first, last, signs = LATEST, 0, 0
    for n in range(len(rows)):
        at, low, high, code = ts[n], bid[n], ask[n], source[n]
        rows[n, TS], rows[n, BID], rows[n, ASK], rows[n, SOURCE] = at, low, high, code
        first, last = min(first, at), max(last, at)
        signs |= series[n] | code | low | high | _MAX_NANOS - low | _MAX_NANOS - high
    return first, last, signs >= 0


def _joined(arrays: Sequence[NDArray]) -> NDArray[np.int64]:
    if len(arrays) == 1:
        return arrays[0].view(np.int64)
    return np.concatenate(arrays, dtype=np.int64, casting="unsafe")


def _rejections(parts: list[Columns], causes: NDArray, place: str) -> list[Rejection]:
    """For one record. Its rows are counted from 1."""
    starts, listed = np.cumsum([0, *(len(part.ts) for part in parts)]), []
    for cause in np.unique(causes[causes > 0]).tolist():
        bad = np.flatnonzero(causes == cause)
        for count, row in enumerate(bad[: MAX_LISTED + 1].tolist()):
            n = int(np.searchsorted(starts, row, "right")) - 1
            fields = _as_json(parts[n], row - int(starts[n]))
            field, reason = _refusal(fields, _CAUSES[cause])
            if count == MAX_LISTED and (more := len(bad) - count - 1):
                reason += f"; {more:,} later rows, up to row {bad[-1] + 1:,}, are refused likewise"
            text = wire.encode(fields)[:200].decode(errors="replace")
            listed.append((row, Rejection(f"{place}:{row + 1}", field, reason, "invalid", text)))
    return [rejection for _, rejection in sorted(listed, key=lambda item: item[0])]


def _as_json(part: Columns, row: int) -> dict[str, Any]:
    fields: dict[str, Any] = {"type": "quote"}
    if part.timed is None or part.timed[row]:
        fields["ts"] = part.ts.item(row)
    for name, texts in part.texts.items():
        if (text := texts.at(row)) is not None:
            fields[name] = text[: 4 * _SHOWN].decode(errors="replace")[:_SHOWN]
    for name, prices in (("bid", part.bid), ("ask", part.ask)):
        if nanos := prices.item(row):
            fields[name] = f"{Decimal(nanos).scaleb(-9).normalize():f}"
    return fields


def _refusal(fields: dict[str, Any], cause: str) -> tuple[str, str]:
    """The field and the reason."""
    try:
        wire.event_from_plain(fields)
    except FieldError as error:
        return error.field, error.reason
    if cause == "ts":
        return "ts", f"{iso(fields['ts'])} is too far in the future"
    if garbled := [name for name in NAMES if "\ufffd" in fields.get(name, "")]:
        return garbled[0], "is not UTF-8"
    return cause, "is too long"
