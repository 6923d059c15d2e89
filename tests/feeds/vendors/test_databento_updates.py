"""The one pass over a block of quotes, held to the general reader of Databento's records."""

import random

import databento_dbn
import pytest

from fatfinger.feeds.files import sources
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
