"""The quotes kept by trades that were settled in bulk, in memory for as long as they are open."""

from bisect import bisect_right
from operator import attrgetter

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ....models.times import LATEST
from ..quotes.just_before import JustBefore
from ..quotes.kept_by_trade import Excerpt
from ..quotes.series import Quotes, Sources

_first = attrgetter("first")


class Block(Struct, gc=False):
    """For the trades that were settled together. It is stored."""

    first: int  # row of the archive
    latest: int  # of their times
    places: bytes  # by row from the first, as int32: its place in `found`, or -1
    found: JustBefore


class Excerpts:
    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self._earliest = 0  # no block's `latest` is before it

    def add(self, first: int, latest: int, places: NDArray, found: JustBefore) -> None:
        self.blocks.append(Block(first, latest, places.astype(np.int32).tobytes(), found))
        self._earliest = min(self._earliest, latest)

    def of(self, row: int, ts: int, sources: Sources) -> Excerpt:
        """It is empty if the series had no quotes to keep."""
        excerpt = Excerpt(Quotes(bytearray(), 0, sources), {})
        if after := bisect_right(self.blocks, row, key=_first):
            block = self.blocks[after - 1]
            places, n = memoryview(block.places).cast("i"), row - block.first
            if n < len(places) and places[n] >= 0:
                excerpt = block.found.excerpt(places[n], ts, sources)
        excerpt.horizon = ts - 1
        return excerpt

    def drop_before(self, ts: int) -> None:
        if self._earliest < ts:
            self.blocks = [block for block in self.blocks if block.latest >= ts]
            self._earliest = min((block.latest for block in self.blocks), default=LATEST)
