"""When each class trades: the openings for (b)(3)(B), and the close for (d)(2).

The filings have none of this. docs/rule.md says where each list and date comes from.
"""

from datetime import date, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from ...models.calendar import REGULAR_CLOSE, REGULAR_OPEN, close_of
from ...models.remembered import Remembered
from ...models.symbols import Series, underlying_of
from ...models.times import DAY_TURNS, MINUTE, Time, at_eastern, to_eastern
from ..settings import Venue, session_hours


def _symbols(text: str) -> frozenset[str]:
    return frozenset(text.split())


_HALF_HOUR = 30 * MINUTE
LATE_CLOSE = time(16, 15)
BROAD_INDEXES = _symbols("DJX MRUT NDX NQX OEX RUT SPX VIX XEO XND XSP")
LATE_CLASSES = BROAD_INDEXES | _symbols(
    "DBA DBB DBC DBO DIA EEM EFA EWY EWZ FXI GLD HYG IBIT IEF IVV IWM IWN IWO IYR KBE KRE KWEB"
    " LQD MDY MOO OEF QQQ RSP SLV SMH SOXL SOXX SPY SVIX SVXY TIP TLT UNG UUP UVIX UVXY VIXM VIXY"
    " VOO VXX VXZ XHB XLB XLC XLE XLF XLI XLK XLP XLRE XLU XLV XLY XME XOP XRT"
)
# Index roots that settle on the closing price, and so stop at 16:00 on their last day.
PM_SETTLED = _symbols("MRUT NDXP NQX OEX RUTW SPXPM SPXQ SPXW XEO XND XSP")


class Extended(NamedTuple):
    """A session beyond the regular one, from the trading day `since` up to `until`."""

    classes: frozenset[str]
    hours: str
    since: date
    until: date = date.max


_OVERNIGHT = _symbols("SPX VIX XSP")
EXTENDED = (
    Extended(_OVERNIGHT, "03:00-09:15", date(2015, 3, 2), date(2021, 11, 22)),
    Extended(_OVERNIGHT, "20:15-09:15", date(2021, 11, 22), date(2024, 8, 26)),
    Extended(_OVERNIGHT, "20:15-09:25", date(2024, 8, 26)),
    Extended(_OVERNIGHT, "16:15-17:00", date(2022, 4, 25)),
)
# Only some classes have this one, but a trade made in it shows that its class is among them.
EARLY_EQUITY_HOURS, EARLY_EQUITY_SINCE = "07:30-09:25", date(2026, 1, 1)


class Session(NamedTuple):
    start: Time
    end: Time
    regular: bool


def sessions_of(underlying: str, day: date, venue: Venue) -> tuple[Session, ...]:
    """In time order. Their ends take no account of an early close."""
    return _sessions(underlying, day, venue.sessions.get(underlying))


def last_session_start(underlying: str, day: date, ts: int, venue: Venue) -> int:
    """0 if none has begun."""
    for session in reversed(sessions_of(underlying, day, venue)):
        if session.start <= ts:
            return session.start
    return 0


def in_extended_session(underlying: str, day: date, ts: int, venue: Venue) -> bool:
    return any(not s.regular and s.start <= ts < s.end for s in sessions_of(underlying, day, venue))


def is_regular_for_all(ts: int) -> bool:
    """Whether it is between 09:30 and 16:00, which no built-in extended session reaches."""
    return _REGULAR[ts // _HALF_HOUR]


def _is_regular_half_hour(count: int) -> bool:
    return REGULAR_OPEN <= to_eastern(count * _HALF_HOUR).time() < REGULAR_CLOSE


_REGULAR = Remembered(_is_regular_half_hour, 256)


def expiry_close(series: Series, venue: Venue) -> Time:
    """When trading in the series ends, on the day that it expires."""
    underlying = underlying_of(series.symbol, venue.roots)
    usual = venue.closes.get(series.root) or venue.closes.get(underlying)
    if usual is None and _is_pm_settled(series.root, underlying):
        usual = REGULAR_CLOSE
    if usual is None and underlying in venue.sessions:
        ends = (session_hours(hours)[1] for hours in venue.sessions[underlying])
        usual = max((end for end in ends if end <= DAY_TURNS), default=None)
    return close_of(series.expiry, usual or _regular_close(underlying))


def _is_pm_settled(root: str, underlying: str) -> bool:
    """An index's FLEX root begins with 3 or 4 if it settles on the close."""
    return root in PM_SETTLED or (root[0] in "34" and underlying in BROAD_INDEXES)


def _regular_close(underlying: str) -> time:
    return LATE_CLOSE if underlying in LATE_CLASSES else REGULAR_CLOSE


@lru_cache(maxsize=1 << 14)
def _sessions(underlying: str, day: date, given: tuple[str, ...] | None) -> tuple[Session, ...]:
    def at(clock: time) -> Time:
        return at_eastern(day - timedelta(days=clock >= DAY_TURNS), clock)

    hours = map(session_hours, given or _built_in(underlying, day))
    return tuple(sorted(Session(at(a), at(b), a <= REGULAR_OPEN < b) for a, b in hours))


def _built_in(underlying: str, day: date) -> list[str]:
    extended = [e.hours for e in EXTENDED if underlying in e.classes and e.since <= day < e.until]
    if not extended and day >= EARLY_EQUITY_SINCE:
        extended = [EARLY_EQUITY_HOURS]
    return [*extended, f"{REGULAR_OPEN:%H:%M}-{_regular_close(underlying):%H:%M}"]
