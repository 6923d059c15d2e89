"""The model's loops, as Python and compiled, and the forms of them that take objects."""

import math
import random

import pytest

from fatfinger.detectors.estimator import black
from fatfinger.detectors.estimator.early_exercise import premium_of
from fatfinger.detectors.estimator.fitting import Point, robust_fit
from fatfinger.detectors.estimator.inputs import Chain, quoted
from fatfinger.detectors.estimator.smile import read_smile
from fatfinger.models import compiled
from support.chains import EXPIRY, STRIKES, fair, series
from support.tape import at


def quote_of(right, strike, value, half=0.03):
    bid, ask = (max(round((value + way * half) * 100), 0) * 10**7 for way in (-1, 1))
    return quoted(series(right, strike), at("10:00"), bid, ask)


def untidy_reading(seed):
    rng = random.Random(seed)
    quotes = [
        quote_of(right, k, fair(right, k) * rng.choice([1] * 9 + [0.5, 2]), rng.uniform(0.01, 0.2))
        for k in rng.sample(STRIKES, rng.randint(1, len(STRIKES)))
        for right in rng.choice(["CP", "CP", "C", "P"] if seed % 4 else ["C"])
    ]
    return read_smile(Chain.of(EXPIRY, quotes), rng.uniform(60, 140), rng.random() < 0.5, None)


def test_a_reading_is_the_same_to_the_last_bit_as_python_and_compiled(monkeypatch):
    readings = []
    for rows in (math.inf, 0):
        monkeypatch.setattr(compiled._State, "rows_left", rows)
        readings.append([untidy_reading(seed) for seed in range(200)])
    assert repr(readings[0]) == repr(readings[1])  # which shows the types too
    accounts = " ".join(reading.account for reading in readings[0] if reading)
    assert all(words in accounts for words in ("parity", "own shape", "leaving out"))


@pytest.mark.usefixtures("either_way")
def test_a_fit_leaves_out_the_point_that_disagrees():
    heights = {x: 1 + 2 * x + 3 * x * x + 50 * (x == 2) for x in range(-3, 4)}
    fit = robust_fit([Point(x, y, y - 0.1, y + 0.1) for x, y in heights.items()], bends=True)
    assert fit.agreeing == [0, 1, 2, 3, 4, 6]
    assert (*fit.curve, fit.scatter) == pytest.approx((1, 2, 3, 0), abs=1e-6)


@pytest.mark.usefixtures("either_way")
def test_there_is_no_fit_without_a_majority():
    assert robust_fit([Point(0, 1, 0.9, 1.1), Point(0, 5, 4.9, 5.1)], bends=True) is None


@pytest.mark.usefixtures("either_way")
def test_the_premium_is_the_neighbours_gap_from_the_formula():
    gaps = {110: 0.4, 115: 9, 125: 0.4, 130: 0.4}
    quotes = [quote_of("P", k, black.price(False, k, 100, 0.15) + gap) for k, gap in gaps.items()]
    chain = Chain.of(EXPIRY, quotes)
    premium = premium_of(chain, 120, False, 100, 0.25, lambda _: 0.15, (110, 130))
    assert premium.amount == pytest.approx(0.4, abs=0.01)
    assert (premium.used, premium.rejected) == ([quotes[0], *quotes[2:]], [quotes[1]])
