"""Relief that does not depend on the trade's distance from its own NBBO."""

from decimal import Decimal

from ..models.events import ComplexTrade, Side
from ..models.times import clock_text
from ..models.verdicts import Ground, Remedy
from .erroneous_print import say_erroneous_print
from .erroneous_quote import say_erroneous_quote
from .error_tests import side_and_tp
from .remedies import Errors, obvious_remedy
from .review import Review, market_text
from .theoretical_price import is_crossed


def underlying_grounds(review: Review) -> list[Ground]:
    grounds: list[Ground] = []
    if found := review.evidence.erroneous_print:
        say_erroneous_print(review, found)
        grounds.append("erroneous_print")
    if found := review.evidence.erroneous_quote:
        say_erroneous_quote(review, found)
        grounds.append("erroneous_quote")
    return grounds


def underlying_remedy(review: Review, own: Errors) -> Remedy | None:
    """(c)(4), as (g) and (h) direct. ◆ The option's own NBBO followed the bad price, so the
    NBBO from just before the bad period stands in for the Theoretical Price. A price that is in
    error against its `own` market too keeps that relief, unless this gives the same party more."""
    paragraph = "(g)" if review.evidence.erroneous_print else "(h)"
    errors = dict(own)
    for n, (fill, market) in enumerate(zip(review.fills, review.evidence.markets, strict=True)):
        leg = f" of leg {n + 1}" if isinstance(review.trade, ComplexTrade) else ""
        before = market.before_bad_period
        if market.official_price is not None:
            bid = ask = market.official_price
        elif before and before.ts and (before.bid or before.ask) and not is_crossed(before):
            bid, ask = before.bid, before.ask
            text = f"The last NBBO{leg} on record before that, from {clock_text(before.ts)}, was"
            review.say(paragraph, f"{text} {market_text(before)}.")
        else:
            text = (
                f"No valid NBBO{leg} from before that is held, so an Official must set the price."
            )
            review.say(paragraph, text)
            return None
        error = side_and_tp(fill.price, bid, ask)
        if error and (n not in own or _gives_more(error, own[n])):
            errors[n] = error
        elif n in own and market.official_price is None:
            review.say(paragraph, "That adds nothing to the relief against the trade's own market.")
    remedy = obvious_remedy(review, errors)
    if not errors and remedy.action == "stand":
        review.say("Commentary .02", "The price is no worse than that, so the trade stands.")
    return remedy


def _gives_more(error: tuple[Side, Decimal], own: tuple[Side, Decimal]) -> bool:
    (side, tp), (own_side, own_tp) = error, own
    return side == own_side and (tp < own_tp if side == "buy" else tp > own_tp)


def failed_stock_leg(review: Review) -> Remedy | None:
    """Commentary .04(c)."""
    trade, state = review.trade, review.evidence.stock_leg
    if not (isinstance(trade, ComplexTrade) and trade.stock and state):
        return None
    cause = "was nullified by its venue" if state == "nullified" else "could not be executed"
    review.say(
        "Commentary .04(c)",
        f"The stock leg {cause}. The option legs are nullified at either party's request, or on"
        " the Exchange's own motion.",
    )
    return Remedy("nullify")
