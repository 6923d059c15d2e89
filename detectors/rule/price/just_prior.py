"""Paragraph (b): the account of the market just prior, and of any doubt about it."""

from ....models.events import span_of
from ....models.evidence import Doubt, InvalidQuote, Market, Nbbo
from ....models.money import dollars
from ....models.times import clock_text
from ..review import Review, market_text
from ..tables import SWEEP_PERIOD

_DOUBTS: dict[Doubt, str] = {
    "quoted_in_halt": "The NBBO was quoted during the halt, and may not have stood once it ended.",
    "recorded_at_reopening": "The NBBO recorded on this re-opening may be from before the halt.",
    "partly_quoted": "No quote is on record for the first part of the period in which the trade"
    " was made, so the market may then have been more favourable.",
    "routed": "The order was filled on several exchanges. Each goes by its own receipt of the"
    " order, which may have been later.",
}


def say_market(review: Review, market: Market) -> None:
    moment, nbbo = _moment(review, market), market.nbbo
    for quote in market.invalid:
        review.say("(b)(2)", _invalid_text(quote))
    name = "NBBO of the valid quotes" if market.invalid else "NBBO"
    if nbbo and nbbo.ts and review.trade.precision != "exact" and not _is_agreed(review, market):
        period = review.trade.precision
        review.assume(
            f"The time is known only to the {period}, so the trade is held to the most favourable"
            f" market of that {period}: the one that shows the least error."
        )
        text = f"The most favourable {name} in the {period} of {moment} was {market_text(nbbo)},"
        text += f" quoted at {review.when(nbbo.ts)}."
    elif nbbo and (nbbo.bid or nbbo.ask):
        text = _just_prior_text(name, moment, nbbo)
    elif nbbo:
        text = f"There was no valid bid or offer just prior to {moment}."
    elif market.halted:
        text = f"The halt at {review.when(market.halted)} ended the earlier quotes, and no other"
        text += f" is on record before {moment}."
    elif market.incomplete:
        text = f"The quotes from before {moment} are no longer held."
    else:
        text = f"No quote from that trading day is on record before {moment}."
    review.say("(b)", text)


def say_plain_market(review: Review, nbbo: Nbbo) -> None:
    """`say_market`, for valid quotes just prior to an exact trade that is not part of a sweep."""
    review.say("(b)", _just_prior_text("NBBO", _the_trade(review.trade.ts), nbbo))


def note_doubts(review: Review, market: Market, in_error: bool) -> bool:
    """Whether the quotes leave a doubt that makes the finding provisional."""
    doubts = []
    if market.sampled:
        doubts.append("The quotes are samples, so the true NBBO just prior may have differed.")
    if market.incomplete:
        doubts.append("The trade arrived after some of the quotes around it had been dropped.")
    if gap := market.gap:
        period = f"from {review.when(gap.start)} to {review.when(gap.end)}"
        doubts.append(f"Quotes {period} may be missing, so the market may have differed.")
    if in_error and market.class_silent:
        doubts.append(
            "Nothing in the class was quoted in the 5 minutes before the trade, so the NBBO on"
            " record may be out of date."
        )
    if in_error and market.receipt_unknown:
        doubts.append("The order's time of receipt is not known; its first fill stands in for it.")
    if in_error and review.evidence.awaiting_quotes:
        doubts.append("The feed of quotes had not yet reached the time of the trade.")
    if in_error and market.doubts:
        doubts += (_DOUBTS[doubt] for doubt in market.doubts)
    for doubt in doubts:
        review.assume(doubt)
    return bool(doubts)


def _moment(review: Review, market: Market) -> str:
    """Names the reference time, having said why it is the one."""
    trade = review.trade
    if _is_agreed(review, market):
        return f"the agreed reference time of {review.when(market.reference)}"
    received = trade.order_ts or trade.ts
    if not trade.order_id and trade.ts - received > SWEEP_PERIOD and market.reference != received:
        review.assume(
            f"The order was received at {review.when(received)}, over 30 seconds before the"
            " trade. It is taken to have rested, so its time of receipt is not used."
        )
    if market.receipt_unknown:
        _say_swept(review)
        return f"the order's first fill at {review.when(span_of(trade, market.reference)[0])}"
    if trade.order_ts and market.reference < span_of(trade)[0]:
        _say_swept(review)
        return f"receipt of the order at {review.when(trade.order_ts)}"
    return _the_trade(trade.ts)


def _the_trade(ts: int) -> str:
    return f"the trade at {clock_text(ts)}"


def _just_prior_text(name: str, moment: str, nbbo: Nbbo) -> str:
    return f"The {name} just prior to {moment} was {market_text(nbbo)}."


def _say_swept(review: Review) -> None:
    was = "was" if review.trade.order_id else "is reported to have been"
    text = f"The order {was} executed at several prices"
    review.say("(b)", f"{text}, so the market is taken from before its receipt.")


def _is_agreed(review: Review, market: Market) -> bool:
    """Whether the reference time is one that the exchanges chose, under (e)(2)."""
    if review.regime != "sme":
        return False
    first, last = span_of(review.trade)
    return market.reference != review.trade.order_ts and not first <= market.reference <= last


def _invalid_text(quote: InvalidQuote) -> str:
    cause = {
        "own_quote": f"it was submitted by {quote.party}, a party to the trade",
        "self_help": "self-help had been declared against that exchange",
        "declared": "a party to the trade has identified it as its own",
    }[quote.why]
    side, where = "bid" if quote.side == "bid" else "offer", quote.venue and f" on {quote.venue}"
    return f"The {dollars(quote.price)} {side}{where or ''} is not a valid quote: {cause}."
