"""CSV exports. No cell can start a formula."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse

from ...models.csv_text import safe_cell
from ...models.times import Time, iso
from ...models.verdicts import Remedy
from .. import audit
from ..cases.case import act_of
from ..cases.requests import QueueQuery
from ..records import Ruling
from ..store import queue
from ..store.database import chunks
from .access import TheDesk, reader

router = APIRouter(prefix="/api", tags=["Reading"], dependencies=[Depends(reader)])

_AT_ONCE = 500
_VERDICT = (
    *("day", "id", "ts", "underlying", "venue", "series", "price", "net_price", "size"),
    *("finding", "side", "tp", "tp_basis", "provisional", "grounds"),
    *("obvious", "catastrophic", "nullification"),
)
_RULING = (
    *("number", "day", "id", "underlying", "ts", "clock", "by", "provision", "paragraph"),
    *("action", "price", "prices", "effect", "reason", "note", "appeal_by", "supersedes"),
    *("decision", "fee", "fee_party"),
)


def _cell(value: Any) -> str:
    if isinstance(value, Remedy):
        value = (value.action, *(value.prices or ([value.price] if value.price else [])))
    if isinstance(value, tuple):
        value = " ".join(map(str, value))
    return safe_cell(iso(value) if isinstance(value, Time) else value)


def _csv(name: str, header: Sequence[str], pages: Iterable[list[list[Any]]]) -> Response:
    def text(rows: Iterable[Sequence[Any]]) -> str:
        csv.writer(out := io.StringIO()).writerows(map(_cell, row) for row in rows)
        return out.getvalue()

    def body() -> Iterator[str]:
        yield text([header])
        yield from map(text, pages)

    headers = {"content-disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(body(), media_type="text/csv", headers=headers)


@router.get("/alerts.csv")
def alerts(query: Annotated[QueueQuery, Query()], desk: TheDesk) -> Response:
    """Every case that the filters match, whatever `limit` is."""
    with desk.reading() as view:
        dues = list(queue.ordered(view, query, None).items())

    def page(some: Sequence[Any]) -> list[list[Any]]:
        with desk.reading() as view:
            return [
                [*(getattr(case.verdict, f) for f in _VERDICT), case.status, due and Time(due)]
                for case, due in queue.entries(view, dict(some))
            ]

    return _csv("alerts", (*_VERDICT, "status", "due"), map(page, chunks(dues, _AT_ONCE)))


@router.get("/rulings.csv")
def rulings(desk: TheDesk) -> Response:
    """Every ruling, the latest first."""

    def pages() -> Iterator[list[list[Any]]]:
        before = None
        while True:
            with desk.reading() as view:
                found = audit.entries(view, action="ruling", before=before, limit=_AT_ONCE)
            if not found:
                return
            acts = (act_of(entry) for entry in found)
            yield [[getattr(a, f) for f in _RULING] for a in acts if isinstance(a, Ruling)]
            before = found[-1].number

    return _csv("rulings", _RULING, pages())
