"""What a checkpoint writes, what it leaves in the input, and what happens when that has gone."""

import pytest

from fatfinger.detectors.saved import trades as saved_trades
from fatfinger.detectors.settings import Retention, Settings
from fatfinger.models.errors import UsageError
from fatfinger.models.times import HOUR
from support import bad_clocks
from support.logs_in_memory import Cluster
from support.tape import event, finals, quote, run, trade, when

FORGETFUL = Settings(retention=Retention(spare_quotes=0))
SERIES = [f"ABC   270115C{n:05d}000" for n in range(1, 101)]


def feed(cluster, events):
    for row in events:
        cluster.send(
            {"quote": "quotes", "trade": "trades", "cancel": "trades"}.get(row["type"], "control"),
            row,
        )
        cluster.poll()
        cluster.poll()
        cluster.commit()


def a_second(n, each=1):
    prices = ((n * 7 + k * k) % 997 / 100 + 1 for k in range(len(SERIES) * each))
    return [
        quote(n + k / 1e4, round(bid, 2), round(bid + 0.05, 2), SERIES[k % len(SERIES)])
        for k, bid in enumerate(prices)
    ]


def stored(cluster):
    return sum(len(piece.value) for piece in cluster.state[0])


def test_quotes_are_left_in_the_input_and_come_back():
    sizes = {}
    for most in (0, 10**6):
        cluster = Cluster(checkpoint_quotes=most)
        for n in range(30):
            cluster.send("quotes", a_second(n, 10))
            cluster.settle()
        cluster.commit(checkpoint=True)
        sizes[most] = stored(cluster)
        cluster.crash()
        assert cluster.workers[0].recovering == (most == 0)
        assert cluster.settle(3).workers[0].engine.size().quotes == 30_000
        assert cluster.output("rejected") == []
    assert sizes[0] * 10 < sizes[10**6]


def test_neither_the_state_nor_what_is_read_again_grows_with_the_day():
    cluster, sizes = Cluster(engine=FORGETFUL, checkpoint_quotes=0), []
    cluster.send("quotes", quote(0, 1, 2, day=bad_clocks.TOMORROW))  # whose day never moves on
    for n in range(600):
        cluster.send("quotes", a_second(n))
        cluster.poll()
        cluster.commit(checkpoint=n % 10 == 9)
        sizes.append(stored(cluster))
    assert max(sizes[400:]) < 1.2 * max(sizes[200:400])
    cluster.crash()
    assert 500 < cluster.workers[0].wanted()["quotes"] <= 541


def test_an_alert_goes_out_while_a_checkpoint_is_half_written():
    cluster = Cluster()
    feed(cluster, bad_clocks.plain(20))
    cluster.commit(checkpoint=True, most=1)
    more = [quote(30, 2.5, 2.6), trade(31, 2.05, id="N"), quote(32, 2.5, 2.6)]
    cluster.send("quotes", more[0], more[2])
    cluster.send("trades", more[1])
    cluster.poll()
    cluster.poll()
    cluster.commit(most=1)
    assert cluster.output("alerts")[-1]["id"] == "N" and cluster.workers[0].checkpoints.begun
    count = len(cluster.verdicts())
    cluster.crash()
    assert len(cluster.settle().verdicts()) == count


@pytest.mark.parametrize("before", [None, 25], ids=["all", "some"])
@pytest.mark.parametrize("checkpoint", ["none", "half way", "last"])
def test_verdicts_keep_their_evidence_when_quotes_expire(checkpoint, before):
    cluster, events = Cluster(checkpoint_quotes=0), bad_clocks.plain(60)
    feed(cluster, events[:45])
    cluster.commit(checkpoint=checkpoint == "half way")
    feed(cluster, events[45:])
    cluster.commit(checkpoint=checkpoint == "last")
    sent = cluster.verdicts()
    assert finals(sent) == finals(run(events))
    cluster.expire("quotes", before=before)
    for _ in range(2):
        cluster.crash()
        assert cluster.settle().verdicts() == sent
    assert [(r["code"], r["count"]) for r in cluster.output("rejected")] == [
        ("input_lost", before or 60)
    ]

    market = {"bid": 2.5, "ask": 2.6}
    feed(cluster, [trade(20.7, 2.05, id="in the gap", nbbo=market), event("cancel", 61, id="T1")])
    feed(cluster, [quote(80, 2.5, 2.6), trade(100, 2.05, id="after"), quote(101, 2.5, 2.6)])
    news = finals(cluster.verdicts()[len(sent) :])
    assert news.keys() == {"in the gap", "T1", "after"}
    assert news["in the gap"].provisional and not news["after"].provisional
    assert news["T1"].cancelled and news["T1"].tp == finals(sent)["T1"].tp


def test_a_halt_and_a_cancel_outlive_their_topics():
    cluster = Cluster()
    cluster.commit()
    halt = event("option_status", 10, underlying="ABC", state="halt")
    feed(cluster, [*bad_clocks.plain(8), event("cancel", 9, id="T1"), halt, trade(11, 1, id="H")])
    sent = cluster.verdicts()
    for topic in ("quotes", "trades", "control"):
        cluster.expire(topic)
    cluster.crash()
    assert cluster.settle().verdicts() == sent
    feed(cluster, [trade(12, 1, id="H2")])
    assert cluster.verdicts()[-1].finding == "halt"


def test_quotes_that_expire_unread_are_a_gap_until_the_first_that_is_left():
    cluster = Cluster()
    feed(cluster, [quote(0, 2.5, 2.6)])
    cluster.send("quotes", quote(4, 2.0, 2.1), quote(30, 2.5, 2.6), quote(70, 2.5, 2.6))
    cluster.send("trades", trade(5, 2.05), trade(60, 2.05, id="T2"))
    cluster.expire("quotes", before=2)
    last = finals(cluster.settle().verdicts())
    assert {name: v.provisional for name, v in last.items()} == {"T1": True, "T2": False}


def test_a_checkpoint_knows_its_topics():
    cluster = Cluster()
    cluster.plan = cluster.plan._replace(topic_ids={"quotes": "a", "trades": "b"})
    cluster.crash()
    cluster.commit()
    cluster.plan = cluster.plan._replace(topic_ids={"quotes": None, "trades": "c"})
    with pytest.raises(UsageError, match=r"^p\.trades: deleted and made again"):
        cluster.crash()


@pytest.mark.parametrize(("gone", "said"), [(0, "only the journal"), (2, "entry 3 is missing")])
def test_a_state_topic_that_has_lost_an_entry_is_refused(gone, said):
    cluster = Cluster()
    feed(cluster, bad_clocks.plain(4))
    del cluster.state[0][gone]
    with pytest.raises(UsageError, match=f"the checkpoint is damaged: {said}"):
        cluster.crash()


def test_alerts_go_out_while_the_checkpoint_after_a_loss_is_half_written():
    cluster = Cluster(checkpoint_quotes=0)
    feed(cluster, bad_clocks.plain(20))
    sent = cluster.verdicts()
    cluster.expire("quotes")
    cluster.crash()
    cluster.send("quotes", quote(80, 2.5, 2.6), quote(101, 2.5, 2.6))
    cluster.send("trades", trade(100, 2.05, id="after"))
    for _ in range(9):
        cluster.poll()
    cluster.commit(most=1)
    assert cluster.output("alerts")[-1]["id"] == "after" and cluster.workers[0].checkpoints.begun
    cluster.crash()
    cluster.settle().send("quotes", quote(99, 2, 2.1))
    news = cluster.settle().verdicts()[len(sent) :]
    assert [(v.id, v.finding) for v in news] == [("after", "obvious"), ("after", "none")]
    assert [r["code"] for r in cluster.output("rejected")] == ["input_lost"]


def test_a_day_that_has_ended_since_the_checkpoint_stays_ended():
    cluster, later = Cluster(engine=FORGETFUL), when(0) + 72 * HOUR
    feed(cluster, [*bad_clocks.plain(4), event("cancel", 9, id="nothing")])
    cluster.commit(checkpoint=True)
    clocks = [event("clock", later + n) for n in range(30)]
    feed(cluster, clocks)
    assert cluster.workers[0].engine.ended and cluster.workers[0].unsaved
    said = cluster.output("rejected")
    cluster.crash()
    cluster.settle()
    assert cluster.workers[0].engine.ended and cluster.output("rejected") == said != []


def test_closed_trades_are_left_for_later_and_can_still_be_revised(monkeypatch):
    monkeypatch.setattr(saved_trades, "_BYTES", 1000)
    cluster = Cluster(engine=Settings(retention=Retention(revision_minutes=5, spare_quotes=0)))
    feed(cluster, [*bad_clocks.plain(40), *(event("clock", 900 + n) for n in range(20))])
    cluster.commit(checkpoint=True, most=1)
    while cluster.workers[0].checkpoints.begun:
        cluster.commit(most=1)
    cluster.commit(checkpoint=True)
    sent = finals(cluster.verdicts())
    for name in sent:
        cluster.crash()
        feed(cluster, [event("cancel", 950, id=name)])
        cluster.settle()
    assert cluster.deferred > len(sent) > 5
    last = finals(cluster.verdicts())
    assert all(last[name].cancelled and last[name].tp == sent[name].tp for name in sent)
