"""A day's option chains, for the trades that need an estimate. Until one does, this is empty.

The history keeps quotes for a minute and a trade stays open for hours, so the quotes that an
estimate looked at are copied here, once for all the trades that share them.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Container
from datetime import date

from msgspec import Struct

from ...models.columnar.quotes import SOURCE, TS, QuoteColumns
from ...models.events import UnderlyingQuote
from ...models.money import to_nanos
from ...models.symbols import split_series
from ...models.times import HOUR, LATEST
from .listing import Listing
from .quotes.history import QuoteHistory
from .quotes.series import ROW, WIDTH, Quotes, Row

OLDEST_OWN_QUOTE = HOUR
_SEARCHED = 32
_GROUP = 12  # characters of a name

# A reference time, a trade's id, and the expiry (as in a symbol) whose standing quotes it rests on.
# With "" for the expiry it may rest on any earlier quote of the root.
Watch = tuple[int, str, str]


class SavedChains(Struct, gc=False):
    """Part of the engine's stored state."""

    kept: dict[str, bytearray] = {}
    watches: dict[str, list[Watch]] = {}
    references: list[tuple[str, date, list[int]]] = []


class Chains:
    def __init__(self, history: QuoteHistory) -> None:
        self.history = history
        self.declarers: set[str] = set()  # parties that have declared quotes as their own
        self._listings: dict[str, dict[date, Listing]] = {}  # by root, padded as in a symbol
        self._by_group: dict[str, Listing] = {}
        self._listed = 0
        self._playing: dict[Listing, None] = {}  # those that hold quotes, the oldest first
        # A group is a root, a root and expiry as a symbol starts, or an underlying.
        self.versions: dict[str, object] = {}  # by group: another whenever its saved form changes
        self._kept: dict[str, dict[str, Quotes]] = {}  # by group, then series or underlying
        self._watches: dict[str, list[Watch]] = {}  # by root, in order
        self._watched_until = 0
        self._closed = 0
        self._sources = 0
        self._parties: set[str | None] = set()
        self._venues: list[str] = []

    def listings(self, root: str) -> dict[date, Listing]:
        names = self.history.names
        if len(names) > self._listed:
            for slot, series in enumerate(names[self._listed :], self._listed):
                listing = self._by_group.get(series[:_GROUP])
                (listing or self._listing(series[:6], split_series(series)[1])).add(series, slot)
            self._listed = len(names)
        return self._listings.get(root, {})

    def quoters(self) -> tuple[set[str | None], list[str]]:
        """The parties and the venues that the day's quotes name."""
        sources = self.history.sources.by_code
        if len(sources) != self._sources:
            self._sources, known = len(sources), sources.values()
            self._parties = {p for s in known for p in (s.bid_party, s.ask_party) if p}
            self._venues = sorted(
                {v for s in known for v in (s.venue, s.bid_venue, s.ask_venue) if v}
            )
        return self._parties, self._venues

    def read(self, listing: Listing, reference: int) -> bool:
        """Bring the listing's standing quotes to this time. False if some were dropped unseen."""
        history = self.history
        if listing.has_grown(history):
            self._file(listing)
            listing.lay_out()
        if listing.knows(reference, history):
            if not listing.catch_up(reference, history):
                self._restart(listing)
                listing.read_from(reference, history)
        elif reference in listing.references:
            self._restart(listing)
            listing.stand(lambda series: self._standing(series, reference), history)
        else:
            return False
        if listing.playback.move_to(reference):
            self._changed(listing.group)
        listing.references.add(reference)
        self._changed(listing.root)
        return True

    def kept(self, name: str) -> Quotes:
        if listing := self._by_group.get(name[:_GROUP]):
            self._file(listing)
        group = self._kept.setdefault(name[:_GROUP], {})
        if name not in group:
            group[name] = Quotes(bytearray(), 0, self.history.sources)
        return group[name]

    def keep(self, name: str, rows: list[Row]) -> None:
        kept = self.kept(name)
        for row in rows:
            if _add(kept, row):
                self._changed(name)

    def late_underlying(self, quote: UnderlyingQuote) -> None:
        if quote.ts < self._watched_until and quote.symbol in self._kept.get(
            quote.symbol[:_GROUP], ()
        ):
            self._insert(quote.symbol, (quote.ts, to_nanos(quote.bid), to_nanos(quote.ask), 0))

    def watch(self, root: str, watch: Watch) -> None:
        watches = self._watches.setdefault(root, [])
        at = len(watches) if watches and watches[-1] < watch else bisect_left(watches, watch)
        if watches[at : at + 1] != [watch]:
            watches.insert(at, watch)
            self._changed(root)
        self._watched_until = max(self._watched_until, watch[0])

    def late_quotes(self, columns: QuoteColumns) -> set[str]:
        """The trades whose estimates these quotes may change."""
        if not self._watches or columns.span()[0] >= self._watched_until:
            return set()
        late, catalog = columns.take(columns.ts < self._watched_until), columns.catalog
        periods: dict[str, tuple[int, int]] = {}  # in which they stood, by root and expiry
        for code, row in zip(late.series.tolist(), late.rows.tolist(), strict=True):
            series, ts = catalog.series[code], row[TS]
            if (watches := self._watches.get(series[:6])) and ts < watches[-1][0]:
                row[SOURCE] = self.history.sources.code(catalog.sources[row[SOURCE]])
                self._insert(series, tuple(row))
                until = _replaced_at(self.history.of(series), ts, row[SOURCE] >> 32)
                start, end = periods.get(series[:12], (ts, until))
                periods[series[:12]] = min(start, ts), max(end, until)
        return {
            trade_id
            for name, (start, end) in periods.items()
            for reference, trade_id, expiry in self._watching(name[:6], start)
            if not expiry or (expiry == name[6:] and reference <= end)
        }

    def trades_in(self, series: str) -> set[str]:
        """The trades with an estimate that may rest on this series."""
        return {trade_id for _, trade_id, _ in self._watches.get(series[:6], ())}

    def forget_closed(self, open_trades: Container[str], closed: int) -> None:
        """`closed` counts the trades that can no longer be revised."""
        self._release_one()
        if closed == self._closed:
            return
        self._closed = closed
        for root, watches in list(self._watches.items()):
            gone = next((n for n, w in enumerate(watches) if w[1] in open_trades), len(watches))
            del watches[:gone]
            if not watches:
                del self._watches[root]
            if gone:
                self._forget(root, watches[0][0] if watches else None)
        if not self._watches:
            self._kept.clear()
            self.versions.clear()
            self._watched_until = 0

    def save(self, group: str | None = None) -> SavedChains:
        """A copy of one group, or of all."""
        for name in self._by_group if group is None else self._by_group.keys() & {group}:
            self._file(self._by_group[name])
        groups = self._kept.values() if group is None else [self._kept.get(group, {})]
        kept = {name: q.rows[:] for each in groups for name, q in each.items() if q.rows}
        watches = {root: own[:] for root, own in self._watches.items() if group in (None, root)}
        references = [
            (root, expiry, sorted(listing.references))
            for root in watches
            for expiry, listing in self._listings.get(root, {}).items()
        ]
        return SavedChains(kept, watches, references)

    def load(self, saved: SavedChains) -> None:
        self.history.sources.check(b"".join(saved.kept.values()))
        for name, rows in saved.kept.items():
            self.kept(name).rows = rows
            self._changed(name)
        for root, expiry, references in saved.references:
            self._listing(root, expiry).references.update(references)
        for root, watches in saved.watches.items():
            self._watches[root] = watches
            self._watched_until = max(self._watched_until, watches[-1][0])
            self._changed(root)

    def _changed(self, name: str) -> None:
        self.versions[name[:_GROUP]] = object()

    def _standing(self, series: str, ts: int) -> list[Row]:
        quotes = self.history.of(series)
        return (quotes if quotes.knows(ts) else self.kept(series)).standing(ts)

    def _restart(self, listing: Listing) -> None:
        self._file(listing)
        self._playing.pop(listing, None)
        self._playing[listing] = None

    def _release_one(self) -> None:
        """A listing that would have to be read afresh need hold nothing. One at a time is quick."""
        if (listing := next(iter(self._playing), None)) and not listing.can_go_on:
            self._file(listing)
            listing.release()
            del self._playing[listing]

    def _file(self, listing: Listing) -> None:
        """A listing only marks the quotes that have stood. They are copied in bulk, when they are
        wanted or it is about to let go of them."""
        for series, rows in listing.take_stood():
            kept, at = self.kept(series), 0
            while at < len(rows) and not _follows(kept, row := ROW.unpack_from(rows, at)):
                _add(kept, row)
                at += WIDTH
            kept.rows += rows[at:]

    def _insert(self, name: str, row: Row) -> None:
        self.kept(name).insert(row)
        self._changed(name)

    def _listing(self, root: str, expiry: date) -> Listing:
        listings = self._listings.setdefault(root, {})
        if expiry not in listings:
            listing = Listing(expiry, root)
            listings[expiry] = self._by_group[listing.group] = listing
        return listings[expiry]

    def _watching(self, root: str, after: int) -> list[Watch]:
        watches = self._watches[root]
        return watches[bisect_right(watches, after, key=lambda watch: watch[0]) :]

    def _forget(self, root: str, oldest: int | None) -> None:
        """Drop what no trade from `oldest` on can need, or with None everything."""
        self._changed(root)
        for listing in self._listings.get(root, {}).values():
            self._file(listing)
            if listing.references and (oldest is None or min(listing.references) < oldest):
                listing.forget_before(oldest or max(listing.references) + 1)
            group = listing.group
            if oldest is None:
                self._kept.pop(group, None)
                self.versions.pop(group, None)
                continue
            for kept in self._kept.get(group, {}).values():
                if (stale := kept.position(oldest - OLDEST_OWN_QUOTE)) > 1:
                    kept.drop_before(stale)
                    self._changed(group)


def _follows(kept: Quotes, row: Row) -> bool:
    return not kept.rows or ROW.unpack_from(kept.rows, -WIDTH)[TS] < row[TS]


def _add(kept: Quotes, row: Row) -> bool:
    """False if it is there already."""
    packed = ROW.pack(*row)
    if _follows(kept, row):
        kept.rows += packed
        return True
    among_the_last = kept.rows.rfind(packed, -_SEARCHED * WIDTH) % WIDTH == 0
    if among_the_last or row in kept.between(row[TS], row[TS] + 1):
        return False
    kept.insert(row)
    return True


def _replaced_at(quotes: Quotes, ts: int, venue: int) -> int:
    """The time of that venue's next quote, if it is among the next few."""
    first = quotes.position(ts + 1)
    following = map(quotes.row, range(first, min(first + _SEARCHED, len(quotes))))
    return next((row[TS] for row in following if row[SOURCE] >> 32 == venue), LATEST)
