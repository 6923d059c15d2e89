"""An estimate depends on what was quoted before the trade, and not on how it was delivered."""

import random
from datetime import date
from functools import cache

import pytest

from fatfinger.detectors.engine import Engine
from fatfinger.detectors.settings import Retention, Settings
from fatfinger.detectors.snapshot import restore, snapshot
from fatfinger.models import wire
from fatfinger.models.times import SECOND
from support.chains import EXPIRY, chain, estimate_of, fair, market, series, underlying
from support.random_tapes import in_batches
from support.tape import at, cents, event, finals, quote, run, trade

LEAN = Settings(retention=Retention(spare_quotes=0))
SEEDS = range(6)
OWN, NEXT = series("C", 100), series("C", 105)
SALE = trade(5, "1.00", series=OWN)


@cache
def tape(seed, count=1500, seconds=300):
    """Chains from thin to full, some of whose series go dark. No two events share a time."""
    rng = random.Random(seed)
    pick, spot, events = rng.choice, 100.0, []
    strikes = rng.sample(range(80, 125, 5), [1, 2, 7][seed % 3])
    expiries = [EXPIRY, date(2026, 6, 26), date(2026, 6, 12)]
    for step in sorted(rng.sample(range(seconds * 100), count)):
        ts, roll = at("10:00") + step * 10**7, rng.random()
        right, strike = pick("CP"), pick(strikes)
        expiry = pick(expiries if roll < 0.03 and seed % 3 == 2 else expiries[: 1 + seed % 3 // 2])
        name, venue = series(right, strike, expiry), pick(["PHLX", "BX"]) if seed % 2 else None
        if roll < 0.03:
            more = {"id": f"T{step}", "buyer": {"id": pick(["F1", "F3"])}, "venue": venue}
            more |= {"opening": rng.random() < 0.5, "order_ts": pick([None, ts - SECOND])}
            events.append(trade(ts, cents(rng.randint(1, 1500)), series=name, **more))
        elif roll < 0.08:
            events.append(underlying(ts, spot := spot + rng.gauss(0, 0.05)))
        elif roll < 0.083:
            events.append(event("self_help", ts, venue="BX", active=rng.random() < 0.5))
        else:
            dark = random.Random(f"{seed}{name}{step // 10_000}").random() < 0.5
            prices = market(fair(right, strike, spot, expiry) * pick([1] * 20 + [2]))
            if dark:
                prices = pick([(None, None), ("0.05", "30.00")])
            owner = pick([None, None, "F1"]) if venue else None
            events.append(quote(ts, *prices, name, venue=venue, bid_party=owner))
    return events


@cache
def expected(seed):
    return finals(run(tape(seed)))


def delayed(seed, rng):
    return in_batches(
        sorted(tape(seed), key=lambda e: e["ts"] + rng.randrange(28 * SECOND)), rng, 60
    )


def filler(start):
    """Enough later quotes in every series for the history to drop the earlier ones."""
    return [
        [*chain(start + 10 * n, "C100"), quote(start + 10 * n, None, None, OWN)] for n in range(40)
    ]


def test_the_tapes_reach_every_method():
    estimates = [estimate_of(v) for seed in SEEDS for v in expected(seed).values()]
    methods = {estimate.method for estimate in estimates if estimate}
    assert methods == {"nearest_narrow", "smile", "last_quote", "other_expiries", "bounds"}


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_batching_nor_arrival_order_changes_an_estimate(seed):
    events, rng = tape(seed), random.Random(seed)
    assert finals(run(*in_batches(events, rng, 20))) == expected(seed)
    assert finals(run(*in_batches(rng.sample(events, len(events)), rng, 300))) == expected(seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_trimming_nor_a_snapshot_changes_an_estimate(seed):
    batches, engine, output = delayed(seed, random.Random(seed)), Engine(LEAN), []
    for batch in batches:
        output += run(batch, engine=engine)
        engine = restore(snapshot(engine), LEAN)
    assert finals(output) == expected(seed)
    unbroken = Engine(LEAN)
    assert wire.encode(output) == wire.encode(run(*batches, engine=unbroken))
    assert unbroken.size().quotes < 0.9 * sum(e["type"] == "quote" for e in tape(seed))


@pytest.mark.parametrize(
    "late",
    [
        quote(1, "4.00", "4.20", NEXT),
        quote(1, "5.00", "5.20", series("C", 102.5)),
        underlying(3, 102),
        event("quote_declaration", 900, party="F1", series=[NEXT]),
        event("self_help", 2, venue="BX", active=True),
    ],
)
def test_what_comes_long_after_the_history_is_gone_still_revises_it(late):
    theirs = quote(0.5, "4.05", "4.15", NEXT, bid_party="F1", bid_venue="BX")
    early = [underlying(0, 100), *chain(0, "C100"), theirs, SALE | {"venue": "PHLX"}]
    engine = Engine(LEAN)
    before = finals(run(early, *filler(20), engine=engine))["T1"]
    assert not engine.days[before.day].facts.history.of(NEXT).knows(before.ts)
    after = finals(run([late], engine=restore(snapshot(engine), LEAN)))["T1"]
    assert (
        estimate_of(before) != estimate_of(after) == estimate_of(finals(run([*early, late]))["T1"])
    )


def test_the_last_good_quote_outlives_the_history():
    early = [underlying(0, 100), quote(0, "6.20", "6.30", OWN)]
    dark = [
        [quote(n + step / 50, "0.05", "30", OWN) for step in range(50)] for n in range(1, 300, 10)
    ]
    reopening = trade(300, "1.00", series=OWN, opening=True)
    engine = Engine(LEAN)
    v = finals(run(early, *dark, [reopening], engine=engine))["T1"]
    assert engine.size().quotes < 500
    assert (estimate_of(v).method, v.finding) == ("last_quote", "catastrophic")


def test_a_trade_that_comes_after_its_chain_was_dropped_gets_no_stale_estimate():
    output = run(chain(0, "C100"), *filler(20), [SALE], settings=LEAN)
    assert estimate_of(finals(output)["T1"]) is None


def test_the_quotes_kept_for_a_trade_go_when_it_closes():
    engine = Engine(Settings(retention=Retention(revision_minutes=5)))
    run([*chain(0, "C100"), underlying(0, 100), SALE], engine=engine)
    (day,) = engine.days.values()
    assert len(day.facts.chains.save().kept) == 26
    run(*filler(20), engine=engine)
    saved = day.facts.chains.save()
    assert (saved.kept, saved.watches, saved.references) == ({}, {}, [])
