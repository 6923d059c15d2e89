from itertools import permutations

import pytest

from fatfinger.detectors.sme.own_totals import OwnTotals
from fatfinger.detectors.sme.settings import SmeSettings
from fatfinger.detectors.sme.watch import SmeWatch
from fatfinger.models.times import SECOND
from support.sme import error, report
from support.tape import when


def watched(*inputs, own="PHLX", **settings):
    watch = SmeWatch(SmeSettings(**settings), own)
    for item in inputs:
        watch.feed(*(([item], []) if hasattr(item, "finding") else ([], [item])), when(100))
    watch.finish()
    return watch


def by_venue(watch):
    return {name: (v.contracts, v.source) for name, v in watch.status().venues.items()}


def in_any_order(*inputs):
    (outcome, *others) = [by_venue(watched(*order)) for order in permutations(inputs)]
    assert all(other == outcome for other in others)
    return outcome


def test_only_the_highest_revision_counts():
    first, second = error(1, 10, "T"), error(1, 10, "T", revision=2, finding="catastrophic")
    assert in_any_order(first, second, first) == {"PHLX": (10, "own")}
    withdrawn = error(1, 10, "T", revision=3, finding="none")
    assert in_any_order(first, second, withdrawn) == {}
    assert watched(first, withdrawn).peak().score == 0


def test_a_later_report_replaces_one_with_its_start():
    earlier, later = report(0, 30, contracts=50), report(0, 60, contracts=20)
    assert in_any_order(earlier, later, later) == {"CBOE": (20, "report")}


def test_a_later_report_replaces_those_that_it_contains():
    parts = report(0, 30, contracts=5), report(30, 60, contracts=6)
    after = report(60, 90, contracts=1)
    assert in_any_order(*parts, after, report(0, 60, ts=95, contracts=12)) == {
        "CBOE": (13, "report")
    }


def test_a_report_replaces_the_tape_for_its_venue_and_interval_only():
    tape = [error(0, 100, venue="CBOE"), error(60, 7, venue="CBOE"), error(30, 3, venue="BOX")]
    outcome = in_any_order(*tape, report(0, 60, contracts=40))
    assert outcome == {"CBOE": (47, "report"), "BOX": (3, "tape")}


def test_a_zero_report_replaces_the_tape_and_a_shorter_one_gives_it_back():
    seen, zero = error(45, 100, venue="CBOE"), report(0, 60)
    assert in_any_order(seen, zero) == {}
    assert in_any_order(seen, zero, report(0, 30, ts=70)) == {"CBOE": (100, "report")}


def test_a_report_in_our_own_name_is_ignored():
    assert in_any_order(error(1, 5), report(0, 60, "PHLX", contracts=9)) == {"PHLX": (5, "own")}


def test_shares_by_venue_and_class():
    errors = error(1, 30), error(2, 30), error(3, 30), error(4, 30, underlying="XYZ", venue="BOX")
    status = watched(*errors).status()
    assert {name: part.share for name, part in status.venues.items()} == {"PHLX": 75, "BOX": 25}
    assert {name: part.share for name, part in status.classes.items()} == {"ABC": 75, "XYZ": 25}


def test_classes_beyond_the_largest_are_added_together():
    classes = watched(*(error(n, n, underlying=f"C{n}") for n in range(1, 24))).status().classes
    assert (len(classes), next(iter(classes)), classes["other"].contracts) == (21, "C23", 6)


@pytest.mark.parametrize(("unnamed_is_ours", "contracts"), [(True, 11), (False, 1)])
def test_we_report_no_other_venues_totals(unnamed_is_ours, contracts):
    inputs = error(1, 1, venue="PHLX"), error(2, 10), error(3, 100, venue="BOX")
    watch = watched(*inputs, report(0, 10, contracts=1000), unnamed_venue_is_ours=unnamed_is_ours)
    (ours,) = OwnTotals(watch.sources, 1800).due(when(10))
    assert (ours.venue, ours.contracts, ours.start, ours.end) == (
        "PHLX",
        contracts,
        when(0),
        when(10),
    )


def test_our_intervals_grow_then_close_and_quiet_ones_are_zero():
    watch = SmeWatch(own_venue="PHLX")
    own = OwnTotals(watch.sources, 1800)

    def due(now):
        seconds = lambda ts: (ts - when(0)) // SECOND  # noqa: E731
        return [(seconds(t.start), seconds(t.end), t.contracts) for t in own.due(when(now))]

    watch.feed([error(2, 5)])
    assert due(2) == [(0, 3, 5)]
    assert due(9) == []
    assert due(25) == [(0, 10, 5), (10, 20, 0)]
    watch.feed([error(2, 5, revision=2, cancelled=True)])
    assert due(26) == [(0, 10, 0)]
    assert due(9000) == []  # we cannot vouch for a time when no feed came
