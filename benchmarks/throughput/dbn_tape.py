"""A simulated tape's option quotes and trades as a Databento `cmbp-1` file."""

import os
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from fatfinger.feeds.simulator import Plan, Tape
from fatfinger.models.events import Trade
from fatfinger.models.money import NANOS, to_nanos

_CMBP_1, _CONSOLIDATED, _A_VENUE = 177, 30, 22
_NO_PRICE = 2**63 - 1
_RECORD = np.dtype(
    {
        "names": (
            *("length", "rtype", "publisher", "instrument", "ts_event", "price", "size", "action"),
            *("side", "ts_recv", "bid", "ask", "bid_size", "ask_size"),
        ),
        "formats": "u1 u1 <u2 <u4 <u8 <i8 <u4 S1 S1 <u8 <i8 <i8 <u4 <u4".split(),  # noqa: SIM905
        "offsets": (0, 1, 2, 4, 8, 16, 24, 28, 29, 32, 48, 56, 64, 68),
        "itemsize": 80,
    }
)


def write_dbn(plan: Plan, path: Path) -> None:
    tape = Tape(plan)
    names = [name.decode() for name in tape.market.listing.names.tolist()]
    numbers = {name: n for n, name in enumerate(names)}
    standing = np.full((len(names), 2), _NO_PRICE)
    with path.open("wb") as file:
        file.write(_header(plan, names))
        for stretch in tape.stretches():
            sides = np.column_stack([stretch.bid, stretch.ask]) * (NANOS // 100)
            sides[sides == 0] = _NO_PRICE
            quotes = _records(stretch.series, stretch.ts, sides, b"A", _CONSOLIDATED)
            trades = [event for event in stretch.events if isinstance(event, Trade)]
            series = np.array([numbers[trade.series] for trade in trades], int)
            times = np.array([trade.ts for trade in trades], int)
            places = np.searchsorted(stretch.ts, times)
            prior = standing[series]  # a trade's record carries the quote just before it
            for n, place in enumerate(places):
                if len(own := np.flatnonzero(stretch.series[:place] == series[n])):
                    prior[n] = sides[own[-1]]
            standing[stretch.series] = sides
            prints = _records(series, times, prior, b"T", _A_VENUE)
            prints["price"] = [to_nanos(trade.price) for trade in trades]
            prints["size"] = [trade.size for trade in trades]
            file.write(np.insert(quotes.view("V80"), places, prints.view("V80")).tobytes())
        os.fsync(file.fileno())


def _records(
    series: np.ndarray, times: np.ndarray, sides: np.ndarray, action: bytes, publisher: int
) -> np.ndarray:
    records = np.zeros(len(series), _RECORD)
    records["length"], records["rtype"] = _RECORD.itemsize // 4, _CMBP_1
    records["publisher"], records["instrument"] = publisher, series + 1
    records["ts_event"] = records["ts_recv"] = times
    records["price"], records["action"], records["side"] = _NO_PRICE, action, b"N"
    records["bid"], records["ask"] = sides.T
    records["bid_size"], records["ask_size"] = (sides.T != _NO_PRICE) * 10
    return records


def _header(plan: Plan, names: list[str]) -> bytes:
    from databento_dbn import Metadata, Schema, SType

    days = {"start_date": plan.date, "end_date": plan.date + timedelta(days=1)}
    mappings = [
        SimpleNamespace(raw_symbol=name, intervals=[SimpleNamespace(symbol=str(n), **days)])
        for n, name in enumerate(names, 1)
    ]
    return Metadata(
        dataset="OPRA.PILLAR",
        start=plan.begins,
        stype_in=SType.RAW_SYMBOL,
        stype_out=SType.INSTRUMENT_ID,
        schema=Schema.CMBP_1,
        mappings=mappings,
    ).encode()
