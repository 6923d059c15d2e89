"""An engine's state as pieces that are written a few at a time, and the way back from them.

The quotes of the last `quote_seconds` are nearly all of the state, and the input still holds them.
So they are left out, and recovery is given them again.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple

import msgspec
from msgspec import Struct

from ..models.columnar.quotes import QuoteColumns
from ..models.errors import UsageError
from .engine import Engine, by_day
from .memory.archive.scratch import Opener
from .memory.statuses import Lasting
from .saved.days import DayHead, day_head, day_pieces, load_day
from .saved.pieces import Piece, Stored, encode
from .saved.trades import can_wait as can_wait
from .settings import Settings

FORMAT = 2

_HEAD = "head"
_UNKNOWN = object()


class Versioned(Struct):
    format: int


class _Head(Versioned):
    step: int
    quotes_from: int
    market_wide: list[Lasting]
    days: list[DayHead]
    ended: list[date]
    recent: list[int]


class Cut(NamedTuple):
    """The engine as it was before `step`, whatever it is fed while the pieces are read."""

    step: int
    quotes_from: int  # the first step whose quotes are left out
    pieces: Iterator[tuple[str, bytes | None]]  # None for one that is gone


class Saver:
    """Its first cut has every piece, and each later one the pieces that have changed."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._versions: dict[str, object] = {}
        self._quotes_from = 0
        self._judged = engine.judged

    @property
    def waiting(self) -> int:
        """The events other than quotes since the last cut, which are what makes one slow."""
        return self._engine.judged - self._judged

    def cut(self, again: Iterable[str] = (), quotes_from: int = 0) -> Cut:
        """Take it after a feed that was not silent, once the last cut's pieces are all stored.
        The pieces named in `again` are given though they have not changed, and so are the quotes
        of the steps before `quotes_from`."""
        step, known, again = self._engine.steps, self._versions, set(again)
        head, pieces = self._pieces(max(quotes_from, self._quotes_from))
        changed = [
            (key, capture())
            for key, version, capture in pieces
            if key in again or known.get(key, _UNKNOWN) != version
        ]
        self._versions = {piece.key: piece.version for piece in pieces}
        self._quotes_from, self._judged = head.quotes_from, self._engine.judged
        gone = [key for key in known if key not in self._versions]
        return Cut(step, head.quotes_from, _encoded([*changed, (_HEAD, head)], gone))

    def resume(self, stored: Iterable[str], quotes_from: int, *, whole: bool) -> None:
        """Go on from a cut that has these keys. Unless it was recovered `whole`, all are stale."""
        self._quotes_from = quotes_from
        live = {piece.key: piece.version for piece in self._pieces(quotes_from)[1]} if whole else {}
        self._versions = {key: live.get(key, _UNKNOWN) for key in stored if key != _HEAD}

    def _pieces(self, in_input_from: int) -> tuple[_Head, list[Piece]]:
        engine = self._engine
        days = [(day, day_head(day, in_input_from)) for day in engine.days.values()]
        left_out = [arrival.step for _, head in days for arrival in head.history.left_out()[:1]]
        head = _Head(
            FORMAT,
            engine.steps,
            min(left_out, default=engine.steps),
            engine.market_wide.events(),
            [head for _, head in days],
            [*engine.ended],
            [*engine.recent],
        )
        return head, [piece for day, own in days for piece in day_pieces(day, own)]


def _encoded(
    changed: list[tuple[str, object]], gone: list[str]
) -> Iterator[tuple[str, bytes | None]]:
    yield from ((key, None) for key in gone)
    changed.reverse()
    while changed:
        key, value = changed.pop()
        yield key, encode(value)


class Recovery:
    """From the latest value of each piece, as of a cut that was stored whole."""

    def __init__(
        self,
        pieces: Mapping[str, bytes],
        settings: Settings | None = None,
        scratch: Opener | None = None,
        later: Mapping[str, bytes] | None = None,
    ) -> None:
        """`later` may have all those that `can_wait`, in place of `pieces`. It is kept, and asked
        for one whenever that is needed."""
        self._engine = engine = Engine(settings, scratch)
        self._keys = [*pieces, *(later or ())]
        with reading():
            stored = Stored(pieces, later)
            check_format(stored.get(_HEAD, Versioned).format, FORMAT)
            head = stored.get(_HEAD, _Head)
            for event in head.market_wide:
                engine.market_wide.add(event)
            self._refills = {d.day: load_day(engine.open_day(d.day), d, stored) for d in head.days}
        engine.ended.extend(head.ended)
        engine.recent.extend(head.recent)
        self.step = engine.steps = head.step
        self.quotes_from = head.quotes_from

    def refill(self, step: int, quotes: list[QuoteColumns]) -> None:
        """Give again the quotes of each step from `quotes_from` up to `self.step`, in order."""
        parts = [pair for columns in quotes for pair in by_day(columns)]
        for when, refill in self._refills.items():
            refill.take(step, [part for day, part in parts if day == when])

    def finish(self) -> tuple[Engine, Saver, int]:
        """The last is the number of quotes that did not come back as they were. Those before
        them are forgotten too, so that no trade is judged on a quote that had been replaced."""
        for refill in self._refills.values():
            refill.finish()
        lost, saver = sum(refill.lost for refill in self._refills.values()), Saver(self._engine)
        saver.resume(self._keys, self.quotes_from, whole=not lost)
        return self._engine, saver, lost


def check_format(found: int, *known: int) -> None:
    if found not in known:
        reads = f"this version reads formats up to {FORMAT}"
        raise UsageError(f"engine state has format {found}; {reads}")


@contextmanager
def reading() -> Iterator[None]:
    try:
        yield
    except (msgspec.DecodeError, ValueError, LookupError) as error:
        raise UsageError(f"engine state is damaged: {error}") from None
