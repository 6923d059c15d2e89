import pytest

from fatfinger.detectors.settings import Settings
from fatfinger.streams.partitions.partition import Plan
from fatfinger.streams.rehearsal import rehearse
from fatfinger.streams.settings import DaemonSettings


@pytest.mark.parametrize("rule", [None, "2015"])
def test_it_reads_both_forms_of_quote_and_makes_each_kind_of_alert(rule):
    counts = rehearse(Plan("p", 4, Settings(rule=rule), DaemonSettings())).counts
    assert counts == {
        ("events", "quotes"): 1000,
        ("events", "trades"): 4,
        ("verdicts", "none"): 2,
        **{(what, f): 1 for what in ("verdicts", "alerts") for f in ("obvious", "catastrophic")},
    }
