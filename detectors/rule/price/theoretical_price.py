"""Paragraph (b): which market sets the Theoretical Price, and why."""

from collections.abc import Sequence
from decimal import Decimal

from ....models.evidence import InvalidQuote, Market, Nbbo
from ....models.money import ZERO, dollars
from ....models.verdicts import Basis
from ..review import Review, market_text
from ..tables import MinimumAmounts
from .just_prior import say_market
from .wide_quote import is_wide, wide_amount

_ONLY_QUOTES = (
    "The look-back reads the series' quotes, and not the NBBO recorded on other trades. If those"
    " quotes were not supplied, a narrow market may have been missed."
)
_DETERMINES = "The Exchange determines the Theoretical Price."


def unusable_market(
    price: Decimal,
    opening: bool,
    nbbo: Nbbo | None,
    invalid: Sequence[InvalidQuote],
    amounts: MinimumAmounts,
) -> Basis | None:
    """(b)(1) and (b)(2), the exceptions that need no look-back."""
    if opening and (nbbo is None or nbbo.bid is None or is_wide(nbbo, amounts)):
        return "opening"
    return "no_valid_quotes" if _no_valid_quotes(price, nbbo, invalid) else None


def is_crossed(nbbo: Nbbo) -> bool:
    return nbbo.bid is not None and nbbo.ask is not None and nbbo.bid > nbbo.ask


def _no_valid_quotes(price: Decimal, nbbo: Nbbo | None, invalid: Sequence[InvalidQuote]) -> str:
    if nbbo is None or (nbbo.bid is None and nbbo.ask is None):
        return "There is no valid quote for comparison."
    if is_crossed(nbbo):
        return "The market was crossed, so its quotes are not valid."
    if nbbo.ask is None and price >= (nbbo.bid or 0):  # ◆
        return "There was no valid offer to compare the price with."
    if invalid and any(q.side == "bid" and q.hides_side and price < q.price for q in invalid):
        return "There was no valid bid to compare the price with."
    return ""


def basis_of(review: Review, price: Decimal, market: Market) -> Basis:
    """An Official's price, or the first exception that applies, or else "nbbo". States why."""
    say_market(review, market)
    basis = _exception(review, price, market)
    if (official := market.official) is None:
        return basis
    if market.official_price is None:
        text = f"An Official has determined a theoretical market of {market_text(official)}."
    else:
        text = (
            f"An Official has determined a Theoretical Price of {dollars(market.official_price)}."
        )
    if basis == "nbbo":
        text += " It is used in place of the NBBO, though the quotes on record show none of the"
        text += " exceptions in (b)(1) to (b)(3)."
    review.say("(b)", text)
    return "official"


def _exception(review: Review, price: Decimal, market: Market) -> Basis:
    nbbo, amounts = market.nbbo, review.amounts
    match unusable_market(price, review.trade.opening, nbbo, market.invalid, amounts):
        case "opening":
            state = "there was no NBBO"
            if nbbo and (nbbo.bid or nbbo.ask):
                state = f"the market {_width_text(nbbo, amounts) if nbbo.bid else 'had no bid'}"
            review.say("(b)(1)", f"The trade was part of the opening, and {state}. {_DETERMINES}")
            return "opening"
        case "no_valid_quotes":
            review.say("(b)(2)", f"{_no_valid_quotes(price, nbbo, market.invalid)} {_DETERMINES}")
            return "no_valid_quotes"
    assert nbbo
    return _wide_basis(review, market, nbbo) if is_wide(nbbo, amounts) else "nbbo"


def _wide_basis(review: Review, market: Market, nbbo: Nbbo) -> Basis:
    paragraph = "(b)(3)(A)" if review.edition.after_open_review else "(b)(3)"
    wide = f"The market {_width_text(nbbo, review.amounts)}."
    if narrow := market.narrow_before:
        text = f"In the 10 seconds before, it had been {_narrow_text(review, narrow, nbbo)}."
        review.say(paragraph, f"{wide} {text} {_DETERMINES}")
        _say_narrower_reading(review, paragraph, market, nbbo)
        return "wide_quote"
    wide += " No valid market on record in the 10 seconds before was narrow enough to set it aside."
    if nbbo.ts is None and not market.official:
        review.assume(_ONLY_QUOTES)
    sets = "" if market.official else " So the NBBO sets the Theoretical Price."
    if market.opened is None:
        review.say(paragraph, wide + sets)
        return "nbbo"
    review.say(paragraph, wide)
    customer = any(fill.buyer.customer or fill.seller.customer for fill in review.fills)
    whose = "The Customer's" if customer else "The"
    early = f"{whose} trade came within 10 seconds of the opening at {review.when(market.opened)}"
    if narrow := market.narrow_after:
        text = f"{early}, and in that time the market became {_narrow_text(review, narrow, nbbo)}."
        review.say("(b)(3)(B)", f"{text} {_DETERMINES}")
        _say_narrower_reading(review, "(b)(3)(B)", market, nbbo)
        if not customer:
            review.assume("(b)(3)(B) is applied because a party may have been a Customer.")
        return "wide_after_open"
    review.say("(b)(3)(B)", f"{early}, but no narrow market is on record in that time.{sets}")
    return "nbbo"


def _say_narrower_reading(review: Review, paragraph: str, market: Market, nbbo: Nbbo) -> None:
    if market.own_bid_only:
        amount = dollars(wide_amount(nbbo, review.amounts))
        unless = market.opened is not None and market.narrow_before is not None
        review.say(
            paragraph,
            f"On the narrower reading, which holds that market to the {amount} amount for the bid"
            " at the time of the trade, the NBBO is the Theoretical Price"
            f"{' unless (b)(3)(B) applies' if unless else ''}.",
        )


def _width_text(nbbo: Nbbo, amounts: MinimumAmounts) -> str:
    if nbbo.ask is None:
        return "had no offer, and so counts as wide"
    width, amount = nbbo.ask - (nbbo.bid or 0), wide_amount(nbbo, amounts)
    return f"was {dollars(width)} wide, at or over the {dollars(amount)} wide-quote amount"


def _narrow_text(review: Review, narrow: Nbbo, just_prior: Nbbo) -> str:
    width, amount = (
        (narrow.ask or ZERO) - (narrow.bid or ZERO),
        wide_amount(just_prior, review.amounts),
    )
    under = f"the {dollars(amount)} wide-quote amount"
    if width >= amount:
        under = f"the {dollars(wide_amount(narrow, review.amounts))} amount for its own bid"
    return f"{dollars(width)} wide ({market_text(narrow)}), which is under {under}"
