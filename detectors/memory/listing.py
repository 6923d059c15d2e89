"""One root's series of one expiry, and the quotes that stood in them at the trades' times."""

from collections.abc import Callable
from datetime import date

import numpy as np

from ...models.columnar.quotes import ASK, BID, TS
from ...models.compiled import Ints, Loop, Out, Table
from ..estimator.inputs import terms_of
from ..estimator.ladder import Ladder
from .playback import NO_ROW, Playback
from .quotes.history import QuoteHistory
from .quotes.many_series import PLACE, ManySeries, rows_of
from .quotes.series import WIDTH, Row

_MOST_VIEWS = 64
_NO_SLOTS = np.empty(0, np.int64)
_UNREAD = Playback(0, 1, rows_of({}))


class View:
    """The chain as it looks to trades for which the same quotes are valid."""

    def __init__(self, ladder: Ladder, lanes: int) -> None:
        self.ladder = ladder
        self.ended = np.zeros((len(ladder.names), lanes), np.int64)  # by a halt, if stamped earlier
        self.moves = 0  # the playback's, when it was last brought up to date
        self._places = np.empty(len(ladder.names), np.int64)

    def follow(self, playback: Playback) -> Ints:
        """Forms the ladder's quotes again where they have changed, and returns those places. It
        takes every quote to be valid, unless a halt has ended it."""
        standing = playback.standing, playback.rows, self.ended
        count = _best(playback.moved_in, self.moves, *standing, self.ladder.quotes, self._places)
        self.moves = playback.moves
        return self._places[:count]


class Listing:
    """All but `references` is a cache, once the quotes that have stood have been taken."""

    def __init__(self, expiry: date, root: str = "") -> None:
        self.expiry, self.root = expiry, root
        self.group = f"{root}{expiry:%y%m%d}"
        self.references: set[int] = set()  # the times at which its standing quotes were kept
        self.playback = _UNREAD
        self._slot_of: dict[str, int] = {}  # in the history
        self._unquoted: dict[str, int] = {}  # likewise; these have no place yet
        self._checked = -1  # the history's count when they were last seen to be so
        self._strikes: list[float] = []
        self._names: list[str] = []  # by place in a ladder
        self._slots = _NO_SLOTS  # likewise, and -1 for none
        self._source: ManySeries | None = None
        self._appended = 0  # the history's count when that was last read
        self._reach = 0  # how long before the time asked for it starts
        self._views: dict[object, View] = {}

    @property
    def can_go_on(self) -> bool:
        return self._source is not None and self._source.can_go_on

    def add(self, series: str, slot: int) -> None:
        self._unquoted[series] = slot
        self._checked = -1

    def has_grown(self, history: QuoteHistory) -> bool:
        """Whether a series has had its first quote, so that it must be laid out again."""
        if self._checked == history.appended or not self._unquoted:
            return False
        self._checked, count = history.appended, len(self._slot_of)
        names, slots = list(self._unquoted), np.array(list(self._unquoted.values()))
        for n in history.ever_quoted(slots).nonzero()[0].tolist():
            self._slot_of[names[n]] = self._unquoted.pop(names[n])
        return len(self._slot_of) > count

    def lay_out(self) -> None:
        by_terms = {terms_of(series): series for series in self._slot_of}
        self._strikes = sorted({strike for strike, _ in by_terms if strike})
        self._names = [by_terms.get((k, call), "") for call in (True, False) for k in self._strikes]
        self._slots = np.array([self._slot_of.get(name, -1) for name in self._names], np.int64)
        self.release()

    def knows(self, ts: int, history: QuoteHistory) -> bool:
        """Whether the history still has every quote that stood then."""
        return ts > history.dropped_until or history.all_know(self._slots[self._slots >= 0], ts)

    def catch_up(self, ts: int, history: QuoteHistory) -> bool:
        """Adds the quotes that have come. False if the playback cannot be made to cover `ts`."""
        source = self._source
        if source is None or ts < source.start:
            return False
        if history.appended != self._appended:
            if not source.can_go_on:
                return False
            self.playback.add(source.more())
            self._appended = history.appended
        return True

    def read_from(self, ts: int, history: QuoteHistory) -> None:
        if self._source and ts < self._source.start:
            # The reach doubles, so that trades which go ever further back need few readings.
            self._reach = 2 * self._reach + self._source.start - ts
        else:
            self._reach = 0
        source = ManySeries(history, self._slots, ts - self._reach)
        self._appended = history.appended
        self._start(Playback(len(self._slots), history.sources.venue_count, source.all()), source)

    def stand(self, standing: Callable[[str], list[Row]], history: QuoteHistory) -> None:
        """Starts a playback that is good for one time only, from each series' quotes then."""
        rows = rows_of({place: standing(name) for place, name in enumerate(self._names) if name})
        self._start(Playback(len(self._slots), history.sources.venue_count, rows), None)

    def take_stood(self) -> list[tuple[str, bytes]]:
        """By series and packed, the quotes that have stood at a reference since the last call."""
        if not self.playback.untaken:
            return []
        rows = self.playback.take_stood()
        packed, edges = rows[:, :PLACE].tobytes(), np.arange(len(self._names) + 1)
        edges = (rows[:, PLACE].searchsorted(edges) * WIDTH).tolist()
        spans = zip(self._names, edges, edges[1:], strict=False)
        return [(name, packed[start:end]) for name, start, end in spans if start < end]

    def view(self, key: object) -> View:
        """A key of None asks for a view that is not shared."""
        view = self._views.pop(key, None)
        if view is None:
            view = View(Ladder(self.expiry, self._strikes), self.playback.standing.shape[1])
            view.ladder.names = self._names
        if key is not None:
            self._views[key] = view
            if len(self._views) > _MOST_VIEWS:
                del self._views[next(iter(self._views))]
        return view

    def forget_before(self, ts: int) -> None:
        self.references = {reference for reference in self.references if reference >= ts}
        self.release()

    def release(self) -> None:
        self._start(_UNREAD, None)

    def _start(self, playback: Playback, source: ManySeries | None) -> None:
        self.playback, self._source = playback, source
        self._views.clear()


@Loop
def _best(
    moved_in: Ints,
    since: int,
    standing: Table,
    rows: Table,
    ended: Table,
    quotes: Out[Table],
    places: Out[Ints],
) -> int:
    """As `nbbo.form`: the consolidated quote, which is in lane 0, or else the best of the rest."""
    count = 0
    for place in range(len(moved_in)):
        if moved_in[place] < since:
            continue
        ts = bid = ask = 0
        for lane in range(standing.shape[1] - 1, -1, -1):
            at = standing[place, lane]
            if at != NO_ROW and rows[at, TS] >= ended[place, lane]:
                ts = max(ts, rows[at, TS])
                if not lane or rows[at, BID] > bid:
                    bid = rows[at, BID]
                if not lane or not ask or 0 < rows[at, ASK] < ask:
                    ask = rows[at, ASK]
        quotes[place, TS], quotes[place, BID], quotes[place, ASK] = ts, bid, ask
        places[count] = place
        count += 1
    return count
