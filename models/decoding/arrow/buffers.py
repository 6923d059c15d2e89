"""Finds each column's buffers in the usual Arrow record, and checks that they hold what they must.

That is one uncompressed record batch of flat columns, after one dictionary for each that has any.
Fields of a FlatBuffers table go by their numbers in Arrow's Message.fbs. A number that cannot be
read, or is too large to be a place or a count in a record, is `_BAD`.
"""

import numpy as np

from ...compiled import Bytes, Ints32, Loop, Out, Table, helper
from .stream import DICTIONARY, RECORD_BATCH

# What the schema says of a field: the bits of each value or index, or 0; the bytes of each offset
# into its text, or 0; and with both, the id of its dictionary.
BITS, OFFSET_BYTES, ID = range(3)
# What is found for it: its count of nulls, and of texts; and where each of its buffers starts.
NULLS, TEXTS, VALID, VALUES, EDGES, TEXT = range(6)
FOUND = 6

_BAD = -1
_VERSIONS = 3, 4  # V4 and V5, which differ only in unions
_PAIR = 16  # bytes of a node, which is a length and a count of nulls; or of a buffer's place


@Loop
def find_buffers(fields: Table, data: Bytes, halves: Ints32, at: int, found: Out[Table]) -> int:
    """From the message at `at`, which is after the schema. `halves` is a view of `data`, whose
    length is a multiple of 8. Returns the rows, or -1 for a record that is unusual or damaged."""
    for n in range(len(fields)):
        found[n, TEXTS] = _BAD
    while at + 8 <= len(data) and not at & 7 and halves[at >> 2] == -1:
        size = _number(data, at + 4, 4, len(data))
        body = at + 8 + size
        if size <= 0 or size & 7 or body > len(data):
            return _BAD
        message = _target(data, at + 8, body)
        kind, length = _scalar(data, message, 1, 1, body), _scalar(data, message, 3, 8, body)
        header, at = _target(data, _field(data, message, 2, body), body), body + length
        if length < 0 or at > len(data) or _field(data, message, 4, body):
            return _BAD
        if not _VERSIONS[0] <= _scalar(data, message, 0, 2, body) <= _VERSIONS[1]:
            return _BAD
        own, batch = -1, header
        if kind == DICTIONARY:
            own = _owner(fields, found, _scalar(data, header, 0, 8, body))
            batch = _target(data, _field(data, header, 1, body), body)
            if own < 0 or _scalar(data, header, 2, 1, body):  # a delta
                return _BAD
        elif kind != RECORD_BATCH or not _is_end(halves, at):
            return _BAD
        rows = _batch(fields, own, data, halves, batch, body, at, found)
        if rows < 0 or kind == RECORD_BATCH:
            return rows
    return _BAD


@helper
def _owner(fields: Table, found: Table, wanted: int) -> int:
    """The field that has yet to be given the dictionary with this id."""
    for n in range(len(fields)):
        if wanted >= 0 and fields[n, ID] == wanted and found[n, TEXTS] < 0:
            return n
    return _BAD


@helper
def _is_end(halves: Ints32, at: int) -> bool:
    """The format lets a stream end without saying so."""
    if at + 8 == 4 * len(halves):
        return halves[-2] == -1 and halves[-1] == 0
    return at == 4 * len(halves)


@helper
def _batch(
    fields: Table,
    own: int,
    data: Bytes,
    halves: Ints32,
    batch: int,
    body: int,
    end: int,
    found: Table,
) -> int:
    """Of the dictionary of field `own`, or with -1 of all the fields."""
    rows = _scalar(data, batch, 0, 8, body)
    node = _target(data, _field(data, batch, 1, body), body)
    place = _target(data, _field(data, batch, 2, body), body)
    first, last = (0, len(fields)) if own < 0 else (own, own + 1)
    if rows <= 0 or _field(data, batch, 3, body) or _number(data, node, 4, body) != last - first:
        return _BAD  # field 3 says how it is compressed
    left, node, place, free = _number(data, place, 4, body), node + 4, place + 4, body
    for n in range(first, last):
        nulls, is_text = _number(data, node + 8, 8, body), own >= 0 or not fields[n, BITS]
        if _number(data, node, 8, body) != rows or not 0 <= nulls <= (rows if own < 0 else 0):
            return _BAD
        if not is_text and fields[n, OFFSET_BYTES] and found[n, TEXTS] < 0:
            return _BAD
        node, found[n, NULLS], needed = node + _PAIR, nulls, (rows + 7 >> 3) * (nulls > 0)
        for buffer in (VALID, VALUES, EDGES, TEXT):
            if buffer != VALID and is_text == (buffer == VALUES):
                continue
            if buffer == VALUES:
                needed = rows * fields[n, BITS] + 7 >> 3
            elif buffer == EDGES:
                needed = (rows + 1) * fields[n, OFFSET_BYTES]
            elif buffer == TEXT:
                needed = _last_edge(halves, found[n, EDGES], fields[n, OFFSET_BYTES], rows)
                found[n, TEXTS] = rows
            start, size = _number(data, place, 8, body), _number(data, place + 8, 8, body)
            if start < 0 or start & 7 or not 0 <= needed <= size <= end - body - start:
                return _BAD
            if size and body + start < free:  # overlapping ones could expand past the limit
                return _BAD
            found[n, buffer], free = body + start, max(free, body + start + size)
            place, left = place + _PAIR, left - 1
    return _BAD if left else rows


@helper
def _last_edge(halves: Ints32, at: int, width: int, rows: int) -> int:
    """`_BAD` unless the offsets ascend from 0 or more."""
    first, step, last, back = at >> 2, width >> 2, 0, False
    for n in range(rows + 1):
        edge = np.int64(halves[np.uint64(first + n * step)])
        back, last = back | (edge < last), edge
    for n in range((rows + 1) * (step - 1)):
        back |= halves[first + 2 * n + 1] != 0
    return _BAD if back else last  # pyright: ignore


@helper
def _number(data: Bytes, at: int, size: int, end: int) -> int:
    if at < 0 or at + size > end:
        return _BAD
    number = np.int64(0)
    for n in range(size):
        number |= np.int64(data[at + n]) << 8 * n
    return number if 0 <= number < 1 << 32 else _BAD  # pyright: ignore


@helper
def _field(data: Bytes, table: int, field: int, end: int) -> int:
    """Where it is, or 0 if it is left out."""
    back = _number(data, table, 4, end)
    index = table - back + (back >> 31 << 32)
    size = _number(data, index, 2, end)
    if back < 0 or size < 0:
        return _BAD
    offset = _number(data, index + 4 + 2 * field, 2, end) if 4 + 2 * field < size else 0
    return table + offset if offset > 0 else offset


@helper
def _scalar(data: Bytes, table: int, field: int, size: int, end: int) -> int:
    at = _field(data, table, field, end)
    return _number(data, at, size, end) if at else 0


@helper
def _target(data: Bytes, at: int, end: int) -> int:
    """The table or the vector that is referred to there."""
    ahead = _number(data, at, 4, end)
    return at + ahead if at > 0 and ahead > 0 else _BAD
