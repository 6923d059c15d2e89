"""Cells that are left where they lie in a block of text, and converted by the column."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from ...models.columnar.distinct import BAD, Codes
from ...models.decoding import tokens
from ...models.decoding.column_dict import Lexicon, Words

_MOST_VALUES = 1 << 21
_WORTH_A_LEXICON = 5000  # rows; a smaller file is read before Numba would have loaded
_LEAD = b"       \n"  # the margin before the text


class Cells(Sequence[str]):
    """`text` is ASCII with no NUL, and has a margin on each side."""

    def __init__(self, text: bytes, starts: NDArray, ends: NDArray) -> None:
        self.text = np.frombuffer(text, np.uint8)
        self.starts, self.lengths = starts, ends - starts
        self._bytes = text

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        if isinstance(at, slice):
            return [self[n] for n in range(len(self))[at]]
        start = self.starts.item(at)
        return self._bytes[start : start + self.lengths.item(at)].decode()

    def __iter__(self) -> Iterator[str]:
        text, starts = self._bytes.decode(), self.starts
        return map(text.__getitem__, map(slice, starts.tolist(), (starts + self.lengths).tolist()))

    def take(self, which: NDArray) -> "Cells":
        starts = self.starts.take(which)
        return Cells(self._bytes, starts, starts + self.lengths.take(which))

    def emptied(self, which: NDArray[np.bool_]) -> "Cells":
        return Cells(self._bytes, self.starts, self.starts + self.lengths * ~which)

    def begin_with(self, test: Callable[[str], bool], others: str = "") -> bool:
        """Whether the first character of every cell passes the test, or is one of `others`."""
        firsts = map(chr, np.flatnonzero(np.bincount(self.text.take(self.starts))).tolist())
        return all(test(first) or first in others for first in firsts)

    def nanoseconds(self) -> NDArray[np.int64]:
        """For cells of 19 characters. Something negative where they are not digits."""
        return tokens.nanoseconds_at(self.text, self.starts)

    def words(self, width: int) -> Words:
        """Each cell's first bytes, filled out with zeros."""
        return tokens.tokens_at(self.text, self.starts, self.lengths, width)


class Cut(NamedTuple):
    lines: Cells
    counts: NDArray  # of each line's cells
    columns: list[Cells]


def cut(block: bytes, delimiter: str, columns: Sequence[int]) -> Cut | None:
    """Some columns of a block of whole lines. None if a line lacks one of the columns, or if the
    text may need more than splitting."""
    if not block.isascii() or b'"' in block or b"\0" in block:
        return None
    text = b"".join((_LEAD, block, b" " * tokens.MARGIN))
    data = np.frombuffer(text, np.uint8)
    stops = np.flatnonzero((data == ord(delimiter)) | (data == ord("\n")))
    breaks = np.flatnonzero(data.take(stops) == ord("\n"))
    counts, first = np.diff(breaks), breaks[:-1]
    if counts.min() <= max(columns):
        return None

    def between(before: NDArray, after: NDArray) -> Cells:
        return Cells(text, stops.take(before) + 1, stops.take(after))

    cells = [between(first + n, first + n + 1) for n in columns]
    return Cut(between(first, breaks[1:]), counts, cells)


def taken(cells: Sequence[str], which: NDArray) -> Sequence[str]:
    if isinstance(cells, Cells):
        return cells.take(which)
    return [cells[int(n)] for n in which.tolist()]


def emptied(cells: Sequence[str], which: NDArray[np.bool_]) -> Sequence[str]:
    if isinstance(cells, Cells):
        return cells.emptied(which)
    return ["" if empty else cell for cell, empty in zip(cells, which.tolist(), strict=True)]


class CellCodes:
    """`Codes` for one or more columns of cells: `convert` is given a cell of each. A width is how
    many 8-byte words that column's cells seldom exceed."""

    def __init__(self, convert: Callable[..., int], *widths: int) -> None:
        self._codes = Codes(lambda cells: convert(*cells))
        self._convert, self._widths = convert, widths
        self._lexicon = Lexicon(sum(widths), self._learn, _MOST_VALUES)
        self._rows = 0

    def of(self, *columns: Any) -> NDArray[np.int64]:
        self._rows += len(columns[0])
        if self._rows < _WORTH_A_LEXICON or not all(isinstance(each, Cells) for each in columns):
            return self._codes.trim().of(zip(*columns, strict=True))
        pairs = list(zip(columns, self._widths, strict=True))
        long = np.logical_or.reduce([cells.lengths > 8 * width for cells, width in pairs])
        if not long.any():
            return self.of_words(np.hstack([cells.words(width) for cells, width in pairs]))
        codes, short = np.empty(len(long), np.int64), np.flatnonzero(~long)
        codes[short] = self.of(*(cells.take(short) for cells in columns))
        codes[long] = self.of(*(list(cells.take(np.flatnonzero(long))) for cells in columns))
        return codes

    def of_words(self, keys: Words) -> NDArray[np.int64]:
        return self._lexicon.values(keys)

    def _learn(self, keys: Words) -> list[int]:
        parts = np.split(keys, np.cumsum(self._widths)[:-1], axis=1)
        columns = [map(bytes.decode, tokens.texts_of(np.ascontiguousarray(p))) for p in parts]
        return [self._code(cells) for cells in zip(*columns, strict=True)]

    def _code(self, cells: tuple[str, ...]) -> int:
        try:
            return self._convert(*cells)
        except ValueError:
            return BAD
