"""Event time: integer nanoseconds since 1970, and the trading day it falls on."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from .errors import quoted
from .remembered import Remembered

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
EASTERN = ZoneInfo("America/New_York")
DAY_TURNS = time(20)  # OPRA's specification, 3.05.5: the evening belongs to the next session

# 2000 to 2100. The floor also catches seconds, milliseconds or microseconds sent as nanoseconds.
EARLIEST = 946_684_800 * SECOND
LATEST = 4_102_444_800 * SECOND

_TENTH = SECOND // 10  # above it, a fraction needs no leading zero
_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?)(?:(?<=:\d\d:\d\d)[.,](\d+))?"
    r"(Z|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII,
)


class Time(int):
    """Nanoseconds since 1970. It is an `int` that the wire form writes as ISO 8601."""

    __slots__ = ()


def parse_time(value: object) -> Time:
    """From integer nanoseconds (or their digits), or ISO 8601 with an offset."""
    if isinstance(value, str):
        digits = value.isascii() and value.isdigit() and len(value) < 25
        nanos = int(value) if digits else _parse_iso(value)
    elif isinstance(value, int) and not isinstance(value, bool):
        nanos = value
    else:
        raise ValueError(f"{quoted(value)} is neither integer nanoseconds nor ISO 8601")
    if not EARLIEST <= nanos < LATEST:
        hint = "" if isinstance(value, str) and "-" in value else "; a number must be nanoseconds"
        raise ValueError(f"{quoted(value)} is not between the years 2000 and 2100{hint}")
    return Time(nanos)


def _parse_iso(text: str) -> int:
    match = _ISO.fullmatch(text.strip().upper())
    if not match:
        raise ValueError(f"{quoted(text)} is neither integer nanoseconds nor ISO 8601")
    whole, fraction, offset = match.groups()
    if offset is None:
        raise ValueError(f"{quoted(text)} has no UTC offset; add Z or one such as -04:00")
    try:
        return _whole_seconds(whole + offset) + int((fraction or "")[:9].ljust(9, "0"))
    except ValueError as error:
        raise ValueError(f"{quoted(text)} is not a real time: {error}") from None


@lru_cache(maxsize=4096)
def _whole_seconds(text: str) -> int:
    return from_datetime(datetime.fromisoformat(text))


def from_datetime(moment: datetime) -> Time:
    """From a datetime that has a zone."""
    since = moment - datetime(1970, 1, 1, tzinfo=UTC)
    return Time(since // timedelta(microseconds=1) * 1000)


def to_eastern(ts: int) -> datetime:
    seconds, nanos = divmod(ts, SECOND)
    return datetime.fromtimestamp(seconds, EASTERN).replace(microsecond=nanos // 1000)


@lru_cache(maxsize=4096)
def at_eastern(day: date, clock: time) -> Time:
    return from_datetime(datetime.combine(day, clock, EASTERN))


def day_of(ts: int) -> date:
    """The trading day: the date in New York, or from 20:00 there the next date."""
    return _DAYS[ts // HOUR]


def _day_of_hour(hour: int) -> date:
    moment = to_eastern(hour * HOUR)
    return moment.date() + timedelta(days=moment.time() >= DAY_TURNS)


def day_span(day: date) -> tuple[Time, Time]:
    """The trading day's first instant, and the next one's."""
    return at_eastern(day - timedelta(days=1), DAY_TURNS), at_eastern(day, DAY_TURNS)


def date_of(ts: int) -> date:
    """The date on a calendar in New York, which is the one to show beside a time."""
    return _DATES[ts // HOUR]


def _date_of_hour(hour: int) -> date:
    return to_eastern(hour * HOUR).date()


def date_span(day: date) -> tuple[Time, Time]:
    """From that date's midnight in New York to the next."""
    return at_eastern(day, time()), at_eastern(day + timedelta(days=1), time())


def iso(ts: int) -> str:
    """ISO 8601 in UTC, with 0, 3, 6 or 9 decimals."""
    return encode_time(Time(ts))


def encode_time(value: object) -> str:
    """`iso`, as an encoder's hook, which is called dozens of times for an alert."""
    if not isinstance(value, Time):
        raise TypeError(f"{type(value).__name__} has no wire form")
    if (nanos := value % SECOND) % 1000 and nanos > _TENTH:  # as most of a feed's are
        return f"{_UTC_TEXTS[value // SECOND]}.{nanos}Z"
    return f"{_UTC_TEXTS[value // SECOND]}{_fraction(nanos)}Z"


def clock_text(ts: int) -> str:
    """For prose: 10:00:05.250 ET."""
    if (nanos := ts % SECOND) % 1000 and nanos > _TENTH:
        return f"{_EASTERN_TEXTS[ts // SECOND]}.{nanos} ET"
    return f"{_EASTERN_TEXTS[ts // SECOND]}{_fraction(nanos)} ET"


@lru_cache(maxsize=256)  # deadlines repeat
def dated_text(ts: int) -> str:
    """For prose: 08:30:00 ET on 2026-03-11."""
    return f"{clock_text(ts)} on {date_of(ts)}"


def _fraction(nanos: int) -> str:
    digits = str(SECOND + nanos)  # the 1 before them keeps their leading zeros
    if nanos % 1000:
        return "." + digits[1:]
    if nanos % 1_000_000:
        return "." + digits[1:7]
    return "." + digits[1:4] if nanos else ""


def _utc_text(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S")


def _eastern_text(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, EASTERN).strftime("%H:%M:%S")


_DAYS, _DATES = Remembered(_day_of_hour, 4096), Remembered(_date_of_hour, 4096)
_UTC_TEXTS, _EASTERN_TEXTS = Remembered(_utc_text, 4096), Remembered(_eastern_text, 4096)
