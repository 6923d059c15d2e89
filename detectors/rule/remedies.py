"""Paragraphs (c)(4), (d)(3) and (e)(3), and Commentaries .02 and .04: adjust or nullify."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction

from ...models.events import ComplexTrade, Party, Side, Trade
from ...models.money import dollars, held_dollars, money
from ...models.verdicts import Remedy
from .complex.net_price import as_money, net_price
from .fills import UNKNOWN, Fill
from .review import Review, contracts_text
from .tables import catastrophic_adjustment, obvious_adjustment, size_modifier

# The fills in error, by position: which way each is off, and its Theoretical Price.
Errors = Mapping[int, tuple[Side, Decimal]]
Adjustment = Callable[[Fill, Decimal], tuple[Decimal, str]]


def obvious_remedy(review: Review, errors: Errors) -> Remedy:
    trade = review.trade
    if review.regime == "sme":
        return _adjust(review, errors, _obvious_amount, "(e)(3)(A)", "(e)(3)(B)")
    if isinstance(trade, ComplexTrade) and (trade.stock or trade.against != "complex"):
        paragraph = package_paragraph(trade)
        review.say(paragraph, "A leg may be adjusted whether or not a party is a Customer.")
        return _adjust(review, errors, _obvious_amount, "(c)(4)(A)", paragraph)
    capacities = _capacities(review)
    if not any(capacities):
        return _adjust(review, errors, _obvious_amount, "(c)(4)(A)", None)
    if review.regime == "mass_review" and not all(capacities):
        text = "The member has 200 or more Customer transactions under review, from orders sent"
        review.say("(c)(4)(C)", f"{text} within 2 minutes, so the non-Customer criteria apply.")
        return _adjust(review, errors, _obvious_amount, "(c)(4)(A)", None)
    if review.edition.adjusts_customers:
        return _adjust(review, errors, _obvious_amount, "(c)(4)(B)", "(c)(4)(B)")
    _note_unknown_capacity(review)
    return _nullify(review, "(c)(4)(B)", "A party is a Customer", _as_what(review, "an Obvious"))


def catastrophic_remedy(review: Review, errors: Errors) -> Remedy:
    return _adjust(review, errors, _catastrophic_amount, "(d)(3)", "(d)(3)")


def package_paragraph(trade: ComplexTrade) -> str:
    return f"Commentary .04({'c' if trade.stock else 'b' if trade.against == 'complex' else 'a'})"


def _obvious_amount(fill: Fill, tp: Decimal) -> tuple[Decimal, str]:
    amount, modifier = obvious_adjustment(tp), size_modifier(fill.size)
    if modifier == 1:
        return amount, held_dollars(amount)
    why = f"the (a)(4) modifier for {contracts_text(fill.size)}"
    return amount * modifier, f"{dollars(amount)} times {modifier}, {why}"


def _catastrophic_amount(fill: Fill, tp: Decimal) -> tuple[Decimal, str]:
    amount = catastrophic_adjustment(tp)
    return amount, held_dollars(amount)


def _adjust(
    review: Review, errors: Errors, adjustment: Adjustment, paragraph: str, limits: str | None
) -> Remedy:
    """`limits` is the paragraph that protects a Customer's limit price, if one does."""
    _note_unknown_capacity(review)
    trade, fills, moved = review.trade, review.fills, {}
    kind = "a Catastrophic" if adjustment is _catastrophic_amount else "an Obvious"
    error, simple = _as_what(review, kind), isinstance(trade, Trade)
    for n, (side, tp) in errors.items():
        fill = fills[n]
        amount, words = adjustment(fill, tp)
        price = money(tp + amount if side == "buy" else tp - amount)
        written = dollars(price) if price > 0 else "zero or less"
        what = "the price" if simple else f"the price of leg {n + 1}"
        sum_ = f"{held_dollars(tp)} {'plus' if side == 'buy' else 'minus'} {words}"
        review.say(paragraph, f"Adjusted {error}, {what} would be {written} ({sum_}).")
        # ◆ An equal price is no improvement either.
        if price < fill.price if side == "buy" else price > fill.price:
            moved[n] = price
        else:
            text = f"That is no better for the {side}er than {dollars(fill.price)}"
            review.say("Commentary .02", f"{text}, so that adjustment is not made.")
    if not moved:
        return Remedy("stand")
    prices = [moved[0]] if simple else [moved.get(n, fill.price) for n, fill in enumerate(fills)]
    if limits and _may_have_limits(review):
        if breach := _limit_breach(review, prices):
            return _nullify(review, limits, breach, error)
        _note_unknown_limits(review, prices)
    if isinstance(trade, Trade):
        return Remedy("adjust", prices[0])
    return Remedy("adjust", None, tuple(prices), as_money(net_price(trade, prices)))


def _may_have_limits(review: Review) -> bool:
    if not isinstance(review.trade, Trade):
        return True
    _, _, _, buyer, seller, _ = review.fills[0]
    known = buyer.limit is not None or seller.limit is not None
    return known or buyer.limit_unknown or seller.limit_unknown


def _limit_breach(review: Review, prices: list[Decimal]) -> str | None:
    for n, (fill, price) in enumerate(zip(review.fills, prices, strict=True), 1):
        passed = _passed(price, fill.buyer, fill.seller)
        if price != fill.price and passed is not None:
            where = (
                "above the Customer buyer's" if price > passed else "below the Customer seller's"
            )
            leg = f" for leg {n}" if isinstance(review.trade, ComplexTrade) else ""
            return f"The new price of {dollars(price)}{leg} is {where} limit of {dollars(passed)}"
    if isinstance(trade := review.trade, ComplexTrade):
        net = net_price(trade, prices)
        if (passed := _passed(net, trade.party, trade.contra)) is not None:
            view = 1 if net > passed else -1  # the contra takes the other side of the net price
            new, limit = _net_text(view * as_money(net)), _net_text(view * passed)
            return f"The Customer's new net price, {new}, is worse than its limit of {limit}"
    return None


def _passed(price: Decimal | Fraction, pays: Party | None, takes: Party | None) -> Decimal | None:
    """The Customer's limit that the price is beyond, if there is one."""
    if pays and pays.customer and pays.limit is not None and price > pays.limit:
        return pays.limit
    if takes and takes.customer and takes.limit is not None and price < takes.limit:
        return takes.limit
    return None


def _note_unknown_limits(review: Review, prices: list[Decimal]) -> None:
    """◆ Only a party whose price is made worse can have its limit passed."""
    moves = [
        (f.buyer, f.seller, new - f.price) for f, new in zip(review.fills, prices, strict=True)
    ]
    losers = [buyer if move > 0 else seller for buyer, seller, move in moves if move]
    trade = review.trade
    if isinstance(trade, ComplexTrade) and (move := net_price(trade, prices) - net_price(trade)):
        losers.append((trade.party if move > 0 else trade.contra) or UNKNOWN)
    if any(party.customer and party.limit_unknown for party in losers):
        review.assume(
            "A Customer's limit price is not known. If the adjustment passes it, the trade is"
            " nullified instead."
        )


def _net_text(net: Decimal) -> str:
    return f"a {dollars(abs(net))} {'credit' if net < 0 else 'debit'}" if net else "even money"


def _as_what(review: Review, error: str) -> str:
    return "on this ground" if review.on_ground else f"as {error} Error"


def _nullify(review: Review, paragraph: str, cause: str, error: str) -> Remedy:
    review.say(paragraph, f"{cause}, so {error} the trade is nullified.")
    say_whole_package(review)
    return Remedy("nullify")


def say_whole_package(review: Review) -> None:
    if isinstance(trade := review.trade, ComplexTrade) and package_is_covered(review, trade):
        text = "All the legs are nullified together."
        if trade.stock:
            text += " The stock venue must be asked to nullify the stock leg too."
        review.say(package_paragraph(trade), text)


def package_is_covered(review: Review, trade: ComplexTrade) -> bool:
    provisions = review.settings.provisions
    adopted = provisions.stock_option_orders if trade.stock else provisions.complex_orders
    return review.edition.complex_orders and adopted


def _capacities(review: Review) -> list[bool | None]:
    """Whether each party is a Customer."""
    found = []
    for fill in review.fills:
        found += fill.buyer.customer, fill.seller.customer
    return found


def _note_unknown_capacity(review: Review) -> None:
    for fill in review.fills:
        if fill.buyer.customer is None or fill.seller.customer is None:  # ◆
            review.assume(
                "A party's capacity is unknown; for the remedy it is assumed not to be a Customer."
            )
