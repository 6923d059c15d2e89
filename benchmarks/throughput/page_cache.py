"""Keeps tapes in memory while they are timed. Reading one from the disk can halve a rate, and a
virtual machine may drop its cache of files at any moment."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .processes import Failed

# Apart, because a child's peak memory, as the system reports it, starts from its parent's.
# Without the right to lock pages they are still mapped, which makes them the last to go.
_HOLD = """
import ctypes, mmap, sys
flags = mmap.MAP_SHARED | mmap.MAP_POPULATE
files = [open(path, "rb") for path in sys.argv[1:]]
pages = [mmap.mmap(file.fileno(), 0, flags, mmap.PROT_READ) for file in files]
ctypes.CDLL(None).mlockall(1)  # MCL_CURRENT
for each in pages:
    each[:: mmap.PAGESIZE]  # a virtual machine can be slow over the first read of a cached page
print(flush=True)
sys.stdin.read()
"""


@contextmanager
def in_memory(*paths: Path) -> Iterator[subprocess.Popen]:
    words, pipe = [sys.executable, "-c", _HOLD, *paths], subprocess.PIPE
    with subprocess.Popen(words, stdin=pipe, stdout=pipe) as holder:
        if not (holder.stdout and holder.stdout.readline()):
            raise Failed(f"could not hold {' and '.join(map(str, paths))} in memory")
        yield holder
