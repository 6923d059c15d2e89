"""The API's writes. Each needs a login, and replies with what it recorded."""

from fastapi import APIRouter, Response

from ..cases import appeals, events, filings, prices, requests, rulings
from .access import Official, OfficialOrPanel, Panel, TheDesk
from .status import json

router = APIRouter(prefix="/api", tags=["Acting"])


@router.post("/filings", status_code=201)
def file(by: Official, request: requests.FilingRequest, desk: TheDesk) -> Response:
    """Record a party's request for review. Its `scope` says what it is in time for."""
    with desk.writing() as work:
        return json(filings.file(work, by, request, [request])[0], 201)


@router.post("/filings/bulk", status_code=201)
def file_many(by: Official, request: requests.BulkFilingRequest, desk: TheDesk) -> Response:
    """Record one request that covers many trades: all of them, or none."""
    with desk.writing() as work:
        return json({"filings": filings.file(work, by, request, request.trades)}, 201)


@router.post("/prices", status_code=201)
def set_price(by: Official, request: requests.PriceRequest, desk: TheDesk) -> Response:
    """Determine the Theoretical Price."""
    with desk.writing() as work:
        return json(prices.set_price(work, by, request), 201)


@router.post("/rulings", status_code=201)
def rule(by: Official, request: requests.RulingRequest, desk: TheDesk) -> Response:
    """Rule under one of the case's `proposals`. 409 if the case has changed since `version`."""
    with desk.writing() as work:
        return json(rulings.rule(work, by, request), 201)


@router.post("/rulings/bulk")
def rule_many(by: Official, request: requests.BulkRulingRequest, desk: TheDesk) -> Response:
    """Rule on each trade as first proposed. `left` lists the others, each with the reason."""
    with desk.writing() as work:
        made, left = rulings.rule_many(work, by, request)
    return json({"rulings": [ruling.number for ruling in made], "left": left})


@router.post("/appeals", status_code=201)
def appeal(by: OfficialOrPanel, request: requests.AppealRequest, desk: TheDesk) -> Response:
    """Record a party's written appeal of the ruling that stands."""
    with desk.writing() as work:
        return json(appeals.appeal(work, by, request), 201)


@router.post("/decisions", status_code=201)
def decide(by: Panel, request: requests.DecisionRequest, desk: TheDesk) -> Response:
    """Affirm, modify or reverse a ruling under appeal."""
    with desk.writing() as work:
        return json(appeals.decide(work, by, request), 201)


@router.post("/events", status_code=201)
def declare(by: Official, request: requests.EventRequest, desk: TheDesk) -> Response:
    """Declare a Significant Market Event and its review period."""
    with desk.writing() as work:
        return json(events.declare(work, by, request), 201)


@router.post("/events/rulings")
def rule_event(by: Official, request: requests.EventRulingRequest, desk: TheDesk) -> Response:
    """Preview the rulings for an event. Send it again with the preview's `version` to rule."""
    return json(events.rule_event(desk, by, request))
