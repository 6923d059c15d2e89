"""Arrays with a row for each series or trade, which grow, and note the pages that change."""

import numpy as np
from numpy.typing import NDArray

PAGE_BITS = 12


class Arrays:
    """Each is of int64, and `widths` gives its name and how many are in a row."""

    def __init__(self, **widths: int) -> None:
        self.count = 0
        self.by_name = {
            name: np.zeros((0, width) if width > 1 else 0, np.int64)
            for name, width in widths.items()
        }
        self.versions = np.zeros(0, np.int64)  # by page; 0 for one that was never written

    def __getitem__(self, name: str) -> NDArray[np.int64]:
        return self.by_name[name]

    def grow(self, count: int) -> None:
        self.count = max(self.count, count)
        if count > len(self.versions) << PAGE_BITS:
            pages = (count * 3 // 2 >> PAGE_BITS) + 1
            self.versions = padded(self.versions, pages)
            for name, array in self.by_name.items():
                self.by_name[name] = padded(array, pages << PAGE_BITS)

    def changed(self, rows: int | NDArray) -> None:
        if isinstance(rows, int):
            self.versions[rows >> PAGE_BITS] += 1
        else:
            self.versions += np.bincount(rows >> PAGE_BITS, minlength=len(self.versions))

    def page(self, page: int) -> dict[str, bytes]:
        rows = slice(page << PAGE_BITS, min(page + 1 << PAGE_BITS, self.count))
        return {name: array[rows].tobytes() for name, array in self.by_name.items()}

    def load(self, page: int, saved: dict[str, bytes]) -> None:
        for name, data in saved.items():
            rows = np.frombuffer(data, np.int64).reshape(-1, *self[name].shape[1:])
            start = page << PAGE_BITS
            self.grow(start + len(rows))
            self[name][start : start + len(rows)] = rows
        self.versions[page] += 1


def padded(array: NDArray, length: int, value: int = 0) -> NDArray:
    grown = np.zeros((length, *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    if value:
        grown[len(array) :] = value
    return grown
