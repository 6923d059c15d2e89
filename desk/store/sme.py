"""The Significant Market Event records."""

from hashlib import blake2b
from typing import TypeVar

from sqlalchemy import func, select

from ...models.sme import SmeChange, SmeReview, SmeStatus
from ...models.times import HOUR, SECOND
from ...models.wire import decoder, encode
from ..desk import View, Work
from .schema import sme_records as records

KINDS = (SmeChange, SmeStatus, SmeReview)
R = TypeVar("R", SmeChange, SmeStatus, SmeReview)

_SPAN = 8 * HOUR  # of the chart: a whole session
_POINTS = 400


def store(work: Work, record: SmeChange | SmeStatus | SmeReview) -> None:
    """A record replaces an earlier one of the same name."""
    if isinstance(record, SmeReview):
        ts, name = record.terms.end, encode(record.terms)
    else:
        ts = record.ts
        name = encode((ts, record.id, record.state) if isinstance(record, SmeChange) else ts)
    kind = record.__struct_config__.tag
    row = {"name": f"{kind}:{blake2b(name, digest_size=10).hexdigest()}", "kind": kind, "ts": ts}
    row |= {"score": int(record.score * 100), "stored_at": work.wall}
    work.put(records, row | {"body": encode(record).decode()})


def latest(view: View, kind: type[R], limit: int) -> list[R]:
    query = select(records.c.body).where(records.c.kind == kind.__struct_config__.tag)
    query = query.order_by(records.c.ts.desc(), records.c.stored_at.desc()).limit(limit)
    return list(map(decoder(kind).decode, view.connection.scalars(query)))


def scores(view: View) -> list[tuple[int, int]]:
    """(time, hundredths of a percent) over the last session, thinned so that peaks are kept."""
    c = records.c
    windows = c.kind == SmeStatus.__struct_config__.tag
    end = view.connection.scalar(select(func.max(c.ts)).where(windows))
    if end is None:
        return []
    recent = (windows, c.ts >= end - _SPAN)
    start = view.connection.scalar(select(func.min(c.ts)).where(*recent)) or end
    step = (c.ts // max(SECOND, (end - start) // _POINTS)).label("step")
    steps = select(step, c.ts, c.score).where(*recent).subquery()
    query = select(func.max(steps.c.ts), func.max(steps.c.score)).group_by(steps.c.step)
    return sorted((ts, score) for ts, score in view.connection.execute(query))
