from fatfinger.feeds.simulator import Plan, Tape
from support.command import fatfinger, final_verdicts, records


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
