"""The short way to the columns of the usual Arrow record: views of its own bytes.

pyarrow's objects cost more than thousands of quotes do, and a live feed has a record every few
milliseconds. This way never refuses a record. Any that it does not take is left to pyarrow.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...compiled import Table
from . import stream
from .buffers import EDGES, FOUND, NULLS, TEXT, TEXTS, VALID, VALUES, find_buffers
from .columns import NAMES, Columns, in_nanos, nanos_in, positions_in
from .texts import Entries, Texts

_LONGEST_SCHEMA = 1 << 14  # bytes
_OFFSET_BYTES = {pa.string(): 4, pa.binary(): 4, pa.large_string(): 8, pa.large_binary(): 8}


class _Column(NamedTuple):
    position: int
    values: np.dtype | None  # of its numbers or its indices
    edges: np.dtype | None


class _Layout(NamedTuple):
    fields: Table  # as `find_buffers` takes them
    numbers: tuple[_Column, ...]  # the time, the bid and the ask
    texts: dict[str, _Column]
    scale: int  # of the time


class _UnusualError(Exception):
    pass


def read_in_place(value: bytes) -> Columns | None:
    start = 8 + int.from_bytes(value[4:8], "little")
    if start > _LONGEST_SCHEMA or len(value) > stream.MAX_BYTES or len(value) % 8:
        return None
    if not (layout := _layout(value[:start])):
        return None
    data, table = np.frombuffer(value, np.uint8), np.empty((len(layout.fields), FOUND), np.int64)
    rows = find_buffers(layout.fields, data, data.view(np.int32), start, table)
    found = table.tolist()
    if not 0 < rows <= stream.MAX_ROWS or found[layout.numbers[0].position][NULLS]:
        return None
    try:
        ts, bid, ask = [
            _numbers(value, rows, each, found[each.position]) for each in layout.numbers
        ]
        texts = {
            name: _texts(value, rows, each, found[each.position])
            for name, each in layout.texts.items()
        }
    except _UnusualError:
        return None
    return Columns(in_nanos(ts.view(np.int64), layout.scale), bid, ask, texts)


def _numbers(value: bytes, rows: int, column: _Column, found: list[int]) -> NDArray:
    numbers = np.frombuffer(value, column.values, rows, found[VALUES])
    return numbers * _valid(value, rows, found) if found[NULLS] else numbers


def _texts(value: bytes, rows: int, column: _Column, found: list[int]) -> Texts:
    edges = np.frombuffer(value, column.edges, found[TEXTS] + 1, found[EDGES]).astype(np.int64)
    entries = Entries(edges, np.frombuffer(value, np.uint8, edges.item(-1), found[TEXT]))
    if column.values is None:
        indices = np.arange(rows)
    else:
        indices = _numbers(value, rows, column, found).astype(np.int64)
        if indices.view(np.uint64).max() >= found[TEXTS]:
            raise _UnusualError
    if found[NULLS]:
        indices = np.where(_valid(value, rows, found), indices, -1)
    return Texts(entries, indices)


def _valid(value: bytes, rows: int, found: list[int]) -> NDArray[np.bool_]:
    bits = np.frombuffer(value, np.uint8, (rows + 7) // 8, found[VALID])
    valid = np.unpackbits(bits, count=rows, bitorder="little").view(bool)
    if np.count_nonzero(valid) != rows - found[NULLS]:
        raise _UnusualError
    return valid


@lru_cache(maxsize=64)
def _layout(message: bytes) -> _Layout | None:
    try:
        ids = stream.dictionary_ids(message)
        schema = pa.ipc.read_schema(pa.py_buffer(message))
        positions, kinds = positions_in(schema), schema.types
        fields = np.array([_field(*pair) for pair in zip(kinds, ids, strict=True)], np.int64)
    except (ValueError, OverflowError, OSError, pa.ArrowException, _UnusualError):
        return None
    own = [each for each in ids if each is not None]
    if "sampled" in positions or len({*own}) < len(own):  # or two fields share a dictionary
        return None
    columns = {name: _column(n, kinds[n]) for name, n in positions.items()}
    numbers = tuple(columns[name] for name in ("ts", "bid", "ask"))
    texts = {name: columns[name] for name in ("series", *NAMES) if name in columns}
    return _Layout(fields, numbers, texts, nanos_in(kinds[positions["ts"]]))


def _field(kind: pa.DataType, dictionary: int | None) -> tuple[int, int, int]:
    if isinstance(getattr(kind, "value_type", kind), pa.BaseExtensionType):  # it may have no hash
        raise _UnusualError
    if pa.types.is_dictionary(kind) and kind.value_type in _OFFSET_BYTES and dictionary is not None:
        return kind.index_type.bit_width, _OFFSET_BYTES[kind.value_type], dictionary
    if kind in _OFFSET_BYTES:
        return 0, _OFFSET_BYTES[kind], -1
    if (pa.types.is_primitive(kind) and not pa.types.is_null(kind)) or pa.types.is_decimal(kind):
        return kind.bit_width, 0, -1
    raise _UnusualError


def _column(position: int, kind: pa.DataType) -> _Column:
    values, text = kind, None
    if pa.types.is_dictionary(kind):
        values, text = kind.index_type, kind.value_type
    elif kind in _OFFSET_BYTES:
        values, text = None, kind
    letter = "u" if values and pa.types.is_unsigned_integer(values) else "i"
    return _Column(
        position,
        np.dtype(f"<{letter}{values.byte_width}") if values else None,
        np.dtype(f"<i{_OFFSET_BYTES[text]}") if text else None,
    )
