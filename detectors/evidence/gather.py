"""Collects a trade's evidence from the day's facts."""

from typing import TypeVar

from msgspec.structs import replace

from ...models.events import span_of
from ...models.evidence import (
    ErroneousPrint,
    ErroneousQuote,
    Evidence,
    Halt,
    LimitState,
    Market,
    Nbbo,
)
from ...models.times import LATEST
from ..judge import is_beyond_review, why_not_judged
from ..memory.facts import Facts
from ..memory.trades.ledger import Entry
from ..rule.fills import fills_of
from ..rule.grounds import erroneous_quote
from ..rule.grounds.erroneous_print import find_erroneous_print, last_notice
from ..rule.grounds.halts import find_halt
from ..rule.grounds.limit_states import find_limit_state
from ..rule.price.valid_quotes import Validity
from ..rule.tables import CLASS_SILENCE, Edition
from .legs import LegReader, no_quotes
from .market import MarketReader
from .nbbo import form

State = TypeVar("State", Halt, LimitState)


class Gathering:
    """One pass over the facts for one trade, looking no later than `as_of`."""

    def __init__(self, facts: Facts, entry: Entry, as_of: int = LATEST) -> None:
        self.facts = facts
        self.entry = entry
        self.readers: list[MarketReader] = []
        self._legs: list[LegReader] = []
        self.quote_test_due: int | None = None  # when (h) is known, if there is a quote to test
        self._as_of = as_of
        old, trade_id = entry.evidence, entry.trade.id
        if package := facts.twins.kept_as.get(trade_id):
            self.evidence = Evidence(duplicate_of=package)
        elif old and (entry.closed or trade_id in facts.kept):
            self.evidence = self._with_notices(self._from_kept(old))
        else:
            self.evidence = self._with_notices(self._from_market())

    def add_doubts(self, awaiting_quotes: bool) -> bool:
        """Adds what makes only an error provisional, and returns whether there was any."""
        before = self.evidence
        markets = tuple(map(self._with_doubts, before.markets, self._legs))
        if markets and (awaiting_quotes or markets != before.markets):
            # A narrow market recorded on the trade needs nothing from the feed.
            awaiting_quotes &= any(m.estimate or not m.nbbo or m.nbbo.ts for m in markets)
            self.evidence = replace(before, markets=markets, awaiting_quotes=awaiting_quotes)
        return self.evidence is not before and self.evidence != before

    def with_lead_up(self) -> Evidence:
        """The evidence with the NBBO's history, which only alerts carry."""
        histories = [reader.lead_up() for reader in self.readers]
        if not any(histories):
            return self.evidence
        pairs = zip(self.evidence.markets, histories, strict=True)
        markets = tuple(replace(market, history=history) for market, history in pairs)
        return replace(self.evidence, markets=markets)

    def _from_market(self) -> Evidence:
        facts, trade = self.facts, self.entry.trade
        edition = facts.edition
        if edition is None or is_beyond_review(trade):
            return Evidence()
        halt, in_doubt = self._halt()
        if why_not_judged(trade, edition, facts.settings):
            return Evidence(halt=halt)
        markets = self._read_legs(edition, halt is not None)

        bad_print, bad_quote = self._erroneous_print(), self._erroneous_quote()
        if (bad_print or bad_quote) and (start := _bad_period_start(bad_print, bad_quote)):
            markets = self._before_bad_period(markets, start)
        state, state_in_doubt = self._limit_state()
        found = tuple(markets), halt, state, bad_print, bad_quote
        return Evidence(*found, halt_in_doubt=in_doubt, limit_state_in_doubt=state_in_doubt)

    def _read_legs(self, edition: Edition, in_halt: bool) -> list[Market]:
        facts, entry, markets = self.facts, self.entry, []
        fills = fills_of(entry.trade)
        entry.excerpts = entry.excerpts or [no_quotes(facts) for _ in fills]
        for n, fill in enumerate(fills):
            leg = LegReader(facts, entry, n, fill, edition, in_halt)
            markets.append(leg.market(self._as_of))
            self._legs.append(leg)
            self.readers.append(leg.reader)
        return markets

    def _from_kept(self, old: Evidence) -> Evidence:
        """The markets stand as they were found. What needs no option quotes can still change."""
        if not old.markets:
            return old
        new = old
        if not self.entry.closed:
            halt, in_doubt = self._halt()
            state, state_in_doubt = self._limit_state()
            new = replace(
                old,
                halt=halt or old.halt,
                halt_in_doubt=in_doubt,
                limit_state=state or old.limit_state,
                limit_state_in_doubt=state_in_doubt,
                erroneous_quote=old.erroneous_quote or self._erroneous_quote(),
            )
        found, known = self._erroneous_print(), old.erroneous_print
        if found and not (known and replace(found, prints=known.prints) == known):
            new = replace(new, erroneous_print=found)
        start = _bad_period_start(new.erroneous_print, new.erroneous_quote)
        if start == _bad_period_start(known, old.erroneous_quote):
            return new
        markets = (
            replace(market, before_bad_period=self._last_known(n, market, start))
            for n, market in enumerate(old.markets)
        )
        return replace(new, markets=tuple(markets))

    def _halt(self) -> tuple[Halt | None, bool]:
        """◆ A coarse trade is in a halt only if all of its time is. If part is, that is a doubt."""
        facts, trade = self.facts, self.entry.trade
        if not facts.statuses.any_halt:
            return None, False
        known = facts.statuses, facts.market_wide, facts.settings.provisions
        fills, underlying = fills_of(trade), self.entry.underlying
        found = [find_halt(trade, fills, underlying, *known, ts) for ts in self._instants]
        return _throughout(found)

    def _limit_state(self) -> tuple[LimitState | None, bool]:
        """◆ As for a halt, so that no party loses its right to file on a guess."""
        facts, underlying = self.facts, self.entry.underlying
        if not facts.statuses.has_had_state(underlying):
            return None, False
        known = facts.statuses, facts.settings.provisions
        return _throughout([find_limit_state(underlying, ts, *known) for ts in self._instants])

    @property
    def _instants(self) -> list[int]:
        """The trade's time, or each time in a coarse one at which a status may have changed."""
        first, last = span_of(self.entry.trade)
        return [first, *self.facts.statuses.changes_between(first, last)]

    def _erroneous_print(self) -> ErroneousPrint | None:
        facts, underlying = self.facts, self.entry.underlying
        if not (busts := facts.busts.get(underlying)):
            return None
        first, last = span_of(self.entry.trade)
        return find_erroneous_print(
            first, busts, facts.tape(underlying), last_notice(facts.day), last
        )

    def _erroneous_quote(self) -> ErroneousQuote | None:
        tape, ts = self.facts.tapes.get(self.entry.underlying), self.entry.trade.ts
        if tape is None:
            return None
        if not tape.quotes.knows(ts - erroneous_quote.PERIOD) and self.entry.evidence:
            return self.entry.evidence.erroneous_quote  # the samples are gone; the answer stays
        if quote := erroneous_quote.suspect_quote(tape, ts):
            self.quote_test_due = erroneous_quote.known_at(quote)
            if self.quote_test_due <= min(self._as_of, self.facts.clock):
                return erroneous_quote.find_erroneous_quote(tape, quote)
        return None

    def _before_bad_period(self, markets: list[Market], start: int) -> list[Market]:
        updated = []
        for market, reader in zip(markets, self.readers, strict=True):
            nbbo = reader.before(start)
            # What was found once is kept, though the history may since have lost it.
            kept = reader.previous and reader.previous.before_bad_period
            lost = not (reader.history.knows(start) or reader.excerpt.quotes.knows(start))
            if lost and kept and ((nbbo and nbbo.ts) or 0) < (kept.ts or 0) < start:
                nbbo = kept
            updated.append(replace(market, before_bad_period=nbbo))
        return updated

    def _last_known(self, leg: int, market: Market, start: int) -> Nbbo | None:
        """The NBBO before a bad period, for a trade that has no quotes of its own any more."""
        facts, trade = self.facts, self.entry.trade
        history = facts.history.of(market.series)
        if history.knows(start) and (standing := history.standing(start)):
            validity = Validity(fills_of(trade)[leg], trade.venue, facts.market_wide)
            return form(standing, history.sources, validity, start).nbbo
        shown = (*market.history, market.nbbo)
        return next((n for n in reversed(shown) if n and n.ts and n.ts < start), None)

    def _with_doubts(self, market: Market, leg: LegReader) -> Market:
        silent, doubts = self._is_silent(market, leg.reader), leg.doubts(market)
        return replace(market, class_silent=silent, doubts=doubts) if silent or doubts else market

    def _is_silent(self, market: Market, reader: MarketReader) -> bool:
        if not _is_old(market):
            return False
        start = market.reference - CLASS_SILENCE
        quoted = self.facts.activity.was_quoted(self.entry.underlying, start, market.reference)
        if quoted is None:
            return reader.previous is not None and reader.previous.class_silent
        return not quoted

    def _with_notices(self, evidence: Evidence) -> Evidence:
        """Adds what is addressed to this very trade, which applies all day."""
        facts, trade = self.facts, self.entry.trade
        cancelled, others = facts.cancels.time_of(trade), facts.twins.others(trade.id)
        if others:
            times = (cancelled, *(facts.cancels.time_of(facts.reported[each]) for each in others))
            cancelled = min(filter(None, times), default=None)
            evidence = replace(evidence, other_ids=tuple(others))
        if others or trade.id in facts.official_prices:
            only_leg = len({market.series for market in evidence.markets}) == 1
            markets = (self._with_official_price(market, only_leg) for market in evidence.markets)
            evidence = replace(evidence, markets=tuple(markets))
        if failures := facts.stock_legs.get(trade.id):
            first = min(failures, key=lambda failure: (failure.ts, failure.state))
            evidence = replace(evidence, stock_leg=first.state)
        if corrected := facts.corrected.get(trade.id):
            evidence = replace(evidence, corrected=corrected)
        if cancelled != evidence.cancelled:
            evidence = replace(evidence, cancelled=cancelled)
        return evidence

    def _with_official_price(self, market: Market, only_leg: bool) -> Market:
        given = self.facts.official_price(self.entry.trade.id, market.series, only_leg)
        if given is None:
            return market
        both = Nbbo(None, given.bid or None, given.ask) if given.price is None else None
        return replace(market, official_price=given.price, official_market=both)


def _throughout(found: list[State | None]) -> tuple[State | None, bool]:
    """The state if it held at every instant, and whether it held at only some."""
    return (found[0], False) if all(found) else (None, any(found))


def _is_old(market: Market) -> bool:
    quoted = market.nbbo and market.nbbo.ts
    return bool(quoted and quoted < market.reference - CLASS_SILENCE)


def _bad_period_start(bad_print: ErroneousPrint | None, bad_quote: ErroneousQuote | None) -> int:
    starts = bad_print and bad_print.start, bad_quote and bad_quote.quote.ts
    return min(filter(None, starts), default=0)
