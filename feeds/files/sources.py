"""Where bytes come from: a file, a pipe, or a member of a zip."""

import os
import select
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..account import Meter
from .compression import BLOCK, Unreadable, cut_short, expanded

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_EXPANSION = 200  # market data compresses 5 to 30 times
FREE_EXPANSION = 16 << 20
_PEEK = 1 << 16
_FILE_BLOCKS = 3  # each batch has a fixed cost


def too_expanded() -> Unreadable:
    reason = f"it expands to more than the limit of {MAX_EXPANSION} times its size"
    return Unreadable(f"{reason}; if it is real data, unpack it first", "too_large")


class Source(ABC):
    live = False  # it can be read only once, and may never end
    workbook = ""  # the one that it is a sheet of

    def __init__(self, name: str, size: int, meter: Meter) -> None:
        self.name = name
        self.size = size
        self.meter = meter

    def chunks(self, *, peeking: bool = False) -> Iterator[bytes]:
        """The content from its start, decompressed. After `peeking`, even a pipe starts again."""
        taken = given = 0

        def stored() -> Iterator[bytes]:
            nonlocal taken
            for chunk, cost in self._stored(peeking):
                taken += cost
                self.meter.done += 0 if peeking else cost
                yield chunk

        try:
            for chunk in expanded(expanded(stored())):
                given += len(chunk)
                if given > FREE_EXPANSION and given > taken * MAX_EXPANSION:
                    raise too_expanded()
                yield chunk
        except OSError as error:
            raise Unreadable(error.strerror or str(error)) from None

    def read_again(self, chunk: bytes, count: int) -> bool:
        """Asks that the next chunk begin with the last `count` bytes of this one, which spares
        joining the two. Returns whether it will."""
        return False

    @abstractmethod
    def _stored(self, peeking: bool) -> Iterator[tuple[bytes, int]]:
        """Chunks, each with the bytes that it takes on disk."""


class File(Source):
    def __init__(self, name: str, path: str | int, meter: Meter) -> None:
        """`path` may be the descriptor of a regular file, as when standard input is one."""
        self.path = path
        self._start = os.lseek(path, 0, os.SEEK_CUR) if isinstance(path, int) else 0
        self._last, self._again = b"", 0
        super().__init__(name, os.stat(path).st_size - self._start, meter)

    def read_again(self, chunk: bytes, count: int) -> bool:
        if chunk is self._last and count < len(chunk):  # so not if it has been decompressed
            self._again = count
        return self._again > 0

    def _stored(self, peeking: bool) -> Iterator[tuple[bytes, int]]:
        with open(self.path, "rb", buffering=0, closefd=not isinstance(self.path, int)) as file:
            file.seek(self._start)
            again = 0
            while chunk := file.read(_PEEK if peeking else _FILE_BLOCKS * BLOCK):
                self._last, self._again = chunk, 0
                yield chunk, len(chunk) - again
                if again := self._again:
                    file.seek(-again, os.SEEK_CUR)
            self._last = b""


class Pipe(Source):
    live = True

    def __init__(self, name: str, path: str | int, meter: Meter) -> None:
        super().__init__(name, 0, meter)
        self._seen: list[bytes] = []
        self._arriving = _arrivals(path)

    def _stored(self, peeking: bool) -> Iterator[tuple[bytes, int]]:
        if seen := b"".join(self._seen):
            yield seen, len(seen)
        for chunk in self._arriving:
            if peeking:
                self._seen.append(chunk)
            yield chunk, len(chunk)


def _arrivals(path: str | int) -> Iterator[bytes]:
    """What has arrived, up to a block, without waiting for more."""
    with open(path, "rb", buffering=0, closefd=not isinstance(path, int)) as pipe:
        while True:
            pieces, size = [], 0
            # A busy writer refills the pipe within a moment, and large blocks are quicker.
            while size < BLOCK and _ready(pipe.fileno(), 0.001 if pieces else None):
                if not (piece := pipe.read(BLOCK)):
                    if pieces:
                        yield b"".join(pieces)
                    return
                pieces.append(piece)
                size += len(piece)
                if len(pieces) == 32:  # a steady trickle must not be held back either
                    break
            yield b"".join(pieces)


def _ready(descriptor: int, timeout: float | None) -> bool:
    try:
        return bool(select.select([descriptor], [], [], timeout)[0])
    except (OSError, ValueError):  # Windows cannot wait on a pipe, so the read itself waits
        return timeout is None


class Member(Source):
    def __init__(self, name: str, archive: "ZipFile", info: "ZipInfo", meter: Meter) -> None:
        super().__init__(name, info.compress_size, meter)
        self._archive = archive
        self._info = info

    def _stored(self, peeking: bool) -> Iterator[tuple[bytes, int]]:
        import lzma
        import zipfile
        import zlib

        info = self._info
        if info.flag_bits & 1:
            raise Unreadable("it is encrypted; unpack it first")
        if info.file_size > max(FREE_EXPANSION, info.compress_size * MAX_EXPANSION):
            raise too_expanded()
        try:
            with self._archive.open(info) as member:
                while chunk := member.read(_PEEK if peeking else BLOCK):
                    yield chunk, len(chunk) * info.compress_size // max(1, info.file_size)
        except EOFError:
            raise cut_short("its zip data stops before the end") from None
        except NotImplementedError as error:
            raise Unreadable(f"the zip cannot be read ({error}); unpack it first") from None
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, ValueError) as error:
            raise Unreadable(f"the zip data is damaged ({error})") from None
