"""The input events. Building one checks it, so an event that exists is a possible one."""

from .base import Clock, Part, Timed
from .notices import MAX_DECLARED_SERIES, PeerReport, QuoteDeclaration, TheoreticalPrice
from .options import OptionStatus, Quote, QuoteGap, SelfHelp
from .trades import (
    MAX_LEGS,
    MAX_PIECES,
    Cancel,
    ComplexTrade,
    Condition,
    Correction,
    Execution,
    Leg,
    Party,
    Precision,
    RecordedNbbo,
    Side,
    Stock,
    StockLeg,
    Trade,
    span_of,
)
from .underlying import Index, UnderlyingBust, UnderlyingQuote, UnderlyingStatus, UnderlyingTrade

__all__ = [
    "MAX_DECLARED_SERIES",
    "MAX_LEGS",
    "MAX_PIECES",
    "Cancel",
    "Clock",
    "ComplexTrade",
    "Condition",
    "Correction",
    "Event",
    "Execution",
    "Index",
    "Leg",
    "OptionStatus",
    "Part",
    "Party",
    "PeerReport",
    "Precision",
    "Quote",
    "QuoteDeclaration",
    "QuoteGap",
    "RecordedNbbo",
    "SelfHelp",
    "Side",
    "Stock",
    "StockLeg",
    "TheoreticalPrice",
    "Timed",
    "Trade",
    "UnderlyingBust",
    "UnderlyingQuote",
    "UnderlyingStatus",
    "UnderlyingTrade",
    "span_of",
]

Event = (
    Quote
    | Trade
    | ComplexTrade
    | Cancel
    | Correction
    | QuoteGap
    | OptionStatus
    | UnderlyingStatus
    | UnderlyingQuote
    | UnderlyingTrade
    | UnderlyingBust
    | Index
    | SelfHelp
    | TheoreticalPrice
    | QuoteDeclaration
    | StockLeg
    | PeerReport
    | Clock
)
