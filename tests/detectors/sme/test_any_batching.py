"""The watch against a plain recount, on seeded tapes."""

import random
from itertools import dropwhile, pairwise

import pytest

from fatfinger.detectors.sme.settings import SmeSettings
from fatfinger.detectors.sme.statistics import (
    amount_of,
    contribution,
    is_significant,
    percentages,
    scored,
)
from fatfinger.detectors.sme.watch import SmeWatch
from fatfinger.models.events import PeerReport
from fatfinger.models.times import SECOND
from support.sme import changes, error, report, states
from support.tape import when

SETTINGS = SmeSettings(window_minutes=2, clear_minutes=1)
END = 3000


def tape(rng):
    errors = [
        error(
            rng.uniform(0, 2400),
            rng.choice([1, 300, 30_000, 60_000, 150_000]),
            venue=rng.choice(["PHLX", "CBOE", "BOX"]),
            underlying=rng.choice(["ABC", "XYZ"]),
        )
        for _ in range(50)
    ]
    starts = rng.sample(range(0, 2400, 60), 8)
    return errors, [report(s, s + 60, contracts=rng.choice([0, 200_000])) for s in starts]


def recount(errors, reports):
    """The amount in the window at every second."""

    def reported(e):
        return any(r.venue == e.venue and r.start <= e.ts < r.end for r in reports)

    counted = [(e.ts // SECOND, contribution(e)) for e in errors if not reported(e)]
    counted += [(r.end // SECOND - 1, amount_of(r)) for r in reports]
    ends = {at + shift for at, _ in counted for shift in (0, 120)}
    return [sum(amount for at, amount in counted if end - 120 < at <= end) for end in ends]


def fed(inputs, clock):
    watch, records = SmeWatch(SETTINGS, "PHLX"), []
    for item in inputs:
        batch = ([], [item]) if isinstance(item, PeerReport) else ([item], [])
        records += watch.feed(*batch, clock(item))
    return watch, records + watch.feed([], [], when(END))


@pytest.mark.parametrize("seed", range(25))
def test_one_batch_says_what_many_do(seed):
    errors, _ = tape(random.Random(seed))
    errors.sort(key=lambda each: each.ts)
    whole = SmeWatch(SETTINGS, "PHLX").feed(errors, [], when(END))
    assert changes(whole)
    assert whole == fed(errors, lambda item: item.ts)[1]


@pytest.mark.parametrize("seed", range(60))
def test_any_order_gives_the_recount(seed):
    rng = random.Random(seed)
    errors, reports = tape(rng)
    gone = rng.sample(errors, 10)
    cancels = [
        error(e.ts, e.size, venue=e.venue, underlying=e.underlying, revision=2, cancelled=True)
        for e in gone
    ]
    inputs = [*errors, *reports, *cancels, *errors[:5]]
    rng.shuffle(inputs)
    watch, records = fed(inputs, lambda item: item.ts)

    windows = recount([e for e in errors if e not in gone], reports)
    assert watch.peak().score == max(scored(amount).score for amount in windows)
    if any(is_significant(percentages(amount)) for amount in windows):
        assert "candidate" in states(records)
    assert watch.status().venues == {}
    for name in {change.id for change in changes(records)}:
        said = [change.state for change in changes(records) if change.id == name]
        assert said[-1] == "cleared"
        assert all(a != b for a, b in pairwise(said))
        assert "watch" not in dropwhile(lambda state: state != "candidate", said)
    for change in changes(records):
        assert sum(part.contracts for part in change.classes.values()) == change.contracts
    ids = [episode.id for episode in watch.states.episodes]
    assert len(set(ids)) == len(ids)
