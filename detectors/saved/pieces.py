"""State is stored as small pieces, each under a key, so that only those that change are written."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import msgspec
import numpy as np

from ...models.times import Time
from ..memory.arrays import Arrays

T = TypeVar("T")


class Piece(NamedTuple):
    """`capture` is quick, and gives a value that later changes to the engine leave alone. A
    function in that value is called when it is encoded."""

    key: str
    version: object  # it differs whenever the value does
    capture: Callable[[], Any]


def _to_wire(value: Any) -> Any:
    return value() if callable(value) else int(value)


def _from_wire(kind: type, value: Any) -> Time:
    return Time(value)


encode = msgspec.msgpack.Encoder(enc_hook=_to_wire).encode


def decode(data: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(data, type=kind, dec_hook=_from_wire)


def paged(key: str, log: Sequence[Any], size: int) -> Iterator[Piece]:
    """For a list that is only ever appended to."""
    for start in range(0, len(log), size):
        end = min(start + size, len(log))
        yield Piece(f"{key}/{start // size}", end, partial(log.__getitem__, slice(start, end)))


class Stored:
    """Pieces as they are read back, by the folders that their keys name."""

    def __init__(
        self, pieces: Mapping[str, bytes], later: Mapping[str, bytes] | None = None
    ) -> None:
        self._pieces, self.later = pieces, later or {}
        self._folders: dict[str, list[str]] = {}
        for key in pieces:
            folder, _, name = key.rpartition("/")
            self._folders.setdefault(folder, []).append(name)

    def get(self, key: str, kind: type[T]) -> T:
        if key not in self._pieces:
            raise ValueError(f"the piece {key} is missing")
        return decode(self._pieces[key], kind)

    def named(self, folder: str, kind: type[T]) -> Iterator[tuple[str, T]]:
        names = sorted(self._folders.get(folder, ()))
        return ((name, self.get(f"{folder}/{name}", kind)) for name in names)

    def numbered(self, folder: str, kind: type[T]) -> Iterator[tuple[int, T]]:
        numbers = sorted(map(int, self._folders.get(folder, ())))
        return ((number, self.get(f"{folder}/{number}", kind)) for number in numbers)

    def log(self, folder: str, kind: Any) -> list[Any]:
        """What `paged` stored."""
        pages = range(len(self._folders.get(folder, ())))
        return [item for n in pages for item in self.get(f"{folder}/{n}", list[kind])]


def array_pieces(key: str, arrays: Arrays) -> Iterator[Piece]:
    for page in np.flatnonzero(arrays.versions).tolist():
        yield Piece(f"{key}/{page}", arrays.versions.item(page), partial(arrays.page, page))


def load_arrays(key: str, arrays: Arrays, stored: Stored) -> None:
    for page, columns in stored.numbered(key, dict[str, bytes]):
        arrays.load(page, columns)
