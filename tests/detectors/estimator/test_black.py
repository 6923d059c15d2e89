"""Black's formula and its inverse are held to QuantLib's."""

import pytest
import QuantLib as ql
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fatfinger.detectors.estimator import black

FORWARDS = st.floats(0.05, 50_000)
MONEYNESS = st.floats(0.01, 100) | st.floats(0.9, 1.1) | st.just(1.0)
DEVIATIONS = st.floats(1e-5, 0.1) | st.floats(0.1, 9)


@settings(max_examples=300)
@given(st.booleans(), FORWARDS, MONEYNESS | st.just(0.0), DEVIATIONS | st.just(0.0))
def test_the_price(call, forward, moneyness, deviation):
    terms = forward * moneyness, forward, deviation
    expected = ql.blackFormula(1 if call else -1, *terms)
    assert black.price(call, *terms) == pytest.approx(expected, rel=1e-10, abs=1e-12 * forward)


@settings(max_examples=300)
@given(FORWARDS, MONEYNESS, st.floats(1e-7, 1e-3) | st.floats(1e-3, 0.9999))
def test_the_implied_deviation(forward, moneyness, share):
    strike = forward * moneyness
    value = share * min(strike, forward)
    assume(value >= 0.002)
    right = 1 if strike >= forward else -1
    expected = ql.blackFormulaImpliedStdDev(right, strike, forward, value, 1, 0, 0.5, 1e-12, 500)
    assert black.implied(strike, forward, value) == pytest.approx(expected, rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("value", [89.999999, 90, 500])
def test_a_value_that_no_likely_volatility_gives_implies_the_most(value):
    assert black.implied(90, 100, value) == 10


@pytest.mark.parametrize("value", [-1, 0, 0.001])
def test_no_time_value_implies_what_the_least_does(value):
    assert black.implied(90, 100, value) == black.implied(90, 100, 0.002) > 0
