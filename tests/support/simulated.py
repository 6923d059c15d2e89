"""Judges a simulated tape and compares the verdicts with its answer key."""

from fatfinger.detectors.engine import Engine
from fatfinger.models.errors import Rejection, Unapplied
from fatfinger.models.verdicts import Verdict

CLAIMS = (
    "finding",
    "side",
    "tp",
    "tp_basis",
    "provisional",
    "grounds",
    "own_motion_only",
    "cancelled",
)


def final_verdicts(batches, settings=None):
    engine = Engine(settings)
    output = [record for batch in batches for record in engine.feed(batch)] + engine.finish()
    assert not [record for record in output if isinstance(record, Rejection | Unapplied)]
    return {record.id: record for record in output if isinstance(record, Verdict)}


def assert_matches_key(verdicts, key):
    for planted in key:
        verdict = verdicts[planted.id]
        claims = {n: getattr(planted, n) for n in CLAIMS if getattr(planted, n) is not None}
        assert {name: getattr(verdict, name) for name in claims} == claims, planted.fault
        if planted.action:
            assert verdict.obvious.action == planted.action, planted.fault
    alerts = {name for name, verdict in verdicts.items() if verdict.flagged}
    assert alerts == {planted.id for planted in key if planted.alert}
    ordinary = verdicts.keys() - {planted.id for planted in key}
    assert {verdicts[name].finding for name in ordinary} <= {"none"}
