"""An Arrow IPC stream's record batches, within limits.

Arrow's reader allocates whatever a stream declares, so the messages' headers are read here first.
"""

from collections.abc import Iterator
from struct import error as StructError
from struct import unpack_from

import pyarrow as pa

MAX_BYTES = 8 << 20
MAX_EXPANDED = 64 << 20  # bytes, once decompressed
MAX_ROWS = 1_000_000
MAX_MESSAGES = 4096

MARKER = b"\xff\xff\xff\xff"
FILE_MARKER = b"ARROW1"

SCHEMA, DICTIONARY, RECORD_BATCH = 1, 2, 3  # kinds of message
_OPTIONS = pa.ipc.IpcReadOptions(use_threads=False)


class StreamError(ValueError):
    def __init__(self, reason: str, code: str = "malformed", field: str = "") -> None:
        super().__init__(reason)
        self.code = code
        self.field = field


def record_batches(value: bytes) -> Iterator[pa.RecordBatch]:
    """The batches up to the first fault, and then a `StreamError` for it."""
    if value.startswith(FILE_MARKER):
        raise StreamError("this is Arrow's file format; write the stream format")
    if len(value) > MAX_BYTES:
        raise StreamError(
            f"the record has {len(value):,} bytes; the limit is {MAX_BYTES:,}", "too_large"
        )
    sound, fault = 0, None
    try:
        for end in _message_ends(value):
            sound = end
    except StreamError as error:
        fault = error
    try:
        if sound or not fault:
            yield from pa.ipc.open_stream(pa.py_buffer(value)[:sound], options=_OPTIONS)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        fault = fault or damaged(error)
    if fault:
        raise fault


def damaged(error: Exception) -> StreamError:
    return StreamError(f"the Arrow stream is damaged ({str(error)[:200]})")


def check_expansion(size: int) -> None:
    if size > MAX_EXPANDED:
        reason = f"the Arrow stream expands past the limit of {MAX_EXPANDED:,} bytes"
        raise StreamError(reason, "too_large")


def _message_ends(value: bytes) -> Iterator[int]:
    """Where each whole message ends, while the stream is within the limits."""
    at = rows = expanded = dictionaries = 0
    for _ in range(MAX_MESSAGES):
        if at == len(value):  # the format lets a stream end without saying so
            return
        if value.startswith(MARKER + bytes(4), at):
            if extra := len(value) - at - 8:
                raise StreamError(f"{extra:,} bytes follow the end of the Arrow stream")
            return
        kind, header, body, at = _message(value, at)
        if kind == DICTIONARY:
            size = _expanded(header.table(1), body)
            dictionaries += size
            expanded += dictionaries if header.number(2, "?") else size  # a delta copies the rest
        elif kind == RECORD_BATCH:
            rows += max(header.number(0, "q"), 0)
            expanded += _expanded(header, body)
        if rows > MAX_ROWS:
            raise StreamError(f"the Arrow stream has more than {MAX_ROWS:,} rows", "too_large")
        check_expansion(expanded)
        yield at
    raise StreamError(f"the Arrow stream has {MAX_MESSAGES:,} messages or more", "too_large")


def dictionary_ids(schema: bytes) -> list[int | None]:
    """Of each field in a schema's message, which pyarrow does not tell. Raises `StreamError` unless
    that is all it is, and its numbers are little-endian."""
    kind, header, _, end = _message(schema, 0)
    if kind != SCHEMA or end != len(schema) or header.number(0, "h"):
        raise StreamError("the Arrow stream does not start with a plain schema")
    return [field.table(4).number(0, "q") if field.has(4) else None for field in header.tables(1)]


def _message(value: bytes, at: int) -> tuple[int, "_Table", memoryview, int]:
    """The kind, header, body and end of the message that starts at `at`."""
    end = start = at + 8 + int.from_bytes(value[at + 4 : at + 8], "little")
    if not MARKER.startswith(value[at : at + 4]):
        raise StreamError(f"the Arrow stream is damaged (no message starts at byte {at:,})")
    if start <= len(value):
        metadata = value[at + 8 : start]
        if b"ARROW:experimental_compression" in metadata:
            raise StreamError("the Arrow stream is compressed in the way of Arrow 0.17")
        message = _Table(metadata, _unpack("I", metadata, 0))
        end += message.number(3, "Q")
        if end <= len(value):
            return message.number(1, "B"), message.table(2), memoryview(value)[start:end], end
    raise StreamError(f"the Arrow stream is cut short, in the message at byte {at:,}")


def _expanded(batch: "_Table", body: memoryview) -> int:
    """A compressed buffer starts with its full length, or with -1 if it was left as it is."""
    compressed = batch.has(3)
    return sum(
        max(length, _unpack("q", body, offset)) if compressed and length else length
        for offset, length in batch.pairs(2)
    )


class _Table:
    """A FlatBuffers table. Fields go by their numbers in Arrow's Message.fbs."""

    def __init__(self, data: bytes, at: int) -> None:
        self._data, self._at = data, at
        self._index = at - _unpack("i", data, at)
        self._index_size = _unpack("H", data, self._index)

    def has(self, field: int) -> bool:
        return bool(self._offset(field))

    def number(self, field: int, kind: str) -> int:
        offset = self._offset(field)
        return _unpack(kind, self._data, self._at + offset) if offset else 0

    def table(self, field: int) -> "_Table":
        return _Table(self._data, self._target(field))

    def tables(self, field: int) -> Iterator["_Table"]:
        start = self._target(field) + 4
        for at in range(start, start + 4 * _unpack("I", self._data, start - 4), 4):
            yield _Table(self._data, at + _unpack("I", self._data, at))

    def pairs(self, field: int) -> Iterator[tuple[int, int]]:
        at = self._target(field)
        size = 16 * _unpack("I", self._data, at) if self.has(field) else 0
        data = self._data[at + 4 : at + 4 + size]
        numbers = unpack_from(f"<{len(data) // 16 * 2}Q", data)
        return zip(numbers[::2], numbers[1::2], strict=True)

    def _target(self, field: int) -> int:
        return self._at + self._offset(field) + self.number(field, "I")

    def _offset(self, field: int) -> int:
        entry = 4 + 2 * field
        return _unpack("H", self._data, self._index + entry) if entry < self._index_size else 0


def _unpack(kind: str, data: bytes | memoryview, at: int) -> int:
    try:
        if at >= 0:
            return unpack_from("<" + kind, data, at)[0]
    except (StructError, OverflowError):
        pass
    raise StreamError("the Arrow stream is damaged (a header points outside its message)")
