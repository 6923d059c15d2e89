"""The records of a Significant Market Event, paragraph (e). Percentages are rounded down."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct

from . import checks
from .checks import settle
from .errors import FieldError
from .events import Side
from .money import ZERO
from .symbols import parse_symbol
from .times import Time, clock_text

State = Literal["watch", "candidate", "cleared"]

STATISTICS = ("penalty", "contracts", "notional", "transactions")

# Real names are in capitals, so these two cannot be mistaken for one.
UNKNOWN_VENUE = "unknown"
OTHER_CLASSES = "other"


class Statistics(Struct, frozen=True, kw_only=True, gc=False):
    """(e)(1)(A) to (D)."""

    penalty: Decimal = ZERO
    contracts: int = 0
    notional: Decimal = ZERO
    transactions: int = 0

    def __str__(self) -> str:
        return (
            f"penalty ${self.penalty:,.0f}, {_count(self.contracts, 'contract')}, "
            f"notional ${self.notional:,.0f}, {_count(self.transactions, 'transaction')}"
        )


class Scored(Statistics, frozen=True, kw_only=True):
    score: Decimal = ZERO  # the sum of the four percentages, each capped at 100


class Share(Statistics, frozen=True, kw_only=True):
    share: Decimal  # percent of the four percentages' sum, before any is capped


class VenueShare(Share, frozen=True, kw_only=True):
    source: Literal["own", "report", "tape"]


class SmeChange(Scored, tag="sme", frozen=True, kw_only=True):
    """The figures are from `start` to `end`: the window, or for `cleared` the whole event."""

    id: str
    state: State
    ts: Time  # when the state changed
    start: Time
    end: Time
    percent: dict[str, Decimal]  # of each statistic's threshold, not capped
    venues: dict[str, VenueShare]
    classes: dict[str, Share]
    since: Time  # the event's start
    running: Scored  # from `since`

    def __str__(self) -> str:
        venues = ", ".join(f"{name} {part.share:.0f}%" for name, part in self.venues.items())
        return (
            f"Significant Market Event {self.state} at {clock_text(self.ts)} ({self.id}): "
            f"score {int(self.score)}%; {Statistics.__str__(self)}{'; ' * bool(venues)}{venues}."
        )


class SmeEvent(Scored, frozen=True, kw_only=True):
    """One event, with its running totals from `start`."""

    id: str
    state: State
    start: Time
    end: Time


class PeerHealth(Struct, frozen=True, kw_only=True, gc=False):
    venue: str
    silent: bool  # its totals are then unknown, which is not zero
    last_heard: Time | None = None  # by its wall clock
    reported_until: Time | None = None  # event time
    state: State | None = None  # of the last event that it announced
    queued: int = 0  # our items that it has yet to accept
    error: str | None = None  # why the last delivery to it failed


class SmeStatus(Scored, tag="sme_status", frozen=True, kw_only=True):
    """The window that ends at `ts`. A later status with the same `ts` replaces this one."""

    ts: Time
    start: Time
    state: Literal["normal", "watch", "candidate"]
    percent: dict[str, Decimal]
    venues: dict[str, VenueShare]
    classes: dict[str, Share]
    event: SmeEvent | None = None  # the latest, though it may have cleared
    peers: tuple[PeerHealth, ...] = ()


class Checked(Struct, frozen=True, kw_only=True, gc=False):
    """Statistics that come from outside, so all four are required."""

    penalty: Decimal
    contracts: int
    notional: Decimal
    transactions: int

    def __post_init__(self) -> None:
        settle(self, **dict.fromkeys(STATISTICS, checks.total))
        self._check()

    def _check(self) -> None:
        pass


class TotalsPart(Checked, frozen=True, kw_only=True):
    """One class in one second."""

    second: Time
    underlying: str | None = None  # None is all the classes that are not listed

    def _check(self) -> None:
        settle(self, underlying=parse_symbol)


class SmeTotals(Checked, tag="sme_totals", frozen=True, kw_only=True):
    """A venue's own totals for an interval. For one `venue` and `start`, the last `ts` stands."""

    ts: Time
    venue: str
    start: Time
    end: Time
    parts: tuple[TotalsPart, ...] = ()

    def _check(self) -> None:
        settle(self, venue=lambda given: checks.name(given.upper()))
        checks.in_order(self.start, self.end)
        if any(not self.start <= part.second < self.end for part in self.parts):
            raise FieldError("parts", "must lie within the interval")
        for name in STATISTICS if self.parts else ():
            if sum(getattr(part, name) for part in self.parts) != getattr(self, name):
                raise FieldError("parts", f"do not add up to the interval's {name}")


class Nullification(Struct, frozen=True, kw_only=True, gc=False):
    """(e)(4): the objective criteria. A trade must meet all that are given."""

    scope: Literal["errors", "trades"] = "errors"  # the Obvious Errors, or every trade
    classes: tuple[str, ...] = ()
    side: Side | None = None
    start: Time | None = None
    end: Time | None = None


class ReviewTerms(Struct, frozen=True, kw_only=True, gc=False):
    """(e)(2): what the exchanges agreed. The period includes both its ends."""

    start: Time
    end: Time
    references: tuple[Time, ...] = ()  # for all classes
    class_references: dict[str, tuple[Time, ...]] = {}
    nullify: Nullification | None = None


class SmeReview(Scored, tag="sme_review", frozen=True, kw_only=True):
    """The result of a review. The statistics are those of the errors that it found."""

    terms: ReviewTerms
    trades: int
    adjusted: int
    nullified: int
    standing: int
    undetermined: int  # or not judged: an Official must still decide
    provisional: int  # of the adjusted and nullified, those that rest on an estimate
    cancelled: int
    appealable: bool = False  # (e)(5)

    def __str__(self) -> str:
        outcomes = ("adjusted", "nullified", "standing", "undetermined", "cancelled")
        counts = ", ".join(f"{getattr(self, name):,} {name}" for name in outcomes)
        estimated = f" {self.provisional:,} rest on an estimate." if self.provisional else ""
        return (
            f"Significant Market Event review, {clock_text(self.terms.start)} to "
            f"{clock_text(self.terms.end)}, of {_count(self.trades, 'trade')}: "
            f"{counts}.{estimated}\nErrors: {Statistics.__str__(self)}. "
            "These rulings cannot be appealed, (e)(5)."
        )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
