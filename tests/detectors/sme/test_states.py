from decimal import Decimal

import pytest

from fatfinger.detectors.sme.settings import SmeSettings
from fatfinger.detectors.sme.watch import SmeWatch
from fatfinger.models.sme import Scored, SmeStatus
from fatfinger.models.times import HOUR
from support.sme import changes, error, report, states
from support.tape import when


def live(watch, errors, until):
    records = [record for each in errors for record in watch.feed([each], [], each.ts)]
    return records + watch.feed([], [], when(until))


def test_nothing_is_said_when_nothing_happens():
    watch = SmeWatch()
    assert watch.feed([error(1, 5, finding="none")], [], when(9000)) + watch.finish() == []
    assert watch.peak() == Scored()


@pytest.mark.parametrize(("gap", "contracts"), [(1799, 20), (1800, 10)])
def test_the_window_is_thirty_minutes(gap, contracts):
    watch = SmeWatch()
    watch.feed([error(0, 10), error(gap, 10)])
    assert watch.peak().contracts == contracts


def test_an_event_from_watch_to_cleared():
    records = live(SmeWatch(), [error(5, 100_000), error(65, 300_000)], 4000)
    watch, candidate, cleared = changes(records)
    assert states(records) == ["watch", "candidate", "cleared"]
    assert watch.id == candidate.id == cleared.id == "SME-20260310T140005Z"
    assert (candidate.start, candidate.end, candidate.contracts) == (when(5), when(66), 400_000)
    assert (cleared.ts, cleared.contracts) == (when(66 + 1800 + 300), 400_000)
    chart = [(r.ts, r.contracts, r.state) for r in records if isinstance(r, SmeStatus)]
    assert chart == [
        (when(10), 100_000, "watch"),
        (when(70), 400_000, "candidate"),
        (when(1810), 300_000, "candidate"),
        (when(1870), 0, "candidate"),
        (when(2170), 0, "normal"),
    ]


def test_a_long_event_keeps_its_id_and_its_running_totals():
    errors = [error(minute * 60, 5000) for minute in range(180)] + [error(10_800, 400_000)]
    _, candidate, cleared = found = changes(live(SmeWatch(), errors, 20_000))
    assert len({change.id for change in found}) == 1
    assert (candidate.contracts, candidate.running.contracts) == (545_000, 1_300_000)
    assert (cleared.start, cleared.since, cleared.transactions) == (when(0), when(0), 181)


def test_hovering_at_a_threshold_does_not_flap():
    # Each trade leaves the window four minutes before the next one comes.
    errors = [error(n * 2040, 350_000) for n in range(5)]
    assert states(live(SmeWatch(), errors, 9000)) == ["candidate"]


def test_a_level_just_under_the_warning_keeps_an_event_open():
    errors = [error(0, 20_000, "burst"), *(error(n * 1800, 70_000) for n in range(4))]
    assert states(live(SmeWatch(), errors, 7000)) == ["watch"]


def test_separate_events_have_their_own_ids():
    found = changes(live(SmeWatch(), [error(0, 100_000), error(3600, 100_000)], 3700))
    assert [change.state for change in found] == ["watch", "cleared", "watch"]
    assert found[0].id != found[2].id
    assert found[2].running.contracts == 100_000


def test_the_settings_apply():
    settings = SmeSettings(window_minutes=1, watch_percent=Decimal("0.5"), clear_minutes=1)
    found = changes(live(SmeWatch(settings), [error(0, 2000)], 500))
    assert [(c.state, c.ts) for c in found] == [("watch", when(1)), ("cleared", when(121))]


def test_a_cancel_ends_an_event_and_leaves_no_peak():
    watch = SmeWatch()
    assert states(live(watch, [error(0, 400_000)], 60)) == ["candidate"]
    cancel = error(0, 400_000, revision=2, cancelled=True)
    assert states(watch.feed([cancel], [], when(400))) == ["cleared"]
    assert watch.peak() == Scored()


def test_a_report_that_comes_after_the_event_is_over_still_raises_it():
    watch = SmeWatch()
    (first, _) = changes(live(watch, [error(0, 200_000)], 7200))
    late = watch.feed([], [report(-60, 60, penalty=15_000_000)], when(7201))
    assert [(c.id, c.state) for c in changes(late)] == [
        (first.id, "candidate"),
        (first.id, "cleared"),
    ]
    assert (late[0].start, late[0].ts) == (when(-60), when(60))
    assert states(watch.feed([error(30, 10)], [], when(7202))) == []


def test_late_input_can_show_that_an_event_began_sooner_or_never_ended():
    watch = SmeWatch()
    (first, _) = changes(live(watch, [error(600, 100_000)], 3000))
    assert states(watch.feed([error(0, 90_000)], [], when(3001))) == []
    (again,) = changes(watch.feed([error(2000, 100_000)], [], when(3002)))
    assert (again.id, again.state, again.since) == (first.id, "watch", when(0))


def test_old_days_are_forgotten_but_not_their_peak():
    watch = SmeWatch()
    for day in range(10):
        ts = when(0) + day * 24 * HOUR
        size = 100_000 - day
        watch.feed([error(ts, size)], [report(ts, ts + 60, contracts=1)], ts + HOUR)
    assert watch.peak().contracts == 100_001
    assert len(list(watch.window.occupied(None, None))) == 3
    assert len(watch.sources.reports["CBOE"].by_start) == len(watch.states.episodes) == 3
