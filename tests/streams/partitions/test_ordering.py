from datetime import date

import pytest

from fatfinger.detectors.settings import Retention, Settings
from fatfinger.streams.records import BROADCAST_HEADER, BY_PRODUCER, TIME_ONLY
from support import bad_clocks
from support.logs_in_memory import WALL, Cluster
from support.tape import PUT, event, finals, quote, run, trade

FORGETFUL = Settings(retention=Retention(spare_quotes=0))
LONG_DATED = "ABC   350119C00050000"
XYZ = "XYZ   270115C00050000"


def only(**counts):
    return lambda topic: counts.get(topic, 0)


def findings(cluster):
    cluster.commit()
    return [(v.id, v.revision, v.finding) for v in cluster.verdicts()]


def a_day(day, count=400):
    """The price doubles half way. Each trade is right for its own time only."""
    price = ["2.50"] * (count // 2) + ["5.00"] * (count // 2)
    quotes = [quote(n, price[n], price[n], LONG_DATED, day=day) for n in range(count)]
    trades = [
        trade(n + 0.5, price[n], id=f"{day}/{n}", series=LONG_DATED, day=day)
        for n in range(0, count, 20)
    ]
    return quotes, trades


def test_a_trade_waits_while_quotes_before_it_are_unread():
    cluster = Cluster()
    cluster.send("quotes", quote(0, 2.5, 2.6), quote(1, 2.5, 2.6), quote(4, 2.0, 2.1))
    cluster.send("trades", trade(5, 2.05))
    cluster.poll(most=only(quotes=2, trades=1))
    cluster.poll(most=0, seconds=600)
    assert findings(cluster) == []
    assert findings(cluster.settle()) == [("T1", 1, "none")]


def test_a_trade_waits_for_its_class_in_quotes_that_are_batched_by_underlying():
    cluster = Cluster()
    cluster.send("quotes", quote(0, 2.5, 2.6), [quote(n, 1, 1.1, XYZ) for n in range(10)])
    cluster.send("quotes", quote(4, 2.0, 2.1))
    cluster.send("trades", trade(5, 2.05))
    cluster.poll(most=only(quotes=2, trades=1))
    cluster.poll(most=0)
    assert findings(cluster.settle()) == [("T1", 1, "none")]


def test_idle_topics_hold_a_trade_for_the_grace_and_no_longer():
    cluster = Cluster(grace_ms=50)
    cluster.send("quotes", quote(0, 2.5, 2.6))
    cluster.send("trades", trade(5, 2.05))
    cluster.poll()
    cluster.poll(seconds=0.049)
    assert findings(cluster) == []
    cluster.poll(seconds=0.002)
    assert findings(cluster) == [("T1", 1, "obvious")]


def test_a_trade_that_quotes_have_passed_needs_no_grace():
    cluster = Cluster()
    cluster.send("quotes", [quote(0, 2.5, 2.6), *(quote(6, 2.5, 2.6) for _ in range(3))])
    cluster.send("trades", trade(5, 2.05))
    cluster.poll()
    assert findings(cluster) == [("T1", 1, "obvious")]


def test_a_quote_that_comes_after_the_grace_withdraws_the_alert():
    cluster = Cluster()
    cluster.send("quotes", quote(0, 2.5, 2.6))
    cluster.send("trades", trade(5, 2.05))
    cluster.settle().send("quotes", quote(4, 2.0, 2.1))
    assert findings(cluster.settle()) == [("T1", 1, "obvious"), ("T1", 2, "none")]
    assert [alert["finding"] for alert in cluster.output("alerts")] == ["obvious", "none"]


@pytest.mark.parametrize(("fast", "slow"), [("quotes", "trades"), ("trades", "quotes")])
def test_a_topic_far_ahead_is_paused_and_not_buffered(fast, slow):
    cluster = Cluster(engine=FORGETFUL, buffer_bytes=2048)
    quotes, trades = a_day("2026-03-10", 2000)
    cluster.send("quotes", *quotes)
    cluster.send("trades", *trades)
    for _ in range(50):
        cluster.poll(most=only(**{fast: 5}))
    worker = cluster.workers[0]
    assert fast not in worker.wanted() and slow in worker.wanted()
    assert worker.inboxes[fast].position <= 15
    assert {found[1:] for found in findings(cluster.settle(20))} == {(1, "none")}
    assert len(cluster.verdicts()) == len(trades)


def test_one_record_may_hold_a_whole_day_of_trades():
    cluster = Cluster(engine=FORGETFUL, buffer_bytes=2048)
    quotes, trades = a_day("2026-03-10")
    cluster.send("trades", trades[::-1])
    cluster.send("quotes", *quotes)
    assert sorted(findings(cluster.settle(7))) == sorted((t["id"], 1, "none") for t in trades)


@pytest.mark.parametrize("buffer_bytes", [2048, 1 << 20])
@pytest.mark.parametrize(
    "days",
    [
        ("2026-03-10", "2016-06-01", "2021-01-05"),
        ("2016-06-01", "2026-03-10", "2018-01-05"),
        ("2026-03-09", "2026-03-10", "2026-03-11"),
    ],
)
def test_tapes_of_different_days_in_any_order(days, buffer_bytes):
    cluster = Cluster(engine=FORGETFUL, buffer_bytes=buffer_bytes)
    for day in days:
        quotes, trades = a_day(day)
        cluster.send("quotes", *quotes)
        cluster.send("trades", *trades)
    assert [found[1:] for found in findings(cluster.settle(9))] == [(1, "none")] * 60
    assert cluster.output("rejected") == []


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize(
    ("topic", "stray"),
    [
        ("quotes", quote(0, 1, 2, LONG_DATED, day="2025-06-02")),
        ("trades", trade(0, 1, series=LONG_DATED, day="2025-06-02")),
        ("underlying", event("underlying_trade", 0, "2025-06-02", symbol="ABC", price=1, size=1)),
        ("control", event("clock", 0, "2025-06-02")),
        ("control", event("clock", 0, "2036-06-02")),
    ],
)
def test_a_lone_timestamp_years_ahead_is_rejected_and_disturbs_nothing(topic, stray, last):
    cluster = Cluster(engine=FORGETFUL, buffer_bytes=4096)
    quotes, trades = a_day("2016-06-01")
    streams = {"quotes": quotes, "trades": trades, "underlying": [], "control": []}
    streams[topic].insert(len(streams[topic]) if last else 3, stray)
    for name, events in streams.items():
        cluster.send(name, *events)
    assert [found[1:] for found in findings(cluster.settle(9))] == [(1, "none")] * 20
    [rejected] = cluster.output("rejected")
    assert rejected["field"] == "ts"
    assert rejected["place"] == f"p.{topic}[0]@{streams[topic].index(stray)}"
    assert list(cluster.workers[0].engine.days) == [date(2016, 6, 1)]


def test_a_stray_time_within_the_day_does_not_run_trades_ahead_of_their_quotes():
    cluster = Cluster(engine=FORGETFUL, buffer_bytes=4096)
    quotes, trades = a_day("2026-03-10")
    quotes.insert(8, quote("15:00", 1, 2, XYZ))
    cluster.send("quotes", *quotes)
    cluster.send("trades", *trades)
    assert [found[1:] for found in findings(cluster.settle(9))] == [(1, "none")] * 20


@pytest.mark.parametrize(
    "comes", ["in a poll of its own", "after quotes decoded early", "with them"]
)
def test_a_stray_quote_does_not_end_a_trade_s_grace(comes):
    cluster = Cluster()
    cluster.send("quotes", [quote(n / 10_000, 2.5, 2.6) for n in range(3000)])
    if comes == "in a poll of its own":
        cluster.poll()
    cluster.send("quotes", quote(600, 1, 1.1, PUT))
    cluster.send("trades", trade(5, 2.05))

    def decode_early(_):
        assert cluster.workers[0].decode_some(cluster.now, WALL)

    cluster.poll(meanwhile=decode_early if "early" in comes else None)
    cluster.send("quotes", [quote(second, 2.0, 2.1) for second in (2, 6, 7, 8)])
    cluster.poll(seconds=0.01)
    assert findings(cluster) == [("T1", 1, "none")]


def test_a_lone_trade_is_accepted_on_a_day_that_a_publisher_has_announced():
    cluster, headers = Cluster(), ((BROADCAST_HEADER, BY_PRODUCER),)
    cluster.send("quotes", *a_day("2016-06-01")[0])
    cluster.settle().send("control", event("clock", 0), key=None, headers=headers)
    cluster.settle().send("trades", trade(5, 2.05, nbbo={"bid": 2.5, "ask": 2.6}))
    assert findings(cluster.settle()) == [("T1", 1, "obvious")]


@pytest.mark.parametrize("witness", ["quote", "clock"])
def test_a_jump_of_years_is_accepted_when_another_event_agrees(witness):
    cluster = Cluster()
    cluster.send("quotes", *a_day("2016-06-01")[0])
    cluster.settle().send("trades", trade(5, 2.05, nbbo={"bid": 2.5, "ask": 2.6}))
    cluster.poll()
    if witness == "quote":
        cluster.send("quotes", quote(0, 2.5, 2.6))
    else:
        headers = ((BROADCAST_HEADER, BY_PRODUCER),)
        cluster.send("control", event("clock", 5), key=None, headers=headers)
    assert findings(cluster.settle()) == [("T1", 1, "obvious")]
    assert cluster.output("rejected") == []


def firmness(cluster):
    return [(v.finding, v.provisional) for v in cluster.settle().verdicts()]


def clock(cluster, moment, sender):
    cluster.send("control", event("clock", moment), key=None, headers=((BROADCAST_HEADER, sender),))


@pytest.mark.parametrize("crash", [False, True])
@pytest.mark.parametrize(
    ("then", "firm"),
    [
        (lambda c: c.send("quotes", quote(6, 1, 2, XYZ)), True),
        (lambda c: clock(c, 5, BY_PRODUCER), True),
        (lambda c: clock(c, 9, TIME_ONLY), False),
        (lambda c: c.send("quotes", *[quote("14:00", 1, 2, XYZ)] * 8), False),
    ],
    ids=["a later quote", "a clock", "a clock from a feed of trades", "a fast venue"],
)
def test_an_error_is_firm_only_once_the_quotes_have_reached_it(then, firm, crash):
    cluster = Cluster()
    cluster.send("quotes", quote(0, 2.5, 2.6))
    cluster.send("trades", trade(5, 2.05))
    assert firmness(cluster) == [("obvious", True)]
    if crash:
        cluster.commit(checkpoint=True)
        cluster.crash()
    then(cluster)
    assert firmness(cluster) == [("obvious", True)] + [("obvious", False)] * firm


def test_a_feed_of_trades_with_their_own_markets_waits_for_no_quotes():
    cluster = Cluster()
    cluster.send("trades", trade(5, 2.05, nbbo={"bid": 2.5, "ask": 2.6}))
    assert firmness(cluster) == [("obvious", False)]


def test_an_open_transaction_of_quotes_holds_a_trade_for_a_bounded_time():
    cluster = Cluster(transaction_wait_ms=2000)
    cluster.send("quotes", quote(0, 2.5, 2.6))
    cluster.uncommitted = 1
    cluster.send("trades", trade(5, 2.05))
    clock(cluster, 9, BY_PRODUCER)
    cluster.poll()
    cluster.poll(seconds=1.9)
    assert findings(cluster) == []
    assert firmness(cluster) == [("obvious", True)]
    cluster.uncommitted = 0  # it was aborted
    assert firmness(cluster) == [("obvious", True), ("obvious", False)]


@pytest.mark.parametrize("most", [1, 1000])
@pytest.mark.parametrize("fault", bad_clocks.FAULTS)
def test_no_other_clock_closes_the_day(fault, most):
    events = bad_clocks.FAULTS[fault](bad_clocks.plain())
    cluster = Cluster(buffer_bytes=4096)
    for n, row in enumerate(events):
        cluster.send(f"{row['type']}s", row)
        if n % most == 0:
            cluster.settle(most)
        if n == 100:
            cluster.crash()
    assert finals(cluster.settle(most).verdicts()) == finals(run(events))
    assert cluster.output("rejected") == []


@pytest.mark.parametrize("other", ["2026-03-09", "2026-03-11"])
def test_a_file_that_is_still_being_read_does_not_hold_up_the_live_day(other):
    cluster, (quotes, trades) = Cluster(), a_day(other, 400)
    cluster.send("trades", trades)
    for n, row in enumerate(quotes):
        cluster.send("quotes", row, quote(n, 2.5, 2.6, PUT))
    cluster.send("trades", trade(5, 2.05, series=PUT))
    for _ in range(20):
        cluster.poll(most=5)
    assert cluster.workers[0].inboxes["quotes"].unread
    assert {("T1", 1, "obvious"), (f"{other}/20", 1, "none")} <= {*findings(cluster)}
