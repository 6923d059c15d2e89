"""A full file cache, as on any broker's machine that has been up for a while.

A virtual machine may give its free memory back to its host, and the broker cannot then take a
burst as fast as it comes.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from ..tapes import CACHE

_LEFT_FREE = 0.25  # of memory. With more, the fill did not hold.


class FileCache:
    def __init__(self, scale: float) -> None:
        self._bytes = round(_memory("SC_PHYS_PAGES") * min(1, scale))
        self._holds = True
        self.free: list[float] = []  # percent of memory, after each `filled`

    @contextmanager
    def filled(self) -> Iterator[None]:
        """Some machines take an idle cache back at once. Those are not asked again."""
        os.sync()  # so that the last feed's writes do not fall in this one
        with tempfile.TemporaryFile(buffering=0, dir=CACHE) as hole:
            hole.truncate(self._bytes if self._holds else 0)
            block = bytearray(1 << 20)
            while hole.readinto(block):
                pass
            free = _memory("SC_AVPHYS_PAGES") / _memory("SC_PHYS_PAGES")
            self._holds &= free <= _LEFT_FREE
            self.free.append(100 * free)
            yield


def _memory(pages: str) -> int:
    return os.sysconf(pages) * os.sysconf("SC_PAGE_SIZE")
