"""The one pass over a block of quotes, held to the general reader of Databento's records."""

import random

import databento_dbn
import pytest

from fatfinger.feeds.files import sources
from fatfinger.feeds.options import ReadOptions
from fatfinger.feeds.tape import Tape
from fatfinger.feeds.vendors.databento import dbn
from fatfinger.feeds.vendors.databento.records import Meanings
from support.reading import read, saved
from support.tape import CALL, PUT, at
from support.vendor_files import Tick, dbn_file, dbn_record


def untidy(seed):
    """Quotes of the market and of a venue, with a few trades, samples, flags and damaged bytes."""
    rng, records = random.Random(seed), []
    for n in range(400):
        ts, bid = at("10:00") + n // 3 * 10**8, rng.choice([None, "2.50", "2.55"])
        price = "2.60" if rng.random() < 0.1 else None
        schema = rng.choices(["cmbp-1", "mbp-1", "cbbo-1s"], [80, 20, 1])[0]
        record = dbn_record(Tick(ts, rng.choice([CALL, PUT]), bid, "3.00", price, 1), schema)
        if rng.random() < 0.01:
            record.flags = databento_dbn.F_MAYBE_BAD_BOOK
        records.append(data := bytearray(bytes(record)))
        if rng.random() < 0.04:
            data[rng.choice([1, 4, 14, 15, 28, 54, 55, 63, 72, 76])] = rng.choice([0, 84, 255])
        if rng.random() < 0.02:
            records.append(databento_dbn.SystemMsg(ts, "Heartbeat"))
    return dbn_file(records)[: rng.choice([-1, None])]


@pytest.mark.parametrize("seed", range(6))
def test_it_gives_what_the_general_reader_does(seed, tmp_path, monkeypatch, either_way):
    path, taken, of_updates = saved(tmp_path, untidy(seed)), [], Meanings.of_updates

    def counted(*given):
        taken.append(of_updates(*given))
        return taken[-1]

    monkeypatch.setattr(sources, "BLOCK", 250 + seed)  # so that most records are cut in two
    monkeypatch.setattr(Meanings, "of_updates", counted)
    quick = read(path)
    assert sum(batch is not None for batch in taken) > 10
    monkeypatch.setattr(dbn, "sift", lambda *_: None)
    monkeypatch.setattr(sources.File, "read_again", lambda *_: False)
    general = read(path)
    assert quick.rejections and quick.events
    assert (quick.content, quick.report) == (general.content, general.report)


def dense(series=CALL, bid="2.50", ask="3.00", start=0):
    """Quotes in `CALL`, and among them enough trades to be read as columns."""
    times = range(at("10:00") + start * 10**9, at("10:00") + (start + 9) * 10**9, 10**7)
    ticks = (
        Tick(ts, series, bid, ask, "2.60", 1) if n % 9 == 8 else Tick(ts, CALL, "2.50", "3.00")
        for n, ts in enumerate(times)
    )
    return [dbn_record(tick, "cmbp-1") for tick in ticks]


def judged(path, **options):
    tape = Tape([str(path)], ReadOptions(**options), judged=True, in_columns=True)
    return list(tape), tape.report


def test_trades_among_quotes_are_the_same_as_columns(tmp_path):
    path = saved(tmp_path, dbn_file(dense()))
    batches, _ = judged(path)
    trades = [p.event for batch in batches for part in batch.trades for p in part.placed()]
    assert len(trades) == 100 and trades == read(path).events


def test_trades_with_no_nbbo_and_no_quotes_are_warned_of(tmp_path):
    _, report = judged(saved(tmp_path, dbn_file(dense(PUT, None, None))))
    assert "have no quotes at all" in str(report)


def test_a_step_back_is_warned_of_where_the_order_is_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK", 4000)
    _, report = judged(saved(tmp_path, dbn_file(dense(start=500) + dense())), sort=False)
    assert "not in time order" in str(report)


def test_a_read_error_costs_nothing_that_was_read(tmp_path, monkeypatch):
    stored = sources.File._stored

    def failing(self, peeking):
        yield from stored(self, peeking)
        if not peeking:
            raise OSError(5, "Input/output error")

    monkeypatch.setattr(sources.File, "_stored", failing)
    batches, _ = judged(saved(tmp_path, dbn_file(dense())), sort=True)
    assert sum(map(len, batches)) == 900 and any(batch.rejections for batch in batches)
