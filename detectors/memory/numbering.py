"""Small numbers for names, so that what is kept for each can be a row of an array."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...models.columnar.distinct import as_array, numbered
from ...models.columnar.quotes import Catalog
from .arrays import padded


class Numbering:
    """A name's number is its slot. Slots are given in the order that the names are met."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.slots: dict[str, int] = {}
        self._by_code: WeakKeyDictionary[Catalog, NDArray[np.int32]] = WeakKeyDictionary()

    def __len__(self) -> int:
        return len(self.names)

    def add(self, names: list[str]) -> Sequence[int]:
        """The slots of these names."""
        return numbered(names, self.names, self.slots)

    def by_code(self, catalog: Catalog) -> NDArray[np.int32]:
        """The slot of each of a catalog's series that `of` has met, and -1 for the others."""
        slot_of = self._by_code.get(catalog, np.empty(0, np.int32))
        if len(slot_of) < len(catalog.series):
            slot_of = self._by_code[catalog] = padded(slot_of, len(catalog.series) * 5 // 4, -1)
        return slot_of

    def of(self, catalog: Catalog, codes: NDArray) -> NDArray[np.int32]:
        """The slots of a catalog's series. There must be at least one."""
        slot_of = self.by_code(catalog)
        slots = slot_of.take(codes)
        if slots.min() < 0:
            unknown = list(dict.fromkeys(codes[slots < 0].tolist()))
            added = self.add(list(map(catalog.series.__getitem__, unknown)))
            slot_of[np.fromiter(unknown, np.int64, len(unknown))] = as_array(added)
            slots = slot_of.take(codes)
        return slots
