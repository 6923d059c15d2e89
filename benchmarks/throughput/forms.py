"""A market's ticks as JSON Lines, Arrow, and the packed rows that suit Kafka Streams best.

Each is made once for the quotes that repeat, and afterwards only its times are changed.
"""

from functools import cache

import numpy as np

from fatfinger.models.columnar.quotes import Catalog, QuoteColumns
from fatfinger.models.decoding.arrow.writer import encode_quotes
from fatfinger.models.times import SECOND

from .market import CENT, Market, Tick, Trades

_VENUES = "AMEX ARCA BOX BX BZX C2 CBOE EDGX EMERALD GEMX ISE MEMX MIAX MRX NOM PHLX"
_PACKED = np.dtype([("series", "S21"), ("ts", ">i8"), ("bid", ">i8"), ("ask", ">i8")])


@cache
def _dollars(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02d}"


def trade_lines(market: Market, trades: Trades) -> bytes:
    columns = (column.tolist() for column in (trades.ts, trades.series, trades.price))
    return "".join(
        f'{{"type":"trade","ts":{ts},"id":"{name}","series":"{market.listing.names[series]}",'
        f'"price":"{_dollars(price)}","size":10,"venue":"PHLX",'
        '"buyer":{"id":"F1","customer":false},"seller":{"id":"F2","customer":true}}\n'
        for name, ts, series, price in zip(trades.ids, *columns, strict=True)
    ).encode()


class JsonQuotes:
    """`rich` adds sizes, venues and a sequence number, as a feed handler would."""

    def __init__(self, market: Market, rich: bool = False) -> None:
        self._market, self._rich = market, rich
        self._drawn = cache(self._lines)

    def of(self, tick: Tick) -> bytes:
        if tick.start == tick.end:
            return b""
        lines, second = self._drawn(tick.start, tick.end), self._market.ts[tick.start] // SECOND
        lines = lines.replace(b'"ts":%d' % second, b'"ts":%d' % (second + tick.shift))
        return (
            lines.replace(b'"seq":1000', b'"seq":%d' % (1000 + tick.shift)) if self._rich else lines
        )

    def _lines(self, start: int, end: int) -> bytes:
        market, rows, venues = self._market, slice(start, end), _VENUES.split()
        tails = [""] * (end - start)
        if self._rich:
            tails = [
                f',"bid_size":{n * 7 % 499 + 1},"ask_size":{n * 11 % 499 + 1},"bid_venue":'
                f'"{venues[bid]}","ask_venue":"{venues[ask]}","seq":1000{n:07d}'
                for n, (bid, ask) in enumerate(market.venues[:, rows].T.tolist(), start)
            ]
        columns = (c[rows].tolist() for c in (market.ts, market.series, market.bid, market.ask))
        return "".join(
            f'{{"type":"quote","ts":{ts},"series":"{market.listing.names[series]}",'
            f'"bid":"{_dollars(bid)}","ask":"{_dollars(ask)}"{tail}}}\n'
            for ts, series, bid, ask, tail in zip(*columns, tails, strict=True)
        ).encode()


class ArrowQuotes:
    """Records of every underlying together, as a producer for one partition may write them."""

    ROWS = 16_000

    def __init__(self, market: Market) -> None:
        self._market, self._catalog = market, Catalog()
        self._catalog.series = market.listing.names
        self._drawn = cache(self._record)

    def of(self, tick: Tick) -> list[bytes]:
        records = []
        for start in range(tick.start, tick.end, self.ROWS):
            end = min(start + self.ROWS, tick.end)
            record, times = self._drawn(start, end)
            np.add(self._market.ts[start:end], tick.shift * SECOND, out=times)
            records.append(bytes(record))
        return records

    def _record(self, start: int, end: int) -> tuple[bytearray, np.ndarray]:
        """And a view of its times."""
        market, rows = self._market, slice(start, end)
        ts, prices = market.ts[rows], (market.bid[rows] * CENT, market.ask[rows] * CENT)
        table = np.column_stack([ts, *prices, np.zeros_like(ts)])
        record = bytearray(encode_quotes(QuoteColumns(self._catalog, market.series[rows], table)))
        return record, np.frombuffer(record, np.int64, len(ts), record.index(ts[:64].tobytes()))


class PackedQuotes:
    """A zero byte, and then rows of one width, which Java reads with no parser at all."""

    def __init__(self, market: Market) -> None:
        self._market, self._rows = market, np.empty(len(market.ts), _PACKED)
        self._rows["series"] = np.array(market.listing.names, "S21")[market.series]
        self._rows["bid"], self._rows["ask"] = market.bid * CENT, market.ask * CENT

    def of(self, tick: Tick) -> list[bytes]:
        rows = self._rows[tick.start : tick.end]
        rows["ts"] = self._market.ts[tick.start : tick.end] + tick.shift * SECOND
        starts = range(0, len(rows), ArrowQuotes.ROWS)
        return [b"\0" + rows[start : start + ArrowQuotes.ROWS].tobytes() for start in starts]
