"""The parts of the benchmark that need no broker and no peer, on tiny tapes. Nothing is timed."""

import mmap
import os
import re
import struct
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest

import fatfinger
from fatfinger.models.decoding.arrow.decoder import ArrowDecoder
from fatfinger.models.decoding.lines import LineDecoder

ROOT = Path(__file__).parents[2]


@pytest.fixture
def tape(tmp_path):
    from benchmarks.throughput import tapes

    def written(plan, form):
        return tapes.Tape(tmp_path / form, tapes._write(plan, form, tmp_path / form))

    return written


def alerts(file):
    found = fatfinger.replay(file.path, alerts_only=True).alerts
    assert len(found) == file.errors > 0
    return sorted((v.series, v.price, v.size, v.finding, v.tp) for v in found)


@pytest.mark.filterwarnings("ignore:.*have no quotes at all")
def test_replay_finds_the_planted_errors_in_every_form_of_a_line(tape, monkeypatch):
    from benchmarks.throughput import market

    monkeypatch.setattr(market, "_DRAWN", 2000)  # so that the quotes repeat
    line = market.Line(5, 1000, 300, 50, 2)
    first, *others = (alerts(tape(line, form)) for form in ("jsonl", "rich.jsonl", "dbn"))
    assert others == [first, first]
    assert alerts(tape(market.Line(2, 10_000, 400, 500, 1, unquoted=True), "jsonl"))


def test_replay_finds_the_planted_errors_in_every_form_of_a_session(tape):
    from benchmarks.throughput.trade_files import Session

    first, *others = (alerts(tape(Session(8000, 300), f)) for f in ("cboe.csv", "tcbbo.csv", "dbn"))
    assert others == [first, first]


def test_every_form_of_record_has_the_same_quotes(monkeypatch):
    from benchmarks.throughput import forms, market
    from benchmarks.throughput.on_kafka.broker import by_underlying, stretches

    monkeypatch.setattr(market, "_DRAWN", 2000)
    line = market.Market(market.Line(4, 1000, 2000))
    tick = list(stretches(line, 25))[-1]
    lines = forms.JsonQuotes(line).of(tick)
    [ours] = ArrowDecoder().decode(forms.ArrowQuotes(line).of(tick), str).quotes
    assert list(ours.quotes()) == list(LineDecoder().decode(lines, str).quotes[0].quotes())
    [packed] = forms.PackedQuotes(line).of(tick)
    assert list(struct.iter_unpack(">21s3q", packed[1:])) == [
        (quote.series.encode(), *row[:3])
        for quote, row in zip(ours.quotes(), ours.rows.tolist(), strict=True)
    ]
    sent = b"".join(value for _, value in by_underlying(lines, True))
    assert sorted(sent.splitlines()) == sorted(lines.splitlines())


def test_a_feed_made_beforehand_has_the_tape_s_lines(monkeypatch):
    from benchmarks.throughput import forms, market
    from benchmarks.throughput.on_kafka.feed import Feed

    monkeypatch.setattr(market, "_DRAWN", 2000)
    line = market.Market(market.Line(12, 1000, 300, 50, 2))
    feed, tape = list(Feed(line, "JSON")), forms.JsonQuotes(line)
    assert [b"".join(value for _, value in due.quotes) for due in feed] == [*map(tape.of, line)]
    assert {name for due in feed for name in due.errors} == line.planted


def test_a_rate_leaves_out_the_warm_up_and_a_figure_says_when_it_misses():
    from benchmarks.throughput.on_kafka.backlog import steady_rate
    from benchmarks.throughput.table import Figure

    assert steady_rate([(0, 5), (1, 10), (2, 110), (3, 210)], 1 / 3) == 100
    assert str(Figure("speed", [1.8, 1.9, 2], "times", at_least=2)).endswith("MISSED")
    assert str(Figure("delay", [1, 250, 900], "ms", at_most=250)).endswith(
        "met (rounds differ by over 20%)"
    )


def test_a_row_runs_alone(tmp_path):
    words = [sys.executable, "-m", "benchmarks.throughput", "dbn", "--runs=1", "--scale=0.001"]
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    printed = subprocess.check_output(words, cwd=ROOT, env=env, text=True)
    assert "to P" in printed.splitlines()[-2]


def test_a_missing_folder_for_the_broker_is_refused_at_once(tmp_path):
    words = [sys.executable, "-m", "benchmarks.throughput", "--broker-log", tmp_path / "none"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{tmp_path / 'none'} is not a folder" in done.stderr


def test_rounds_take_turns_and_each_load_is_spread_over_the_run():
    from benchmarks.throughput.on_kafka.latency import ARROW, JSON, turns

    order = turns(3, {JSON: 2, ARROW: 4})
    assert Counter(order) == {(n, load): 2 + 2 * (load is ARROW) for n, load in order}
    assert [n for n, load in order if load is JSON] == [0, 1, 2, 2, 1, 0]
    assert [load for _, load in order] == [ARROW, JSON, ARROW] * 6


def test_a_log_too_large_for_memory_goes_to_disk():
    from benchmarks.throughput.on_kafka.log_memory import log_folder

    assert (log_folder(1000), log_folder(1e15)) == ("/dev/shm", tempfile.gettempdir())


def test_a_reserve_gives_its_pages_back_as_they_are_asked_for():
    from benchmarks.throughput.on_kafka.log_memory import reserved

    def megabytes():
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6

    with reserved(100_000_001) as reserve:
        full = megabytes()
        for _ in range(400):
            reserve.give(100_000)
        assert full - megabytes() == pytest.approx(40, abs=5)
        reserve.give(10**9)
        reserve.give(1)
        assert full - megabytes() == pytest.approx(100, abs=5)


def test_a_tape_is_held_in_memory_and_then_let_go(tmp_path):
    from benchmarks.throughput.page_cache import in_memory
    from benchmarks.throughput.processes import Failed

    (path := tmp_path / "tape").write_bytes(bytes(1 << 20))
    with in_memory(path) as holder:
        mapping = Path(f"/proc/{holder.pid}/smaps").read_text().partition(str(path))[2]
        assert re.findall(r"Rss: +(\d+) kB", mapping)[0] == "1024"
    assert holder.returncode == 0
    with pytest.raises(Failed, match=r"could not hold .*missing"), in_memory(tmp_path / "missing"):
        pass


def test_a_contender_that_a_signal_ends_is_reported_with_its_name():
    from benchmarks.throughput.processes import Failed, run

    with pytest.raises(Failed, match="was ended by SIGTERM"):
        run([sys.executable, "-c", "import signal; signal.raise_signal(signal.SIGTERM)"])


def test_a_round_of_two_passes_has_one_early_and_one_late(tmp_path):
    from benchmarks.throughput.processes import Command, there_and_back

    count = Command(["sh", "-c", 'echo >> "$0"; wc -l < "$0"', tmp_path / "passes"])
    rounds = there_and_back(3, count)
    assert [[int(run.last_line) for run in runs] for (runs,) in rounds] == [[1, 6], [2, 5], [3, 4]]
