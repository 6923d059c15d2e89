"""Trades in columns, and closed trades on disk, held to an engine that has neither."""

import io
import random
from functools import partial
from tempfile import TemporaryFile

import numpy as np
import pytest

from fatfinger.api.judging import Judging
from fatfinger.detectors.engine import WITNESSES, Engine
from fatfinger.detectors.evidence.screen import Settled
from fatfinger.detectors.memory.archive import ids, scratch
from fatfinger.detectors.memory.archive.excerpts import Excerpts
from fatfinger.detectors.memory.quotes.kept_by_trade import TRAIL
from fatfinger.detectors.settings import Retention, Settings, Thresholds
from fatfinger.detectors.snapshot import restore, snapshot
from fatfinger.models.batch import Batch
from fatfinger.models.columnar.quotes import Catalog, Kind
from fatfinger.models.columnar.trades import TRADE, TradeColumns
from fatfinger.models.money import to_nanos
from fatfinger.models.times import MINUTE, SECOND
from fatfinger.models.verdicts import Verdict
from support.random_tapes import in_batches
from support.tape import (
    CALL,
    FIRM,
    PUT,
    batch_of,
    cents,
    event,
    finals,
    leg,
    package,
    quote,
    run,
    when,
)
from support.tape import trade as a_fill

SERIES = [CALL, PUT, "XYZ   270115C00050000", "XSP   270115C00500000", "ZVZZT 270115C00050000"]
CLASSES = ["ABC", "XYZ", "SPX"]
VENUES = ["PHLX", "CBOE", "BX", None]
SHORT = Retention(revision_minutes=5, spare_quotes=0)


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(scratch, "_WORTH_WRITING", 500)
    monkeypatch.setattr(ids, "_MOST_LOOSE", 5)


def a_print(rng, ts):
    """Most are inside their market, and many at the edge of its being narrow, or of an error."""
    bid = cents(rng.choice([0, 100, 199, 200, 500, 501, 10_000, 10_001]))
    ask = bid + cents(rng.choice([10] * 12 + [0, -5, 74, 75, 124, 125, 149, 150, 449, 450, 600]))
    away = cents(rng.choice([0] * 12 + [1, 9, 10, 24, 25, 300]))
    price = max(rng.choice([bid - away, ask + away]), cents(1))
    nbbo = {"bid": bid, "ask": max(ask, 0), "bid_venue": rng.choice(VENUES), "ask_venue": "BX"}
    terms = {"series": rng.choice(SERIES), "price": price, "size": rng.choice([1, 2])}
    condition = rng.choice(["regular"] * 5 + ["leg", "unknown", "late"])
    more = {"venue": rng.choice(VENUES), "nbbo": nbbo, "condition": condition}
    return event("trade", ts, id=f"{rng.getrandbits(64):016x}", **terms, **more)


def tape(seed, count=150, others=12):
    """Prints over twenty minutes, and a few of everything that can bear on one."""
    rng = random.Random(seed)
    pick, times = rng.choice, sorted(rng.sample(range(12_000), count))
    events = prints = [a_print(rng, when(n / 10)) for n in times]
    for n in range(others):
        of = pick(prints)
        terms = {name: of[name] for name in ("series", "price", "size")}
        then, symbol = of["ts"] + pick([-20, -1, 0]) * SECOND, pick(CLASSES)
        later, fill_at = of["ts"] + pick([0, 1, 100, 900]) * SECOND, of["ts"] + pick([-9, 9])
        legs = leg(of["series"], "buy", of["price"], of["size"]), leg(of["series"], "sell", 1)
        kinds = [
            of,
            event("cancel", later, id=of["id"]),
            event("cancel", later, **terms, which=pick(["last", "first"]), back=pick([None, 2])),
            event("correction", later, id=of["id"], price=9),
            event("theoretical_price", later, id=of["id"], price=pick([1, 50])),
            event("option_status", then, series=of["series"], state=pick(["halt", "open"])),
            event("option_status", then, underlying=symbol, state="halt", venue=pick(VENUES)),
            event("underlying_status", then, symbol=symbol, state=pick(["halt", "limit"])),
            event("index", then, symbol="SPX", weights={"ABC": "0.5"}),
            event("underlying_bust", later, symbol=symbol, start=then, end=of["ts"]),
            event("underlying_quote", then, symbol=symbol, bid=pick([40, 49.9]), ask=50),
            event("self_help", then, venue=pick(["BX", "CBOE"]), active=True),
            event("quote_gap", later, start=then, end=of["ts"], underlying=pick([symbol, None])),
            quote(then, 3, "3.10", of["series"]),
            a_fill(fill_at, id=f"F{n}", **terms, venue=of["venue"], own_fill=True, seller=None),
            package(fill_at, "legs", *legs, id=f"P{n}", party=FIRM, own_fill=True),
            a_fill(then - 1, 2, id=f"O{n}", series=of["series"], opening=True, order_id="A"),
        ]
        events = [*events, pick(kinds)]
    return sorted(events, key=lambda e: e["ts"] + rng.choice([0, 0, 0, 25]) * SECOND)


def in_columns(events):
    batch, catalog, rows = batch_of(events), Catalog(), []
    others = [placed for placed in batch.events if not getattr(placed.event, "nbbo", None)]
    for line, t in enumerate(p.event for p in batch.events if p not in others):
        kind = Kind("tape", t.venue, t.nbbo.bid_venue, t.nbbo.ask_venue, t.condition)
        prices = map(to_nanos, (t.price, t.nbbo.bid, t.nbbo.ask))
        codes = catalog.series_code(t.series), t.size, catalog.kind_code(kind)
        rows.append((t.ts, *prices, line, int(t.id, 16), 1, *codes))
    columns = [TradeColumns(catalog, np.array(rows, TRADE))] if rows else []
    return Batch(batch.quotes, others, trades=columns)


def by_trade(output):
    verdicts = [record for record in output if isinstance(record, Verdict)]
    return sorted(verdicts, key=lambda verdict: (verdict.id, verdict.revision))


@pytest.mark.parametrize("seed", range(40))
def test_the_screen_says_only_what_the_whole_rule_says(seed):
    table = ["wide_quote", "obvious", "catastrophic", None, None, None, None][seed % 7]
    amounts = {table: (cents(130), cents(10), *[cents(130)] * 5)} if table else {}
    settings = Settings(retention=SHORT, thresholds=Thresholds(**amounts))
    batches = in_batches(tape(seed), random.Random(seed), 30)
    bulk, whole = Judging(settings), Judging(settings)
    for n, events in enumerate(batches):
        assert by_trade(bulk.feed(in_columns(events))) == by_trade(whole.feed(batch_of(events)))
        if n == len(batches) // 2 and seed % 2:
            bulk.engine = restore(snapshot(bulk.engine), settings)
    assert bulk.summary() == whole.summary()


@pytest.mark.parametrize("seed", range(16))
def test_a_trade_in_a_quoted_series_keeps_the_same_quotes_either_way(seed):
    rng, events = random.Random(seed), tape(seed, 60, 12)
    events.sort(key=lambda e: e["type"] == "self_help")  # which stops all settling
    for of in [e for e in events if "nbbo" in e]:
        ages = [rng.randrange(40 * SECOND) for _ in range(rng.choice([0, 1, 5, 80]))]
        bids = (cents(rng.randrange(100, 400)) for _ in ages)
        quotes = [
            quote(of["ts"] - age, bid, bid + cents(10), of["series"])
            for age, bid in zip(ages, bids, strict=True)
        ]
        at = events.index(of) + (rng.random() < 0.1) * 3  # some come late
        events[at:at] = sorted(quotes, key=lambda each: each["ts"])
    settings, settled = Settings(retention=SHORT), 0
    bulk, whole = Judging(settings), Judging(settings)
    for n, batch in enumerate(in_batches(events, rng, 200)):
        assert by_trade(bulk.feed(in_columns(batch))) == by_trade(whole.feed(batch_of(batch)))
        if n % 5 == 4:
            bulk.engine = restore(snapshot(bulk.engine), settings)
            whole.engine = restore(snapshot(whole.engine), settings)
        [ours], [theirs] = bulk.engine.days.values(), whole.engine.days.values()
        settled += len(ours.ledger.archive.excerpts.blocks)
        for name in list(theirs.ledger.open)[n % 3 :: 7]:
            assert kept_by(ours.ledger.get(name)) == kept_by(theirs.ledger.get(name))
    assert settled
    bulk.feed(batch_of([event("clock", when(1800 + n)) for n in range(WITNESSES)]))
    bulk.feed(batch_of([event("clock", when(1900 + n)) for n in range(WITNESSES)]))
    [ours] = bulk.engine.days.values()
    assert not ours.ledger.archive.excerpts.blocks


def test_a_print_stamped_ahead_keeps_no_other_trade_s_quotes():
    excerpts = Excerpts()
    for row, latest in enumerate([900, 10, 20]):
        excerpts.add(row, latest, np.zeros(1), None)
        excerpts.drop_before(5)
    excerpts.drop_before(15)
    assert [block.latest for block in excerpts.blocks] == [900, 20]


def kept_by(entry):
    times = [entry.trade.ts - age for age in TRAIL]
    return [(e.quotes.rows, e.horizon, *map(e.sample, times)) for e in entry.excerpts]


def wide_print(moment):
    return event(
        "trade", moment, id="0" * 16, series=CALL, price=3, size=1, nbbo={"bid": 1, "ask": 5}
    )


@pytest.mark.parametrize("arrival", ["before", "with", "after"])
@pytest.mark.parametrize("since", [0, 10 * SECOND, 10 * SECOND + 1])
@pytest.mark.parametrize(
    "opening",
    [
        event("clock", "09:30"),
        event("option_status", 0, series=CALL, state="open"),
        event("option_status", 0, underlying="ABC", state="open"),
        a_fill(0, 2, opening=True, buyer=None, seller=None),
        package(0, "legs", leg(CALL, "buy", 2), leg(PUT, "sell", 1), opening=True),
    ],
)
def test_a_wide_market_just_after_an_opening_awaits_a_narrow_one(opening, since, arrival):
    wide = wide_print(opening["ts"] + since)
    batches = {
        "before": [[opening], [wide]],
        "with": [[opening, wide]],
        "after": [[wide], [opening]],
    }
    bulk, whole = Judging(), Judging()
    for events in (*batches[arrival], [quote(wide["ts"], 1, "1.10")]):
        assert by_trade(bulk.feed(in_columns(events))) == by_trade(whole.feed(batch_of(events)))
        bulk.engine = restore(snapshot(bulk.engine), bulk.engine.settings)
    [day] = bulk.engine.days.values()
    assert day.ledger.get(wide["id"]).published.flagged == (since <= 10 * SECOND)


def test_the_screen_takes_most_of_a_plain_tape_and_keeps_no_object():
    engine = Engine()
    output = engine.feed(in_columns(tape(0, 400, 0)))
    [settled] = (record for record in output if isinstance(record, Settled))
    [day] = engine.days.values()
    assert len(settled.trades) == 400 - len(day.ledger.open) > 200
    assert engine.size().open_trades == 400
    assert {verdict.finding for verdict in settled.verdicts()} == {"none"}


class Full(io.BytesIO):
    def write(self, data):
        if self.tell() > 3000:
            raise OSError("No space left on device")
        return super().write(data[:700])


@pytest.mark.parametrize("opener", [partial(TemporaryFile, buffering=0), Full])
@pytest.mark.parametrize("seed", range(4))
def test_a_closed_trade_takes_every_notice_that_an_open_one_does(seed, opener):
    events, rng = tape(seed, 40, 60), random.Random(seed)
    prints = [e for e in events if "nbbo" in e]
    kinds = ("cancel", "correction", "theoretical_price")
    late = [e for e in events if e["type"] in kinds or e.get("id", "").startswith("F")]
    clock = [event("clock", prints[-1]["ts"] + 6 * MINUTE)] * WITNESSES
    engine = Engine(settings := Settings(retention=SHORT), opener)
    output = run(prints, clock, clock, engine=engine)
    assert engine.size()[3:] == (0, 40)
    for batch in in_batches([*late, *prints[:5]], rng, 6):
        output += run(batch, engine=engine)
        engine = restore(snapshot(engine), settings, opener)

    def gist(verdicts):
        return {i: (v.trade, v.cancelled, v.evidence.other_ids) for i, v in verdicts.items()}

    assert gist(finals(output)) == gist(finals(run(prints, late)))


def test_a_closed_trade_leaves_nothing_but_its_row():
    engine = Engine(Settings(retention=SHORT), partial(TemporaryFile, buffering=0))
    fills = [a_fill(n, 1, id=f"T{n}", venue="BX", order_id=f"{n // 2}") for n in range(50)]
    run(fills, *[[event("clock", 400 + n)] * WITNESSES for n in range(2)], engine=engine)
    [facts] = (day.facts for day in engine.days.values())
    assert engine.size()[3:] == (0, 50)
    assert not (
        facts.cancels._trades or any(facts.twins._waiting.values()) or facts.orders._of_trade
    )
    assert len(facts.archive.scratch._rest) < 500 < len(facts.archive.scratch)


@pytest.mark.parametrize("form", [in_columns, batch_of])
def test_of_like_trades_at_one_instant_a_cancel_takes_the_same_however_they_came(form):
    terms = {"series": CALL, "price": 2, "size": 1}
    prints = [
        event("trade", 0, id=name * 16, nbbo={"bid": bid, "ask": "2.60"}, **terms)
        for name, bid in (("a", "2.50"), ("b", "2.00"))  # only the second is settled in bulk
    ]
    judging = Judging()
    judging.feed(form(prints))
    assert [v.id for v in by_trade(judging.feed(form([event("cancel", 5, **terms)])))] == ["b" * 16]
