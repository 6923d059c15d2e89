"""Converting a column by converting each distinct value once."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

BAD = -1
_MAX_REMEMBERED = 1 << 16


class Codes(dict[Any, int]):
    """Gives `BAD` where `convert` raises `ValueError`."""

    def __init__(self, convert: Callable[[Any], int]) -> None:
        self._convert = convert

    def __missing__(self, value: Any) -> int:
        try:
            self[value] = code = self._convert(value)
        except ValueError:
            return BAD
        return code

    def of(self, values: Iterable[Any]) -> NDArray[np.int64]:
        return np.fromiter(map(self.__getitem__, values), np.int64)

    def trim(self) -> "Codes":
        if len(self) > _MAX_REMEMBERED:
            self.clear()
        return self


def numbered(given: list[str], names: list[str], numbers: dict[str, int]) -> Sequence[int]:
    """Each one's place in `names`, to which the new ones are added. `numbers` has those places.

    Usually all are new, as at the open, and then each is looked up only once."""
    first, known = len(names), len(numbers)
    found = list(map(numbers.setdefault, given, count(first)))
    if len(numbers) - known == len(given):
        names += given
        return range(first, len(names))
    for offered, name in enumerate(given, first):
        if found[offered - first] == offered:
            numbers[name] = len(names)
            names.append(name)
    return [numbers[name] for name in given]


def as_array(numbers: Sequence[int]) -> NDArray[np.int64]:
    if isinstance(numbers, range):
        return np.arange(numbers.start, numbers.stop)
    return np.array(numbers, np.int64)
