"""What the quotes say about one series around a trade: the facts that paragraph (b) asks for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from ...models.columnar.quotes import SOURCE
from ...models.events import Execution
from ...models.evidence import Estimate, Market, Nbbo
from ...models.times import Time, clock_text
from ..memory.quotes.kept_by_trade import KEPT_QUOTES, TRAIL, Excerpt
from ..memory.quotes.series import Quotes, Row
from ..rule.fills import Fill
from ..rule.price.theoretical_price import is_crossed, unusable_market
from ..rule.price.valid_quotes import Validity
from ..rule.price.wide_quote import first_narrow, is_wide
from ..rule.tables import AFTER_OPEN, LOOK_BACK, MinimumAmounts
from .lead_up import changes_only as changes_only
from .lead_up import lead_up
from .look_back import narrow_in
from .nbbo import Formed, for_price, form, form_recorded


@dataclass(slots=True)
class MarketReader:
    trade: Execution
    fill: Fill
    excerpt: Excerpt
    history: Quotes
    validity: Validity
    amounts: MinimumAmounts
    reference: Time
    own_bid: bool  # whether a market may be narrow by its own bid
    opened: Time | None  # set where (b)(3)(B) can apply
    previous: Market | None = None  # what was found last time
    model: Callable[[], Estimate | None] | None = None

    def market(self, as_of: int) -> Market:
        """Looks no later than `as_of`, and leaves in the excerpt how far it would have looked."""
        reference, excerpt = self.reference, self.excerpt
        self.history = excerpt.leading(self.history, reference)
        fresh = self.history.since <= excerpt.quotes.since
        quotes = self.history if fresh else excerpt.quotes
        nbbo, invalid, sampled = for_price(self._just_prior(quotes), self.fill.price)
        price, opening = self.fill.price, self.trade.opening
        unusable = unusable_market(price, opening, nbbo, invalid, self.amounts)
        wide = not unusable and nbbo is not None and is_wide(nbbo, self.amounts)
        until = max(self.trade.ts, reference) + AFTER_OPEN if unusable or wide else None
        if fresh:
            excerpt.refresh(self.history, reference, until)
        excerpt.horizon = reference - 1
        market = Market(self.fill.series, reference, nbbo, invalid, sampled=sampled)
        if not (unusable or wide):
            return market

        market = self._look_back(market, quotes, nbbo if wide else None)
        if (
            market.narrow_before is None
            and (unusable or self.opened)
            and quotes.knows(reference + 1)
        ):
            market = self._look_ahead(market, quotes, nbbo if wide else None, as_of)
        estimate = _plain_estimate(market.narrow_before, market.narrow_after)
        # A narrow market may yet follow and replace it, but an alert must not wait 10 seconds.
        if estimate is None and unusable and self.model:
            estimate = self.model()
        halted = self._ended_by(quotes) if nbbo is None else None
        return replace(
            market, opened=self.opened if wide else None, estimate=estimate, halted=halted
        )

    def _look_back(self, market: Market, quotes: Quotes, wide: Nbbo | None) -> Market:
        period, previous = (self.reference - LOOK_BACK, self.reference), self.previous
        before, own_bid_only = None, False
        if not wide and market.nbbo and self.fill.nbbo and not market.invalid:
            before = first_narrow([market.nbbo], self.amounts)
        if before is None:
            before, own_bid_only = self._narrow(quotes, period, wide, latest=True)
        incomplete = not quotes.knows(period[0] + 1)
        if incomplete and previous and _looked_around(previous, self.amounts):
            # Those quotes were searched while they were still held.
            incomplete = previous.incomplete
            if before is None and (before := self._still_valid(previous.narrow_before, quotes)):
                own_bid_only = previous.own_bid_only
            elif previous.narrow_before:
                own_bid_only &= previous.own_bid_only
        return replace(
            market, narrow_before=before, own_bid_only=own_bid_only, incomplete=incomplete
        )

    def _look_ahead(self, market: Market, quotes: Quotes, wide: Nbbo | None, as_of: int) -> Market:
        reference, opened, previous = self.reference, self.opened if wide else None, self.previous
        start = max(reference, opened or 0)
        end = opened + AFTER_OPEN if opened else reference + LOOK_BACK
        after, own_bid_only = self._narrow(quotes, (start, min(end, as_of) + 1), wide, latest=False)
        cut_short = (
            quotes is not self.history and len(quotes.between(reference, end + 1)) >= KEPT_QUOTES
        )
        if after is None and previous and cut_short:
            after, own_bid_only = previous.narrow_after, previous.own_bid_only
        self.excerpt.horizon = max(start, after.ts or 0) if after and not own_bid_only else end
        return replace(market, narrow_after=after, own_bid_only=own_bid_only)

    def _narrow(
        self, quotes: Quotes, period: tuple[int, int], wide: Nbbo | None, *, latest: bool
    ) -> tuple[Nbbo | None, bool]:
        """The narrow market nearest the trade, and whether the narrower reading would find none."""
        if not len(quotes):
            return None, False
        search = partial(
            narrow_in, quotes, self.validity, period, self.amounts, wide, latest=latest
        )
        found = search(own_bid=self.own_bid)
        if found is None or wide is None or first_narrow([found], self.amounts, wide):
            return found, False
        return found, search() is None

    def _still_valid(self, nbbo: Nbbo | None, quotes: Quotes) -> Nbbo | None:
        """A market found earlier, if it is older than `quotes` and no halt has since ended it."""
        ended = self.validity.ended
        if nbbo is None or (nbbo.ts and ended and nbbo.ts < ended.on(None)):
            return None
        return nbbo if (nbbo.ts or 0) < quotes.since else None

    def _ended_by(self, quotes: Quotes) -> Time | None:
        """The halt that ended the last quote."""
        ended, known = self.validity.ended, quotes.knows(self.reference)
        if ended and known and (standing := quotes.standing(self.reference)):
            return Time(ended.on(quotes.sources.by_code[standing[-1][SOURCE]].venue))
        return None

    def before(self, start: int) -> Nbbo | None:
        """The NBBO just before a bad period, or once that is gone the last sample before it."""
        if self.excerpt.quotes.knows(start):
            return self._form(self.excerpt.quotes.standing(start), start).nbbo
        if self.history.knows(start):
            return self._form(self.history.standing(start), start).nbbo
        for ts in (self.reference - age for age in reversed(TRAIL)):
            if ts <= start and (standing := self.excerpt.sample(ts)) is not None:
                return self._form(standing, ts).nbbo
        return None

    def lead_up(self) -> tuple[Nbbo, ...]:
        return lead_up(self.excerpt, self.reference, self.validity)

    def _just_prior(self, quotes: Quotes) -> Formed:
        if self.fill.nbbo:
            return form_recorded(self.fill.nbbo, self.validity, self.reference)
        if not quotes.knows(self.reference):
            return Formed(None)
        # ◆ Strictly before: a quote with the trade's own timestamp may be its result.
        return self._form(quotes.standing(self.reference), self.reference)

    def _form(self, standing: list[Row], ts: int) -> Formed:
        return form(standing, self.history.sources, self.validity, ts)


def _looked_around(market: Market, amounts: MinimumAmounts) -> bool:
    nbbo = market.nbbo
    return bool(market.estimate or not nbbo or is_crossed(nbbo) or is_wide(nbbo, amounts))


def _plain_estimate(before: Nbbo | None, after: Nbbo | None) -> Estimate | None:
    if not (nearest := before or after):
        return None
    stamp = f", from {clock_text(nearest.ts)}" if nearest.ts else ""
    account = f"the nearest narrow market {'before' if before else 'after'} that time{stamp}"
    return Estimate("nearest_narrow", nearest.bid, nearest.ask, account)
