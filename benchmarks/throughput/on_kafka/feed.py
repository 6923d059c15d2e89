"""A market's records for each tick, made beforehand. The sender shares a core with the broker and
a loop with the reader of alerts, so any work that it did would count as the daemon's delay."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from fatfinger.models.times import SECOND

from ..forms import ArrowQuotes, JsonQuotes, trade_lines
from ..market import Market, Tick
from .broker import Record, by_underlying

_JSON_LINES = re.compile(rb"(?s).{1,500000}\n")
_TRADE_BYTES = 6000  # with its verdict, in the journal too, and its part of a checkpoint
_BEFORE_TIME = len(b'{"type":"quote","ts":')


class Due(NamedTuple):
    """Each record of quotes has every underlying, and is put straight on the one partition."""

    quotes: list[Record]
    trades: list[Record]
    ids: list[str]
    errors: list[str]

    @property
    def log_bytes(self) -> int:
        """About what these add to the broker's log, with the daemon's output."""
        return sum(len(value) for _, value in self.quotes) + _TRADE_BYTES * len(self.ids)


class Feed:
    def __init__(self, market: Market, form: str) -> None:
        self.line = market.line
        self._quotes: Callable[[Tick], list[bytes]] = (
            ArrowQuotes(market).of if form == "Arrow" else _JsonRecords(market).of
        )
        self._ticks = [
            (tick, by_underlying(trade_lines(market, tick.trades), True)) for tick in market
        ]
        for tick, _ in self._ticks:
            if not tick.shift:
                self._quotes(tick)

    def __iter__(self) -> Iterator[Due]:
        for tick, trades in self._ticks:
            ids = tick.trades.ids
            errors = [ids[at] for at in tick.trades.error.nonzero()[0]]
            yield Due([(None, value) for value in self._quotes(tick)], trades, ids, errors)


class _JsonRecords:
    """The quotes repeat, and only the whole seconds of their times are written again."""

    def __init__(self, market: Market) -> None:
        self._market, self._drawn = market, cache(self._records)

    def of(self, tick: Tick) -> list[bytes]:
        if tick.start == tick.end:
            return []
        second, found = self._market.ts[tick.start] // SECOND + tick.shift, []
        for record, times in self._drawn(tick.start, tick.end):
            np.ndarray(len(record) - 9, "S10", record, strides=(1,))[times] = b"%d" % second
            found.append(bytes(record))
        return found

    def _records(self, start: int, end: int) -> list[tuple[bytearray, np.ndarray]]:
        """Each with where its times are."""
        lines = JsonQuotes(self._market).of(Tick(start, end, 0, None))  # pyright: ignore
        return [
            (bytearray(each), np.flatnonzero(np.frombuffer(each, "S1") == b"{") + _BEFORE_TIME)
            for each in _JSON_LINES.findall(lines)
        ]
