"""One partition of one input topic: what has been read, and has not yet gone to the engine."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.batch import Batch
from ...models.decoding.lines import LineDecoder
from ...models.errors import Rejection
from ...models.times import day_of, day_span, iso
from ..records import Fetched, Records, decode

_CHUNK_OVERHEAD = 512  # bytes, so that many small chunks fill the buffer too
_SOME, _RECORD_COST = 256 << 10, 256  # bytes: under a millisecond of decoding
_MARK_SAMPLE = 3
_DAYS_KEPT = 64


@dataclass(slots=True)
class Part:
    """A chunk's waiting events of one trading day."""

    batch: Batch
    first: int
    last: int
    stamp: int  # Kafka's timestamp of about the first of them
    times: NDArray[np.int64]  # of `batch.events`

    @classmethod
    def of(cls, batch: Batch, stamp: int) -> "Part":
        span = batch.span()
        assert span
        return cls(batch, *span, stamp, np.array([p.event.ts for p in batch.events], np.int64))

    def take_through(self, ts: int) -> Batch:
        """Removes what is at or before `ts`, which is not all. A chunk of trades may span minutes
        of quotes, so the events that stay are not looked at."""
        taken, rest = Batch(self.batch.quotes).split(ts)
        events, due = self.batch.events, self.times <= ts
        if due.any():
            end = int(np.flatnonzero(due)[-1]) + 1
            taken.events = list(compress(events, due[:end].tolist()))
            events[:end] = compress(events, (~due[:end]).tolist())
            self.times = self.times[~due]
        self.batch.quotes = rest.quotes
        self.first = min(int(t.min()) for t in (self.times, *(q.ts for q in rest.quotes)) if len(t))
        return taken


@dataclass(slots=True)
class Chunk:
    """Records that were decoded together. It is named by its `start`."""

    start: int
    end: int
    parts: dict[date, Part]
    rejections: list[Rejection]
    stamps: dict[str, int]
    event_size: float  # bytes
    arrived: float = 0
    quotes_end: int | None = None  # the end of the quotes topic when these records came
    missing: int = 0  # records that the broker had deleted
    sightings: tuple[bytes, ...] = ()
    quotes: int = 0  # how many it had at first

    @property
    def urgent(self) -> bool:
        """Whether it holds anything that waits for no other topic."""
        return bool(self.rejections or self.missing or self.sightings or not self.parts)

    def size(self) -> float:
        return _CHUNK_OVERHEAD + self.event_size * sum(len(p.batch) for p in self.parts.values())


class Stretch(NamedTuple):
    """Where a day lies in a topic, by the starts of chunks, and the time that it has reached."""

    first: int
    last: int
    mark: int
    quoted: tuple[int, ...] = ()  # the times of its last few quotes, which may be of several chunks


class Inbox:
    def __init__(self, source: str, offset: int, limit: int) -> None:
        self.source = source
        self.limit = limit
        self.chunks: dict[int, Chunk] = {}
        self.undecoded = Records(offset, offset)
        self.cuts: deque[int] = deque()  # during recovery: where chunks ended the first time
        self.taken_to = offset  # the end of the last chunk that anything was taken from
        self.log_end: int | None = None
        self.uncommitted = 0  # offsets after `log_end`
        self.mark = 0  # the event time that reading has reached
        self.days: dict[date, Stretch] = {}
        self.size = 0.0

    @property
    def position(self) -> int:
        return self.undecoded.end

    @property
    def unread(self) -> bool:
        """Whether the broker has, or may have, more."""
        return self.log_end is None or self.log_end > self.position

    @property
    def full(self) -> bool:
        return self.size >= self.limit

    def receive(self, fetched: Fetched) -> bool:
        """False for a fetch that does not start where the last one ended. It is asked for again."""
        if fetched.records.start != self.position:
            self.log_end = None
            return False
        self.undecoded.take_in(fetched)
        self.log_end, self.uncommitted = fetched.log_end, fetched.uncommitted
        return True

    def mark_on(self, day: date) -> int:
        return self.days[day].mark if day in self.days else 0

    def interleaves(self, one: date, other: date) -> bool:
        """Whether the two days are being fed side by side, and not one after the other."""
        a, b = self.days.get(one), self.days.get(other)
        return bool(a and b and a.first < b.last and b.first < a.last)

    def decode(self, decoder: LineDecoder, now: float) -> None:
        while self.cuts and self.cuts[0] <= self.position:
            self._decode_to(self.cuts.popleft(), decoder, now)
        if not self.cuts:
            self._decode_to(self.position, decoder, now)

    def decode_some(self, decoder: LineDecoder, now: float) -> bool:
        """The first few records, as a chunk of their own. Returns whether there were enough."""
        records, size = self.undecoded, 0
        for offset, value in zip(records.offsets, records.values, strict=True):
            if (size := size + len(value or b"") + _RECORD_COST) >= _SOME:
                self._decode_to(offset + 1, decoder, now)
                return True
        return False

    def add(self, chunk: Chunk) -> None:
        self.chunks[chunk.start] = chunk
        self.size += chunk.size()

    def parts(self) -> Iterator[tuple[Chunk, date, Part]]:
        return ((c, day, part) for c in self.chunks.values() for day, part in c.parts.items())

    def take(self, start: int, day: date | None, through: int) -> Batch:
        """Removes a chunk's rejections, and its events of `day` up to the time `through`."""
        chunk, taken = self.chunks[start], Batch()
        self.size -= chunk.size()
        if day and (part := chunk.parts.get(day)):
            if through >= part.last:
                taken = chunk.parts.pop(day).batch
            else:
                taken = part.take_through(through)
        if chunk.parts:
            self.size += chunk.size()
        else:
            del self.chunks[start]
        self.taken_to = max(self.taken_to, chunk.end)
        rejections, chunk.rejections = chunk.rejections, []
        chunk.missing, chunk.sightings = 0, ()
        return Batch(taken.quotes, taken.events, rejections)

    def _decode_to(self, offset: int, decoder: LineDecoder, now: float) -> None:
        if offset <= self.undecoded.start:
            return
        records = self.undecoded.cut(offset)
        batch, stamps, size, sightings = decode(records, decoder, self.source)
        parts = {
            day: Part.of(events, _first_stamp(events, batch, records, stamps))
            for day, events in by_day(Batch(batch.quotes, batch.events))
        }
        if len(parts) > 1 and len((last := parts[max(parts)]).batch) == 1 and last.batch.quotes:
            place = _place_of_quote(last.first, records, decoder, self.source)
            last.batch.quotes = [replace(last.batch.quotes[0], place=place)]
        event_size = size / max(1, len(batch))
        chunk = Chunk(records.start, offset, parts, batch.rejections, stamps, event_size, now)
        chunk.missing, chunk.sightings = records.missing, sightings
        chunk.quotes = sum(map(len, batch.quotes))
        self.add(chunk)
        self.mark = _reached(batch) or self.mark
        for day, part in parts.items():
            was = self.days.pop(day, Stretch(chunk.start, 0, 0))
            quoted = _last_quoted(was.quoted, part.batch)
            mark = min(quoted) if part.batch.quotes else _reached(part.batch)
            self.days[day] = Stretch(was.first, chunk.start, mark, quoted)
        while len(self.days) > _DAYS_KEPT:
            del self.days[next(iter(self.days))]


def by_day(batch: Batch) -> Iterator[tuple[date, Batch]]:
    while span := batch.span():
        day = day_of(span[0])
        events, batch = batch.split(day_span(day)[1] - 1)
        yield day, events


def _place_of_quote(ts: int, records: Records, decoder: LineDecoder, source: str) -> str:
    """Columns keep no place for each quote. A decoder that refuses this one's time names it."""
    refused = decode(records, LineDecoder(decoder.catalog, ts), source).batch.rejections
    return next((r.place for r in refused if r.reason.startswith(iso(ts))), source)


def _first_stamp(events: Batch, whole: Batch, records: Records, stamps: dict[str, int]) -> int:
    if events.events:
        return stamps[events.events[0].place]
    leads = events.quotes[0].ts[0] == whole.quotes[0].ts[0]
    return records.stamps[0 if leads else -1]


def _last_quoted(before: tuple[int, ...], batch: Batch) -> tuple[int, ...]:
    last = (columns.ts[-_MARK_SAMPLE:].tolist() for columns in batch.quotes[-_MARK_SAMPLE:])
    return tuple(chain(before, *last))[-_MARK_SAMPLE:]


def _reached(batch: Batch) -> int:
    """The earliest of the last few times, so that a stray one does not run the clock forward."""
    if batch.quotes:
        return int(batch.quotes[-1].ts[-_MARK_SAMPLE:].min())
    return min((placed.event.ts for placed in batch.events[-_MARK_SAMPLE:]), default=0)
