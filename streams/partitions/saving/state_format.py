"""What P.state holds: one entry for each transaction. This is a stored format: add fields only with
defaults, or raise `FORMAT`.

An entry has the journal of its transaction's steps, and perhaps some parts of the engine's state.
Once all the parts that had changed by some step are written, an entry has a manifest too, and that
is a checkpoint. In format 1 a checkpoint was one entry with the whole engine in it.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from typing import NamedTuple

import cramjam
import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from ....detectors.checkpoints import can_wait
from ....models.errors import UsageError, quoted
from ....models.times import LATEST, date_span
from ...records import Piece
from ..losses import Losses
from ..ordering import Take
from ..reach import Reach
from ..sightings import Sighted
from .saved_chunks import SavedChunk

FORMAT = 2
PIECE = 512 << 10

_lz4 = cramjam.lz4  # pyright: ignore
_DAMAGE = (ValueError, msgspec.DecodeError, cramjam.DecompressionError)


class Step(Struct, array_like=True, gc=False):
    """One batch that the engine was fed, and the verdicts that were sent for it."""

    takes: list[Take]
    verdicts: list[bytes]
    quotes_through: int = LATEST
    notices: list[tuple[bytes, str]] = []  # its statuses and notices, in case its input expires
    ended: list[date] = []  # the days that it let go of, which a silent engine would not
    lost: dict[str, tuple[int, int]] = {}  # input that a restore had just found missing


class Left(Struct, array_like=True, gc=False):
    """Quotes that a checkpoint leaves in P.quotes: those in the records from offset `start` to
    `end` with times from `first` to `last`, which went to the engine in `step`."""

    step: int
    start: int
    end: int
    first: int
    last: int
    among: int  # all the quotes in those records


class Placement(Struct, array_like=True, gc=False):
    serial: int  # of the entry that has the part
    size: int
    written: int  # bytes that the log had been given by then


class Position(Struct):
    """Where a partition stands in its input."""

    offsets: dict[str, int]  # where reading goes on
    waiting: dict[str, list[SavedChunk]]  # read before those offsets, and not yet in the engine
    broadcasts: list[bytes]
    day: date | None
    furthest: date | None
    quotes_through: int = LATEST
    reach: Reach = field(default_factory=Reach)
    losses: Losses = field(default_factory=Losses)
    sighted: Sighted = field(default_factory=Sighted)


class Manifest(Struct):
    topic_ids: dict[str, str | None]
    position: msgspec.Raw  # encoded when the checkpoint began, as the rest describes that moment
    parts: dict[str, Placement]
    left: list[Left]
    journal_from: int  # the serial of the first entry whose steps came later
    written: int
    starts: dict[int, int] = field(default_factory=dict)  # by serial: earlier entries' offsets

    def can_wait(self) -> dict[str, int]:
        """The parts that judging can go on without for a while, with their serials."""
        return {key: p.serial for key, p in self.parts.items() if can_wait(key, p.size)}

    def serials(self, *, later: bool = True) -> set[int]:
        """Of the entries that have its parts, and of the journal's first if that is written."""
        left_out = {} if later else self.can_wait()
        own = {placed.serial for key, placed in self.parts.items() if key not in left_out}
        return own | ({self.journal_from} if later else self.starts.keys() & {self.journal_from})


class Journal(Struct, tag="journal"):
    steps: list[Step]
    serial: int = 0
    partitions: int = 0
    parts: dict[str, bytes] = field(default_factory=dict)
    manifest: Manifest | None = None


class Checkpoint(Struct, tag="checkpoint"):
    """Format 1's."""

    engine: bytes
    offsets: dict[str, int]
    waiting: dict[str, list[SavedChunk]]
    broadcasts: list[bytes]
    day: date | None
    furthest: date | None


class Saved(NamedTuple):
    """The last checkpoint, and the steps since."""

    position: Position
    steps: list[Step]
    engine: bytes | dict[str, bytes]  # format 1's snapshot, or the parts
    manifest: Manifest | None = None
    serial: int = 0  # of the last entry
    later: Mapping[str, int] = {}  # the parts that were not among the records, with their serials


def pieces(entry: Checkpoint | Journal) -> list[Piece]:
    data = memoryview(msgspec.msgpack.encode(entry))
    starts = range(0, len(data), PIECE)
    if isinstance(entry, Checkpoint):
        head, tail = "1 checkpoint", ""
    else:
        head = f"{FORMAT} {'checkpoint' if entry.manifest else 'journal'}"
        tail = f" {entry.serial} {entry.partitions}"
    return [
        Piece(
            f"{head} {n} {len(starts)}{tail}".encode(),
            bytes(_lz4.compress(data[at : at + PIECE], level=0)),
        )
        for n, at in enumerate(starts)
    ]


def read(records: Iterable[Piece], source: str, *, partly: bool = False) -> Saved | None:
    """From all that a partition of P.state has, in either format. With `partly`, the entries
    that can wait may have been left out."""
    entries: dict[int, list[Piece]] = {}
    for piece in records:
        _check_format(piece, source)
        entries.setdefault(piece.serial, []).append(piece)
    of_format_1 = entries.pop(0, [])
    if _last_checkpoint(entries) or (entries and not of_format_1):
        with _reading(source):
            return _saved(entries, partly)
    checkpoint, steps = load(of_format_1, source)
    if checkpoint is None:
        return None
    engine, *position = msgspec.structs.astuple(checkpoint)
    steps = [Step([t for take in s.takes for t in _by_session(take)], s.verdicts) for s in steps]
    with _reading(source):  # a take-over's first checkpoint may have been cut short
        serial = max(entries, default=0)
        steps += [step for n in range(1, serial + 1) for step in _entry(entries, n).steps]
    return Saved(Position(*position), steps, engine, None, serial)


def last_manifest(records: list[Piece]) -> Manifest | None:
    """From the end of a log. None unless it is there whole; `read` says what is damaged."""
    entries: dict[int, list[Piece]] = {}
    for piece in records:
        entries.setdefault(piece.serial, []).append(piece)
    try:
        last = _last_checkpoint(entries)
        return _entry(entries, last).manifest if last else None
    except _DAMAGE:
        return None


def entry_in(records: list[Piece], source: str) -> Journal:
    """From the pieces of one."""
    with _reading(source):
        return _journal(next(_entries(records))[1])


def load(records: Iterable[Piece], source: str) -> tuple[Checkpoint | None, list[Step]]:
    """Format 1: the last checkpoint, and the steps since."""
    entries: list[list[Piece]] = []
    with _reading(source):
        for kind, entry in _entries(records):
            entries = [entry] if kind == b"checkpoint" else [*entries, entry]
        if not entries:
            return None, []
        checkpoint = msgspec.msgpack.decode(_joined(entries[0]), type=Checkpoint)
        return checkpoint, [step for entry in entries[1:] for step in _journal(entry).steps]


def _saved(entries: dict[int, list[Piece]], partly: bool) -> Saved:
    """Entries that are no longer needed may be half deleted, and are not looked at."""
    last = _last_checkpoint(entries)
    if not last or not (manifest := _entry(entries, last).manifest):
        raise ValueError("only the journal after it is left")
    later = manifest.can_wait()
    absent = set(later.values()) - entries.keys()
    if not (partly and absent and absent <= manifest.starts.keys()):
        later = {}
    wanted, parts = {k: p.serial for k, p in manifest.parts.items() if k not in later}, {}
    for serial in set(wanted.values()):
        parts |= {k: v for k, v in _entry(entries, serial).parts.items() if wanted.get(k) == serial}
    serials = range(manifest.journal_from, max(entries) + 1)
    steps = [step for serial in serials for step in _entry(entries, serial).steps]
    position = msgspec.msgpack.decode(manifest.position, type=Position)
    return Saved(position, steps, parts, manifest, max(entries), later)


def _last_checkpoint(entries: dict[int, list[Piece]]) -> int:
    return max((n for n, e in entries.items() if b"checkpoint" in (e[0].key or b"")), default=0)


def _entry(entries: dict[int, list[Piece]], serial: int) -> Journal:
    if serial not in entries:
        raise ValueError(f"entry {serial} is missing")
    return _journal(next(_entries(entries[serial]))[1])


def _by_session(take: Take) -> list[Take]:
    """Format 1's day is a calendar date, whose evening now belongs to the next day."""
    if take.day is None:
        return [take]
    take = replace(take, through=min(take.through, date_span(take.day)[1] - 1))
    return [take, replace(take, day=take.day + timedelta(days=1))]  # pyright: ignore


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise UsageError(f"{source}: the checkpoint is damaged: {error}") from None


def _check_format(piece: Piece, source: str) -> None:
    if (version := (piece.key or b"none").partition(b" ")[0]) not in (b"1", b"2"):
        found = quoted(version.decode(errors="replace"))
        raise UsageError(
            f"{source}: the checkpoint has format {found}; this version reads format 1 or 2"
        )


def _entries(records: Iterable[Piece]) -> Iterator[tuple[bytes, list[Piece]]]:
    entry: list[Piece] = []
    for piece in records:
        _, kind, number, count, *_ = (piece.key or b"").split(b" ")
        if int(number) != len(entry):
            raise ValueError(f"piece {len(entry)} is missing")
        entry.append(piece)
        if len(entry) == int(count):
            yield kind, entry
            entry = []
    if entry:
        raise ValueError(f"piece {len(entry)} is missing")


def _journal(entry: list[Piece]) -> Journal:
    return msgspec.msgpack.decode(_joined(entry), type=Journal)


def _joined(entry: list[Piece]) -> bytes:
    return b"".join(_lz4.decompress(piece.value or b"") for piece in entry)
