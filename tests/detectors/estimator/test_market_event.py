import random

import pytest
from msgspec.structs import replace

from fatfinger.detectors.engine import Engine
from fatfinger.detectors.evidence import calm
from fatfinger.detectors.settings import Settings
from fatfinger.detectors.snapshot import snapshot
from fatfinger.feeds.simulator import Plan, Tape
from fatfinger.models import wire
from fatfinger.models.times import SECOND
from support.command import fatfinger, final_verdicts, records
from support.random_tapes import PRICES, in_batches, random_tape
from support.tape import CALL, at, cents, quote, run, trade
from support.tape import event as event_of


def test_a_selloff_in_unquoted_series_is_flagged_and_raises_the_candidate(tmp_path):
    plan = Plan(
        seed=3, events=40_000, faults="none", scenario="2013-unquoted", scenario_trades=1500
    )
    tape, path = Tape(plan), tmp_path / "tape.jsonl"
    path.write_bytes(b"".join(tape.lines()))
    output = records(fatfinger("replay", path, "--format", "jsonl").stdout)

    alerts, planted = final_verdicts(output), {each.id for each in tape.answer_key()}
    assert alerts.keys() <= planted
    assert len(alerts) >= 0.95 * len(planted)
    assert all(alert["provisional"] for alert in alerts.values())
    assert "candidate" in [line["state"] for line in output if line["type"] == "sme"]


@pytest.mark.parametrize("seed", range(12))
def test_the_short_way_for_an_unquoted_series_gives_what_the_long_way_does(seed, monkeypatch):
    rng, dark = random.Random(seed), [series(k, "C") for k in (45, 50, 55, 300)]
    tape = enumerate(random_tape(seed, 200))  # the class is calm at first
    events = [e for n, e in tape if e["type"] == "trade" or (n > 100 and rng.random() < 0.3)]
    for n in range(30):
        ts = at("09:29:55") + rng.randrange(40 * SECOND)
        events.append(trade(ts, rng.choice(PRICES), 10, id=f"plain{n}"))
    for event in events:
        if event["type"] == "trade":
            event["series"] = rng.choice(dark)
    for event in rng.choices(events, k=60) * (seed % 4 > 0):  # or there is nothing to estimate from
        strike = rng.choice([44, 46, 48, 52, 54, 56])
        value = 2 + (50 - strike) / 2 + (50 - strike) ** 2 / 20
        bid = cents(round(100 * value))
        events.append(quote(event["ts"] - 1, bid, bid + cents(10), series(strike, "C")))
    events.append(event_of("option_status", events[0]["ts"], series=series(46, "C"), state="halt"))
    batches = in_batches(sorted(events, key=lambda e: e["ts"]), rng, 20)
    settings = Settings(estimator=replace(Settings().estimator, enabled=seed != 1))
    taken, unquoted = [], calm._unquoted
    monkeypatch.setattr(calm, "_unquoted", lambda *given: taken.append(given) or unquoted(*given))

    def outcome():
        engine = Engine(settings)
        return wire.encode(run(*batches, engine=engine)), snapshot(engine)

    short = outcome()
    assert taken
    monkeypatch.setattr(calm, "_unquoted", lambda *_: None)
    assert short == outcome()


def series(strike, right):
    return f"{CALL[:12]}{right}{strike:05d}000"
