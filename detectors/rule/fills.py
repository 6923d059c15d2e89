"""One view of simple and complex trades: a list of executions, each in a single series."""

from decimal import Decimal
from typing import NamedTuple

from ...models.events import ComplexTrade, Execution, Leg, Party, RecordedNbbo, Trade

UNKNOWN = Party()
_new = tuple.__new__  # a named tuple's own constructor is written in Python


class Fill(NamedTuple):
    """A party's `limit` here is its limit in this series, never a net limit."""

    series: str
    price: Decimal
    size: int
    buyer: Party
    seller: Party
    nbbo: RecordedNbbo | None


def fills_of(trade: Execution) -> list[Fill]:
    if isinstance(trade, Trade):
        buyer, seller = trade.buyer or UNKNOWN, trade.seller or UNKNOWN
        return [_new(Fill, (trade.series, trade.price, trade.size, buyer, seller, trade.nbbo))]
    return [_fill(trade, leg) for leg in trade.legs]


def _fill(trade: ComplexTrade, leg: Leg) -> Fill:
    party, contra = _without_limit(trade.party), leg.contra or _without_limit(trade.contra)
    buyer, seller = (party, contra) if leg.side == "buy" else (contra, party)
    return Fill(leg.series, leg.price, leg.size, buyer, seller, leg.nbbo)


def _without_limit(party: Party | None) -> Party:
    return Party(party.id, party.customer, None, party.linkage) if party else UNKNOWN
