import random
from collections import Counter

import msgspec
import pytest

from fatfinger.detectors.engine import Engine
from fatfinger.detectors.judge import judge
from fatfinger.detectors.settings import Retention, Settings
from fatfinger.detectors.snapshot import restore, snapshot
from fatfinger.models import wire
from fatfinger.models.errors import UsageError
from fatfinger.models.times import SECOND
from fatfinger.models.verdicts import Verdict
from support.random_tapes import in_batches, random_tape
from support.tape import batch_of, finals, run

SEEDS = range(60)
LEAN = Settings(retention=Retention(spare_quotes=0))


def assert_revisions_count_up(output):
    seen = Counter()
    for v in output:
        if isinstance(v, Verdict):
            seen[v.id] += 1
            assert v.revision == seen[v.id]


def test_the_random_tapes_reach_every_part_of_the_rule():
    verdicts = [v for seed in SEEDS for v in finals(run(random_tape(seed))).values()]
    assert len({v.finding for v in verdicts}) == 5
    assert len({v.tp_basis for v in verdicts} - {None}) == 6
    assert {g for v in verdicts for g in v.grounds} == {"erroneous_print", "erroneous_quote"}
    assert {v.obvious.action for v in verdicts if v.obvious} == {"adjust", "nullify", "stand"}


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_batching_nor_arrival_order_changes_a_final_verdict(seed):
    events, rng = random_tape(seed), random.Random(seed)
    expected = finals(run(events))
    assert expected
    for order in (events, rng.sample(events, len(events))):
        output = run(*in_batches(order, rng))
        assert finals(output) == expected
        assert_revisions_count_up(output)


@pytest.mark.parametrize("kinds", ["quote", "option_status underlying_status", "underlying_bust"])
@pytest.mark.parametrize("seed", range(15))
def test_a_quote_halt_or_bust_delivered_last_gives_the_same_verdicts(seed, kinds):
    events = random_tape(seed)
    late = [e for e in events if e["type"] in kinds.split()]
    on_time = [e for e in events if e not in late]
    assert finals(run(on_time, *([e] for e in late))) == finals(run(events))


@pytest.mark.parametrize("seed", range(12))
def test_trimming_a_busy_history_changes_nothing_for_events_up_to_30_seconds_late(seed):
    events, rng = random_tape(seed, 3000, 240), random.Random(seed)
    # Further back than that, the market before a bad period is kept only while there is room.
    events = [e for e in events if e["type"] != "underlying_quote"]
    delayed = sorted(events, key=lambda e: e["ts"] + rng.randrange(28 * SECOND))
    engine = Engine(LEAN)
    assert finals(run(*in_batches(delayed, rng, 100), engine=engine)) == finals(run(events))
    assert engine.size().quotes < 1500


@pytest.mark.parametrize("seed", SEEDS)
def test_an_adjustment_never_worsens_a_price_or_passes_the_theoretical_price(seed):
    for v in finals(run(random_tape(seed))).values():
        for remedy in filter(None, (None if v.grounds else v.obvious, v.catastrophic)):
            new = remedy.prices or [remedy.price] * (remedy.action == "adjust")
            for fill, price in zip(v.legs or [v], new, strict=False):
                low, high = sorted((fill.price, fill.tp or fill.price))
                assert price == fill.price or low < price < high
            assert new != [fill.price for fill in v.legs or [v]]


@pytest.mark.parametrize("seed", range(20))
def test_a_stored_verdict_can_be_judged_again_from_its_own_evidence(seed):
    for v in finals(run(random_tape(seed))).values():
        assert finals([judge(v.trade, v.evidence, Settings())]) == {v.id: v}


@pytest.mark.parametrize("seed", range(20))
def test_a_snapshot_at_any_point_changes_no_output(seed):
    rng = random.Random(seed)
    events = random_tape(seed)
    batches = in_batches(rng.sample(events, len(events)), rng)
    engine, output = Engine(), []
    for events in batches:
        output += run(events, engine=engine)
        engine = restore(snapshot(engine))
    assert wire.encode(output) == wire.encode(run(*batches))


@pytest.mark.parametrize("seed", range(30))
def test_rebuilding_in_silence_sends_each_revision_once(seed):
    events, rng = random_tape(seed), random.Random(seed)
    saved_at, crashed_at = sorted(rng.sample(range(len(events)), 2))
    engine = Engine()
    before = run(*in_batches(events[:saved_at], rng), engine=engine)
    saved = snapshot(engine)
    since = run(*in_batches(events[saved_at:crashed_at], rng), engine=engine)

    engine = restore(saved)
    for again in in_batches(rng.sample(events[saved_at:crashed_at], crashed_at - saved_at), rng):
        assert not finals(engine.feed(batch_of(again), silent=True))
    for record in since:
        if isinstance(record, Verdict):
            engine.recall(wire.decode_verdict(wire.encode(record)))
    assert not finals(run([], engine=engine))
    output = before + since + run(events[crashed_at:], engine=engine)
    assert finals(output) == finals(run(events))
    assert_revisions_count_up(output)


def test_a_snapshot_of_another_format_is_refused_by_name():
    with pytest.raises(UsageError, match="format 99"):
        restore(msgspec.msgpack.encode({"format": 99}))
    with pytest.raises(UsageError, match="damaged"):
        restore(snapshot(Engine())[:-3])


@pytest.mark.parametrize("seed", range(30))
def test_the_short_way_for_a_calm_class_gives_what_the_long_way_does(seed, monkeypatch):
    rng = random.Random(seed)
    events = random_tape(seed, 200)
    # Most classes are calm only until something happens, so let little happen.
    events = [e for e in events if e["type"] in ("quote", "trade") or rng.random() < 0.1]
    batches = in_batches(events, rng, 20)
    short = wire.encode(run(*batches))
    monkeypatch.setattr("fatfinger.detectors.day.calm_evidence", lambda *_: None)
    assert short == wire.encode(run(*batches))
