"""One made-up day, and writers that put it in each vendor's layout.

Databento's files come from the vendor's own encoder and transcoder.
"""

import io
import json
from datetime import date, timedelta
from decimal import Decimal
from types import SimpleNamespace
from typing import NamedTuple

import databento_dbn as dbn
import pyarrow as pa
import pyarrow.parquet as pq

from fatfinger.models.symbols import parse_series
from fatfinger.models.times import iso, to_eastern
from support.tape import CALL, DAY, PUT, at, jsonl

INDEX = "SPXW  260320C05000000"
IDS = {CALL: 101, PUT: 102, INDEX: 1_342_186_460}


class Tick(NamedTuple):
    """A quote, or a trade with the quote that stood."""

    ts: int
    series: str
    bid: str
    ask: str
    price: str | None = None
    size: int = 0


def _day():
    standing = {}
    for clock, series, *terms in [
        ("10:00:00.013", CALL, "2.50", "2.60"),
        ("10:00:00.127", PUT, "0.00", "0.05"),
        ("10:00:00.250", INDEX, "1234.50", "1236.00"),
        ("10:00:01.301", CALL, "2.55", 10),
        ("10:00:02.417", CALL, "2.05", 100),
        ("10:00:03.533", CALL, "2.70", "2.80"),
        ("10:00:04.641", CALL, "2.75", 1500),
        ("10:00:05.759", INDEX, "1300.25", 2),
        ("10:00:06.863", PUT, "0.05", 7),
        ("13:30:07.971", PUT, "1.00", "1.10"),
        ("13:30:08.089", PUT, "1.45", 3),
    ]:
        if isinstance(terms[1], str):
            standing[series], terms = terms, []
        yield Tick(at(clock), series, *standing[series], *terms)


TICKS = list(_day())
QUOTES = [tick for tick in TICKS if not tick.price]
TRADES = [tick for tick in TICKS if tick.price]
# Each trade's finding and Theoretical Price, in time order.
FINDINGS = ["none", "obvious", "none", "catastrophic", "none", "obvious"]
PRICES = {1: "2.50", 3: "1236.00", 5: "1.10"}


def table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [[header], *rows])


def eastern(ts, between=" "):
    return to_eastern(ts).replace(tzinfo=None).isoformat(between, "milliseconds")


def _parts(tick, words=False):
    series = parse_series(tick.series)
    right = {"C": "CALL", "P": "PUT"}[series.right] if words else series.right
    return series.root, series.expiry, f"{series.strike:.3f}", right


def native(ticks=TICKS):
    def event(tick):
        if tick.price:
            own = {"type": "trade", "id": f"T{tick.ts}", "price": tick.price, "size": tick.size}
        else:
            own = {"type": "quote", "bid": tick.bid, "ask": tick.ask}
        return {"ts": tick.ts, "series": tick.series} | own

    return jsonl(map(event, ticks))


def cboe_2016(trades=TRADES):
    header = (
        "underlying_symbol,quote_datetime,sequence_number,root,expiration,strike,option_type,"
        "exchange_id,trade_size,trade_price,trade_condition_id,canceled_trade_condition_id,"
        "best_bid,best_ask,underlying_bid,underlying_ask,number_of_exchanges,"
        "{exchange,bid_size,bid,ask_size,ask}[number_of_exchanges]"
    )
    rows = [
        [
            "^X",
            eastern(t.ts),
            n,
            *_parts(t),
            9,
            t.size,
            t.price,
            18,
            0,
            t.bid,
            t.ask,
            50,
            51,
            n % 3,
            *([9, 1, t.bid, 1, t.ask] * (n % 3)),
        ]
        for n, t in enumerate(trades)
    ]
    return table(header, rows)


def cboe_2026(trades=TRADES):
    header = (
        "underlying_symbol,market_date,quote_datetime,sequence_number,root,expiration,strike,"
        "option_type,exchange_id,trade_size,trade_price,trade_condition_id,"
        "canceled_trade_condition_id,best_bid_size,best_bid,best_ask,best_ask_size,trade_iv,"
        "underlying_bid,underlying_ask"
    )
    rows = [
        [
            "^X",
            DAY,
            eastern(t.ts),
            n,
            *_parts(t),
            9,
            t.size,
            t.price,
            18,
            0,
            5,
            t.bid,
            t.ask,
            6,
            0.2,
            50,
            51,
        ]
        for n, t in enumerate(trades)
    ]
    return table(header, rows)


def _ticker(tick):
    return "O:" + tick.series.replace(" ", "")


def massive_trades(trades=TRADES):
    rows = [[_ticker(t), 209, 0, 323, t.price, t.ts, t.size] for t in trades]
    return table("ticker,conditions,correction,exchange,price,sip_timestamp,size", rows)


def massive_quotes(quotes=QUOTES):
    header = "ticker,ask_exchange,ask_price,ask_size,bid_exchange,bid_price,bid_size,"
    rows = [[_ticker(q), 302, q.ask, 5, 319, q.bid, 6, n, q.ts] for n, q in enumerate(quotes)]
    return table(header + "sequence_number,sip_timestamp", rows)


_THETA_SERIES = "symbol,expiration,strike,right"
_THETA_TRADE = (
    "sequence,ext_condition1,ext_condition2,ext_condition3,ext_condition4,condition,size,"
    "exchange,price"
)
_THETA_QUOTE = "bid_size,bid_exchange,bid,bid_condition,ask_size,ask_exchange,ask,ask_condition"


def _theta_trade(tick):
    return [-(tick.ts % 999_983), 255, 255, 255, 255, 18, tick.size, 9, tick.price]


def _theta_quote(tick):
    return [5, 47, tick.bid, 50, 6, 5, tick.ask, 50]


def theta_trades(trades=TRADES):
    rows = [[*_parts(t, True), eastern(t.ts, "T"), *_theta_trade(t)] for t in trades]
    return table(f"{_THETA_SERIES},timestamp,{_THETA_TRADE}", rows)


def theta_quotes(quotes=QUOTES):
    rows = [[*_parts(q, True), eastern(q.ts, "T"), *_theta_quote(q)] for q in quotes]
    return table(f"{_THETA_SERIES},timestamp,{_THETA_QUOTE}", rows)


def theta_trade_quote(trades=TRADES, quote_age=10**6):
    rows = [
        [
            *_parts(t, True),
            eastern(t.ts, "T"),
            eastern(t.ts - quote_age, "T"),
            *_theta_trade(t),
            *_theta_quote(t),
        ]
        for t in trades
    ]
    times = "trade_timestamp,quote_timestamp"
    return table(f"{_THETA_SERIES},{times},{_THETA_TRADE},{_THETA_QUOTE}", rows)


def theta_older(trades=TRADES):
    def row(t):
        root, expiry, strike, right = _parts(t)
        ms = (t.ts - at("00:00")) // 10**6
        series = [root, f"{expiry:%Y%m%d}", strike.replace(".", ""), right]
        return [*series, ms, *_theta_trade(t), ms - 1, *_theta_quote(t), DAY.replace("-", "")]

    header = f"root,expiration,strike,right,ms_of_day,{_THETA_TRADE},ms_of_day2,{_THETA_QUOTE},date"
    return table(header, map(row, trades))


def own_trades(trades=TRADES):
    rows = [[eastern(t.ts), t.series, t.price, t.size, "PHLX"] for t in trades]
    return table("time,symbol,price,qty,exchange", rows)


def own_quotes(quotes=QUOTES):
    rows = [[iso(q.ts), *_parts(q), q.bid, q.ask] for q in quotes]
    return table("timestamp,underlying,expiration,strike,put_call,bid,offer", rows)


def parquet(ticks, zone="UTC", number=pa.float32):
    times = [tick.ts for tick in ticks]
    if zone is None:
        times = [ts + int(to_eastern(ts).utcoffset().total_seconds()) * 10**9 for ts in times]
    columns = {
        "ts": pa.array(times, pa.timestamp("ns", zone)),
        "series": pa.array([tick.series for tick in ticks]).dictionary_encode(),
    }
    for name in ("price", "size") if ticks[0].price else ("bid", "ask"):
        columns[name] = pa.array([float(getattr(tick, name)) for tick in ticks], number())
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return file.getvalue()


def _nanos(price):
    return int(Decimal(price or 0) * 10**9) or dbn.UNDEF_PRICE


def dbn_record(tick, schema="cmbp-1", ids=IDS):
    common = {"instrument_id": ids[tick.series], "ts_event": tick.ts, "ts_recv": tick.ts + 200_000}
    common |= {"price": _nanos(tick.price), "size": tick.size, "side": dbn.Side.NONE}
    common |= {"publisher_id": 35 if tick.price or schema == "mbp-1" else 30}
    action = dbn.Action.TRADE if tick.price else dbn.Action.ADD
    sides = {"bid_px": _nanos(tick.bid), "ask_px": _nanos(tick.ask)}
    if schema == "trades":
        return dbn.TradeMsg(action=action, depth=0, **common)
    if schema == "mbp-1":
        return dbn.MBP1Msg(action=action, depth=0, levels=dbn.BidAskPair(**sides), **common)
    levels = dbn.ConsolidatedBidAskPair(**sides, bid_pb=33, ask_pb=22)
    if schema == "cbbo-1s":
        common |= {"ts_event": dbn.UNDEF_TIMESTAMP, "price": 9 * 10**9, "size": 1}
        return dbn.CBBOMsg(dbn.RType.CBBO_1S, levels=levels, **common)
    rtype = dbn.RType.TCBBO if schema == "tcbbo" else dbn.RType.CMBP_1
    return dbn.CMBP1Msg(rtype, action=action, levels=levels, **common)


def dbn_file(records, schema="cmbp-1", days=None, dataset="OPRA.PILLAR"):
    """`days` gives each day's ids by symbol."""
    intervals = {}
    for day, ids in ({DAY: IDS} if days is None else days).items():
        start = date.fromisoformat(day)
        for symbol, instrument in ids.items():
            end = start + timedelta(days=1)
            interval = SimpleNamespace(start_date=start, end_date=end, symbol=str(instrument))
            intervals.setdefault(symbol, []).append(interval)
    metadata = dbn.Metadata(
        dataset,
        at("00:00"),
        dbn.SType.RAW_SYMBOL,
        dbn.SType.INSTRUMENT_ID,
        schema and dbn.Schema(schema),
        list(intervals),
        mappings=[SimpleNamespace(raw_symbol=s, intervals=i) for s, i in intervals.items()],
    )
    return bytes(metadata) + b"".join(map(bytes, records))


def databento(ticks, schema, encoding="dbn", pretty=False, symbols=True):
    records = [dbn_record(tick, schema) for tick in ticks]
    return transcoded(dbn_file(records, schema, None if symbols else {}), encoding, pretty, symbols)


def transcoded(data, encoding, pretty=False, symbols=True):
    if encoding == "dbn":
        return data
    file = io.BytesIO()
    transcoder = dbn.Transcoder(
        file, dbn.Encoding(encoding), dbn.Compression.NONE, pretty, pretty, symbols
    )
    transcoder.write(data)
    transcoder.flush()
    return file.getvalue()


def definitions(encoding="dbn", ids=IDS, ts=None):
    ts = ts or at("06:30")
    kind, added = dbn.InstrumentClass.CALL, dbn.SecurityUpdateAction.ADD
    records = [
        dbn.InstrumentDefMsg(30, instrument, ts, ts, 1, 1, symbol, "ABC", "OPT", kind, added)
        for symbol, instrument in ids.items()
    ]
    return transcoded(dbn_file(records, "definition", {}), encoding, symbols=False)


def symbology():
    days = {"d0": DAY, "d1": "2026-03-11"}
    return json.dumps({"result": {s: [days | {"s": str(n)}] for s, n in IDS.items()}}, indent=2)


def layouts():
    """Every way to write the day: by name, the contents of its files."""
    ways = {
        "native": [native()],
        "native apart": [native(TRADES), native(QUOTES)],
        "cboe 2016": [cboe_2016()],
        "cboe 2026": [cboe_2026()],
        "massive": [massive_trades(), massive_quotes()],
        "thetadata apart": [theta_trades(), theta_quotes()],
        "thetadata trade_quote": [theta_trade_quote()],
        "thetadata older": [theta_older()],
        "own": [own_trades(), own_quotes()],
        "parquet": [parquet(TRADES), parquet(QUOTES, None, pa.float64)],
    }
    for encoding, pretty in [("dbn", 0), ("csv", 0), ("csv", 1), ("json", 0), ("json", 1)]:
        name, form = encoding + " pretty" * pretty, (encoding, bool(pretty))
        ways[f"cmbp-1 {name}"] = [databento(TICKS, "cmbp-1", *form)]
        ways[f"tcbbo {name}"] = [databento(TRADES, "tcbbo", *form)]
        ways[f"mbp-1 {name}"] = [databento(TICKS, "mbp-1", *form)]
        ways[f"cbbo {name}"] = [
            databento(TRADES, "trades", *form),
            databento(QUOTES, "cbbo-1s", *form),
        ]
        ways[f"defined {name}"] = [databento(TICKS, "cmbp-1", *form, False), definitions(encoding)]
    return {
        name: [f if isinstance(f, bytes) else f.encode() for f in files]
        for name, files in ways.items()
    }


LAYOUTS = layouts()
