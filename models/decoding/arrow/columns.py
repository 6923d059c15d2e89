"""The columns of Arrow quotes: which types each may have, and its values as arrays."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...columnar.quotes import Source
from ...times import LATEST
from .stream import StreamError, check_expansion, damaged
from .texts import Entries, Texts

NAMES = Source._fields[:5]

_NANOS_IN = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_AS_BYTES = {
    pa.string(): pa.binary(),
    pa.large_string(): pa.large_binary(),
    pa.string_view(): pa.binary_view(),
}
_WHOLE = (pa.int64(), pa.uint64())


class Columns(NamedTuple):
    """One record batch. Its types are right; its values have not been checked."""

    ts: NDArray[np.int64]  # 0 for a null, as in the prices
    bid: NDArray[np.int64 | np.uint64]
    ask: NDArray[np.int64 | np.uint64]
    texts: dict[str, Texts]  # `series`, and those of `NAMES` that it has
    sampled: NDArray[np.bool_] | None = None
    timed: NDArray[np.bool_] | None = None  # None if no time is null


def _is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return pa.types.is_null(kind) or any(kind == text for text in _AS_BYTES)


def _is_price(kind: pa.DataType) -> bool:
    return kind in _WHOLE or pa.types.is_null(kind)


_TEXT = (_is_text, "a string, or a dictionary of strings")
_PRICE = (_is_price, "int64, in billionths of a dollar")
_TYPES: dict[str, tuple[Callable[[pa.DataType], bool], str]] = {
    "ts": (lambda t: t in _WHOLE or pa.types.is_timestamp(t), "int64 nanoseconds, or a timestamp"),
    "series": _TEXT,
    "bid": _PRICE,
    "ask": _PRICE,
    **dict.fromkeys(NAMES, _TEXT),
    "sampled": (lambda t: pa.types.is_boolean(t) or pa.types.is_null(t), "a boolean"),
}
_REQUIRED = ("ts", "series", "bid", "ask")


def positions_in(schema: pa.Schema) -> dict[str, int]:
    """Where our columns are. Raises `StreamError` if one is missing or of a wrong type."""
    positions = {}
    for name, (suits, wanted) in _TYPES.items():
        found = schema.get_all_field_indices(name)
        if len(found) > 1:
            raise StreamError("the Arrow stream has two columns of this name", "invalid", name)
        if found and not suits(kind := schema.field(found[0]).type):
            reason = f"the column is {_described(kind)}; it must be {wanted}"
            raise StreamError(reason, "invalid", name)
        if found:
            positions[name] = found[0]
        elif name in _REQUIRED:
            raise StreamError("the Arrow stream has no such column", "invalid", name)
    return positions


def _described(kind: pa.DataType) -> str:
    try:
        return str(kind)[:80]
    except UnicodeError:
        return "of a damaged type"


class _Values(NamedTuple):
    entries: Entries
    valid: NDArray[np.bool_] | None  # None if all are


class ColumnReader:
    """For the batches of one stream, which may share their dictionaries."""

    def __init__(self, positions: dict[str, int]) -> None:
        self._positions = positions
        self._dictionaries: dict[str, tuple[object, pa.Array, _Values]] = {}
        self._expanded = 0

    def read(self, batch: pa.RecordBatch) -> Columns:
        try:
            batch.validate()
            found = {name: batch.column(n) for name, n in self._positions.items()}
            texts = {n: self._texts(n, found[n]) for n in ("series", *NAMES) if n in found}
            sampled = _numbers(found["sampled"]) != 0 if "sampled" in found else None
            ts, prices = found["ts"], (_prices(found["bid"]), _prices(found["ask"]))
            return Columns(
                _times(ts), *prices, texts, sampled, _valid(ts) if ts.null_count else None
            )
        except (pa.ArrowException, UnicodeError) as error:
            raise damaged(error) from None

    def _texts(self, name: str, column: pa.Array) -> Texts:
        if isinstance(column, pa.DictionaryArray):
            (entries, valid), indices = self._dictionary(name, column.dictionary), column.indices
            found = _numbers(indices)
            if len(found) and found.view(np.uint64).max() >= max(entries.size, 1):
                raise damaged(ValueError(f"an index of {name} is outside its dictionary"))
        else:
            (entries, valid), indices, found = self._values(column), None, np.arange(len(column))
        if not entries.size:
            return Texts(entries, np.full(len(column), -1))
        if valid is not None:
            found = np.where(valid[found], found, -1)
        if indices is not None and indices.null_count:
            found = np.where(_valid(indices), found, -1)
        return Texts(entries, found)

    def _dictionary(self, name: str, values: pa.Array) -> _Values:
        identity = len(values), [buffer and buffer.address for buffer in values.buffers()]
        if name not in self._dictionaries or self._dictionaries[name][0] != identity:
            # `values` is held so that its addresses are not used again.
            self._dictionaries[name] = identity, values, self._values(values)
        return self._dictionaries[name][2]

    def _values(self, column: pa.Array) -> _Values:
        if pa.types.is_null(column.type) or not len(column):
            return _Values(Entries(np.zeros(1, np.int64), np.empty(0, np.uint8)), None)
        column = column.view(_AS_BYTES[column.type])  # so that bad UTF-8 costs only its own row
        column.validate(full=True)
        if column.type == pa.binary_view():
            column = self._safe_views(column).cast(pa.large_binary())
        (_, offsets, text), size = column.buffers(), 4 if column.type == pa.binary() else 8
        edges = np.frombuffer(offsets, f"i{size}", len(column) + 1, size * column.offset)
        entries = Entries(edges.astype(np.int64), np.frombuffer(text or b"", np.uint8))
        return _Values(entries, _valid(column) if column.null_count else None)

    def _safe_views(self, column: pa.Array) -> pa.Array:
        """Views may all show the same long text. And a null's view may hold anything, which
        Arrow's cast would follow."""
        validity, views, *data = column.buffers()
        views = np.frombuffer(views, np.uint32, 4 * len(column)).reshape(-1, 4)
        if column.null_count:
            views = views * _valid(column)[:, None]
        self._expanded += int(views[:, 0].sum())
        check_expansion(self._expanded)
        buffers = [validity if column.null_count else None, pa.py_buffer(views), *data]
        return pa.Array.from_buffers(column.type, len(column), buffers)


def _valid(column: pa.Array) -> NDArray[np.bool_]:
    return column.is_valid().to_numpy(zero_copy_only=False)


def _numbers(column: pa.Array) -> NDArray[np.int64]:
    if pa.types.is_null(column.type):
        return np.zeros(len(column), np.int64)
    if column.null_count:
        column.validate(full=True)
        column = column.cast(pa.int64(), safe=False).fill_null(0)
    return column.to_numpy(zero_copy_only=False).astype(np.int64, copy=False)


def _prices(column: pa.Array) -> NDArray[np.int64 | np.uint64]:
    return _numbers(column).view(np.uint64) if column.type == pa.uint64() else _numbers(column)


def _times(column: pa.Array) -> NDArray[np.int64]:
    counts = column.view(pa.int64()) if pa.types.is_timestamp(column.type) else column
    return in_nanos(_numbers(counts), nanos_in(column.type))


def nanos_in(kind: pa.DataType) -> int:
    """A timestamp with no zone is taken as UTC."""
    return _NANOS_IN[kind.unit] if pa.types.is_timestamp(kind) else 1


def in_nanos(counts: NDArray[np.int64], scale: int) -> NDArray[np.int64]:
    return counts if scale == 1 else counts.clip(-1, LATEST // scale) * scale
