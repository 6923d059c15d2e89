"""The short way to the evidence of an ordinary trade: one with a narrow NBBO or with no quote at
all, in a class where nothing has happened that could bear on it. It gives what `gather.py` would.
"""

from functools import partial

from ...models.events import Trade
from ...models.evidence import Evidence, Market, Nbbo
from ...models.money import to_nanos
from ...models.symbols import is_test_root
from ..memory.facts import Facts
from ..memory.quotes.kept_by_trade import TRAIL, Excerpt
from ..memory.quotes.series import Quotes
from ..memory.trades.ledger import Entry
from ..rule.error_tests import in_error
from ..rule.fills import fills_of
from ..rule.grounds.erroneous_quote import suspect_quote
from ..rule.raw_amounts import is_narrow
from ..rule.tables import CLASS_SILENCE, LOOK_BACK
from .lead_up import plain_lead_up
from .legs import validity_in
from .nbbo import as_nbbo
from .surroundings import EngineSurroundings


def calm_evidence(facts: Facts, entry: Entry, awaiting_quotes: bool) -> Evidence | None:
    """For a trade's first verdict. None if it must go the long way."""
    trade = entry.trade
    if not (isinstance(trade, Trade) and _is_plain(facts, trade) and _is_calm(facts, entry, trade)):
        return None
    series, ts = trade.series, trade.ts
    if not (trade.nbbo or facts.history.has_quoted(series)):
        return None if awaiting_quotes else _unquoted(facts, entry, trade)
    excerpt = facts.history.excerpt(series, ts)
    if not (nbbo := _narrow_nbbo(trade, excerpt.quotes)):
        return None
    if in_error(facts.amounts, trade.price, nbbo.bid, nbbo.ask):
        if nbbo.ts and (awaiting_quotes or nbbo.ts < ts - CLASS_SILENCE):
            return None
        market = Market(series, ts, nbbo, history=plain_lead_up(excerpt, ts))
    else:
        market = Market(series, ts, nbbo)
    entry.excerpts, excerpt.horizon = [excerpt], ts - 1
    facts.history.watch(series, ts - 1)
    return Evidence((market,))


def _unquoted(facts: Facts, entry: Entry, trade: Trade) -> Evidence | None:
    """(b)(2): there is no valid quote, so the price is estimated."""
    series, ts, edition = trade.series, trade.ts, facts.edition
    quotes = facts.history.of(series)
    if not (edition and facts.settings.estimator.enabled and quotes.knows(ts - TRAIL[0])):
        return None
    [fill] = fills_of(trade)
    validity = partial(validity_in, facts, entry, fill, edition, False)
    estimate = EngineSurroundings(facts, trade, fill, entry.underlying, validity, ts).estimate()
    horizon = ts + LOOK_BACK  # a narrow market may yet follow
    entry.excerpts = [Excerpt(Quotes(bytearray(), quotes.since, quotes.sources), {}, horizon)]
    facts.history.watch(series, horizon)
    return Evidence((Market(series, ts, estimate=estimate),))


def _is_plain(facts: Facts, trade: Trade) -> bool:
    """Whether it is to be judged by its own time and terms, and no notice has come for it."""
    name = trade.id
    return (
        trade.precision == "exact"
        and trade.condition != "late"
        and not (trade.order_id or trade.order_ts or trade.opening)
        and not is_test_root(trade.series[:6])
        and not (name in facts.corrections or name in facts.official_prices)
        and name not in facts.stock_legs
        and facts.cancels.time_of(trade) is None
    )


def _is_calm(facts: Facts, entry: Entry, trade: Trade) -> bool:
    underlying = entry.underlying
    tape = facts.tapes.get(underlying)
    return (
        facts.history.sources.all_nbbos
        and not (facts.amounts.overrides or facts.declarations or underlying in facts.busts)
        and facts.statuses.is_calm(trade.series, underlying)
        and facts.market_wide.is_calm(underlying)
        and not (tape and suspect_quote(tape, trade.ts))
    )


def _narrow_nbbo(trade: Trade, before: Quotes) -> Nbbo | None:
    if recorded := trade.nbbo:
        narrow = is_narrow(to_nanos(recorded.bid), to_nanos(recorded.ask))
        return Nbbo(None, recorded.bid, recorded.ask) if narrow and not recorded.sampled else None
    if trade.ts <= before.since or not before.rows:
        return None
    _, bid, ask, source = row = before.row(-1)
    sampled = source and before.sources.by_code[source].sampled
    return as_nbbo(row) if is_narrow(bid, ask) and not sampled else None
