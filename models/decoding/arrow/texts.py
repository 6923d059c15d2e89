"""A column of text, as a dictionary in plain arrays. The bytes may not be UTF-8."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Entries(NamedTuple):
    """Entry n is text[edges[n] : edges[n + 1]]. The reader has checked that each lies within."""

    edges: NDArray[np.int64]
    text: NDArray[np.uint8]

    @property
    def size(self) -> int:
        return len(self.edges) - 1

    def at(self, n: int) -> bytes:
        return self.text[self.edges[n] : self.edges[n + 1]].tobytes()


class Texts(NamedTuple):
    entries: Entries
    indices: NDArray[np.int64]  # -1 for a null

    @classmethod
    def joined(cls, parts: Sequence["Texts"]) -> "Texts":
        if len(parts) == 1:
            return parts[0]
        distinct: list[Entries] = []
        indices, start = [], 0
        for part in parts:
            if not distinct or part.entries is not distinct[-1]:
                start += distinct[-1].size if distinct else 0
                distinct.append(part.entries)
            indices.append(np.where(part.indices < 0, -1, part.indices + start))
        lengths = [[0], *(edges[1:] - edges[:-1] for edges, _ in distinct)]
        text = np.concatenate([text[edges[0] : edges[-1]] for edges, text in distinct])
        return cls(Entries(np.concatenate(lengths).cumsum(), text), np.concatenate(indices))

    def at(self, row: int) -> bytes | None:
        index = self.indices.item(row)
        return self.entries.at(index) if index >= 0 else None
