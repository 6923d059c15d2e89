"""A firm's claims as it reads them: in words, as columns of CSV, and as a line of JSON."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from msgspec.structs import asdict

from ...api.claims import Claim, Filing
from ...api.firm import FirmView
from ...api.review_requests import BASES, is_worth_filing, outcome, what_i_did
from ...models.csv_text import safe_cell
from ...models.money import dollars
from ...models.times import HOUR, MINUTE, dated_text, iso

CLAIM_COLUMNS = ("my_side", "in_my_favour", "my_deadline", "my_gain")
CLAIM_COLUMNS += ("my_catastrophic_deadline", "my_catastrophic_gain")


def claim_cells(claim: Claim | None) -> list[str]:
    if claim is None:
        return [""] * len(CLAIM_COLUMNS)
    late = next((filing for filing in claim.filings if filing.basis == "catastrophic"), None)
    late_by = late.by if late and not claim.in_my_favour else None
    cells = (claim.side, claim.in_my_favour, claim.deadline and iso(claim.deadline), claim.gain)
    return [safe_cell(c) for c in (*cells, late_by and iso(late_by), late and late.gain)]


def claim_record(claim: Claim) -> dict[str, Any]:
    fields = {name: value for name, value in asdict(claim).items() if name != "verdict"}
    return {"type": "claim", **fields, "deadline": claim.deadline, "gain": claim.gain}


def _claim_lines(claim: Claim, now: int) -> Iterator[str]:
    v = claim.verdict
    worth = f", against a Theoretical Price of {dollars(v.tp)}" if v.tp is not None else ""
    favour = " The error is in your favour." if claim.in_my_favour else ""
    yield f"{claim.id}: you {what_i_did(claim)}{worth}.{favour}"
    for n, filing in enumerate(claim.filings):
        result = f"It would be {outcome(filing)}{_gain(filing)}."
        yield f"  {BASES[filing.basis][0]}: {_when(claim, filing, n > 0, now)}. {result}"
    if not claim.filings and v.deadlines.own_motion:
        until = dated_text(v.deadlines.own_motion)
        yield f"  No party may file, but the exchange may act on its own motion until {until}."
    if claim.party.customer is None and claim.deadline:
        yield "  A Customer has 15 minutes more; if you are one, give --customer."
    if claim.party.customer and claim.party.limit_unknown and claim.in_my_favour:
        yield "  If an adjustment passed your limit, the trade would be nullified instead."
    if v.provisional:
        yield "  This is provisional; --explain says why."


def firm_lines(firm: FirmView, now: int) -> Iterator[str]:
    claims = firm.claims
    for claim in claims:
        yield from (*_claim_lines(claim, now), "")
    fills = f"your {firm.fills:,} fill{'s' * (firm.fills != 1)}"
    if worth_it := list(filter(is_worth_filing, claims)):
        total = f"Filed in time, {len(worth_it):,} of {fills} would gain you {_sum(worth_it)}."
        left = [f for claim in worth_it if (f := _next_filing(claim, now))]
        rest = f"{len(left):,} can still be filed, for {_sum(left)}."
        yield f"{total} {rest if left else 'Every deadline has passed.'}"
    else:
        yield f"Of {fills}, none is known to be worth a filing."
    if firm.undetermined:
        ahead = [by for by in firm.undetermined.values() if by and by >= now]
        first = f" Their next deadline is {dated_text(min(ahead))}." if ahead else ""
        yield f"{len(firm.undetermined):,} could not be judged, and may be errors.{first}"


def _next_filing(claim: Claim, now: int) -> Filing | None:
    return next((filing for filing in claim.filings if not filing.by or filing.by >= now), None)


def _sum(items: Iterable[Claim | Filing]) -> str:
    return dollars(sum((item.gain for item in items if item.gain), Decimal()))


def _when(claim: Claim, filing: Filing, later: bool, now: int) -> str:
    if filing.by is None:
        return "there is no deadline"
    by = f"{'after that, ' * later}file by {dated_text(filing.by)} ({_left(filing.by - now)})"
    if not claim.in_my_favour:
        return by
    customer = (
        ", or 15 minutes later if a Customer" if _other_is_unknown(claim) and not later else ""
    )
    return f"the other side may file by {dated_text(filing.by)}{customer}"


def _other_is_unknown(claim: Claim) -> bool:
    roles = ("buyer", "seller", "party", "contra")
    parties = (getattr(claim.verdict.trade, role, None) for role in roles)
    return not any(p and p is not claim.party and p.customer is not None for p in parties)


def _left(nanos: int) -> str:
    if nanos < 0:
        return "passed"
    return f"{nanos // HOUR:,} h left" if nanos >= 2 * HOUR else f"{nanos // MINUTE} min left"


def _gain(filing: Filing) -> str:
    if not filing.gain:
        return ""
    valued = " at the Theoretical Price" if filing.action == "nullify" else ""
    return f", and you {'gain' if filing.gain > 0 else 'lose'} {dollars(abs(filing.gain))}{valued}"
