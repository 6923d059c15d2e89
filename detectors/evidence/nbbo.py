"""The NBBO, formed from the valid quotes: at one instant, or over a period."""

from collections.abc import Iterator
from decimal import Decimal
from operator import itemgetter
from typing import Literal, NamedTuple

from msgspec.structs import replace

from ...models.columnar.quotes import ASK, BID, SOURCE, TS, Source
from ...models.events import RecordedNbbo
from ...models.evidence import InvalidQuote, Nbbo
from ...models.money import PRICES, from_nanos, to_nanos
from ...models.times import Time
from ..memory.quotes.series import Quotes, Row, Sources
from ..rule.price.valid_quotes import Validity, Why

Sourced = tuple[Row, Source]


class Formed(NamedTuple):
    nbbo: Nbbo | None
    invalid: tuple[InvalidQuote, ...] = ()
    sampled: bool = False


class _Side(NamedTuple):
    price: int
    venue: str | None
    party: str | None


def as_nbbo(row: Row) -> Nbbo:
    ts, bid, ask, _ = row
    return Nbbo(Time(ts), PRICES[bid], PRICES[ask])


def all_valid(quotes: Quotes, validity: Validity) -> bool:
    """Whether each quote is the NBBO, and none can be invalid but by a halt."""
    return quotes.sources.all_nbbos and validity.is_simple


def form(standing: list[Row], sources: Sources, validity: Validity, ts: int) -> Formed:
    """From each venue's last quote, oldest first, judged valid or not as at `ts`."""
    if ended := validity.ended:
        standing = [r for r in standing if r[TS] >= ended.on(sources.by_code[r[SOURCE]].venue)]
    if not standing:
        return Formed(None)
    latest = standing[-1]
    if len(standing) == 1 and not latest[SOURCE]:  # the usual case: a bare consolidated quote
        return Formed(as_nbbo(latest))
    if sources.all_nbbos and validity.is_simple:
        return Formed(as_nbbo(latest), (), sources.by_code[latest[SOURCE]].sampled)
    sourced = [(row, sources.by_code[row[SOURCE]]) for row in standing]
    return _form(sourced, Time(latest[TS]), validity, ts)


def form_recorded(recorded: RecordedNbbo, validity: Validity, ts: int) -> Formed:
    if validity.is_simple:
        return Formed(Nbbo(None, recorded.bid, recorded.ask), (), recorded.sampled)
    row = (0, to_nanos(recorded.bid), to_nanos(recorded.ask), 0)
    source = Source(None, None, None, recorded.bid_venue, recorded.ask_venue, recorded.sampled)
    return _form([(row, source)], None, validity, ts)


def for_price(formed: Formed, price: Decimal) -> Formed:
    """◆ An invalid side of a consolidated quote matters only if the price is beyond it. Whatever
    is behind it is no better, so a price at or inside it cannot be in error on that side."""
    if not formed.invalid:
        return formed
    hidden = [quote for quote in formed.invalid if quote.hides_side]
    if formed.nbbo is None or len({quote.side for quote in hidden}) != 1:
        return formed
    quote = hidden[0]
    if price < quote.price if quote.side == "bid" else price > quote.price:
        return formed
    invalid = tuple(other for other in formed.invalid if not other.hides_side)
    return Formed(replace(formed.nbbo, **{quote.side: quote.price}), invalid, formed.sampled)


def in_force(quotes: Quotes, validity: Validity, start: int, end: int) -> Iterator[Nbbo]:
    """Every NBBO in force from `start` up to but not including `end`, oldest first. It passes
    over any with a side that is unknown, as opposed to empty."""
    if all_valid(quotes, validity):
        first = quotes.position(start + 1)
        last, first = (
            max(first, quotes.position(end)),
            max(first - 1, first_standing(quotes, validity)),
        )
        return map(as_nbbo, quotes.at(min(first, last), last))
    return _formed_in_turn(quotes, validity, start, end, validity.changes(start, end))


def first_standing(quotes: Quotes, validity: Validity) -> int:
    """The position of the first consolidated quote that no halt has ended."""
    return quotes.position(validity.ended.on(None)) if validity.ended else 0


def _formed_in_turn(
    quotes: Quotes, validity: Validity, start: int, end: int, changes: list[int]
) -> Iterator[Nbbo]:
    standing = {row[SOURCE] >> 32: row for row in quotes.standing(start + 1)}
    if first := _whole(form(list(standing.values()), quotes.sources, validity, start)):
        yield first
    steps: list[tuple[int, Row | None]] = [(r[TS], r) for r in quotes.between(start + 1, end)]
    if changes:
        steps = sorted([(ts, None) for ts in changes] + steps, key=itemgetter(0))
    for n, (ts, row) in enumerate(steps, 1):
        if row:
            standing.pop(row[SOURCE] >> 32, None)
            standing[row[SOURCE] >> 32] = row
        # Venues that move at one instant make one NBBO, not one for each of them.
        if n < len(steps) and steps[n][0] == ts and (not row or row[SOURCE] >> 32):
            continue
        if nbbo := _whole(form(list(standing.values()), quotes.sources, validity, ts)):
            yield nbbo if row else Nbbo(Time(ts), nbbo.bid, nbbo.ask)


def _whole(formed: Formed) -> Nbbo | None:
    return None if formed.invalid and any(q.hides_side for q in formed.invalid) else formed.nbbo


def _form(quotes: list[Sourced], published: Time | None, validity: Validity, ts: int) -> Formed:
    bid, bad_bid = _best("bid", quotes, validity, ts)
    ask, bad_ask = _best("ask", quotes, validity, ts)
    sampled = any(source.sampled for _, source in quotes)
    return Formed(Nbbo(published, bid, ask), bad_bid + bad_ask, sampled)


def _best(
    side: Literal["bid", "ask"], quotes: list[Sourced], validity: Validity, ts: int
) -> tuple[Decimal | None, tuple[InvalidQuote, ...]]:
    consolidated, venues = None, []
    for row, source in quotes:
        if side == "bid":
            entry = _Side(row[BID], source.venue or source.bid_venue, source.bid_party)
        else:
            entry = _Side(row[ASK], source.venue or source.ask_venue, source.ask_party)
        if source.venue is None:
            consolidated = entry
        elif entry.price:
            venues.append(entry)
    venues.sort(key=lambda entry: (-entry.price if side == "bid" else entry.price, entry.venue))

    best = 0
    left_out: list[tuple[_Side, Why]] = []
    for entry in venues:
        if not (why := validity.why_invalid(entry.venue, entry.party, ts)):
            best = entry.price
            break
        left_out.append((entry, why))

    # ◆ The consolidated quote stands unless it is invalid; only then do the venues' quotes count.
    if consolidated is not None:
        if why := validity.why_invalid(consolidated.venue, consolidated.party, ts):
            left_out = [(consolidated, why)]
        else:
            left_out = [(entry, why) for entry, why in left_out if _sets(entry, consolidated)]
        if not consolidated.price or not left_out:
            return from_nanos(consolidated.price), ()

    hidden = consolidated is not None and not best
    return from_nanos(best), tuple(
        InvalidQuote(side, price, why, entry.venue, entry.party, hidden)
        for entry, why in left_out
        if entry.price != best and (price := from_nanos(entry.price))
    )


def _sets(entry: _Side, consolidated: _Side) -> bool:
    return entry.price == consolidated.price and consolidated.venue in (None, entry.venue)
