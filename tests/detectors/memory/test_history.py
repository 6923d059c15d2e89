"""The quote store, held to a plain list of everything that it was given."""

import random
from itertools import product

import numpy as np
import pytest

from fatfinger.detectors.memory.quotes import history as history_module
from fatfinger.detectors.memory.quotes import window
from fatfinger.detectors.memory.quotes.history import QuoteHistory
from fatfinger.detectors.memory.quotes.last_narrow import last_narrow
from fatfinger.detectors.memory.quotes.segment import Segment
from fatfinger.detectors.memory.quotes.series import ROW, Quotes, Sources, Spliced
from fatfinger.detectors.settings import Retention
from fatfinger.models.columnar.quotes import SOURCE, TS, Catalog, QuoteColumns
from fatfinger.models.times import HOUR, SECOND
from support.tape import when

NAMES = [f"ABC   270115C{strike:08d}" for strike in range(1, 9)]
CENT = 10**7


@pytest.fixture(autouse=True)
def small(monkeypatch, either_way):
    monkeypatch.setattr(window, "SEGMENT", 50)
    monkeypatch.setattr(history_module, "_WORTH_SPLICING", 40)


def batches(rng, venues, late, steps=120):
    """With equal stamps, quiet series, odd prices, and quotes that are late or hours ahead."""
    catalog = Catalog()
    series = list(map(catalog.series_code, NAMES))
    sources = [catalog.source_code((venue, None, None, None, None, False)) for venue in venues]
    for step in range(steps):
        now, rows = when(2 * step), []
        for _ in range(rng.randint(1, 40)):
            ts = now - rng.choice(late) * SECOND + HOUR * (rng.random() < 0.002)
            bid = rng.randrange(100, 300) * CENT + rng.choice([0] * 20 + [1, 30_000 * 100 * CENT])
            rows.append((ts, bid, bid + rng.choice([5, 500, 600]) * CENT, rng.choice(sources)))
        codes = rng.choices(series, [3**n for n in range(len(NAMES))], k=len(rows))
        yield now, QuoteColumns(catalog, np.array(codes, np.int32), np.array(rows))


def by_venue(rows):
    return {row[SOURCE] >> 32: row for row in rows}


@pytest.mark.parametrize("venues", [[None], ["A", "B", "C"], [None, "A", "B"]])
@pytest.mark.parametrize(("late", "spare"), [([0], 0), ([0, 0, 1, 25], 0), ([0, 3], 900)])
@pytest.mark.parametrize("seed", range(2))
def test_it_answers_as_if_it_had_kept_everything(seed, venues, late, spare):
    rng, history = random.Random(seed), QuoteHistory(Retention(spare_quotes=spare))
    given = {name: Quotes(bytearray(), 0, history.sources) for name in NAMES}
    for now, columns in batches(rng, venues, late):
        history.append(columns)
        for code, row in zip(columns.series, history.translate(columns)[1].tolist(), strict=True):
            given[NAMES[code]].insert(tuple(row))
        history.trim(now)
        for name in rng.sample(NAMES, 3):
            held, whole = history.of(name), given[name]
            assert held.knows(now - 60 * SECOND)
            ts = max(held.since + 1, now - rng.randrange(100) * SECOND)
            assert by_venue(held.standing(ts)) == by_venue(whole.between(0, ts))
            assert held.between(ts, now + 2 * HOUR) == whole.between(ts, now + 2 * HOUR)
            assert list(ROW.iter_unpack(held.rows)) == list(held.at(0, len(held)))
            if (good := last_narrow(whole, whole.position(ts))) is not None:
                row = held.row(last_narrow(held, held.position(ts)))
                assert row[TS] == whole.row(good)[TS]
                beside = by_venue(held.standing(row[TS] + 1))
                if max(late) == 0 or venues == [None]:
                    assert beside == by_venue(whole.between(0, row[TS] + 1))
    assert max(spare, 500) <= len(history) <= max(spare * 1.3, 950)


@pytest.mark.parametrize(("late", "spare"), [([0], 0), ([0, 0, 1, 25, 70], 0), ([0, 3], 900)])
@pytest.mark.parametrize("segment", [50, 400])
def test_trades_that_are_looked_up_together_keep_what_each_would_alone(
    late, spare, segment, monkeypatch
):
    monkeypatch.setattr(window, "SEGMENT", segment)
    rng, history = random.Random(segment), QuoteHistory(Retention(spare_quotes=spare))
    for now, columns in batches(rng, [None], late, 70):
        history.append(columns)
        names = rng.choice([NAMES, NAMES[-1:]])  # many trades in one series have the newest sorted
        ages = (rng.choice([0, 2 * SECOND - 1, 7 * SECOND, 65 * SECOND]) for _ in range(6))
        trades = [(rng.choice(names), now + n * SECOND - age) for n, age in enumerate(ages)]
        alone = [history.excerpt(*trade) for trade in trades]
        history.expect(trades)
        for trade, one in zip(trades, alone, strict=True):
            other = history.excerpt(*trade)
            assert trade in history._expected or not history._found or not len(one.quotes)
            assert (other.quotes.rows, other.trail) == (one.quotes.rows, one.trail)
            assert other.quotes.since == one.quotes.since
        history.trim(now)


def test_a_segment_orders_a_series_that_came_backward():
    times = np.repeat(np.arange(when(0), when(0) - 200, -1), 2)
    rows = np.column_stack([times, np.arange(400), np.zeros((400, 2), np.int64)])
    expected = sorted(rows.tolist(), key=lambda row: row[TS])
    assert Segment.of(np.zeros(400, np.int32), rows).rows().tolist() == expected


def test_a_segment_gives_back_any_terms_exactly():
    most = (1 << 21) * CENT
    prices = [0, 1, CENT - 1, CENT, most - CENT, most, 10**15]
    sources = [0, (1 << 15) - 1, 1 << 15, 63 << 32 | 7, 64 << 32 | 7]
    rows = [[when(0), *terms] for terms in product(prices, prices, sources)]
    segment = Segment.of(np.zeros(len(rows), np.int32), np.array(rows))
    assert segment.rows().tolist() == rows
    spliced = Spliced([segment.words[:100], segment.words[100 : 2 * len(rows)]], 0, Sources())
    assert [list(spliced.row(n)) for n in range(len(rows))] == rows
    assert spliced.table(3, 200).tolist() == rows[3:200]


@pytest.mark.parametrize(("series", "source"), [(0, 1), (0, -1), (1 << 20, 0)])
def test_columns_that_are_not_of_their_catalog_are_refused(series, source):
    (catalog := Catalog()).series_code(NAMES[0])
    columns = QuoteColumns(catalog, np.array([series]), np.array([[when(0), 1, 2, source]]))
    with pytest.raises(IndexError):
        QuoteHistory(Retention()).append(columns)


def test_a_thin_day_makes_few_segments(monkeypatch):
    monkeypatch.setattr(window, "SEGMENT", 1 << 18)
    history = QuoteHistory(Retention())
    for now, columns in batches(random.Random(0), [None], [0], 1500):
        history.append(columns)
        history.trim(now)
    assert len(history.window.older) + len(history.window.recent) < 25
    assert len(history) == history.appended


def test_trades_are_looked_up_after_a_lull_that_dropped_every_segment():
    history, catalog = QuoteHistory(Retention(spare_quotes=0)), Catalog()
    for second, count in ((0, 60), (500, 5)):
        rows = [[when(second) + n, CENT, 2 * CENT, 0] for n in range(count)]
        codes = np.full(count, catalog.series_code(NAMES[0]), np.int32)
        history.append(QuoteColumns(catalog, codes, np.array(rows)))
        history.trim(when(second))
        history.expect((NAMES[0], when(second + n)) for n in (1, 2, 3))
    assert history.window.count == 5
    assert history.excerpt(NAMES[0], when(501)).quotes.row(-1)[TS] == when(500) + 4
