"""Memory for the broker's log, so that a live feed measures the daemon and not the machine.

The broker has only part of a core. It falls behind in a burst if the system is writing its log to
disk, or if a virtual machine has given its free pages back to the host and must fetch each again.
"""

import mmap
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

_IN_MEMORY = "/dev/shm"
_MOST = 0.6  # of the machine's memory; the broker and the daemon need the rest


def log_folder(size: float) -> str:
    """For a log of so many bytes: in memory if there is room."""
    memory = os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    fits = os.path.isdir(_IN_MEMORY) and size < min(
        shutil.disk_usage(_IN_MEMORY).free, _MOST * memory
    )
    return _IN_MEMORY if fits else tempfile.gettempdir()


class Reserve:
    """Pages that are in use until just before the log needs them. The system hands out first the
    ones that it has just been given."""

    def __init__(self, pages: mmap.mmap) -> None:
        self._pages, self._wanted, self._given = pages, 0, 0

    def give(self, size: int) -> None:
        self._wanted = min(self._wanted + size, len(self._pages))
        if (length := self._wanted - self._given) > 0:
            length += -length % mmap.PAGESIZE
            self._pages.madvise(mmap.MADV_DONTNEED, self._given, length)
            self._given += length


@contextmanager
def reserved(size: int) -> Iterator[Reserve]:
    flags = mmap.MAP_PRIVATE | mmap.MAP_POPULATE
    with mmap.mmap(-1, max(size, mmap.PAGESIZE), flags) as pages:
        yield Reserve(pages)
