import pytest

from fatfinger.detectors.settings import Retention, Settings
from fatfinger.detectors.sme import reference_quotes
from fatfinger.detectors.sme.review import PeriodReview, result_of
from fatfinger.models.sme import Nullification, ReviewTerms
from support.tape import (
    CALL,
    PUT,
    at,
    batch_of,
    customer,
    event,
    leg,
    outcome,
    package,
    paragraphs,
    quote,
    trade,
    when,
)

XYZ = "XYZ   270115C00050000"
BEFORE = quote(0, "2.10", "2.20")


def reviewed(*events, start=20, end=9000, references=(10,), settings=None, **terms):
    terms = ReviewTerms(
        start=when(start), end=when(end), references=tuple(map(when, references)), **terms
    )
    review = PeriodReview(terms, settings or Settings())
    for n in range(0, len(events), 20):
        assert not review.feed(batch_of(events[n : n + 20]))
    assert not review.finish()
    return {verdict.id: verdict for verdict in review.verdicts()}


@pytest.mark.parametrize("rule", ["2015", "2022"])
def test_customers_are_adjusted_with_the_modifier_unless_past_their_limit(rule):
    found = reviewed(
        BEFORE,
        quote(21, "2.10", "3.00"),
        trade(22, "3.00", 100, buyer=customer("3.00")),
        trade(23, "3.00", id="T2", seller=customer("2.90")),
        settings=Settings(rule=rule),
    )
    assert [outcome(v.obvious) for v in found.values()] == ["2.50", "nullify"]
    first = found["T1"]
    assert (first.appealable, first.catastrophic, first.deadlines.buyer) == (False, None, None)
    assert paragraphs(first)[-2:] == ["(e)(3)(A)", "(e)(5)"]


def test_the_period_includes_both_ends():
    trades = [trade(when(s) + n, "3.00", id=f"{s}{n:+}") for s in (20, 30) for n in (-1, 0, 1)]
    assert list(reviewed(BEFORE, *trades, end=30)) == ["20+0", "20+1", "30-1", "30+0"]


def test_neither_a_recorded_nbbo_nor_the_order_time_overrides_the_reference():
    given = trade(30, "3.00", nbbo={"bid": "2.90", "ask": "3.00"}, order_ts=when(25))
    verdict = reviewed(BEFORE, quote(10, "2.90", "3.00"), given)["T1"]
    assert (str(verdict.tp), verdict.evidence.markets[0].reference) == ("2.20", when(10))
    assert verdict.trade == batch_of([given]).events[0].event


def test_the_reference_quotes_outlast_the_engines_retention(monkeypatch):
    monkeypatch.setattr(reference_quotes, "_SLACK", 10)
    settings = Settings(retention=Retention(revision_minutes=5, quote_seconds=40, spare_quotes=0))
    early = [quote(n - 900, "1.00", f"1.{n % 50 + 10}", venue="BOX") for n in range(700)]
    last = quote(-150, "2.05", "2.20", venue="BOX"), quote(-140, "2.10", "2.30", venue="CBOE")
    later = [quote(30 + n * 10, "5.00", "5.10", venue="BOX") for n in range(800)]
    verdict = reviewed(*early, *last, *later, trade(8100, "5.10"), settings=settings)["T1"]
    nbbo = verdict.evidence.markets[0].nbbo
    assert (str(nbbo.bid), str(nbbo.ask), verdict.provisional) == ("2.10", "2.20", False)


def test_the_reference_may_be_the_day_before():
    close = at("15:59:59", "2026-03-09")
    verdict = reviewed(quote(close - 10**12, "4.00", "4.10"), trade(30, "1.00"), references=[close])
    assert outcome(verdict["T1"].obvious) == "3.70"


def test_each_trade_takes_the_latest_reference_of_its_class_or_of_all():
    found = reviewed(
        BEFORE,
        quote(0, "7.00", "7.10", XYZ),
        quote(15, "8.00", "8.10", XYZ),
        trade(30, "1.00", id="first"),
        trade(31, "1.00", id="own", series=XYZ),
        quote(100, "3.10", "3.20"),
        quote(100, "9.00", "9.10", XYZ),
        trade(500, "1.00", id="second"),
        trade(501, "1.00", id="still own", series=XYZ),
        references=(10, 400),
        class_references={"XYZ": (when(16),)},
    )
    prices = {name: str(verdict.tp) for name, verdict in found.items()}
    assert prices == {"first": "2.10", "own": "8.00", "second": "3.10", "still own": "8.00"}


def test_with_no_reference_before_it_a_trade_is_judged_at_its_own_time():
    verdict = reviewed(BEFORE, quote(25, "3.10", "3.20"), trade(30, "1.00"), references=[40])["T1"]
    assert str(verdict.tp) == "3.10"
    assert "its own time is used" in verdict.assumptions[-1]


def test_paragraph_b_applies_at_the_reference_time():
    verdict = reviewed(quote(-500, "2.10", "2.20"), quote(5, "0.10", "5.00"), trade(900, "1.00"))[
        "T1"
    ]
    assert (verdict.tp_basis, str(verdict.tp), verdict.provisional) == ("wide_quote", "2.10", True)


def test_an_officials_price_only_fills_a_gap():
    trades = (
        trade(30, "1.00"),
        trade(30, "1.00", id="T2", series=XYZ),
        trade(30, "1", id="T3", series=XYZ),
    )
    prices = (event("theoretical_price", 60, id=name, price="4.00") for name in ("T1", "T2"))
    found = reviewed(BEFORE, *trades, *prices)
    assert [(v.tp_basis, v.tp and str(v.tp)) for v in found.values()] == [
        ("nbbo", "2.10"),
        ("official", "4.00"),
        ("no_valid_quotes", None),
    ]


def test_a_complex_trade_is_reviewed_leg_by_leg():
    recorded = {"bid": "3.90", "ask": "4.00"}
    legs = leg(CALL, "buy", "4.00", nbbo=recorded), leg(PUT, "sell", "1.00")
    events = BEFORE, quote(0, "1.00", "1.10", PUT), package(30, "legs", *legs)
    assert outcome(reviewed(*events)["T1"].obvious) == "2.35 1.00"
    selling = reviewed(*events, nullify=Nullification(side="sell"))["T1"]
    buying = reviewed(*events, nullify=Nullification(side="buy"))["T1"]
    assert (outcome(selling.obvious), outcome(buying.obvious)) == ("2.35 1.00", "nullify")


MIXED = (
    BEFORE,
    quote(0, "2.10", "2.20", XYZ),
    trade(30, "1.00", id="sell"),
    trade(40, "3.00", id="buy"),
    trade(50, "1.00", id="xyz", series=XYZ),
    trade(60, "2.15", id="fair"),
    trade(70, "1.00", id="cancelled"),
    event("cancel", 80, id="cancelled"),
)


@pytest.mark.parametrize(
    ("criteria", "names"),
    [
        ({}, "sell buy xyz"),
        ({"classes": ("XYZ",)}, "xyz"),
        ({"side": "sell"}, "sell xyz"),
        ({"start": when(40), "end": when(50)}, "buy xyz"),
        ({"side": "sell", "classes": ("ABC",)}, "sell"),
        ({"scope": "trades", "start": when(41)}, "xyz fair"),
    ],
)
def test_nullifying_by_class_side_and_time(criteria, names):
    found = reviewed(*MIXED, nullify=Nullification(**criteria))
    assert [name for name, verdict in found.items() if verdict.nullification] == names.split()
    for name in ("sell", "buy", "xyz"):
        assert found[name].obvious.action == ("nullify" if name in names else "adjust")
        assert ("(e)(4)" in paragraphs(found[name])) == (name in names)


def test_the_result_counts_each_trade_once():
    halt = event("option_status", 45, underlying="XYZ", state="halt")
    found = reviewed(*MIXED, halt, trade(90, "1.00", id="unquoted", series=PUT))
    result = result_of(ReviewTerms(start=when(20), end=when(9000)), list(found.values()))
    counts = result.adjusted, result.nullified, result.standing, result.undetermined
    assert (result.trades, counts, result.cancelled, result.transactions) == (6, (2, 1, 1, 1), 1, 2)
