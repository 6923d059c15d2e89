"""Paragraphs (c)(2), (c)(3) and (d)(2): by when a party must file, or the exchange act."""

from ...models.calendar import next_trading_day
from ...models.events import ComplexTrade, Execution, Party, Trade
from ...models.remembered import Remembered
from ...models.symbols import expiry_of, parse_series, underlying_of
from ...models.times import HOUR, Time, at_eastern, dated_text, day_of
from ...models.verdicts import Deadlines, Finding
from ..settings import Venue
from . import tables
from .complex.net_price import net_price
from .fills import UNKNOWN
from .review import Review
from .sessions import expiry_close, in_extended_session, is_regular_for_all

_LINKAGE = "Linkage adds 15 minutes only if the routing exchange got a timely filing."


def obvious_deadline(start: int, party: Party) -> Time:
    # ◆ Unknown capacity gets the shorter time.
    allowed = tables.CUSTOMER_FILING if party.customer else tables.NON_CUSTOMER_FILING
    return Time(start + (allowed + tables.LINKAGE_EXTRA if party.linkage else allowed))


def next_morning(ts: int) -> Time:
    """The limit for own motion and mutual agreement, and for most Catastrophic Errors."""
    return _MORNINGS[ts // HOUR]


def _morning_after(hour: int) -> Time:
    return at_eastern(next_trading_day(day_of(hour * HOUR)), tables.NEXT_MORNING)


_MORNINGS = Remembered(_morning_after, 256)


def catastrophic_deadline(trade: Execution, venue: Venue) -> Time:
    day, closes = day_of(trade.ts), []
    # ◆ One expiring leg sets the deadline for the whole package.
    for each in (trade,) if isinstance(trade, Trade) else trade.legs:
        if expiry_of(each.series) == day:
            closes.append(expiry_close(parse_series(each.series), venue))
    return Time(min(closes) + tables.AFTER_EXPIRY_CLOSE) if closes else next_morning(trade.ts)


def deadlines(review: Review, finding: Finding, has_grounds: bool, barred: bool) -> Deadlines:
    """`barred`: no party may ask for a review under (c) or (d)."""
    trade, bust = review.trade, review.evidence.erroneous_print
    filing = _filing(trade, max(bust.notice, trade.ts) if bust else trade.ts)
    _note_session(review)
    if finding == "none" and not has_grounds:
        return Deadlines() if barred else Deadlines(**filing)

    own_motion = next_morning(trade.ts)
    if barred and not has_grounds:
        text = f"The Exchange may act on its own motion until {dated_text(own_motion)}."
        review.say("(c)(3)", text)
        return Deadlines(own_motion=own_motion)

    if bust:
        counted = (
            "Counting from the underlying market's notice, a" if bust.notice > trade.ts else "A"
        )
        review.say("(g)", f"{counted} filing on this ground {_due(review, filing)}.")
    if finding != "none" and not barred:
        due = _due(review, _filing(trade, trade.ts) if bust else filing)
        review.say("(c)(2)", f"A filing for an Obvious Error {due}.")
    elif not bust:
        review.say("(c)(2)", f"A filing under (h) {_due(review, filing)}.")
    for fill in review.fills:
        if fill.buyer.linkage or fill.seller.linkage:
            review.assume(_LINKAGE)

    catastrophic = None
    if finding in ("catastrophic", "undetermined") and not barred:
        catastrophic = catastrophic_deadline(trade, review.settings.venue)
        expiring = "" if catastrophic == own_motion else ", 45 minutes after the expiry day's close"
        due = dated_text(catastrophic) + expiring
        review.say("(d)(2)", f"A filing for a Catastrophic Error must be received by {due}.")
    return Deadlines(catastrophic=catastrophic, own_motion=own_motion, **filing)


def _due(review: Review, filing: dict[str, Time]) -> str:
    trade, one, other = review.trade, "the buyer", "the seller"
    first, second = filing["buyer"], filing["seller"]
    if isinstance(trade, ComplexTrade):
        one, other = "the party whose complex order it was", "its contra"
        first, second = filing["party"], filing["contra"]
        if len({obvious_deadline(0, contra) for contra in _contras(trade)}) > 1:
            review.assume("The legs' contras have different times to file; the earliest is given.")
    if first == second:
        return f"must be received from either party by {review.when(first)}"
    times = f"{one} by {review.when(first)}, or from {other} by {review.when(second)}"
    return f"must be received from {times}"


def _contras(trade: ComplexTrade) -> list[Party]:
    return [leg.contra or trade.contra or UNKNOWN for leg in trade.legs]


def _filing(trade: Execution, start: int) -> dict[str, Time]:
    if isinstance(trade, Trade):
        return {
            "buyer": obvious_deadline(start, trade.buyer or UNKNOWN),
            "seller": obvious_deadline(start, trade.seller or UNKNOWN),
        }
    party = obvious_deadline(start, trade.party or UNKNOWN)
    # The legs may have several contras; show the deadline that comes first.
    contra = min(obvious_deadline(start, each) for each in _contras(trade))
    buyer, seller = (party, contra) if party_pays(trade) else (contra, party)
    return {"buyer": buyer, "seller": seller, "party": party, "contra": contra}


def party_pays(trade: ComplexTrade) -> bool:
    """Whether `party` is the package's buyer. At even money, the buyer of the first series is."""
    net = net_price(trade)
    return net > 0 if net else min(trade.legs, key=lambda leg: leg.series).side == "buy"


def _note_session(review: Review) -> None:
    ts, venue = review.trade.ts, review.settings.venue
    if not venue.sessions and is_regular_for_all(ts):
        return
    underlying = underlying_of(review.fills[0].series, venue.roots)
    if in_extended_session(underlying, day_of(ts), ts, venue):  # ◆
        review.assume(
            "The trade was made in an overnight or extended session. The ordinary deadlines are"
            " given; the exchange may set others for that session."
        )
