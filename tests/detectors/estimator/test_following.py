"""A listing's arrays say what each series' own quotes do, wherever the trades' times go."""

import random

import pytest

from fatfinger.detectors.evidence.nbbo import form
from fatfinger.detectors.memory.chains import Chains
from fatfinger.detectors.memory.quotes import window
from fatfinger.detectors.memory.quotes.history import QuoteHistory
from fatfinger.detectors.memory.statuses import MarketWide
from fatfinger.detectors.rule.fills import fills_of
from fatfinger.detectors.rule.price.valid_quotes import Validity
from fatfinger.detectors.settings import Retention
from fatfinger.models.batch import Batch
from fatfinger.models.money import to_nanos
from fatfinger.models.times import SECOND
from fatfinger.models.wire import event_from_plain
from support.chains import EXPIRY, chain, estimate_of, series
from support.tape import at, cents, event, finals, quote, run, trade

NAMES = [series(right, strike) for strike in (90, 100, 110) for right in "CP"]
OWN, START = series("C", 100), at("10:00")


def random_quotes(rng, now, names, venues):
    """Some are late, some are ahead, and many share a time."""
    for _ in range(rng.randint(1, 25)):
        ts = now + rng.choice([0, 0, 0, 1, -1, -2, -20, 5]) * SECOND
        prices = (rng.choice([None, *[cents(rng.randint(100, 130))] * 5]) for _ in "ba")
        yield event_from_plain(quote(ts, *prices, rng.choice(names), venue=rng.choice(venues)))


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("venues", [[None], ["BX", "ISE"], [None, "BX", "ISE"]])
@pytest.mark.parametrize("seed", range(3))
def test_the_standing_quotes_follow_the_history(monkeypatch, venues, seed):
    monkeypatch.setattr(window, "SEGMENT", 100)
    rng, history, now = random.Random(seed), QuoteHistory(Retention(spare_quotes=0)), START
    chains, stood = Chains(history), set()
    [fill] = fills_of(event_from_plain(trade(0, "1.00", series=OWN)))
    validity = Validity(fill, None, MarketWide())
    for step in range(80):
        now += rng.choice([0, 1, 4]) * SECOND
        quotes = random_quotes(rng, now, NAMES[: 2 + step // 4], venues[: 1 + step // 9])
        history.append(Batch.of(quotes).quotes[0])
        history.trim(now)
        chains.forget_closed((), 0)
        listing = chains.listings("ABC   ")[EXPIRY]
        for ts in (now + rng.choice([0, 1, 2, -1, -15]) * SECOND for _ in range(2)):
            assert chains.read(listing, ts)
            view = listing.view(())
            view.follow(listing.playback)
            for name in history.names:
                standing, place = history.of(name).standing(ts), view.ladder.names.index(name)
                nbbo = form(standing, history.sources, validity, ts).nbbo
                best = [nbbo.ts, to_nanos(nbbo.bid), to_nanos(nbbo.ask)] if nbbo else [0, 0, 0]
                assert sorted(listing.playback.at(place)) == sorted(standing)
                assert view.ladder.quotes[place].tolist() == best
                stood |= {(name, row) for row in standing}
    assert history.remains.count
    kept = {name: chains.kept(name) for name in NAMES}
    assert {(name, row) for name, own in kept.items() for row in own.at(0, len(own))} == stood


def listed_history(seconds):
    history = QuoteHistory(Retention())
    quotes = (event_from_plain(quote(n, "1.00", "1.10", OWN)) for n in range(seconds))
    history.append(Batch.of(quotes).quotes[0])
    chains = Chains(history)
    return history, chains, chains.listings("ABC   ")[EXPIRY]


def test_trades_that_go_ever_further_back_need_few_readings():
    _, chains, listing = listed_history(500)
    readings = set()
    for moment in range(500, 0, -1):
        chains.read(listing, START + moment * SECOND)
        assert listing.playback.at(0)[0][0] == START + (moment - 1) * SECOND
        readings.add(listing.playback)
    assert len(readings) <= 10


def test_an_idle_listing_lets_go_of_all_but_the_quotes_that_stood():
    history, chains, listing = listed_history(500)
    chains.read(listing, START + 10 * SECOND)
    assert len(listing.playback.rows) > 400
    history.window.seal()
    chains.forget_closed((), 0)
    assert (len(listing.playback.rows), len(chains.kept(OWN))) == (0, 1)


def test_a_trade_in_a_halt_does_not_lend_its_chain_to_one_after_it():
    states = [
        event("underlying_status", moment, symbol="ABC", state=state)
        for moment, state in ((2, "halt"), (4, "normal"))
    ]
    during, after = trade(3, "1.00", series=OWN, id="T0"), trade(5, "1.00", series=OWN)
    verdicts = finals(run([*chain(0, "C100"), *states, during, after]))
    assert estimate_of(verdicts["T0"]).method == "smile"
    assert estimate_of(verdicts["T1"]) is None
