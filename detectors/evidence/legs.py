"""Chooses the instant at which each leg's market is read, and reads it."""

from functools import partial

from msgspec.structs import replace

from ...models.events import span_of
from ...models.evidence import Doubt, Estimate, Evidence, Market
from ...models.times import LATEST, Time, day_span
from ..memory.facts import Facts
from ..memory.quotes.kept_by_trade import Excerpt
from ..memory.quotes.series import Quotes
from ..memory.trades.ledger import Entry
from ..rule.fills import Fill
from ..rule.grounds.halts import find_halt
from ..rule.price.valid_quotes import Validity
from ..rule.price.wide_quote import follows_opening
from ..rule.review import Review
from ..rule.tables import DECLARED_QUOTES_SINCE, LOOK_BACK, Edition
from .coarse_time import instants_to_try, severity
from .halts import last_opening, quotes_ended
from .market import MarketReader
from .nbbo import form
from .surroundings import EngineSurroundings


class LegReader:
    """One leg of one trade. After `market`, `reader` is what read it."""

    reader: MarketReader

    def __init__(
        self, facts: Facts, entry: Entry, leg: int, fill: Fill, edition: Edition, in_halt: bool
    ) -> None:
        self._facts, self._entry, self._trade = facts, entry, entry.trade
        self._leg, self._fill, self._edition = leg, fill, edition
        self._validity = partial(validity_in, facts, entry, fill, edition, in_halt)
        self._amounts = facts.amounts
        self._history = facts.history.of(fill.series)
        self._valid = self._validity(fill.series)
        self._sweep = facts.orders.sweep_of(entry.trade)
        old = entry.evidence
        self._previous = old.markets[leg] if old and old.markets else None

    def market(self, as_of: int) -> Market:
        trade, sweep = self._trade, self._sweep
        reference = sweep.received if sweep else trade.ts
        self._fill = self._with_recorded_nbbo(reference)
        coarse = trade.precision != "exact" and not self._fill.nbbo
        first, last = span_of(trade, reference) if coarse else (reference, reference)
        if coarse:
            reference = self._most_favourable(first, last, as_of) or reference
        self.reader = self._reader(
            reference, self._excerpt(reference), self._facts.settings.estimator.enabled
        )
        market, excerpt = self.reader.market(as_of), self.reader.excerpt
        if coarse:
            excerpt.horizon = max(excerpt.horizon, last - 1)
            if not self._history.knows(first - LOOK_BACK + 1) and not self._was_searched():
                market = replace(market, incomplete=True)
        if sweep and not sweep.known:
            market = replace(market, receipt_unknown=True)
        if self._facts.market_wide.gaps:
            until = max(last, excerpt.horizon + 1) if market.opened else last
            market = self._with_gap(market, first, until)
        return market

    def doubts(self, market: Market) -> tuple[Doubt, ...]:
        """◆ Why an error against this market, which `market` has just read, may be none."""
        trade, nbbo, halted = self._trade, market.nbbo, self._valid.ended
        if not (halted or self._sweep) and trade.precision == "exact":
            return ()
        quoted = nbbo.ts if nbbo else None
        found: dict[Doubt, object] = {
            "quoted_in_halt": halted and quoted and self._was_halted(quoted),
            "recorded_at_reopening": halted
            and halted.on(None)
            and trade.opening
            and self._fill.nbbo,
            "partly_quoted": trade.precision != "exact" and quoted and self._began_unquoted(market),
            "routed": self._sweep and self._sweep.routed,
        }
        return tuple(doubt for doubt in found if found[doubt])

    def _was_halted(self, ts: int) -> bool:
        facts, underlying = self._facts, self._entry.underlying
        known = facts.statuses, facts.market_wide, facts.settings.provisions
        return find_halt(self._trade, [self._fill], underlying, *known, ts) is not None

    def _began_unquoted(self, market: Market) -> bool:
        start = span_of(self._trade, market.reference)[0] + 1
        if not self._history.knows(start):
            return self._previous is not None and "partly_quoted" in self._previous.doubts
        standing = self._history.standing(start)
        return form(standing, self._history.sources, self._valid, start).nbbo is None

    def _with_recorded_nbbo(self, reference: int) -> Fill:
        """◆ A fill's own is the market before that fill. A sweep needs the one at receipt: the
        history's, or else its first fill's."""
        fill, trade = self._fill, self._trade
        if self._sweep and self._is_quoted(reference):
            return fill._replace(nbbo=None)
        if self._sweep or (fill.nbbo and not trade.order_id):
            return fill._replace(
                nbbo=self._facts.orders.first_nbbo(trade, fill.series) or fill.nbbo
            )
        return fill

    def _is_quoted(self, ts: int) -> bool:
        kept = self._entry.excerpts[self._leg].quotes
        quotes = self._history if self._history.knows(ts) else kept
        if not quotes.knows(ts):
            return False
        nbbo, _, sampled = form(quotes.standing(ts), quotes.sources, self._valid, ts)
        return nbbo is not None and not sampled

    def _most_favourable(self, first: int, last: int, as_of: int) -> Time | None:
        trade, fill, history, previous = self._trade, self._fill, self._history, self._previous
        instants = instants_to_try(history, self._valid, (first, last), fill.price, self._amounts)
        markets = [self._reader(ts, no_quotes(self._facts), False).market(as_of) for ts in instants]
        if previous and not history.knows(first - LOOK_BACK + 1):
            # The instant that was chosen while the whole period was held still competes.
            chosen = self._reader(previous.reference, self._excerpt(previous.reference), False)
            markets = [chosen.market(as_of), *(each for each in markets if not each.incomplete)]
        settings = self._facts.settings
        review = Review(
            trade, [fill], Evidence(), settings, self._edition, self._amounts, "ordinary"
        )
        best = min(markets, key=partial(severity, review, fill), default=None)
        return best and best.reference

    def _was_searched(self) -> bool:
        """Whether the whole of a coarse trade's period has been searched, for its present price."""
        old = self._entry.evidence
        same_price = old and old.corrected == self._facts.corrected.get(self._trade.id)
        return bool(same_price and self._previous and not self._previous.incomplete)

    def _excerpt(self, reference: int) -> Excerpt:
        """The quotes that a trade has kept reach back from its reference time, and not on."""
        excerpts, previous = self._entry.excerpts, self._previous
        if previous and previous.reference < reference and self._history.knows(reference):
            excerpts[self._leg] = no_quotes(self._facts)
        return excerpts[self._leg]

    def _reader(self, reference: Time, excerpt: Excerpt, modelled: bool) -> MarketReader:
        facts, trade, fill, previous = self._facts, self._trade, self._fill, self._previous
        traded = trade.ts if self._sweep else reference
        opened = last_opening(facts, fill.series, self._entry.underlying, trade.venue, traded)
        return MarketReader(
            trade,
            fill,
            excerpt,
            self._history,
            self._valid,
            self._amounts,
            reference,
            facts.settings.venue.narrow_by_own_bid,
            Time(opened) if follows_opening(fill, traded, opened, self._edition) else None,
            previous if previous and previous.reference == reference else None,
            partial(self._model, reference) if modelled else None,
        )

    def _model(self, reference: int) -> Estimate | None:
        facts, underlying = self._facts, self._entry.underlying
        known = EngineSurroundings(
            facts, self._trade, self._fill, underlying, self._validity, reference
        )
        return known.estimate()

    def _with_gap(self, market: Market, first: int, until: int) -> Market:
        """◆ A gap matters if it touches the look-back, or the series has not been quoted since."""
        start = first - LOOK_BACK
        if market.nbbo is None:
            start = day_span(self._facts.day)[0]
        elif market.nbbo.ts:
            start = min(start, market.nbbo.ts + 1)
        gap = self._facts.market_wide.gaps.first_in(self._entry.underlying, start, until)
        return replace(market, gap=gap) if gap else market


def validity_in(
    facts: Facts, entry: Entry, fill: Fill, edition: Edition, in_halt: bool, series: str
) -> Validity:
    """Which quotes in `series` are valid for this fill."""
    trade, declarations, ended = entry.trade, [], None
    if facts.declarations and _declarations_apply(facts, edition):
        parties, last_notice = (fill.buyer.id, fill.seller.id), trade.ts + facts.revision_window
        declarations = facts.declarations.of(parties, series, last_notice)
    # In a halt the price does not matter, and the old market is worth showing.
    if facts.statuses.any_halt and not in_halt:
        ended = quotes_ended(facts, series, entry.underlying, trade.venue, span_of(trade)[0])
    return Validity(fill, trade.venue, facts.market_wide, declarations, ended)


def no_quotes(facts: Facts) -> Excerpt:
    return Excerpt(Quotes(bytearray(), LATEST, facts.history.sources), {})


def _declarations_apply(facts: Facts, edition: Edition) -> bool:
    """A forced edition is taken whole, with the amendment made during it."""
    in_effect = (
        edition.name != "2015" if facts.settings.rule else facts.day >= DECLARED_QUOTES_SINCE
    )
    return in_effect and facts.settings.provisions.declared_quotes
