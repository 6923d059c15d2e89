"""The API's reads. Money is a decimal string, and times are ISO 8601 in UTC."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from msgspec import Raw
from msgspec.structs import asdict
from sqlalchemy import Row

from ...models.sme import SmeChange, SmeReview, SmeStatus
from ...models.times import Time
from .. import audit
from ..cases import events
from ..cases.case import Case, act_of, load_case
from ..cases.parties import effect_of
from ..cases.proposals import Proposal, proposals
from ..cases.requests import QueueQuery, TradeKey, TradeQuery, TrailQuery
from ..store import history, queue, sme
from .access import TheDesk, reader
from .status import json

router = APIRouter(prefix="/api", tags=["Reading"], dependencies=[Depends(reader)])


def _summary(case: Case) -> dict[str, Any]:
    """The verdict as `replay` prints it, with the case's own fields."""
    verdict = {"type": "verdict", **asdict(case.verdict)}
    return verdict | {"status": case.status, "version": case.version}


@router.get("/alerts")
def alerts(query: Annotated[QueueQuery, Query()], desk: TheDesk) -> Response:
    """Alerts and other cases: those that wait on a person, then the nearest deadline first."""
    with desk.reading() as view:
        found = [_summary(c) | {"due": due and Time(due)} for c, due in queue.page(view, query)]
        return json({"alerts": found, "total": queue.count(view, query), "now": view.now})


@router.get("/trades")
def trades(query: Annotated[TradeQuery, Query()], desk: TheDesk) -> Response:
    """Any trade, flagged or not, the latest first. `q` is an id, a series or an underlying."""
    with desk.reading() as view:
        return json({"trades": [_summary(case) for case in queue.trades(view, query)]})


def _proposal(p: Proposal) -> dict[str, Any]:
    effect = p.remedy and effect_of(p.verdict.trade, p.remedy)
    fields = {key: value for key, value in asdict(p).items() if key != "verdict"}
    return fields | {"paragraph": p.paragraph, "tp": p.verdict.tp, "effect": effect}


@router.get("/case")
def case(trade: Annotated[TradeKey, Query()], desk: TheDesk) -> Response:
    """One trade: its verdict and revisions, what has been done, and the rulings open to it."""
    with desk.reading() as view:
        found = load_case(view, trade.key)
        return json(
            {
                "status": found.status,
                "version": found.version,
                "verdict": found.verdict,
                "proposals": [_proposal(each) for each in proposals(found, view.now)],
                "acts": found.acts,
                "revisions": [verdict for verdict, _ in history.revisions(view, trade.key)],
                "aftermath": history.aftermath(view, trade.key),
            }
        )


@router.get("/rulings")
def rulings(query: Annotated[TrailQuery, Query()], desk: TheDesk) -> Response:
    """Rulings with their notices, the latest first."""
    with desk.reading() as view:
        found = audit.entries(view, action="ruling", before=query.before, limit=query.limit)
    for entry in found:
        act_of(entry)  # so that a damaged one is named, not sent
    return json({"rulings": [Raw(entry.body) for entry in found]})


@router.get("/sme")
def market_events(desk: TheDesk) -> Response:
    """The latest window, the changes of state, the reviews, and the declared events."""
    with desk.reading() as view:
        return json(
            {
                "status": next(iter(sme.latest(view, SmeStatus, 1)), None),
                "changes": sme.latest(view, SmeChange, 100),
                "reviews": sme.latest(view, SmeReview, 100),
                "events": events.declared(view),
            }
        )


def _entry(entry: Row) -> dict[str, Any]:
    return entry._asdict() | {"at": Time(entry.at), "body": audit.shown_body(entry)}


@router.get("/audit")
def trail(query: Annotated[TrailQuery, Query()], desk: TheDesk) -> Response:
    """The audit trail, the latest first."""
    with desk.reading() as view:
        found = audit.entries(view, before=query.before, limit=query.limit)
    return json({"entries": list(map(_entry, found))})
