"""Relief that does not depend on the trade's distance from its own NBBO."""

from ..models.events import ComplexTrade
from ..models.times import clock_text
from ..models.verdicts import Ground, Remedy
from .erroneous_print import say_erroneous_print
from .erroneous_quote import say_erroneous_quote
from .error_tests import side_and_tp
from .remedies import obvious_remedy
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


def underlying_remedy(review: Review) -> Remedy | None:
    """(c)(4), as (g) and (h) direct. ◆ The option's own NBBO followed the bad price, so the
    NBBO from just before the bad period stands in for the Theoretical Price."""
    paragraph = "(g)" if review.evidence.erroneous_print else "(h)"
    errors = {}
    for n, (fill, market) in enumerate(zip(review.fills, review.evidence.markets, strict=True)):
        leg = f" of leg {n + 1}" if isinstance(review.trade, ComplexTrade) else ""
        before = market.before_bad_period
        if market.official_price is not None:
            bid = ask = market.official_price
        elif before and before.ts and (before.bid or before.ask) and not is_crossed(before):
            bid, ask = before.bid, before.ask
            text = f"Before that, as of {clock_text(before.ts)}, the NBBO{leg} was"
            review.say(paragraph, f"{text} {market_text(before)}. The remedy is measured from it.")
        else:
            text = (
                f"No valid NBBO{leg} from before that is held, so an Official must set the price."
            )
            review.say(paragraph, text)
            return None
        if error := side_and_tp(fill.price, bid, ask):
            errors[n] = error
    remedy = obvious_remedy(review, errors)
    if not errors and remedy.action == "stand":
        review.say("Commentary .02", "The price is no worse than that, so the trade stands.")
    return remedy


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
