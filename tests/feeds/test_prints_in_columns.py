"""A file's prints are the same trades, with the same ids, whether or not they come as columns."""

import random
from pathlib import Path

import pytest

import fatfinger
from fatfinger.feeds import trade_ids
from fatfinger.feeds.files import sorted_trades
from fatfinger.feeds.options import ReadOptions
from fatfinger.feeds.tape import Tape
from support import vendor_files as files
from support.tape import at

DAMAGE = [
    "",
    " ",
    "x",
    "-1",
    "0",
    "007",
    "-0",
    "1-2",
    "57",
    "1.0",
    "1e3",
    "2.30000000000004",
    "0.0000001",
    "9" * 30,
    "13",
    "21",
    "40",
]


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    monkeypatch.setattr(trade_ids, "_WORTH_COMPILING", 400)  # so that a file meets both ways
    monkeypatch.setattr("fatfinger.feeds.cells.columns._WORTH_A_LEXICON", 300)
    monkeypatch.setattr(sorted_trades, "RUN", 300)
    monkeypatch.setattr(sorted_trades, "_BLOCK", 16)
    monkeypatch.setattr(sorted_trades, "_BLOCKS_A_BATCH", 5)
    monkeypatch.setattr("fatfinger.feeds.files.sources.BLOCK", 5000)


def written(form, count=1000):
    from benchmarks.throughput.trade_files import Prints, Session

    return b"".join(getattr(Prints(Session(count, 200)), form)())


def untidy(text, rng, ragged):
    """With equal rows, cells gone wrong, and perhaps lists of regional quotes of any length."""
    header, *lines = text.decode().splitlines()
    rows = [line.split(",") for line in lines for _ in range(rng.choice([1] * 9 + [3]))]
    for row in rng.sample(rows, 150):
        row[rng.randrange(2, len(row))] = rng.choice(DAMAGE)
    tails = [",5,1,1.00,1,1.10" * rng.randrange(3 if ragged else 1) for _ in rows]
    return "\n".join([header, *(",".join(r) + t for r, t in zip(rows, tails, strict=True)), ""])


def read(paths, in_columns, sort=None):
    tape = Tape(map(str, paths), ReadOptions(sort=sort), in_columns=in_columns)
    batches = list(tape)
    prints = [placed for batch in batches for part in batch.trades for placed in part.placed()]
    events = prints + [placed for batch in batches for placed in batch.events]
    spans = [batch.span() for batch in batches if len(batch)]
    assert sort is False or [ts for span in spans for ts in span] == sorted(sum(spans, ()))
    found = sorted(repr(event) for event, _ in events), sorted(place for _, place in events)
    rejections = sorted(str(each) for batch in batches for each in batch.rejections)
    report = tape.report
    return len(prints), (found, rejections, report.rows_read, sorted(report.warnings))


@pytest.mark.parametrize("sort", [None, False])
@pytest.mark.parametrize(("form", "ragged"), [("cboe", 0), ("cboe", 1), ("tcbbo_csv", 0)])
def test_an_untidy_table(tmp_path, form, ragged, sort):
    (path := tmp_path / "trades.csv").write_text(untidy(written(form), random.Random(1), ragged))
    (count, ours), (_, theirs) = read([path], True, sort), read([path], False, sort)
    assert ours == theirs
    assert count > 900
    assert len(ours[1]) > 10


@pytest.mark.parametrize("layout", [files.theta_trade_quote, files.theta_older])
def test_untidy_thetadata(tmp_path, layout):
    rng = random.Random(3)
    ticks = [rng.choice(files.TRADES)._replace(ts=at("10:00") + n * 10**6) for n in range(700)]
    text = layout(ticks)
    for age in (0, -(10**6)) if layout is files.theta_trade_quote else ():
        text += layout(ticks[::100], age).partition("\n")[2]
    (path := tmp_path / "trades.csv").write_text(untidy(text.encode(), rng, False))
    (count, ours), (_, theirs) = read([path], True), read([path], False)
    assert ours == theirs
    assert count > 600


def test_damaged_dbn_records(tmp_path):
    data, rng = bytearray(written("tcbbo_dbn")), random.Random(2)
    for _ in range(200):
        data[-80 * rng.randint(1, 1000) + rng.randrange(2, 80)] = rng.choice([0, 127, 255])
    (path := tmp_path / "trades.dbn").write_bytes(data + data[-800:])
    (count, ours), (_, theirs) = read([path], True), read([path], False)
    assert ours == theirs
    assert count > 900


def test_two_files_with_the_same_trades(tmp_path):
    paths = tmp_path / "a.csv", tmp_path / "b.csv"
    for path in paths:
        path.write_bytes(written("tcbbo_csv", 300))
    assert read(paths, True)[1] == read(paths, False)[1]
    with pytest.warns(fatfinger.InputWarning, match=r"judged once \(300 rows\)"):
        assert len(fatfinger.replay(paths).verdicts) == 300


@pytest.mark.parametrize(("name", "share"), [("cboe/*", 0.9), ("thetadata/spy_trade_quote*", 0.7)])
def test_a_real_file(market_data, monkeypatch, name, share):
    monkeypatch.setattr("fatfinger.feeds.files.sources.BLOCK", 20_000)
    paths = list(market_data.glob(name))
    (count, ours), (_, theirs) = read(paths, True), read(paths, False)
    assert ours == theirs
    assert count > share * len(ours[0][0])
