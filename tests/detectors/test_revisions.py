from fatfinger.detectors.engine import Engine
from fatfinger.models.errors import Rejection
from fatfinger.models.verdicts import Aftermath
from support.tape import CALL, PUT, event, finals, quote, run, trade, when

MARKET = quote(0, 1, "1.05")


def cancel(moment, **fields):
    return event("cancel", moment, **{"series": CALL, "price": "1.05", "size": 1} | fields)


def cancelled(*events):
    return [name for name, v in finals(run([MARKET, *events])).items() if v.cancelled]


def test_a_late_quote_withdraws_an_alert_once():
    output = run([MARKET, trade(5, 2)], [quote(4, 2, 2)], [event("cancel", 6, id="T1")])
    assert [(v.revision, v.finding, v.is_alert) for v in output] == [
        (1, "catastrophic", True),
        (2, "none", True),
        (3, "none", False),
    ]


def test_what_changes_nothing_sends_nothing():
    halt = event("option_status", 1, series=PUT, state="halt")
    assert len(run([MARKET, trade(5, 1)], [quote(-1, 9, 9), quote(5, 9, 9), halt], [MARKET])) == 1


def test_a_cancel_without_a_pointer_takes_the_latest_earlier_trade():
    trades = [trade(t, "1.05", id=f"T{t}") for t in (1, 2, 9)]
    assert cancelled(*trades, cancel(5)) == ["T2"]
    assert cancelled(*trades, cancel(5), cancel(6)) == ["T1", "T2"]
    assert cancelled(*trades, cancel(5), event("cancel", 6, id="T2")) == ["T1", "T2"]
    assert cancelled(*trades, cancel(5, size=2), cancel(5, price="1.06")) == []


def test_a_cancel_keeps_to_its_venue():
    trades = trade(1, "1.05", venue="BX"), trade(2, "1.05", id="T2", venue="CBOE")
    assert cancelled(*trades, cancel(5, venue="BX")) == ["T1"]


def test_a_redelivered_trade_is_judged_once_and_a_reused_id_is_rejected():
    first, rejection = run([MARKET, trade(5, 2)], [trade(5, 2)], [trade(6, 1)])
    assert (first.finding, type(rejection)) == ("catastrophic", Rejection)
    assert (rejection.place, rejection.field) == ("tape:1", "id")


def test_an_id_may_be_used_again_the_next_day():
    output = run([trade(5, 2), trade(5, 3, day="2026-03-11")])
    assert [(str(v.day), v.revision) for v in output] == [("2026-03-10", 1), ("2026-03-11", 1)]


def test_notices_that_find_nothing_are_reported_at_the_end():
    engine = Engine()
    notices = [
        cancel(9),
        event("cancel", 9, id="T9"),
        event("theoretical_price", 9, id="T1", series=PUT, price=1),
        event("stock_leg", 9, id="T1", state="nullified"),
    ]
    run([*notices, MARKET, trade(5, 1)], engine=engine)
    assert [(r.place, r.code) for r in engine.finish()] == [
        ("tape:1", "no_such_trade"),
        ("tape:2", "no_such_trade"),
        ("tape:3", "no_such_leg"),
        ("tape:4", "no_such_leg"),
    ]


def test_the_market_after_an_alert_follows_it_without_a_revision():
    alert, after = run([MARKET, trade(5, 2)], [quote(6, 1, "1.10")], [quote(15.1, 3, 3)])
    assert (alert.revision, type(after)) == (1, Aftermath)
    assert [nbbo.ts for nbbo in after.nbbo[CALL]] == [when(0), when(6)]


def test_a_repeated_cancel_counts_once_unless_its_sequence_differs():
    trades = trade(1, "1.05"), trade(2, "1.05", id="T2")
    assert cancelled(*trades, cancel(5), cancel(5)) == ["T2"]
    assert cancelled(*trades, cancel(5, sequence=1), cancel(5, sequence=2)) == ["T1", "T2"]


def test_an_officials_price_may_come_before_the_next_open():
    for clock, basis in (("08:13", "official"), ("09:30", "nbbo")):
        price = event("theoretical_price", clock, "2026-03-11", id="T1", price=1)
        assert finals(run([MARKET, trade(5, 2), price]))["T1"].tp_basis == basis
