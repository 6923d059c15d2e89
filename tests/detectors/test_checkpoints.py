"""Checkpoints in pieces: an engine that is recovered goes on exactly as the one that was saved."""

import random

import msgspec
import pytest

from fatfinger.detectors.checkpoints import Recovery, Saver
from fatfinger.detectors.engine import WITNESSES, Engine
from fatfinger.detectors.memory.quotes import window
from fatfinger.detectors.settings import Retention, Settings
from fatfinger.detectors.snapshot import restore, snapshot
from fatfinger.models import wire
from fatfinger.models.errors import UsageError
from fatfinger.models.times import SECOND
from support.random_tapes import in_batches, random_tape
from support.tape import PUT, batch_of, event, finals, quote, run, trade


def settings(spare=0):
    return Settings(retention=Retention(spare_quotes=spare, revision_minutes=5))


def store(pieces, cut):
    for key, data in cut.pieces:
        if data is None:
            del pieces[key]
        else:
            pieces[key] = data


def recover(pieces, batches, spare=0, without=()):
    recovery = Recovery(dict(pieces), settings(spare))
    for step in range(recovery.quotes_from, recovery.step):
        if step not in without:
            recovery.refill(step, batch_of(batches[step]).quotes)
    return recovery.finish()


@pytest.mark.parametrize("spare", [0, 300])
@pytest.mark.parametrize("seed", range(6))
def test_crashes_change_neither_the_output_nor_the_state(seed, spare, monkeypatch):
    monkeypatch.setattr(window, "SEGMENT", 40)
    rng = random.Random(seed)
    events = sorted(random_tape(seed, 1200, 500), key=lambda e: e["ts"] + rng.randrange(9 * SECOND))
    batches, pieces, cut = in_batches(events, rng, 40), {}, None
    unbroken, engine = Engine(settings(spare)), Engine(settings(spare))
    saver = Saver(engine)
    for step, batch in enumerate(batches):
        assert wire.encode(run(batch, engine=engine)) == wire.encode(run(batch, engine=unbroken))
        if cut is None:
            cut = saver.cut(rng.sample(sorted(pieces), len(pieces) // 9), step * (step % 17 == 9))
        elif rng.random() < 0.5:
            store(pieces, cut)  # after later feeds
            if rng.random() < 0.4:
                engine, saver, lost = recover(pieces, batches, spare)
                run(*batches[cut.step : step + 1], engine=engine)
                assert (lost, engine.size()) == (0, unbroken.size())
            cut = None
    assert engine.size().closed_trades
    for ours, theirs in zip(engine.days.values(), unbroken.days.values(), strict=True):
        assert list(ours.facts.history.export()) == list(theirs.facts.history.export())


def seconds(start, end, bid=1):
    return [[quote(t + n / 50, bid, bid) for n in range(50)] for t in range(start, end)]


def test_the_recent_quotes_are_left_in_the_input_and_only_changes_are_written():
    engine, pieces = Engine(settings()), {}
    saver = Saver(engine)
    run(*seconds(0, 200), [trade(200, 1)], engine=engine)
    store(pieces, cut := saver.cut())
    assert 125 <= cut.quotes_from <= 140
    assert sum(map(len, pieces.values())) < len(snapshot(engine)) / 10
    assert len(dict(saver.cut().pieces)) <= 2
    assert dict(saver.cut(pieces).pieces).keys() == pieces.keys()


@pytest.mark.parametrize("day", ["2026-03-10", "2016-06-01"])
def test_neither_spare_quotes_nor_a_stray_nor_an_earlier_tape_holds_the_input(day):
    engine = Engine()
    run([quote("15:00", 1, 1), quote(0, 1, 1, day="2026-03-12")], *seconds(0, 10), engine=engine)
    run(*([quote(t, 1, 1, day=day)] * WITNESSES for t in range(10, 200)), engine=engine)
    assert Saver(engine).cut().quotes_from >= 110


@pytest.mark.parametrize("fault", ["missing", "different"])
def test_quotes_that_do_not_come_back_leave_a_trade_undetermined(fault):
    batches = [[quote(0, 5, 5, PUT)], *seconds(1, 100), [quote(100, 1, 1, PUT)], *seconds(101, 130)]
    engine, pieces = Engine(settings()), {}
    run(*batches, engine=engine)
    store(pieces, Saver(engine).cut())
    batches[100] = [quote(100, 2, 2, PUT)]
    engine, saver, lost = recover(pieces, batches, without=[100] * (fault == "missing"))
    store(pieces, saver.cut())
    assert lost == 1
    for each in (engine, recover(pieces, batches)[0]):
        found = finals(run([trade(130, 1, series=PUT), trade(130, 3, id="T2")], engine=each))
        assert (found["T1"].finding, found["T2"].finding) == ("undetermined", "catastrophic")


def test_a_late_tick_of_the_underlying_is_saved():
    engine, pieces = Engine(settings()), {}
    saver = Saver(engine)
    for moments in ([0] * 5000 + [10] * 5000, [5], [0], [10]):
        ticks = [event("underlying_trade", t, symbol="BRK/B", price=5, size=1) for t in moments]
        run(ticks, engine=engine)
        store(pieces, saver.cut())
        [ours], [theirs] = recover(pieces, [])[0].days.values(), engine.days.values()
        assert ours.facts.tape("BRK/B").prints.rows == theirs.facts.tape("BRK/B").prints.rows


def test_a_missing_or_damaged_piece_is_named():
    engine = Engine()
    run(*seconds(0, 3), engine=engine)
    pieces = dict(Saver(engine).cut(quotes_from=3).pieces)
    for key in pieces:
        with pytest.raises(UsageError, match="damaged"):
            Recovery(pieces | {key: pieces[key][:-2]})
    with pytest.raises(UsageError, match="quotes/0/0 is missing"):
        Recovery({key: data for key, data in pieces.items() if "/quotes/" not in key})


@pytest.mark.parametrize(("part", "at", "cause"), [(0, 3, "series"), (1, 29, "source")])
def test_a_stored_quote_that_points_nowhere_is_refused(part, at, cause):
    run(*([quote(n, "1.00", "1.10")] for n in range(3)), engine=(engine := Engine()))
    state = msgspec.msgpack.decode(snapshot(engine))
    [key] = (key for key in state["pieces"] if "/quotes/" in key)
    parts = list(map(bytearray, msgspec.msgpack.decode(state["pieces"][key])))
    parts[part][at] ^= 1
    state["pieces"][key] = msgspec.msgpack.encode(parts)
    with pytest.raises(UsageError, match=f"damaged: a quote has a {cause} that is not known"):
        restore(msgspec.msgpack.encode(state))
