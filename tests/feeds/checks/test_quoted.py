"""A series that only prints in columns have named is not a quoted one."""

import pytest

from fatfinger.feeds.options import ReadOptions
from fatfinger.feeds.tape import Tape
from support import vendor_files as files
from support.reading import saved, table
from support.tape import CALL, PUT, at, jsonl, quote, trade
from support.vendor_files import Tick


def prints(series, form):
    ticks = [Tick(at("09:59") + n * 10**6, series, "1.00", "1.10", "1.05", 1) for n in range(70)]
    return files.cboe_2026(ticks) if form == "cboe" else files.databento(ticks, "tcbbo", form)


def read(*paths):
    tape = Tape(map(str, paths), ReadOptions(), in_columns=True)
    batches = list(tape)
    assert any(batch.trades for batch in batches)
    return [event for batch in batches for event, _ in batch.events], tape.report.warnings


@pytest.mark.parametrize("form", ["cboe", "csv", "dbn"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("quoted", [CALL, PUT])
def test_the_warning_of_trades_with_no_quotes(tmp_path, form, order, quoted):
    events = jsonl([quote(0, 1, 2, quoted), trade(1, 1, series=PUT)])
    paths = saved(tmp_path, prints(PUT, form), "prints"), saved(tmp_path, events, "events")
    warning = f"trades in 1 series, such as {PUT}, have no quotes at all (1 row)"
    assert read(*paths[::order])[1] == ([] if quoted == PUT else [warning])


@pytest.mark.parametrize(("traded", "quoted"), [("SPX", "SPXW"), ("BRKB", "BRK.B")])
def test_the_quotes_alone_settle_a_root(tmp_path, traded, quoted):
    printed, series = (f"{root:6}260311C06000000" for root in (traded, quoted))
    header = "time,root,expiry,strike,right,price,size"
    fills = table(tmp_path, header, f"2026-03-10 10:00:01.5,{traded},2026-03-11,6000,C,6,1")
    quotes = saved(tmp_path, jsonl([quote(0, 5, 7, series)]), "quotes")
    [fill], _ = read(saved(tmp_path, prints(printed, "cboe"), "prints"), quotes, fills)
    assert fill.series == series
