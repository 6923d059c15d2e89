"""Paragraph (b): an Official determines the Theoretical Price."""

from decimal import Decimal

from ...models.verdicts import LegVerdict, Verdict
from ..desk import Work
from ..errors import Conflict, Refusal
from ..records import OfficialPrice
from .case import Case, load_case
from .requests import PriceRequest


def legs_of(v: Verdict) -> tuple[LegVerdict, ...]:
    """A simple trade has one."""
    if v.legs:
        return v.legs
    assert v.series and v.price is not None
    leg = LegVerdict(v.series, v.price, v.size, v.finding, v.side, v.tp, v.tp_basis, v.provisional)
    return (leg,)


def awaiting_price(verdict: Verdict) -> list[LegVerdict]:
    """The legs whose Theoretical Price the exchange must determine, and has not."""
    # Under (g) and (h) the option's own NBBO followed the bad price, so it cannot serve.
    followed = {"erroneous_print", "erroneous_quote"}.intersection(verdict.grounds)
    enough = (None, "official") if followed else (None, "official", "nbbo")
    return [leg for leg in legs_of(verdict) if leg.tp_basis not in enough]


def suggested_price(verdict: Verdict, leg: LegVerdict) -> Decimal | None:
    """The estimate to confirm: its offer for a high price, and its bid for a low one."""
    market = next((m for m in verdict.evidence.markets if m.series == leg.series), None)
    quote = market and (market.before_bad_period or (not leg.tp and market.estimate))
    if not quote or leg.tp_basis == "official":
        return leg.tp
    sides = [side for side in (quote.bid, quote.ask) if side is not None]
    return min(sides, key=lambda side: abs(side - leg.price), default=None)


def series_of(case: Case, series: str | None) -> str:
    traded = list(dict.fromkeys(leg.series for leg in legs_of(case.stored)))
    if series is None and len(traded) > 1:
        raise Refusal("series: the trade has several legs, so the price must name one")
    if series is not None and series not in traded:
        raise Refusal(f"series: the trade is not in {series}")
    return series or traded[0]


def set_price(work: Work, by: str, request: PriceRequest) -> OfficialPrice:
    case = load_case(work, request.key)
    case.expect(request.version)
    if case.settled or case.open_appeal:
        raise Conflict("the trade has been ruled on; only the appeal panel can change its price")
    series, verdict = series_of(case, request.series), case.verdict
    awaited = {leg.series for leg in awaiting_price(verdict)}
    valid = any(leg.series == series and leg.tp_basis == "nbbo" for leg in legs_of(verdict))
    if valid and series not in awaited and not request.note:
        raise Refusal("note: the NBBO sets this Theoretical Price; say why it should not")
    return record_price(work, by, case, series, request.price, request.note)


def record_price(
    work: Work, by: str, case: Case, series: str, price: Decimal, note: str
) -> OfficialPrice:
    about = {"underlying": case.stored.underlying, "trade_ts": case.stored.ts}
    return case.record(work, OfficialPrice, by, series=series, price=price, note=note, **about)
