"""The US options trading calendar, which follows the NYSE's."""

from datetime import date, datetime, time, timedelta
from functools import cache

from .times import Time, at_eastern

REGULAR_OPEN = time(9, 30)
REGULAR_CLOSE = time(16, 0)
_EARLY_BY = timedelta(hours=3)


@cache
def _days(year: int, category: str) -> frozenset[date]:
    import holidays  # slow to import, and most trades need no calendar

    return frozenset(holidays.financial_holidays("XNYS", years=year, categories=(category,)))


def is_trading_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _days(day.year, "public")


@cache
def next_trading_day(day: date) -> date:
    day += timedelta(days=1)
    while not is_trading_day(day):
        day += timedelta(days=1)
    return day


def close_of(day: date, usual: time = REGULAR_CLOSE) -> Time:
    """The close of a class that usually closes at `usual`: 16:15 is 13:15 on an early close."""
    if day in _days(day.year, "half_day"):
        usual = (datetime.combine(day, usual) - _EARLY_BY).time()
    return at_eastern(day, usual)
