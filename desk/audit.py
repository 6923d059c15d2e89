"""The audit trail: who did what, and when.

Cases are read from these entries, so there is no second copy that could differ. Each entry's hash
covers the hash before it. Changing, removing or reordering one breaks the chain from there on.
"""

import json
from collections.abc import Callable
from datetime import date
from hashlib import sha256
from typing import Any, NamedTuple, TypeVar

import msgspec
from sqlalchemy import Row, String, select, type_coerce

from ..models.wire import encode
from .desk import View, Work
from .errors import Conflict
from .store.schema import audit

T = TypeVar("T")
Key = tuple[date, str]  # a trade's day and id

_HASHED = ("number", "at", "actor", "action", "day", "id", "body")


class Head(NamedTuple):
    """An entry's number and hash. Kept outside the database, it vouches for all before it."""

    number: int
    hash: str

    def __str__(self) -> str:
        return f"{self.number}:{self.hash}"


class Unreadable(Conflict):
    """An entry was damaged after it was written."""


def read(entry: Row, decode: Callable[[str], T]) -> T:
    try:
        return decode(entry.body)
    except (msgspec.DecodeError, ValueError, TypeError):
        text = f"audit entry {entry.number} cannot be read; run fatfinger audit verify"
        raise Unreadable(text) from None


def shown_body(entry: Row) -> dict[str, Any]:
    """For listing the trail, which must work best when it is damaged."""
    try:
        return read(entry, lambda body: msgspec.json.decode(body, type=dict))
    except Unreadable as damage:
        return {"unreadable": True, "note": str(damage)}


def next_number(work: Work) -> int:
    return work.state.last_entry + 1


def append(work: Work, actor: str, action: str, body: Any, trade: Key | None = None) -> None:
    day, trade_id = trade or (None, None)
    values = (next_number(work), work.wall, actor, action, day, trade_id, encode(body).decode())
    entry: dict[str, Any] = dict(zip(_HASHED, values, strict=True))
    entry["hash"] = entry_hash(work.state.last_hash, entry)
    work.state.last_entry, work.state.last_hash = entry["number"], entry["hash"]
    if work.clock == "tape":  # so that a restart does not turn the clock back past this act
        work.state.tape_time = max(work.state.tape_time, work.now)
    work.add(audit, entry)


def entry_hash(previous: str, entry: Any) -> str:
    fields = [previous, *(entry[name] for name in _HASHED)]
    return sha256(json.dumps(fields, default=str).encode()).hexdigest()


def verify(view: View, known: Head | None = None) -> tuple[Head, list[str]]:
    """The last entry, and what is wrong with the trail."""
    head, faults = Head(0, ""), []
    recorded = Head(view.state.last_entry, view.state.last_hash)
    # The day is read as it is stored, because an altered one may not be a date.
    columns = [type_coerce(c, String).label("day") if c.name == "day" else c for c in audit.c]
    rows = select(*columns).order_by(audit.c.number).execution_options(yield_per=1000)
    for entry in view.connection.execute(rows).mappings():
        number = entry["number"]
        if number != head.number + 1:
            faults.append(_missing(head.number + 1, number - 1))
        elif entry["hash"] != entry_hash(head.hash, entry):
            faults.append(f"entry {number} has been altered")
        head = Head(number, entry["hash"])
        if any(mark and mark.number == number and mark != head for mark in (known, recorded)):
            faults.append(f"the trail up to entry {number} has been rewritten")
    last = max(recorded.number, known.number if known else 0)
    if head.number < last:
        faults.append(_missing(head.number + 1, last))
    return head, faults


def _missing(first: int, last: int) -> str:
    return f"entry {first} is missing" if first == last else f"entries {first}-{last} are missing"


def entries(
    view: View,
    *,
    trade: Key | None = None,
    action: str | None = None,
    before: int | None = None,
    limit: int | None = None,
) -> list[Row]:
    """The newest first."""
    query = select(audit).order_by(audit.c.number.desc()).limit(limit)
    if trade:
        query = query.where(audit.c.day == trade[0], audit.c.id == trade[1])
    if action:
        query = query.where(audit.c.action == action)
    if before:
        query = query.where(audit.c.number < before)
    return list(view.connection.execute(query))
