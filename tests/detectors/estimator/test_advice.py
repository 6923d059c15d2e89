import subprocess
import sys
from decimal import Decimal

import msgspec
import pytest

from fatfinger.api.config import load_config
from fatfinger.detectors.judge import judge
from fatfinger.detectors.settings import Estimator, Settings
from fatfinger.models import wire
from fatfinger.models.evidence import Estimate
from fatfinger.models.times import Time
from support.chains import chain, estimate_of, series, underlying
from support.tape import event, jsonl, leg, package, quote, run, trade, verdict

OWN, NEXT = series("C", 100), series("C", 105)
QUOTES = chain(0, "C100")
SALE = trade(5, "1.00", series=OWN, venue="PHLX")


def used(v):
    return {q.series: (q.bid, q.ask) for q in estimate_of(v).quotes}


@pytest.mark.parametrize(
    ("own", "opening", "basis"),
    [
        ([], False, "no_valid_quotes"),
        ([quote(0, "7.00", "6.00", OWN)], False, "no_valid_quotes"),
        ([quote(0, "0.50", "12.00", OWN)], True, "opening"),
    ],
)
def test_the_verdict_is_provisional_and_names_its_method_and_quotes(own, opening, basis):
    v = verdict(*QUOTES, *own, SALE | {"opening": opening})
    assert (v.finding, v.tp_basis, v.provisional) == ("catastrophic", basis, True)
    assert v.tp == estimate_of(v).bid
    text = " ".join(reason.text for reason in v.reasoning)
    assert "volatility smile" in text
    assert "strikes 80, 85, 90, 95, 105, 110, 115, 120" in text
    assert "put-call parity" in text


@pytest.mark.parametrize("own", [("1.00", "1.05"), ("0.50", "12.00")])
def test_a_valid_nbbo_stands_however_far_it_is_from_the_model(own):
    v = verdict(*QUOTES, quote(-60, *own, OWN), SALE)
    assert (v.finding, v.tp_basis, estimate_of(v)) == ("none", "nbbo", None)


def test_an_official_overrides_it():
    v = verdict(*QUOTES, SALE, event("theoretical_price", 60, id="T1", price="1.10"))
    assert (v.finding, v.tp_basis, v.provisional) == ("none", "official", False)


def test_it_answers_at_once_and_gives_way_to_a_narrow_market_after_the_trade():
    first, second = run([*QUOTES, SALE, quote(7, "1.00", "1.10", OWN)])
    assert (estimate_of(first).method, first.finding) == ("smile", "catastrophic")
    assert (estimate_of(second).method, second.finding) == ("nearest_narrow", "none")


def test_quotes_from_the_instant_of_the_trade_or_later_are_not_used():
    assert estimate_of(verdict(*chain(5, "C100"), underlying(5, 150), SALE)) is None


def test_each_leg_of_a_package_gets_its_own():
    legs = leg(OWN, "sell", "1.00"), leg(NEXT, "buy", "4.10")
    v = verdict(*chain(0, "C100", "C105"), package(5, "legs", *legs))
    assert [each.finding for each in v.legs] == ["catastrophic", "none"]


@pytest.mark.parametrize(
    "spoiled",
    [
        [quote(1, "2.00", "6.00", NEXT)],
        [quote(1, "4.20", "4.00", NEXT)],
        [quote(1, "4.00", None, NEXT)],
        [quote(1, "4.00", "4.20", NEXT, bid_party="F1", bid_venue="PHLX")],
        [
            quote(1, "4.00", "4.20", NEXT, ask_venue="BX"),
            event("self_help", 2, venue="BX", active=True),
        ],
        [
            quote(1, "4.00", "4.20", NEXT, bid_party="F2", bid_venue="BX"),
            event("quote_declaration", 600, party="F2", series=[NEXT]),
        ],
    ],
)
def test_a_wide_or_invalid_neighbour_is_left_out(spoiled):
    assert NEXT in used(verdict(*QUOTES, SALE))
    assert NEXT not in used(verdict(*QUOTES, *spoiled, SALE))


def test_a_partys_own_quote_is_left_out_for_its_trade_alone():
    quotes = [
        *chain(0, "C100", "C105"),
        quote(1, "4.05", "4.10", NEXT, venue="PHLX", bid_party="F1", ask_party="F1"),
        quote(1, "4.00", "4.20", NEXT, venue="BX"),
    ]
    theirs, others = run([*quotes, SALE, SALE | {"id": "T2", "buyer": {"id": "F3"}}])
    assert used(theirs)[NEXT] == (Decimal("4.00"), Decimal("4.20"))
    assert used(others)[NEXT] == (Decimal("4.05"), Decimal("4.10"))


def test_it_can_be_switched_off(tmp_path):
    (path := tmp_path / "settings.toml").write_text("[estimator]\nenabled = false\n")
    settings = load_config(path).engine()
    assert settings.estimator == Estimator(enabled=False)
    assert verdict(*QUOTES, SALE, settings=settings).finding == "undetermined"


def test_an_estimate_survives_storage_and_is_enough_to_judge_again():
    v = run([underlying(0, 100), *QUOTES, SALE])[0]
    stored = wire.decode_verdict(wire.encode(v))
    assert stored == v == judge(stored.trade, stored.evidence, Settings())
    packed = msgspec.msgpack.encode(estimate_of(v), enc_hook=int)
    unpacked = msgspec.msgpack.decode(packed, type=Estimate, dec_hook=lambda _, ts: Time(ts))
    assert unpacked == estimate_of(v)
    assert len(wire.encode(unpacked)) < 2500


def test_one_estimate_waits_for_no_large_library():
    program = (
        "import sys; from fatfinger.detectors.engine import Engine;"
        "from fatfinger.models.lines import LineDecoder;"
        "(v,) = Engine().feed(LineDecoder().decode(sys.stdin.buffer.read(), str));"
        "print(v.evidence.markets[0].estimate.method, *{'QuantLib', 'numba'} & set(sys.modules))"
    )
    tape = jsonl([*QUOTES, SALE])
    result = subprocess.run(
        [sys.executable, "-Pc", program], input=tape, capture_output=True, text=True, check=True
    )
    assert result.stdout.strip() == "smile"
