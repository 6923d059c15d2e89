"""What a file ten times larger costs `replay`, in processor time and in peak memory.

    python benchmarks/large_files.py [--rows 1000000] [--series 10000] [--only NAME]

Each layout holds the same seeded market, with one trade in 1,000 events. The files go to a
temporary folder; at the default size the largest takes 1 GB. Retention is short enough to be full
in both files, so that any growth is not that of the quotes and trades still open to revision.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

FATFINGER = str(Path(sys.executable).with_name("fatfinger"))
OPEN = 1_773_149_400 * 10**9  # 2026-03-10 09:30 in New York
GAP = 500_003  # nanoseconds between events: about 2,000 a second
CHUNK = 100_000
RETENTION = {"FATFINGER_RETENTION_REVISION_MINUTES": "5", "FATFINGER_RETENTION_SPARE_QUOTES": "0"}


def symbols(count: int) -> list[str]:
    return [f"ABC{chr(65 + n % 26)}270115C{(n // 26 + 1) * 1000:08d}" for n in range(count)]


def market(count: int, series: int, grouped: bool = False) -> Iterator[tuple]:
    """Arrays of time, series, bid in cents, and trade price in cents (0 for a quote)."""
    import numpy as np

    for start in range(0, count, CHUNK):
        n = np.arange(start, min(count, start + CHUNK))
        if grouped:
            n = n % (count // series) * series + n // (count // series)
        which = n * 7919 % series
        bid = 100 + which % 50 + n * 31 // series % 5
        trade = n % 1001 == 1000
        # One trade in 100 is a dollar too high.
        yield OPEN + n * GAP, which, bid, trade * (bid + 5 + 100 * (n // 1001 % 100 == 99))


def rows(count: int, series: int, grouped: bool = False) -> Iterator[tuple]:
    for arrays in market(count, series, grouped):
        yield from zip(*(array.tolist() for array in arrays), strict=True)


def write_json_lines(folder: Path, count: int, series: int) -> None:
    names, dollars = symbols(series), [f"{cents / 100:.2f}" for cents in range(999)]
    with (folder / "tape.jsonl").open("w") as file:
        file.writelines(
            f'{{"type":"trade","ts":{ts},"id":"T{ts}","series":"{names[n]}",'
            f'"price":"{dollars[price]}","size":1}}\n'
            if price
            else f'{{"type":"quote","ts":{ts},"series":"{names[n]}",'
            f'"bid":"{dollars[bid]}","ask":"{dollars[bid + 10]}"}}\n'
            for ts, n, bid, price in rows(count, series)
        )


def write_dbn(folder: Path, count: int, series: int) -> None:
    import databento_dbn as dbn
    import numpy as np

    days = {"start_date": date(2026, 3, 10), "end_date": date(2026, 3, 11)}
    mappings = [
        SimpleNamespace(raw_symbol=name, intervals=[SimpleNamespace(symbol=str(n), **days)])
        for n, name in enumerate(symbols(series))
    ]
    kinds = dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, dbn.Schema.CMBP_1
    with (folder / "tape.dbn").open("wb") as file:
        file.write(bytes(dbn.Metadata("OPRA.PILLAR", OPEN, *kinds, mappings=mappings)))
        for ts, which, bid, price in market(count, series):
            table = np.zeros(len(ts), dbn.CMBP1Msg._dtypes)
            table["length"], table["rtype"], table["publisher_id"], table["size"] = 20, 177, 22, 1
            table["ts_event"], table["ts_recv"], table["instrument_id"] = ts, ts, which
            table["action"], table["price"] = np.where(price, b"T", b"A"), price * 10**7
            table["bid_px_00"], table["ask_px_00"] = bid * 10**7, (bid + 10) * 10**7
            table["bid_pb_00"], table["ask_pb_00"] = 20 + bid % 9, 20 + which % 9
            file.write(table.tobytes())


def write_grouped_csv(folder: Path, count: int, series: int) -> None:
    names, dollars = symbols(series), [f"{cents / 100:.2f}" for cents in range(999)]
    with (folder / "quotes.csv").open("w") as quotes, (folder / "trades.csv").open("w") as trades:
        trades.write("ticker,conditions,correction,exchange,price,sip_timestamp,size\n")
        quotes.write("ticker,ask_exchange,ask_price,ask_size,bid_exchange,bid_price,bid_size,")
        quotes.write("sequence_number,sip_timestamp\n")
        for ts, n, bid, price in rows(count, series, grouped=True):
            if price:
                trades.write(f"O:{names[n]},209,0,302,{dollars[price]},{ts},1\n")
            else:
                quotes.write(
                    f"O:{names[n]},302,{dollars[bid + 10]},5,323,{dollars[bid]},5,1,{ts}\n"
                )


LAYOUTS: dict[str, Callable[[Path, int, int], None]] = {
    "json-lines": write_json_lines,
    "dbn": write_dbn,
    "grouped-csv": write_grouped_csv,
}


def replay(name: str, count: int, series: int) -> tuple[float, float, int]:
    """Processor seconds, peak megabytes and alerts."""
    with tempfile.TemporaryDirectory() as folder:
        # Written by another process, since a child's peak memory starts from its parent's.
        writer = get_context("spawn").Process(
            target=LAYOUTS[name], args=(Path(folder), count, series)
        )
        writer.start()
        writer.join()
        words = [FATFINGER, "replay", folder, "--format", "jsonl"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, env=os.environ | RETENTION) as process:
            *_, last = process.stdout
            usage = os.wait4(process.pid, 0)[2]
    summary = json.loads(last)
    if summary["rows_used"] != count:
        sys.exit(f"{name}: {summary['rows_used']:,} of {count:,} rows were used")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, summary["alerts"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000, help="rows in the smaller file")
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--only", choices=LAYOUTS)
    given = parser.parse_args()
    count = given.rows // given.series * given.series
    print(f"{count:,} and {count * 10:,} rows, {given.series:,} series; start-up is included")
    print(
        "| Layout | Seconds | Ten times larger | Ratio | MB | Ten times larger | Ratio | Alerts |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name in [given.only] if given.only else LAYOUTS:
        small, large = (replay(name, size, given.series) for size in (count, count * 10))
        seconds = f"{small[0]:.1f} | {large[0]:.1f} | {large[0] / small[0]:.1f}"
        memory = f"{small[1]:.0f} | {large[1]:.0f} | {large[1] / small[1]:.2f}"
        print(f"| {name} | {seconds} | {memory} | {small[2]}, {large[2]} |", flush=True)


if __name__ == "__main__":
    main()
