"""A person rules. Nothing else in the desk creates a ruling."""

from typing import Any

from msgspec.structs import replace

from ...models.events import Execution, Trade
from ...models.times import MINUTE, Time
from ...models.verdicts import Remedy
from ..desk import Work
from ..errors import Conflict, Refusal
from ..records import PROVISIONS, Ruling
from . import mass_review
from .case import Case, case_in, load_case, load_cases, new_act
from .filings import receipt
from .notices import notices
from .parties import effect_of
from .proposals import BY_OTHERS, STAND, Proposal, proposals
from .requests import BulkRulingRequest, RulingRequest, Terms
from .timeliness import moment_text

# (e)(5) and (k)(3). ◆ An agreement is no decision, and another exchange hears its own appeals.
_FINAL = ("sme", "sme_nullification", "appeal", *BY_OTHERS)


def rule(work: Work, by: str, request: RulingRequest) -> Ruling:
    case = load_case(work, request.key)
    case.expect(request.version)
    offered = {proposal.provision: proposal for proposal in proposals(case, work.now)}
    if (proposal := offered.get(request.provision)) is None:
        open_ = ", ".join(offered) or "none"
        raise Refusal(f"provision: {request.provision} is not open for this trade; open: {open_}")
    if proposal.provision in BY_OTHERS:
        ruling = _record_terms(work, by, case, proposal, request)
    else:
        remedy = _remedy(case, proposal, request)
        if remedy != proposal.remedy:
            proposal = replace(proposal, reason="The Official has so determined.")
        ruling = issue(work, by, case, proposal, remedy, note=request.note)
    mass_review.leave(work, [case.key])
    return ruling


def _remedy(case: Case, proposal: Proposal, terms: Terms) -> Remedy:
    """The rule prescribes the remedy. An Official may find otherwise only by giving reasons."""
    stated = stated_remedy(case.stored.trade, terms)
    # An alert may be dismissed at any time, but not so as to bury a filing or an appealable ruling.
    if proposal.bar and (stated != STAND or case.status != "alert"):
        raise Refusal(proposal.bar)
    dismissal = proposal.provision == "own_motion" and (stated or proposal.remedy) == STAND
    if dismissal and case.status in ("filed", "ruled"):
        raise Refusal("the trade stands unless relief is granted; answer any request instead")
    proposed = proposal.remedy and replace(proposal.remedy, net_price=None)
    if proposal.remedy and stated in (None, proposed):
        return proposal.remedy
    if stated is None:
        raise Refusal(proposal.reason)
    by_hand = proposal.verdict.finding == "not_judged" and proposal.provision != "refused"
    if stated != STAND and not by_hand:
        if proposal.remedy is None:
            raise Refusal(proposal.reason)
        raise Refusal("action: the rule prescribes the remedy; to change it, change the TP")
    if not terms.note:
        raise Refusal("note: give the reason for a ruling that is not the one proposed")
    return stated


def _record_terms(
    work: Work, by: str, case: Case, proposal: Proposal, request: RulingRequest
) -> Ruling:
    remedy = stated_remedy(case.stored.trade, request)
    if remedy is None or (remedy == STAND and proposal.provision == "mutual_agreement"):
        raise Refusal("action: say whether the trade is adjusted or nullified")
    received = receipt(work, "received_at", request.received_at, case.stored.ts)
    if proposal.deadline and received >= proposal.deadline:  # "prior to" 8:30
        raise Refusal(f"an agreement had to be received before {moment_text(proposal.deadline)}")
    if proposal.provision == "linkage":
        _check_linkage(case, request)
    more = {"received_at": received, "exchange": request.exchange, "note": request.note}
    return issue(work, by, case, proposal, remedy, **more)


def _check_linkage(case: Case, request: RulingRequest) -> None:
    """(j) has no deadline and no appeal here, so it must not serve for the Exchange's own trade."""
    if not request.exchange:
        raise Refusal("exchange: name the exchange that ruled")
    here, named = case.rule.venue.name, request.exchange.casefold()
    if here is not None:
        if named == here.casefold():
            raise Refusal(f"exchange: {here} is this exchange; name the other one")
    elif named == (case.stored.venue or "").casefold():
        raise Refusal(
            f"exchange: {request.exchange} is the trade's own venue; if the order was routed"
            " there, set venue.name to this exchange's name"
        )
    elif not request.note:
        raise Refusal("note: venue.name is not set, so say how the order was routed")


def stated_remedy(trade: Execution, terms: Terms) -> Remedy | None:
    if terms.action != "adjust":
        if terms.price is not None or terms.prices:
            raise Refusal("action: a price goes only with adjust")
        return terms.action and Remedy(terms.action)
    if isinstance(trade, Trade):
        if not terms.price or terms.prices:
            raise Refusal("price: an adjustment needs one price above zero")
        remedy, same = Remedy("adjust", terms.price), terms.price == trade.price
    else:
        if terms.price is not None or not terms.prices or len(terms.prices) != len(trade.legs):
            raise Refusal(f"prices: an adjustment needs one for each of the {len(trade.legs)} legs")
        remedy = Remedy("adjust", None, tuple(terms.prices))
        same = terms.prices == [leg.price for leg in trade.legs]
    if same:
        raise Refusal("price: that is the trade's own price, so it is no adjustment")
    return remedy


def rule_many(work: Work, by: str, request: BulkRulingRequest) -> tuple[list[Ruling], list[dict]]:
    """Rule on each trade as first proposed. Returns the rulings, and what was left and why."""
    cases = load_cases(work, (seen.key for seen in request.trades))
    made, left = [], []
    for seen in request.trades:
        try:
            case = case_in(cases, seen.key)
            case.expect(seen.version)
            first = next(iter(proposals(case, work.now)), None)
            if first is None or first.provision in BY_OTHERS:
                raise Conflict("there is nothing to rule on")
            if case.review and first.provision == "own_motion":
                raise Refusal("it was reviewed in an event; rule on it with the event")
            remedy = _remedy(case, first, Terms(action=None, prices=None))
            made.append(issue(work, by, case, first, remedy, note=request.note))
        except Refusal as refusal:
            left.append({"day": seen.day, "id": seen.id, "reason": str(refusal)})
    mass_review.leave(work, [(ruling.day, ruling.id) for ruling in made])
    return made, left


def issue(
    work: Work, by: str, case: Case, proposal: Proposal, remedy: Remedy, **more: Any
) -> Ruling:
    verdict, provision, terms = proposal.verdict, proposal.provision, work.rule.appeals
    # (c)(3): a determination not to review, or not to nullify or adjust, cannot be appealed.
    if provision not in _FINAL and (provision, remedy.action) != ("own_motion", "stand"):
        more |= {"appeal_by": Time(work.now + terms.minutes * MINUTE), "appeal_fee": terms.fee}
    ruling = new_act(
        work,
        Ruling,
        by,
        day=verdict.day,
        id=verdict.id,
        underlying=verdict.underlying,
        provision=provision,
        paragraph=PROVISIONS[provision][0],
        action=remedy.action,
        price=remedy.price,
        prices=remedy.prices,
        effect=effect_of(verdict.trade, remedy),
        reason=proposal.reason,
        as_proposed=proposal.remedy and remedy == proposal.remedy,
        supersedes=case.ruling and case.ruling.number,
        verdict=verdict,
        **more,
    )
    return case.enter(work, replace(ruling, notices=notices(ruling, case)))
