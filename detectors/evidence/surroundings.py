"""The day's facts as the estimator sees them: what was valid for this trade, just before it."""

from collections.abc import Callable
from datetime import date

from ...models.columnar.quotes import TS
from ...models.events import Execution, span_of
from ...models.evidence import Estimate
from ...models.money import NANOS, to_nanos
from ...models.symbols import parse_series
from ...models.times import MINUTE
from ..estimator.estimate import estimate
from ..estimator.inputs import Quoted, Spot, quoted
from ..estimator.ladder import Ladder
from ..memory.chains import OLDEST_OWN_QUOTE
from ..memory.facts import Facts
from ..memory.listing import View
from ..memory.quotes.last_narrow import last_narrow
from ..memory.quotes.series import Row
from ..rule.fills import Fill, fills_of
from ..rule.price.valid_quotes import Validity
from .halts import last_underlying_halt, quotes_ended
from .nbbo import form

_OLDEST_SPOT = 30 * MINUTE
_WIDEST_SPOT = 0.05  # as a share of its offer
_PRICED_FROM_FUTURES = ("VIX",)


class EngineSurroundings:
    def __init__(
        self,
        facts: Facts,
        trade: Execution,
        fill: Fill,
        underlying: str,
        validity_in: Callable[[str], Validity],
        reference: int,
    ) -> None:
        self._facts, self._chains = facts, facts.chains
        self._trade, self._fill, self._underlying = trade, fill, underlying
        self._validity_in = validity_in
        self._reference = int(reference)  # a compiled loop is slow to take a `Time`
        self._root = fill.series[:6]
        self._halted = last_underlying_halt(facts, underlying, trade.ts)[0]

    def estimate(self) -> Estimate | None:
        series = self._fill.series
        self._watch(series[6:12])
        return estimate(parse_series(series), self._underlying, self._reference, self)

    def expiries(self) -> list[date]:
        self._watch("")
        return sorted(self._chains.listings(self._root))

    def chain(self, expiry: date) -> Ladder:
        listing = self._chains.listings(self._root).get(expiry)
        if listing is None or not self._chains.read(listing, self._reference):
            return Ladder(expiry, [])
        invalid, halts = self._invalid(), self._halts()
        view = listing.view(None if invalid is None else self._key(invalid, halts))
        ladder, playback = view.ladder, listing.playback
        if halts and not view.moves:
            self._note_halts(view)
        places = view.follow(playback)
        if invalid != ():
            for place in places.tolist():
                standing = playback.at(place)
                ladder.quotes[place] = self._valid(ladder.names[place], standing, self._reference)
        if len(places):
            ladder.reprice(places)
        return ladder

    def spot(self, ts: int) -> Spot | None:
        symbol = self._underlying
        tape = self._facts.tapes.get(symbol)
        # An adjusted option delivers something other than 100 shares, so the price is no guide.
        adjusted = self._root.rstrip()[-1].isdigit() or self._trade.multiplier != 100
        if tape is None or adjusted or symbol in _PRICED_FROM_FUTURES:
            return None
        if tape.quotes.knows(ts):
            self._chains.keep(symbol, standing := tape.quotes.standing(ts))
        else:
            standing = self._chains.kept(symbol).standing(ts)
        for at, bid, ask, _ in standing:
            if at < self._halted:  # the price from before a halt is no guide to the one after it
                break
            if 0 < bid <= ask and ask - bid <= _WIDEST_SPOT * ask and ts - at <= _OLDEST_SPOT:
                return Spot(at, bid / NANOS, ask / NANOS)
        return None

    def last_good(self) -> Quoted | None:
        series, reference = self._fill.series, self._reference
        self._watch("")
        quotes = self._facts.history.of(series)
        if not quotes.knows(reference):
            quotes = self._chains.kept(series)
        position = last_narrow(quotes, quotes.position(reference))
        if position is None or (row := quotes.row(position))[TS] < reference - OLDEST_OWN_QUOTE:
            return None
        standing = quotes.standing(row[TS] + 1)
        self._chains.keep(series, standing)
        return quoted(series, *self._valid(series, standing, row[TS]))

    def _watch(self, expiry: str) -> None:
        self._chains.watch(self._root, (self._reference, self._trade.id, expiry))

    def _valid(self, series: str, standing: list[Row], ts: int) -> tuple[int, int, int]:
        """The valid NBBO's time, bid and offer. Zeros if there is none, or a side is unknown."""
        if not standing:
            return 0, 0, 0
        sources = self._facts.history.sources
        nbbo, invalid, _ = form(standing, sources, self._validity_in(series), ts)
        if nbbo is None or any(quote.hides_side for quote in invalid):
            return 0, 0, 0
        return nbbo.ts or ts, to_nanos(nbbo.bid), to_nanos(nbbo.ask)

    def _note_halts(self, view: View) -> None:
        venues = {code >> 32: s.venue for code, s in self._facts.history.sources.by_code.items()}
        for place, series in enumerate(view.ladder.names):
            if series and (ended := self._validity_in(series).ended):
                view.ended[place] = [ended.on(venues[lane]) for lane in range(view.ended.shape[1])]

    def _key(self, invalid: tuple, halts: tuple) -> object:
        """Equal for trades to which the same quotes are valid."""
        return (invalid, halts, self._trade.venue) if invalid or halts else ()

    def _invalid(self) -> tuple | None:
        """The parties and the venues whose quotes are not valid for this trade, or nothing if
        there are none. None if that cannot be told."""
        parties, venues = self._chains.quoters()
        if not parties and not venues:
            return ()
        ours = {self._fill.buyer.id, self._fill.seller.id}
        if ours & self._chains.declarers:
            return None
        market_wide, shunned = self._facts.market_wide, ()
        if market_wide.any_self_help():
            shunned = tuple(v for v in venues if market_wide.under_self_help(v, self._reference))
        quoting = frozenset(ours & parties)
        return (quoting, shunned) if quoting or shunned else ()

    def _halts(self) -> tuple:
        """Equal for one venue's trades if halts have ended the same quotes. Empty if none has."""
        facts, trade, underlying = self._facts, self._trade, self._underlying
        if not facts.statuses.any_halt:
            return ()
        first = span_of(trade)[0]
        own = facts.statuses.halts_so_far(self._root, underlying, first)
        if not self._halted and not own:
            return ()
        # For a trade in a halt, no quote counts as ended.
        in_halt = any(
            self._validity_in(series).ended
            != quotes_ended(facts, series, underlying, trade.venue, first)
            for series in (fill.series for fill in fills_of(trade))
        )
        return last_underlying_halt(facts, underlying, first)[0], own, in_halt
