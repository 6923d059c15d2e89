"""A stream of DBN bytes, cut into metadata and whole records, which are viewed where they lie."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models.compiled import Bytes, Loop, Strided
from ...files.compression import Unreadable, cut_short

MAX_METADATA = 1 << 30
NEWEST_VERSION = 3
WIDTH = 80
_MAGIC, _PRELUDE, _HEADER = b"DBN", 8, 16
_RUN = 16  # records of one length, after which more like them are looked for an array at a time
# cmbp-1's layout. The other market records put what they share with it in the same places.
_FIELDS = {
    "words": (("<i8", WIDTH // 8), 0),
    "length": ("u1", 0),
    "rtype": ("u1", 1),
    "publisher": ("<u2", 2),
    "instrument": ("<u4", 4),
    "ts_event": ("<i8", 8),
    "price": ("<i8", 16),  # in a status record, ts_recv
    "size": ("<u4", 24),
    "status": ("<u2", 24),
    "reason": ("<u2", 26),
    "action": ("u1", 28),
    "flags": ("u1", 30),
    "ts_recv": ("<i8", 32),
    "bid": ("<i8", 48),
    "ask": ("<i8", 56),
    "bid_venue": ("<u2", 72),
    "ask_venue": ("<u2", 76),
}
_RECORD = np.dtype({**_FIELDS})  # pyright: ignore

Starts = range | NDArray[np.int64]


class Metadata(NamedTuple):
    data: bytes

    @property
    def version(self) -> int:
        return self.data[3]


class Block(NamedTuple):
    """Whole records. `table` has a row for each, whatever its type."""

    data: bytes
    starts: Starts
    table: NDArray

    def record(self, n: int) -> bytes:
        start = int(self.starts[n])
        return self.data[start : start + self.data[start] * 4]


class Framer:
    """Each connection to a gateway begins with metadata, so a recording may hold several."""

    def __init__(self, max_metadata: int = MAX_METADATA) -> None:
        self._max_metadata = max_metadata
        self._begun = False
        self._rest = bytearray()

    def feed(self, chunk: bytes) -> Iterator[Metadata | Block]:
        if self._rest and self._at_metadata(self._rest):
            self._rest += chunk
            if not self._metadata_end(self._rest):
                return  # metadata may be long, and is not copied again for each chunk
            chunk = b""
        data, self._rest = b"".join((self._rest, chunk)) if self._rest else chunk, bytearray()
        while data:
            if self._at_metadata(data):
                if end := self._metadata_end(data):
                    self._begun = True
                    yield Metadata(data[:end])
            else:
                starts, end = _whole_records(data)
                if end:
                    yield Block(data, starts, _table(data, starts))
                elif data[0] * 4 < _HEADER:
                    reason = "a DBN record has an impossible length, so the rest cannot be read"
                    raise Unreadable(reason)
            if not end:
                break
            data = data[end:]
        self._rest += data

    def give_back(self, will_repeat: Callable[[int], bool]) -> None:
        """Forgets the start of a record, if so many bytes will be fed again."""
        if self._rest and not self._at_metadata(self._rest) and will_repeat(len(self._rest)):
            self._rest = bytearray()

    def finish(self) -> None:
        if self._at_metadata(self._rest):
            raise cut_short("it stops inside the DBN metadata")
        if self._rest:
            raise cut_short("it stops inside a DBN record")

    def _at_metadata(self, data: bytes | bytearray) -> bool:
        return not self._begun or data.startswith(_MAGIC)  # no record is of type "B"

    def _metadata_end(self, data: bytes | bytearray) -> int:
        """0 until all of it is there."""
        if len(data) < _PRELUDE:
            return 0
        if not data.startswith(_MAGIC) or not data[3]:
            raise Unreadable("it is not DBN")
        if data[3] > NEWEST_VERSION:
            cure = f"ask for version {NEWEST_VERSION}, or convert it to CSV with the vendor's tool"
            raise Unreadable(f"it is DBN version {data[3]}, which is too new; {cure}")
        end = _PRELUDE + int.from_bytes(data[4:_PRELUDE], "little")
        if end > self._max_metadata:
            reason = f"its metadata is over the limit of {self._max_metadata:,} bytes"
            raise Unreadable(reason, "too_large")
        return end if len(data) >= end else 0


def framed(
    chunks: Iterator[bytes], read_again: Callable[[bytes, int], bool] = lambda chunk, count: False
) -> Iterator[Metadata | Block]:
    """`read_again` is a `Source`'s."""
    framer = Framer()
    for chunk in chunks:
        yield from framer.feed(chunk)
        framer.give_back(partial(read_again, chunk))
    framer.finish()


def _whole_records(data: bytes) -> tuple[Starts, int]:
    """Where each record starts, and the last ends. Its first byte is a quarter of its length."""
    runs: list[list[int]] = []  # the start, length and count of records in a row that are alike
    at = 0
    while at < len(data) and _HEADER <= (step := data[at] * 4) <= len(data) - at:
        if step == _MAGIC[0] * 4 and data.startswith(_MAGIC, at):
            break
        if not runs or runs[-1][1] != step:
            runs.append([at, step, 0])
        seen, count = runs[-1][2], 1
        if seen >= _RUN and step != _MAGIC[0] * 4:
            most = min(seen * _RUN, (len(data) - at) // step)
            count = _alike(np.ndarray(most, np.uint8, data, at, (step,)))
        runs[-1][2] += count
        at += count * step
    if len(runs) <= 1:
        return range(0, at, runs[0][1] if runs else 1), at
    _, steps, counts = np.array(runs).T
    lengths = steps.repeat(counts)
    return lengths.cumsum() - lengths, at


@Loop
def _alike(lengths: Strided[Bytes]) -> int:
    """How many are the same as the first, before any is not."""
    for n in range(len(lengths)):
        if lengths[n] != lengths[0]:
            return n
    return len(lengths)


def _table(data: bytes, starts: Starts) -> NDArray:
    if isinstance(starts, range) and starts.step >= _RECORD.itemsize:
        return np.ndarray(len(starts), _RECORD, data, strides=(starts.step,))
    width = f"V{_RECORD.itemsize}"
    everywhere = np.ndarray(len(data), width, data + bytes(WIDTH), strides=(1,))
    return everywhere[np.asarray(starts)].view(_RECORD)
