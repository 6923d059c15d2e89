"""Bytes that are only ever appended to, kept in a file that the caller supplies."""

import weakref
from collections.abc import Callable
from functools import lru_cache
from typing import IO

# Opens an empty, unbuffered file that nothing else uses, and that need not outlive the process.
Opener = Callable[[], IO[bytes]]

_WORTH_WRITING = 1 << 18


class Scratch:
    """With no `opener`, or while the file cannot be written, the bytes stay in memory."""

    def __init__(self, opener: Opener | None) -> None:
        self._opener = opener
        self._file: IO[bytes] | None = None
        self._lead, self._page = 0, 1  # the bytes before the file's, and how many come together
        self._page_at: Callable[[int], bytes] = bytes
        self._written = 0
        self._rest = bytearray()
        self._write_at = _WORTH_WRITING

    def __len__(self) -> int:
        return self._lead + self._written + len(self._rest)

    def lead_with(self, size: int, page: int, page_at: Callable[[int], bytes]) -> None:
        """While it is empty: its first bytes are elsewhere, and `page_at` gives a page of them."""
        self._lead, self._page, self._page_at = size, page, lru_cache(2)(page_at)

    def append(self, data: bytes) -> int:
        """Returns where it starts."""
        start = len(self)
        self._rest += data
        if self._opener and len(self._rest) >= self._write_at:
            self._write(self._opener)
        return start

    def read(self, start: int, end: int) -> bytes:
        data, written = b"", self._written
        while start < min(end, self._lead):
            first = start - start % self._page
            data += self._page_at(first)[start - first : end - first]
            start = first + self._page
        if start >= end:
            return data
        start, end = start - self._lead, end - self._lead
        if self._file and start < written:
            self._file.seek(start)
            data += self._file.read(min(end, written) - start)
        return data + self._rest[max(start - written, 0) : max(end - written, 0)]

    def _write(self, opener: Opener) -> None:
        try:
            if self._file is None:
                self._file = opener()
                weakref.finalize(self, self._file.close)
            self._file.seek(self._written)
            count = self._file.write(self._rest)
        except OSError:
            count = 0
        self._written += count
        del self._rest[:count]
        self._write_at = 2 * len(self._rest) + _WORTH_WRITING
