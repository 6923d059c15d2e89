"""The terms under which one trade is judged, and the account that the judging leaves."""

from dataclasses import dataclass, field
from typing import Literal

from ...models.events import Execution
from ...models.evidence import Evidence, Nbbo
from ...models.money import held_dollars
from ...models.times import HOUR, clock_text, date_of, dated_text
from ...models.verdicts import Reason
from ..settings import Settings
from .citations import cite
from .fills import Fill
from .tables import Edition, MinimumAmounts

# "mass_review" is (c)(4)(C), and "sme" is (e)(3).
Regime = Literal["ordinary", "mass_review", "sme"]


@dataclass(slots=True)
class Review:
    trade: Execution
    fills: list[Fill]
    evidence: Evidence
    settings: Settings
    edition: Edition
    amounts: MinimumAmounts
    regime: Regime = "ordinary"
    reasoning: list[Reason] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    subject: str = ""  # names the leg in hand
    on_ground: bool = False  # the remedy in hand is for (g) or (h), and not for an error

    def say(self, paragraph: str, text: str) -> None:
        if self.settings.venue.citations:
            paragraph = self.cite(paragraph)
        self.reasoning.append(Reason(paragraph, self.subject + text))

    def cite(self, paragraph: str) -> str:
        return cite(paragraph, self.settings.venue)

    def when(self, ts: int) -> str:
        """A time, with its date if that is not the trade's."""
        own = self.trade.ts
        if ts // HOUR == own // HOUR or date_of(ts) == date_of(own):
            return clock_text(ts)
        return dated_text(ts)

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)


def market_text(quote: Nbbo) -> str:
    bid = f"{held_dollars(quote.bid)} bid" if quote.bid else "no bid"
    return f"{bid}, {held_dollars(quote.ask)} offered" if quote.ask else f"{bid}, no offer"


def contracts_text(size: int) -> str:
    return "1 contract" if size == 1 else f"{size:,} contracts"
