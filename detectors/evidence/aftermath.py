"""The NBBO just after a flagged trade, so that a chart can show whether the market followed it."""

from ...models.times import SECOND
from ...models.verdicts import Aftermath
from ..memory.facts import Facts
from ..memory.trades.ledger import Entry
from ..rule.fills import fills_of
from ..rule.price.valid_quotes import Validity
from .lead_up import changes_only
from .nbbo import all_valid, as_nbbo, in_force

AFTERMATH = 10 * SECOND
_POINTS = 40


def aftermath_of(facts: Facts, entry: Entry) -> Aftermath | None:
    trade, by_series = entry.trade, {}
    markets = entry.evidence.markets if entry.evidence else ()
    start = min([trade.ts, *(market.reference for market in markets)])
    for fill in fills_of(trade):
        quotes = facts.history.of(fill.series)
        count = quotes.position(trade.ts + AFTERMATH + 1) - quotes.position(start)
        if not count or not quotes.knows(start):
            continue
        validity = Validity(fill, trade.venue, facts.market_wide)
        step, end = (trade.ts + AFTERMATH - start) // _POINTS, trade.ts + AFTERMATH + 1
        if count <= _POINTS:
            points = in_force(quotes, validity, start, end)
        elif all_valid(quotes, validity):
            counts = dict.fromkeys(map(quotes.position, range(start + 1, end + 1, step)))
            points = (as_nbbo(quotes.row(count - 1)) for count in counts if count)
        else:
            points = (n for t in range(start, end, step) for n in in_force(quotes, validity, t, t))
        by_series[fill.series] = changes_only(points)
    return Aftermath(trade.id, facts.day, entry.underlying, by_series) if by_series else None
