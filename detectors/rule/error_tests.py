"""Paragraphs (c)(1) and (d)(1): is a price an Obvious or a Catastrophic Error?"""

from decimal import Decimal

from ...models.events import Side
from ...models.evidence import Market, Nbbo
from ...models.money import dollars, held_dollars
from ...models.verdicts import Basis, Finding, LegVerdict
from .fills import Fill
from .price.just_prior import note_doubts
from .price.theoretical_price import basis_of
from .review import Review, market_text
from .tables import MinimumAmounts

WORST_LAST = ("none", "undetermined", "obvious", "catastrophic")


def side_and_tp(
    price: Decimal, bid: Decimal | None, ask: Decimal | None
) -> tuple[Side, Decimal] | None:
    """(a)(2) and (b): above the offer is an erroneous buy, below the bid an erroneous sell."""
    if ask is not None and price > ask:
        return "buy", ask
    if bid is not None and price < bid:
        return "sell", bid
    return None


def assess(review: Review, fill: Fill, market: Market) -> LegVerdict:
    basis = basis_of(review, fill.price, market)
    provisional = basis not in ("nbbo", "official")
    if official := market.official:
        bid, ask, name = official.bid, official.ask, "the Official's market"
    elif basis == "nbbo":
        assert market.nbbo
        bid, ask, name = market.nbbo.bid, market.nbbo.ask, "the NBBO"
    elif estimate := market.estimate:
        bid, ask, name = estimate.bid, estimate.ask, "that estimate"
        text = f"{market_text(Nbbo(None, bid, ask))}, {estimate.account}"
        review.say("(b)", f"Until an Official sets the price, the estimate is {text}.")
        if estimate.rough and not in_error(review.amounts, fill.price, bid, ask):
            text = "That is too rough to clear the trade, so the finding awaits an Official."
            review.say("(b)", text)
            return _undetermined(review, fill, market, basis)
    else:
        text = "There is too little to estimate the price from, so the finding awaits an Official."
        review.say("(b)", text)
        return _undetermined(review, fill, market, basis)

    tp = market.official_price
    finding, side, tp = measure(review, fill.price, bid, ask, name, tp, estimated=provisional)
    if basis != "official":
        provisional |= note_doubts(review, market, finding != "none")
    return LegVerdict(fill.series, fill.price, fill.size, finding, side, tp, basis, provisional)


def measure(
    review: Review,
    price: Decimal,
    bid: Decimal | None,
    ask: Decimal | None,
    name: str,
    one_price: Decimal | None = None,
    *,
    estimated: bool = False,
) -> tuple[Finding, Side | None, Decimal | None]:
    """Against the market of that name, which may be an Official's `one_price`."""
    if beyond := side_and_tp(price, bid, ask):
        side, tp = beyond
        return _finding(review, price, side, tp, estimated), side, tp
    where = f"is at or within {name}" if one_price is None else "equals the Theoretical Price"
    review.say(
        "(c)(1)", f"The price of {held_dollars(price)} {where}, so it is not an Obvious Error."
    )
    return "none", None, one_price


def _undetermined(review: Review, fill: Fill, market: Market, basis: Basis) -> LegVerdict:
    note_doubts(review, market, False)
    return LegVerdict(fill.series, fill.price, fill.size, "undetermined", None, None, basis, True)


def in_error(
    amounts: MinimumAmounts, price: Decimal, bid: Decimal | None, ask: Decimal | None
) -> bool:
    if (beyond := side_and_tp(price, bid, ask)) is None:
        return False
    (obvious, catastrophic), away = amounts.of_errors(beyond[1]), abs(price - beyond[1])
    return away >= obvious or away >= catastrophic


def _finding(review: Review, price: Decimal, side: Side, tp: Decimal, estimated: bool) -> Finding:
    away = abs(price - tp)
    obvious, catastrophic = review.amounts.of_errors(tp)
    way = "above" if side == "buy" else "below"
    facts = (
        f"The price of {held_dollars(price)} is {dollars(away)} {way}"
        f" the {'estimated ' if estimated else ''}Theoretical Price of {held_dollars(tp)}."
    )
    if away < (least := obvious if obvious <= catastrophic else catastrophic):
        under = f"That is under the {held_dollars(obvious)} minimum, so it is not an Obvious Error."
        review.say("(c)(1)", f"{facts} {under}")
        return "none"
    reaches = f"That reaches the {held_dollars(least)} minimum"
    review.say("(c)(1)", f"{facts} {reaches}: an Obvious Error, and an erroneous {side}.")
    if away < catastrophic:
        review.say(
            "(d)(1)", f"It is under the {held_dollars(catastrophic)} Catastrophic Error minimum."
        )
        return "obvious"
    review.say(
        "(d)(1)", f"It reaches the {held_dollars(catastrophic)} Catastrophic Error minimum too."
    )
    return "catastrophic"
