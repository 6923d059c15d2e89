"""Where each connection should start, and what was lost when it could not start there."""

import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....models.batch import Placed
from ....models.errors import UsageError
from ....models.events import QuoteGap, Trade
from ....models.times import EARLIEST, LATEST, Time
from ...vendors.databento.dbn import outline
from .position import OVERLAP, Position
from .subscription import STATUSES


class Resuming:
    """Each schema is replayed on its own, so each has its own position."""

    def __init__(self, schemas: tuple[str, ...]) -> None:
        self.positions = {schema: Position() for schema in schemas}
        self.quotes = self.positions[schemas[0]]
        self.origin = 0  # where a schema starts that has had no record yet
        self.heartbeat = 0  # the gateway had nothing more to send at this time
        self.restarted_at = 0  # where an earlier process stopped, if this one carries on from it
        self._judged_before = 0  # until the warm-up is over
        self._not_before = 0
        self._give_up = False
        self._lost_from = 0
        self._unproven = False  # the replay has yet to show that it reaches back far enough
        self._gap: QuoteGap | None = None

    @property
    def reached(self) -> int:
        return max(self.quotes.reached, self.heartbeat)

    @property
    def known_to(self) -> int:
        """How far the tape is known, by this process or the one before it."""
        return self.reached or self.origin or self._lost_from

    @property
    def awaits_replay(self) -> bool:
        return self._unproven

    @property
    def replaying(self) -> bool:
        return any(position.start for position in self.positions.values())

    def restart_from(self, ts: int, longest: int, warm_up: int = 0) -> None:
        """An earlier process stopped at `ts`. It is replayed unless that is too long ago."""
        if time.time_ns() - ts <= longest:
            self.restarted_at, self.origin = ts, ts - OVERLAP - warm_up
            self._judged_before = ts - OVERLAP
        else:
            self._lost_from = ts

    def without_judged(self, events: list[Placed]) -> list[Placed]:
        """A warm-up is for its quotes. The earlier process judged its trades, knowing more."""
        since = self._judged_before
        if self.quotes.reached > self.restarted_at:  # from here on, an old time is a late report
            self._judged_before = 0
        return [p for p in events if p.event.ts >= since or not isinstance(p.event, Trade)]

    def starts(self) -> dict[str, int | None]:
        for position in self.positions.values():
            start = max(position.natural_start() or self.origin, self._not_before)
            position.resume(None if self._give_up else start or None)
        self._unproven = self.quotes.expects_repeats
        return {schema: position.start for schema, position in self.positions.items()}

    def replay_failed(self) -> None:
        """Try a later start that loses nothing, if there is one, and otherwise the present."""
        earliest = min(position.start or LATEST for position in self.positions.values())
        if (later := self.reached - OVERLAP) > earliest:
            self._not_before = later
        else:
            self._give_up, self._lost_from = True, self._lost_from or self.reached or self.origin

    def heard(self, ts: int) -> None:
        if not self._unproven:  # before the replay, it says nothing of what is still to come
            self.heartbeat = ts
            self._arrived(ts)

    def repeats(self, table: NDArray) -> NDArray[np.bool_] | None:
        """Which records of a block were read before."""
        (market, statuses, times, instruments), found = outline(table), None
        for schema, position in self.positions.items():
            own = market & (statuses if schema == STATUSES else ~statuses)
            if not own.any():
                continue
            which = slice(None) if own.all() else own
            before = position.reached
            again = position.read(instruments[which], times[which])
            if again is not None:
                found = np.zeros(len(table), bool) if found is None else found
                found[which] = again
            if position is self.quotes:
                first = times.item(own.argmax())
                if self._unproven and first > before and not (again is not None and again.any()):
                    self._lost_from = before
                self._unproven = False
                self._arrived(first)
        return found

    def take_gap(self) -> QuoteGap | None:
        gap, self._gap = self._gap, None
        return gap

    def _arrived(self, ts: int) -> None:
        if not EARLIEST <= ts < LATEST:
            return
        if 0 < self._lost_from < ts:
            self._gap = QuoteGap(Time(ts), Time(self._lost_from), Time(ts - 1))
        if self._give_up:
            self._not_before = ts
        self._lost_from, self._give_up, self.origin = 0, False, self.origin or ts


class Bookmark:
    """The position on disk, for the next process."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self) -> int | None:
        with suppress(OSError, ValueError):
            if EARLIEST <= (ts := int(self._path.read_text())) < LATEST:
                return ts
        return None

    def write(self, ts: int) -> None:
        """An older position only repeats more, so it need not reach the disk at once."""
        try:
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
            draft = self._path.with_suffix(f".{os.getpid()}")
            draft.write_text(f"{ts}\n")
            draft.replace(self._path)
        except OSError as error:
            raise UsageError(f"{self._path}: {error.strerror}; set [watch] state_dir") from None
