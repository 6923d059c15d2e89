from decimal import Decimal

import pytest

from fatfinger.detectors.sme.statistics import Brief, contribution, scored
from fatfinger.detectors.sme.watch import SmeWatch
from fatfinger.models import wire
from support.sme import error, report, states
from support.tape import CALL, PUT, event, leg, package, quote, trade, verdict


@pytest.mark.parametrize(
    ("size", "penalty"),
    [(50, 1500), (51, 3060), (250, 15_000), (251, 18_825), (1000, 75_000), (1001, 90_090)],
)
def test_the_penalty_takes_the_size_modifier(size, penalty):
    assert scored(contribution(error(1, size))).penalty == penalty


def test_the_multiplier_applies_to_penalty_and_notional():
    found = verdict(quote(0, "2.50", "2.60"), trade(1, "0.375", 7, multiplier=10))
    figures = scored(contribution(found))
    assert (figures.penalty, figures.contracts, figures.notional) == (21, 7, Decimal("26.25"))


def test_each_leg_in_error_is_one_transaction_also_from_the_wire():
    third = "ABC   270115C00060000"
    quotes = [quote(0, "2.50", "2.60", series) for series in (CALL, PUT, third)]
    legs = leg(CALL, "buy", "4.00", 10), leg(PUT, "sell", "1.00", 60), leg(third, "buy", "2.55", 10)
    found = verdict(*quotes, package(1, "legs", *legs))
    figures = scored(contribution(found))
    assert (figures.transactions, figures.contracts, figures.notional) == (2, 70, 10_000)
    assert figures.penalty == 300 + 3600
    assert contribution(wire.decoder(Brief).decode(wire.encode(found))) == contribution(found)


@pytest.mark.parametrize(
    "other",
    [event("cancel", 2, id="T1"), event("option_status", 0, series=CALL, state="halt")],
)
def test_a_cancelled_or_halted_trade_is_not_counted(other):
    assert contribution(verdict(quote(0, "2.50", "2.60"), trade(1, "1.00"), other)) == 0


@pytest.mark.parametrize(
    ("figures", "score", "state"),
    [
        ({"penalty": 30_000_000}, "100", "candidate"),
        ({"penalty": "29999999.99"}, "99.999999", "watch"),
        ({"contracts": 5_000_000}, "100", "watch"),
        ({"contracts": 375_000, "transactions": 7500}, "150", "candidate"),
        ({"contracts": 375_000, "transactions": 7499}, "149.99", "watch"),
        ({"contracts": 374_999, "transactions": 7499, "notional": 7e7}, "219.9898", "watch"),
        ({"transactions": 99_000, "notional": "49999999.99"}, "149.999999", "watch"),
        ({"transactions": 99_000, "notional": 50_000_000}, "150", "candidate"),
        ({"transactions": 2500}, "25", "watch"),
        ({"transactions": 2499, "contracts": 124_999}, "49.9898", None),
    ],
)
def test_both_sides_of_each_threshold(figures, score, state):
    watch = SmeWatch()
    watch.feed([], [report(0, 60, **figures)])
    assert states(watch.finish()) == ([state] if state else [])
    assert watch.peak().score == Decimal(score)


def test_the_largest_possible_trades_add_up_exactly():
    largest = {"multiplier": 100_000_000}
    found = verdict(quote(0, "1.00", "1.10"), trade(1, "999999.99", 100_000_000, **largest))
    figures = scored(1000 * contribution(found))
    assert (figures.notional, figures.contracts) == (99999999 * 10**17, 10**11)
