"""The NBBO leading up to a flagged trade: its last changes, and before them samples back to 30
seconds. It is for charts, and for a notice under (g) that comes once the quotes are gone."""

from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter

from ...models.columnar.quotes import TS
from ...models.evidence import Nbbo
from ...models.money import PRICES
from ...models.times import Time
from ..memory.quotes.kept_by_trade import TRAIL, Excerpt
from ..memory.quotes.series import Row
from ..rule.price.valid_quotes import Validity
from .nbbo import all_valid, form, in_force

_CHANGES = 30  # quotes
_prices = attrgetter("bid", "ask")


def lead_up(excerpt: Excerpt, reference: int, validity: Validity) -> tuple[Nbbo, ...]:
    quotes = excerpt.quotes
    if not quotes.rows:
        return ()
    if all_valid(quotes, validity) and not validity.ended:
        return plain_lead_up(excerpt, reference)
    start, sampled = _outline(excerpt, reference, quotes.position(reference))
    formed = (form(excerpt.sample(ts) or [], quotes.sources, validity, ts) for ts in sampled)
    points = [each.nbbo for each in formed if each.nbbo]
    if quotes.knows(reference):
        points += in_force(quotes, validity, max(start, quotes.since), reference)
    return changes_only(points)


def plain_lead_up(excerpt: Excerpt, reference: int) -> tuple[Nbbo, ...]:
    """Where every quote is a valid NBBO."""
    quotes = excerpt.quotes
    count = quotes.position(reference)
    start, sampled = _outline(excerpt, reference, count)
    rows: list[Row] = []
    for ts in sampled:
        rows += excerpt.sample(ts) or ()
    if reference > quotes.since:
        first = quotes.position(max(start, quotes.since) + 1) if count > 1 else 0
        rows += quotes.at(first and first - 1, count)
    points, last_bid, last_ask = [], -1, -1
    for ts, bid, ask, _ in rows:
        if bid != last_bid or ask != last_ask:
            points.append(Nbbo(Time(ts), PRICES[bid], PRICES[ask]))
            last_bid, last_ask = bid, ask
    return tuple(points)


def changes_only(points: Iterable[Nbbo]) -> tuple[Nbbo, ...]:
    return tuple([next(same) for _, same in groupby(points, _prices)])


def _outline(excerpt: Excerpt, reference: int, count: int) -> tuple[int, list[int]]:
    """From when every change is shown, and the times that are sampled before that."""
    start = reference - TRAIL[0]
    if count > _CHANGES and (first := excerpt.quotes.row(count - _CHANGES)[TS]) > start:
        return first, [reference - age for age in TRAIL if reference - age <= first]
    return start, []
