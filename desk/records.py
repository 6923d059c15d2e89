"""What people do on a case, as it is stored in the audit trail and published.

Each record has a `version`. Fields may be added within a version; none changes its meaning.
"""

from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from ..models.times import Time
from ..models.verdicts import Verdict
from .clock import ClockKind

PartyRole = Literal["buyer", "seller"]
Action = Literal["adjust", "nullify", "stand"]
Decision = Literal["affirm", "modify", "reverse"]
Provision = Literal[
    "obvious",
    "catastrophic",
    "erroneous_print",
    "erroneous_quote",
    "refused",
    "halt",
    "stock_leg",
    "own_motion",
    "mutual_agreement",
    "linkage",
    "sme",
    "sme_nullification",
    "appeal",
]

# Each provision's paragraph and name.
PROVISIONS: dict[Provision, tuple[str, str]] = {
    "obvious": ("(c)", "Obvious Error review"),
    "catastrophic": ("(d)", "Catastrophic Error review"),
    "erroneous_print": ("(g)", "Erroneous print in the underlying"),
    "erroneous_quote": ("(h)", "Erroneous quote in the underlying"),
    "refused": ("(c)(2)", "Request refused"),
    "halt": ("(f)", "Trading halt"),
    "stock_leg": ("Commentary .04(c)", "Failed stock leg"),
    "own_motion": ("(c)(3)", "Review on own motion"),
    "mutual_agreement": ("Preamble", "Mutual agreement"),
    "linkage": ("(j)", "Another exchange's ruling"),
    "sme": ("(e)(3)", "Significant Market Event"),
    "sme_nullification": ("(e)(4)", "Significant Market Event nullification"),
    "appeal": ("(k)", "Appeal decision"),
}


class Act(Struct, frozen=True, kw_only=True):
    """Its tag is the action of its audit entry."""

    version: int = 1
    number: int  # of that entry
    by: str
    ts: Time  # on the desk's clock
    clock: ClockKind
    note: str = ""


class Filing(Act, tag="filing", frozen=True, kw_only=True):
    """A request for review."""

    party: PartyRole
    member: str
    customer: bool
    capacity_assumed: bool = False  # neither the feed nor the filer gave it
    limit: Decimal | None = None
    received_at: Time
    linkage: bool = False
    first_received_at: Time | None = None  # by the exchange that routed the order
    scope: str  # as it stood when entered; later evidence can change it


class MassReview(Act, tag="mass_review", frozen=True, kw_only=True):
    """(c)(4)(C) applies to this trade from now on."""

    member: str


class OfficialPrice(Act, tag="price", frozen=True, kw_only=True):
    series: str
    price: Decimal
    underlying: str
    trade_ts: Time


class Notice(Struct, frozen=True):
    party: PartyRole
    member: str | None
    text: str


class Ruling(Act, tag="ruling", frozen=True, kw_only=True):
    """The ruling on a trade with the highest `number` stands."""

    day: date
    id: str
    underlying: str
    provision: Provision
    paragraph: str
    action: Action
    price: Decimal | None = None
    prices: tuple[Decimal, ...] | None = None  # of a complex trade: every option leg's
    effect: Decimal  # the change in what the buyer pays, in dollars
    reason: str
    as_proposed: bool | None = None  # None where the software proposed nothing
    appeal_by: Time | None = None  # None if it cannot be appealed
    appeal_fee: Decimal | None = None
    supersedes: int | None = None
    event: int | None = None
    exchange: str | None = None  # that ruled on a linkage trade
    received_at: Time | None = None  # of an agreement, or of that exchange's ruling
    decision: Decision | None = None
    fee: Decimal | None = None
    fee_party: PartyRole | None = None
    notices: tuple[Notice, ...] = ()
    verdict: Verdict  # what it rested on


class Appeal(Act, tag="appeal", frozen=True, kw_only=True):
    ruling: int
    party: PartyRole
    notified_at: Time
    received_at: Time


class Event(Act, tag="event", frozen=True, kw_only=True):
    """A declared Significant Market Event and its review period, both ends included."""

    start: Time
    end: Time


CaseAct = Filing | MassReview | OfficialPrice | Ruling | Appeal
