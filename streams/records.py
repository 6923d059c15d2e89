"""Kafka records, apart from any client, and their decoding to events."""

from bisect import bisect_left, bisect_right
from codecs import BOM_UTF8
from dataclasses import dataclass, field
from itertools import groupby, repeat
from operator import contains
from typing import NamedTuple
from weakref import WeakKeyDictionary

import msgspec

from ..models.batch import Batch
from ..models.decoding.arrow.decoder import ArrowDecoder, is_arrow
from ..models.decoding.arrow.stream import FILE_MARKER, MARKER
from ..models.decoding.lines import LineDecoder
from ..models.errors import Rejection

MAX_RECORD = 1_000_000  # bytes; a broker with default settings takes a little more
MAX_INPUT_RECORD = 8 << 20

# A record with this header is one of identical copies, sent to every partition of P.control.
BROADCAST_HEADER = "fatfinger-broadcast"
BY_PRODUCER, BY_RELAY = b"all", b"relay"
TIME_ONLY = b"time"  # as BY_PRODUCER, for a clock whose sender cannot speak for the quotes

# The last character of a control record's place says how it came. It is never shown.
COPY, RELAYED, KEYLESS, TIME_COPY = MARKS = "*>?+"

# Starts a record that one partition writes to the others' P.control, and that holds no event.
SIGHTING = b'{"type":"sighting",'

_NOT_LINES = (MARKER, FILE_MARKER, SIGHTING)
_QUOTE_BYTES = 36  # in columns, which may be far more than in a compressed record
_MARK_BY_SENDER = {BY_RELAY: RELAYED, TIME_ONLY: TIME_COPY}
_arrow_decoders: WeakKeyDictionary[LineDecoder, ArrowDecoder] = WeakKeyDictionary()


class Outgoing(NamedTuple):
    topic: str  # without the prefix
    partition: int
    key: bytes | None
    value: bytes
    headers: tuple[tuple[str, bytes], ...] = ()


class Piece(NamedTuple):
    """One record of P.state. The key is "FORMAT KIND NUMBER COUNT SERIAL PARTITIONS": which
    piece of how many, of which entry, with how many partitions in all. Format 1 ends at COUNT."""

    key: bytes | None
    value: bytes | None

    @property
    def number(self) -> int:
        return self._word(2)

    @property
    def among(self) -> int:
        return self._word(3)

    @property
    def serial(self) -> int:
        return self._word(4)

    @property
    def partitions(self) -> int:
        return self._word(5)

    def _word(self, n: int) -> int:
        word = b"".join((self.key or b"").split(b" ")[n : n + 1])
        return int(word) if word.isdigit() else 0


@dataclass(slots=True)
class Records:
    """Every record of one partition from offset `start` up to `end`, as columns."""

    start: int
    end: int
    offsets: list[int] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)
    stamps: list[int] = field(default_factory=list)  # Kafka's timestamps, in milliseconds
    marks: dict[int, str] = field(default_factory=dict)  # by offset, on P.control only
    lost: list[range] = field(default_factory=list)  # offsets deleted before they were read

    @property
    def missing(self) -> int:
        return sum(len(range(max(r.start, self.start), min(r.stop, self.end))) for r in self.lost)

    def take_in(self, fetched: "Fetched") -> None:
        self.extend(fetched.records)
        if fetched.lost:
            self.lost.append(range(fetched.records.start, fetched.records.end))

    def extend(self, later: "Records") -> None:
        self.end = later.end
        self.offsets += later.offsets
        self.values += later.values
        self.stamps += later.stamps
        self.marks |= later.marks
        self.lost += later.lost

    def cut(self, offset: int) -> "Records":
        """Removes the records before `offset`, and returns them."""
        n = bisect_left(self.offsets, offset)
        columns = self.offsets[:n], self.values[:n], self.stamps[:n]
        marks = (
            {at: self.marks.pop(at) for at in columns[0] if at in self.marks} if self.marks else {}
        )
        del self.offsets[:n], self.values[:n], self.stamps[:n]
        start, self.start = self.start, offset
        lost, self.lost = self.lost, [span for span in self.lost if span.stop > offset]
        return Records(start, offset, *columns, marks, lost)

    def picked(self, which: list[int]) -> "Records":
        columns = (
            [column[n] for n in which] for column in (self.offsets, self.values, self.stamps)
        )
        return Records(self.start, self.end, *columns, self.marks)  # pyright: ignore


class Fetched(NamedTuple):
    """What one poll found in one partition of one topic."""

    topic: str  # without the prefix
    partition: int
    records: Records
    log_end: int | None  # None while the broker has not said lately
    lost: bool = False  # the broker deleted these offsets before they were read
    uncommitted: int = 0  # offsets after `log_end`, where a transaction is open


class Decoded(NamedTuple):
    batch: Batch
    stamps: dict[str, int]  # of the records that hold events other than quotes, by place
    size: int
    sightings: tuple[bytes, ...] = ()


def mark_of(key: bytes | None, headers: tuple[tuple[str, bytes], ...]) -> str:
    if (sender := dict(headers).get(BROADCAST_HEADER)) is not None:
        return _MARK_BY_SENDER.get(sender, COPY)
    return "" if key else KEYLESS


def decode(records: Records, decoder: LineDecoder, source: str) -> Decoded:
    """`source` is "topic[partition]". Sound records of one line cost no Python code each."""
    if not any(map(bytes.startswith, filter(None, records.values), repeat(_NOT_LINES))):
        return _decode_lines(records, decoder, source)
    batch, stamps, size, sightings = Batch(), {}, 0, []
    for kind, run in groupby(enumerate(records.values), lambda item: _kind_of(item[1])):
        some = records.picked([n for n, _ in run])
        if kind == "sighting":
            sightings += some.values
            continue
        decoded = (_decode_arrow if kind == "arrow" else _decode_lines)(some, decoder, source)
        batch.extend(decoded.batch)
        stamps |= decoded.stamps
        size += decoded.size
    return Decoded(batch, stamps, size, tuple(sightings))


def _kind_of(value: bytes | None) -> str:
    if value and value.startswith(SIGHTING):
        return "sighting"
    return "arrow" if value and is_arrow(value) else "lines"


def _decode_arrow(records: Records, decoder: LineDecoder, source: str) -> Decoded:
    if (arrow := _arrow_decoders.get(decoder)) is None:
        arrow = _arrow_decoders[decoder] = ArrowDecoder(decoder.catalog)
    arrow.latest = decoder.latest
    values = [*filter(None, records.values)]
    batch = arrow.decode(values, lambda n: f"{source}@{records.offsets[n]}")
    return Decoded(batch, {}, len(batch) * _QUOTE_BYTES)


def _decode_lines(records: Records, decoder: LineDecoder, source: str) -> Decoded:
    stamps: dict[str, int] = {}
    rejections: list[Rejection] = []
    first_lines = [0]  # of each record, in the block

    def record_place(n: int, line: str = "") -> str:
        offset = records.offsets[n]
        stamps[place := f"{source}@{offset}{line}{records.marks.get(offset, '')}"] = records.stamps[
            n
        ]
        return place

    def line_place(line: int) -> str:
        if not many_lines:
            return record_place(line)
        if not line:  # asked of every block, for its quotes
            return record_place(0, ":1" * (b"\n" in values[0]))
        while first_lines[-1] <= line:  # counted only as far as needed, which is seldom far
            first_lines.append(first_lines[-1] + values[len(first_lines) - 1].count(b"\n") + 1)
        n = bisect_right(first_lines, line) - 1
        alone = first_lines[n + 1] - first_lines[n] == 1
        return record_place(n, "" if alone else f":{line - first_lines[n] + 1}")

    def checked(n: int, value: bytes | None) -> bytes:
        if not value or value.isspace():
            rejections.append(Rejection(record_place(n), "", "the record is empty", "malformed"))
        elif len(value) > MAX_INPUT_RECORD:
            reason = f"the record has {len(value):,} bytes; the limit is {MAX_INPUT_RECORD:,}"
            text = value[:200].decode(errors="replace")
            rejections.append(Rejection(record_place(n), "", reason, "too_large", text))
        else:
            return value.rstrip()
        return b""

    if not records.values:
        return Decoded(Batch(), stamps, 0)
    values = list(map(bytes.rstrip, filter(None, records.values)))
    if len(values) < len(records.values) or not all(values) or _longest(values) > MAX_INPUT_RECORD:
        values = [checked(n, value) for n, value in enumerate(records.values)]
    if any(map(bytes.startswith, values, repeat(BOM_UTF8))):  # as .NET writes by default
        values = [value.removeprefix(BOM_UTF8) for value in values]
    if many_lines := any(map(contains, values, repeat(ord("\n")))):
        values = list(map(_on_one_line, values))
    block = b"\n".join(values)
    batch = decoder.decode(block, line_place) if block else Batch()
    batch.rejections += rejections
    return Decoded(batch, stamps, len(block))


def _longest(values: list[bytes]) -> int:
    return max(map(len, values))


def _on_one_line(value: bytes) -> bytes:
    """One event printed over several lines is still one event."""
    end = value.find(b"\n")
    if end < 0 or (value[:end].rstrip().endswith(b"}") and value[end + 1 : end + 2] == b"{"):
        return value
    try:
        return msgspec.json.format(value, indent=-1)
    except (msgspec.DecodeError, RecursionError):
        return value
