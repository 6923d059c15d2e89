"""A trade and its evidence in, a verdict out. The whole rule is reached from here."""

from datetime import date
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from ..models.events import ComplexTrade, Execution, Trade
from ..models.evidence import Corrected, Evidence, Nbbo
from ..models.money import dollars
from ..models.symbols import is_test_root, underlying_of
from ..models.times import day_of
from ..models.verdicts import ERRORS, Finding, LegVerdict, Reason, Remedy, Verdict
from .rule.complex.net_price import as_money, net_price, units
from .rule.complex.package import assess_package
from .rule.deadlines import deadlines
from .rule.error_tests import assess, measure
from .rule.fills import fills_of
from .rule.grounds.halts import say_halt
from .rule.grounds.limit_states import say_limit_state
from .rule.grounds.relief import failed_stock_leg, underlying_grounds, underlying_remedy
from .rule.price.just_prior import say_plain_market
from .rule.remedies import Errors, catastrophic_remedy, obvious_remedy, say_whole_package
from .rule.review import Regime, Review, contracts_text
from .rule.tables import EDITIONS, Edition, edition_for, minimum_amounts
from .settings import Settings

Fields = dict[str, Any]


def judge(
    trade: Execution, evidence: Evidence, settings: Settings, regime: Regime = "ordinary"
) -> Verdict:
    fills, day = fills_of(trade), day_of(trade.ts)
    edition, amounts = edition_for(day, settings.rule), minimum_amounts(settings.thresholds)
    review = Review(trade, fills, evidence, settings, edition or EDITIONS[0], amounts, regime)

    _say_record(review)
    excuse = why_not_judged(trade, edition, settings)
    if evidence.duplicate_of:
        text = f"This print is a leg of trade {evidence.duplicate_of}, and is judged as part of it."
        excuse = Reason("Record", text)
    if evidence.halt and edition and not is_beyond_review(trade):  # (f) covers packages too
        say_halt(review, evidence.halt)
        say_whole_package(review)
        fields: Fields = {"finding": "halt", "nullification": Remedy("nullify")}
    elif excuse or not evidence.markets:
        review.reasoning.append(excuse or Reason("(b)", "No market evidence was kept."))
        fields = {"finding": "not_judged"}
    else:
        fields = _review(review)

    if evidence.cancelled is not None:
        review.say("Cancel", f"The trade was cancelled at {review.when(evidence.cancelled)}.")
    if amounts.overrides:
        review.assume(
            f"What-if run: the {', '.join(amounts.overrides)} amounts are not the rule's."
        )
    if isinstance(trade, Trade):
        fields.update(series=trade.series, price=trade.price, size=trade.size)
    else:
        fields.update(size=units(trade), net_price=as_money(net_price(trade)))
        if "legs" not in fields:
            fields["legs"] = tuple(LegVerdict(*fill[:3], fields["finding"]) for fill in fills)
    return Verdict(
        id=trade.id,
        ts=trade.ts,
        day=day,
        rule=edition.name if edition else None,
        underlying=underlying_of(fills[0].series, settings.venue.roots),
        venue=trade.venue,
        cancelled=evidence.cancelled is not None,
        corrected=evidence.corrected is not None,
        appealable=regime != "sme",
        overrides=amounts.overrides,
        reasoning=tuple(review.reasoning),
        assumptions=tuple(review.assumptions),
        trade=trade,
        evidence=evidence,
        **fields,
    )


def judge_calm(review: Review, day: date, underlying: str) -> Verdict:
    """`judge`, for a simple trade whose evidence is a firm, narrow NBBO, or none and perhaps an
    estimate, and nothing else."""
    trade, market = review.trade, review.evidence.markets[0]
    assert isinstance(trade, Trade)
    if nbbo := market.nbbo:
        say_plain_market(review, nbbo)
        finding, side, tp = measure(review, trade.price, nbbo.bid, nbbo.ask, "the NBBO")
        basis, provisional = "nbbo", False
    else:
        leg = assess(review, review.fills[0], market)
        finding, side, tp = leg.finding, leg.side, leg.tp
        basis, provisional = leg.tp_basis, leg.provisional
    provisional |= _note_record(review, trade, finding)
    obvious = catastrophic = None
    if finding != "none" and side and tp is not None:
        obvious = obvious_remedy(review, errors := {0: (side, tp)})
        if finding == "catastrophic":
            catastrophic = catastrophic_remedy(review, errors)
    due = deadlines(review, finding, False, False)
    return Verdict(
        id=trade.id,
        ts=trade.ts,
        day=day,
        rule=review.edition.name,
        underlying=underlying,
        venue=trade.venue,
        series=trade.series,
        price=trade.price,
        size=trade.size,
        finding=finding,
        side=side,
        tp=tp,
        tp_basis=basis,
        provisional=provisional,
        obvious=obvious,
        catastrophic=catastrophic,
        deadlines=due,
        corrected=False,
        reasoning=tuple(review.reasoning),
        assumptions=tuple(review.assumptions),
        trade=trade,
        evidence=review.evidence,
    )


def with_official_price(
    evidence: Evidence, price: Decimal, series: str | None = None, *, ask: Decimal | None = None
) -> Evidence:
    """The evidence once an Official has set the Theoretical Price, for one series or for all.
    With `ask`, `price` is the theoretical bid."""
    one, both = (price, None) if ask is None else (None, Nbbo(None, price or None, ask))
    markets = (
        replace(market, official_price=one, official_market=both)
        if series in (None, market.series)
        else market
        for market in evidence.markets
    )
    return replace(evidence, markets=tuple(markets))


def is_late_report(trade: Execution) -> bool:
    return isinstance(trade, Trade) and trade.condition == "late"


def is_test(trade: Execution) -> bool:
    return is_test_root((trade if isinstance(trade, Trade) else trade.legs[0]).series[:6])


def is_beyond_review(trade: Execution) -> bool:
    """Not even a halt nullifies it."""
    return is_late_report(trade) or is_test(trade)


def why_not_judged(trade: Execution, edition: Edition | None, settings: Settings) -> Reason | None:
    force = "Use --rule to judge it under an edition of your choice."
    if edition is None:
        text = f"The trade is from before the rule took effect on {EDITIONS[0].since}. {force}"
        return Reason("Edition", text)
    if is_test(trade):
        return Reason("Scope", "This symbol is kept for tests, so the trade is not a real one.")
    if is_late_report(trade):
        text = "This is a late report. Its time is not the execution's, so the NBBO is unknown."
        return Reason("(b)", text)
    if isinstance(trade, ComplexTrade):
        if not edition.complex_orders:
            return Reason("Edition", f"The 2015 edition does not cover complex orders. {force}")
        key = "stock_option_orders" if trade.stock else "complex_orders"
        if not getattr(settings.provisions, key):
            kind = "stock-option" if trade.stock else "complex"
            text = f"This venue's rule does not cover {kind} orders (provisions.{key} is false)."
            return Reason("Scope", text)
    return None


def _review(review: Review) -> Fields:
    trade, evidence = review.trade, review.evidence
    if isinstance(trade, Trade):
        legs = [leg := assess(review, review.fills[0], evidence.markets[0])]
        provisional = _note_record(review, trade, leg.finding) or leg.provisional
        fields: Fields = {"finding": leg.finding, "provisional": provisional}
        fields.update(side=leg.side, tp=leg.tp, tp_basis=leg.tp_basis)
    else:
        legs, fields = assess_package(review, trade)
    finding = fields["finding"]
    if evidence.halt_in_doubt or evidence.limit_state_in_doubt:
        fields["provisional"] |= _note_partial_states(review, finding)

    if review.regime == "sme":
        if finding in ERRORS:
            fields["obvious"] = obvious_remedy(review, _errors(legs, ERRORS))
        return fields

    if finding in ERRORS:
        fields["obvious"] = obvious_remedy(review, _errors(legs, ERRORS))
    if finding == "catastrophic":  # ◆ this remedy reprices only the Catastrophic legs
        fields["catastrophic"] = catastrophic_remedy(review, _errors(legs, ("catastrophic",)))

    if grounds := underlying_grounds(review):
        if remedy := underlying_remedy(review):
            fields["obvious"], fields["obvious_without_grounds"] = remedy, fields.get("obvious")
        fields["provisional"] |= any(market.official is None for market in evidence.markets)

    if evidence.limit_state:
        say_limit_state(review, evidence.limit_state)
        fields["own_motion_only"] = True
    fields["deadlines"] = deadlines(review, finding, bool(grounds), bool(evidence.limit_state))
    if nullification := failed_stock_leg(review):
        fields["nullification"] = nullification
        grounds.append("stock_leg")
    fields["grounds"] = tuple(grounds)
    return fields


def _note_partial_states(review: Review, finding: Finding) -> bool:
    """◆ Whether a state that held for only part of a coarse trade's time leaves it in doubt."""
    part = f"for part of the {review.trade.precision} in which the trade was made"
    if halted := review.evidence.halt_in_doubt:
        review.assume(
            f"Trading was halted {part}. The trade is taken to be outside the halt; if it was not,"
            " it is nullified."
        )
    if limited := review.evidence.limit_state_in_doubt and finding != "none":
        review.assume(
            f"The underlying was in a Limit or Straddle State {part}. The trade is taken to be"
            " outside that state; if it was not, no party may ask for a review of its price."
        )
    return halted or limited


def _say_record(review: Review) -> None:
    evidence = review.evidence
    if others := evidence.other_ids:
        review.assume(
            "A fill and a print with the same terms and time are taken to be one trade, so this"
            f" verdict also covers {', '.join(others)}."
        )
    if evidence.corrected:
        review.say("Correction", _correction_text(review, evidence.corrected))


def _correction_text(review: Review, corrected: Corrected) -> str:
    changes = [
        f"{f'leg {n} ' if len(review.fills) > 1 else ''}from {contracts_text(size)} at"
        f" {dollars(price)} to {contracts_text(fill.size)} at {dollars(fill.price)}"
        for n, (fill, price, size) in enumerate(
            zip(review.fills, corrected.prices, corrected.sizes, strict=True), 1
        )
        if (price, size) != (fill.price, fill.size)
    ]
    what = "; ".join(changes) or "its terms are again as first reported"
    return (
        f"The trade was corrected at {review.when(corrected.ts)}: {what}. It is judged on those"
        " terms, at its original time."
    )


def _errors(legs: list[LegVerdict], findings: tuple[str, ...]) -> Errors:
    return {
        n: (leg.side, leg.tp)
        for n, leg in enumerate(legs)
        if leg.finding in findings and leg.side and leg.tp is not None
    }


def _note_record(review: Review, trade: Trade, finding: Finding) -> bool:
    """Whether the sale condition, or a reader's doubt, makes the verdict provisional."""
    if trade.condition == "leg":
        review.assume(
            "This print is one leg of a package that the tape does not show. It is judged alone;"
            " the package as a whole may have no claim to relief."
        )
    elif trade.condition == "unknown":
        code = trade.condition_code
        cause = (
            f"Condition code {code} is not known" if code else "The source has no condition codes"
        )
        review.assume(f"{cause}, so a leg of a package or a late report cannot be ruled out.")
    if trade.doubt:
        review.assume(trade.doubt)
    return trade.condition == "leg" or (bool(trade.doubt) and finding in ERRORS)
