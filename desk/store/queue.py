"""Finding cases and trades."""

from typing import Any, NamedTuple

from sqlalchemy import case, func, or_, select

from ...models.symbols import split_series, underlying_of
from ...models.times import day_of, day_span
from ..audit import Key
from ..cases.case import Case, load_cases
from ..cases.requests import QueueQuery, TradeQuery
from ..desk import View
from .schema import cases, verdicts

_WAITING = ("appealed", "filed")


class Entry(NamedTuple):
    case: Case
    due: int | None  # the next deadline that has not passed


def _shown(name: str, now: int) -> Any:
    c = cases.c
    return {
        "open": or_(c.status.in_(_WAITING), (c.status == "alert") & (c.last_due >= now)),
        "expired": (c.status == "alert") & (c.last_due < now),
        "all": c.status != "clear",
    }.get(name, c.status == name)


def _where(view: View, query: QueueQuery) -> list[Any]:
    c = cases.c
    where = [_shown(query.status, view.now)]
    where += [c.words.contains(word, autoescape=True) for word in _words(query.q)]
    wanted = {"finding": query.finding, "provisional": query.provisional, "day": query.day}
    wanted["underlying"] = query.underlying and query.underlying.upper()
    return where + [c[name] == value for name, value in wanted.items() if value not in (None, "")]


def _words(text: str) -> list[str]:
    return text.lower().split()[:12]


def count(view: View, query: QueueQuery) -> int:
    total = select(func.count()).select_from(cases).where(*_where(view, query))
    return view.connection.scalar(total) or 0


def ordered(view: View, query: QueueQuery, limit: int | None) -> dict[Key, int | None]:
    """Each case's next deadline. Cases that wait on a person are first, then the nearest."""
    c = cases.c
    limits = (c.first_due, c.second_due, c.catastrophic_due, c.last_due)
    due = case((c.status != "alert", None), *((each >= view.now, each) for each in limits))
    due = due.label("due")
    waiting = case((c.status.in_(_WAITING), c.ts))
    order = (waiting.nulls_last(), due.nulls_last(), c.ts.desc(), c.id)
    rows = select(c.day, c.id, due).where(*_where(view, query)).order_by(*order)
    found = view.connection.execute(rows.limit(limit).offset(query.offset))
    return {(day, trade_id): next_due for day, trade_id, next_due in found}


def entries(view: View, dues: dict[Key, int | None]) -> list[Entry]:
    loaded = load_cases(view, dues)
    return [Entry(loaded[key], due) for key, due in dues.items()]


def page(view: View, query: QueueQuery) -> list[Entry]:
    return entries(view, ordered(view, query, query.limit))


def counts(view: View) -> dict[str, int]:
    c = cases.c
    by_status = select(c.status, func.count()).where(c.status != "clear").group_by(c.status)
    found = {row[0]: row[1] for row in view.connection.execute(by_status)}
    expired = count(view, QueueQuery(status="expired"))
    live = sum(found.get(status, 0) for status in (*_WAITING, "alert")) - expired
    return found | {"open": live, "expired": expired, "all": sum(found.values())}


def undetermined(view: View, most: int) -> int:
    """Today's trades with no usable market. They are not alerts, but nothing has cleared them."""
    c, today = verdicts.c, day_span(day_of(view.now))[0]
    rows = select(c.number).where(c.finding == "undetermined", c.ts >= today, c.stands).limit(most)
    return view.connection.scalar(select(func.count()).select_from(rows.subquery())) or 0


def trades(view: View, query: TradeQuery) -> list[Case]:
    """Any trade, flagged or not, the latest first. `q` is an id, a series or an underlying."""
    c = verdicts.c
    rows = select(c.day, c.id).where(c.stands).order_by(c.ts.desc())
    if query.finding:
        rows = rows.where(c.finding == query.finding)
    if query.day:
        start, end = day_span(query.day)
        rows = rows.where(c.ts >= start, c.ts < end)
    if query.before:
        rows = rows.where(c.ts <= query.before)
    searches = [rows]
    if text := query.q.strip():  # one search for each reading, so that each has its index
        searches = [rows.where(c.id == text), rows.where(*_market(view, text))]
    searches = [search.limit(query.limit).offset(query.offset) for search in searches]
    keys = [(day, name) for search in searches for day, name in view.connection.execute(search)]
    loaded = load_cases(view, keys)
    return [loaded[key] for key in dict.fromkeys(keys)][: query.limit]


def _market(view: View, text: str) -> list[Any]:
    try:
        series = split_series(text)[0]
    except ValueError:
        return [verdicts.c.underlying == text.upper()]
    underlying = underlying_of(series, view.rule.venue.roots)
    return [verdicts.c.underlying == underlying, verdicts.c.series == series]
