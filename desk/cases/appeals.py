"""Paragraph (k): an appeal, and the panel's decision."""

from msgspec.structs import replace

from ...models.verdicts import Remedy
from ..desk import Work
from ..errors import Conflict, Forbidden, Refusal
from ..records import Appeal, OfficialPrice, Provision, Ruling
from .case import Case, load_case
from .filings import receipt
from .prices import record_price, series_of
from .proposals import STAND, Proposal, outcome
from .requests import AppealRequest, DecisionRequest
from .rulings import issue, stated_remedy
from .timeliness import moment_text

_WHY_FINAL: dict[Provision, str] = {
    "sme": "a ruling in a Significant Market Event cannot be appealed, (e)(5)",
    "sme_nullification": "a ruling in a Significant Market Event cannot be appealed, (e)(5)",
    "own_motion": "a determination on own motion that a trade stands cannot be appealed, (c)(3)",
    "appeal": "the panel's decision is final, (k)(3)",
    "mutual_agreement": "the parties agreed these terms, so there is no decision to appeal",
    "linkage": "an appeal lies with the exchange that ruled",
}


def why_final(ruling: Ruling) -> str | None:
    return None if ruling.appeal_by else _WHY_FINAL[ruling.provision]


def appeal(work: Work, by: str, request: AppealRequest) -> Appeal:
    case = load_case(work, request.key)
    if (ruling := case.ruling) is None:
        raise Refusal("there is no ruling to appeal")
    if ruling.appeal_by is None:
        raise Refusal(why_final(ruling))
    if case.open_appeal:
        raise Conflict("the ruling is already under appeal")
    if not request.note:
        raise Refusal("note: an appeal must be in writing; enter its text")
    received = receipt(work, "received_at", request.received_at, ruling.ts)
    notified = receipt(work, "notified_at", request.notified_at or ruling.ts, ruling.ts)
    if notified > received:
        raise Refusal("notified_at: is after the appeal was received")
    deadline = notified + ruling.appeal_by - ruling.ts
    if received > deadline:
        raise Refusal(
            f"the appeal had to be received by {moment_text(deadline - deadline % 10**9)}"
        )
    times = {"notified_at": notified, "received_at": received}
    return case.record(
        work, Appeal, by, ruling=ruling.number, party=request.party, note=request.note, **times
    )


def may_hear(case: Case, name: str) -> bool:
    """Setting the Theoretical Price is as much a part of the ruling as making it."""
    return all(act.by != name for act in case.acts if isinstance(act, Ruling | OfficialPrice))


def decide(work: Work, by: str, request: DecisionRequest) -> Ruling:
    case = load_case(work, request.key)
    case.expect(request.version)
    heard, ruling = case.open_appeal, case.ruling
    if heard is None or ruling is None:
        raise Conflict("no appeal is waiting on this trade")
    if not may_hear(case, by):
        raise Forbidden("you cannot hear an appeal of a ruling that you made or priced")
    was = Remedy(ruling.action, ruling.price, ruling.prices)
    stated, verdict = stated_remedy(case.stored.trade, request), ruling.verdict
    more = {"decision": request.decision, "note": request.note}
    if request.decision == "affirm":
        if stated or request.tp:
            raise Refusal("decision: to affirm is to leave the terms and the TP as they are")
        remedy = was
        more |= {"fee": ruling.appeal_fee, "fee_party": heard.party}  # (k)(4)
    else:
        if not request.note:
            raise Refusal("note: give the panel's reason")
        for series, price in request.tp.items():
            record_price(work, by, case, series_of(case, series), price, "Set on appeal.")
        # To reverse a denial for lateness is to find that the filing was in time.
        again = outcome(case, "obvious" if ruling.provision == "refused" else ruling.provision)
        if (
            request.decision == "reverse"
            and ruling.provision == "catastrophic"
            and was == again.remedy == STAND
        ):
            again = outcome(case, "obvious")
        remedy, verdict = _changed(request, was, stated, again), again.verdict
    proposal = Proposal("appeal", verdict, None, f"On the {heard.party}'s appeal.")
    return issue(work, by, case, proposal, remedy, **more)


def _changed(
    request: DecisionRequest, was: Remedy, stated: Remedy | None, again: Proposal
) -> Remedy:
    """To reverse is to undo relief, or to grant what was denied. To modify is to change it."""
    if request.decision == "reverse" and was != STAND:
        if stated not in (None, STAND):
            raise Refusal("decision: reversing this ruling lets the trade stand; modify it instead")
        return STAND
    remedy = stated or again.remedy
    if remedy is None or replace(remedy, net_price=None) == was:
        raise Refusal("give a Theoretical Price or terms that change the result, or else affirm")
    if request.decision == "modify" and STAND in (remedy, was):
        raise Refusal("decision: that grants or removes the whole relief, which is to reverse")
    return remedy
