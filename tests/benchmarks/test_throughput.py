"""The parts of the benchmark that need no broker and no peer, on tiny tapes. Nothing is timed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


def test_replay_finds_the_planted_errors_in_both_forms_of_a_tape(tmp_path):
    from benchmarks.throughput.dbn_tape import write_dbn
    from fatfinger.feeds.simulator import Plan, Tape
    from support.command import FATFINGER

    plan = Plan(series=50, events=2000, faults="burst")
    (tmp_path / "tape.jsonl").write_bytes(b"".join(Tape(plan).lines()))
    write_dbn(plan, tmp_path / "tape.dbn")

    def alerts(name):
        words = [FATFINGER, "replay", tmp_path / name, "--format", "jsonl"]
        records = map(json.loads, subprocess.check_output(words).splitlines())
        fields = ("ts", "series", "price", "finding", "tp")
        return [[r[field] for field in fields] for r in records if r["type"] == "verdict"]

    found = alerts("tape.jsonl")
    assert len(found) == 200
    assert alerts("tape.dbn") == found


@pytest.mark.parametrize("batched", [False, True])
def test_every_contender_is_sent_every_event_in_its_underlyings_order(batched):
    from benchmarks.throughput.broker import records, trades_in
    from fatfinger.feeds.simulator import Plan, Tape

    lines = b"".join(Tape(Plan(series=500, events=3000, faults="burst")).lines()).splitlines(True)
    assert len(dict(trades_in(lines))) == 300
    for merged in (False, True):
        sent = []
        for held in records(lines, batched, merged).values():
            latest = {}
            for key, value in held:
                sent += value.splitlines(True)
                for event in map(json.loads, value.splitlines()):
                    assert (event.get("symbol") or event["series"][:6]).strip() == key.decode()
                    assert event["ts"] >= latest.get(key, 0)
                    latest[key] = event["ts"]
        assert sorted(sent) == sorted(lines)


def test_a_rate_leaves_out_the_warm_up_and_a_figure_says_when_it_misses():
    from benchmarks.throughput.backlog import steady_rate
    from benchmarks.throughput.table import Figure

    assert steady_rate([(0, 5), (1, 10), (2, 110), (3, 210)], 1 / 3) == 100
    assert str(Figure("speed", [1, 1.9, 9], "times", at_least=2)).endswith("MISSED")
    assert str(Figure("delay", [1, 250, 900], "ms", at_most=250)).endswith("met")


def test_a_row_runs_alone(tmp_path):
    words = [sys.executable, "-m", "benchmarks.throughput", "burst", "--runs=1", "--scale=0.002"]
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    printed = subprocess.check_output(words, cwd=ROOT, env=env, text=True)
    assert "alerts/s" in printed.splitlines()[-1]
