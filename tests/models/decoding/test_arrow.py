import json
import random
from decimal import Decimal

import duckdb
import pyarrow as pa
import pytest

from fatfinger.models.decoding.arrow import stream as arrow_stream
from fatfinger.models.decoding.arrow.decoder import MAX_LISTED, ArrowDecoder, is_arrow
from fatfinger.models.decoding.arrow.writer import encode_quotes
from fatfinger.models.decoding.lines import LineDecoder
from fatfinger.models.times import SECOND, parse_time
from support.arrow import stream

T = int(parse_time("2026-03-10T14:00:00Z"))
CALL, PUT = "ABC   270115C00050000", "XYZ   270115P00007500"
GOOD = {"ts": T, "series": CALL, "bid": 2_000_000_000, "ask": 2_100_000_000}
NAMES = ("series", "venue", "bid_party", "ask_party", "bid_venue", "ask_venue")


def table(count=3, **columns):
    return pa.table({**{name: [value] * count for name, value in GOOD.items()}, **columns})


def decode(*values, decoder=None):
    return (decoder or ArrowDecoder()).decode(values, lambda n: f"q@{n}")


def quotes(batch):
    return [quote for columns in batch.quotes for quote in columns.quotes()]


def as_json(row):
    prices = {k: f"{Decimal(row[k]).scaleb(-9).normalize():f}" for k in ("bid", "ask") if row[k]}
    return json.dumps({"type": "quote", **row, **prices})


ODD = [
    {},
    {"series": PUT, "bid": None, "ask": 0},
    {"series": "O:ABC270115C00050000", "venue": "cboe", "bid_party": "MM1"},
    {"series": " abc   270115c00050000          ", "bid_venue": "ISE", "ask_venue": ""},
    {"sampled": True},
    {"series": None},
    {"series": ""},
    {"series": CALL + "\0"},
    {"series": "ABC   271315C00050000"},
    {"series": "ABC   250117C00050000"},
    {"ts": None},
    {"ts": T // SECOND},
    {"ts": T + 400 * SECOND},
    {"bid": -1},
    {"ask": 2**63 - 1},
    {"ask_party": "x" * 129},
    {"venue": "A\tB"},
]


@pytest.mark.parametrize("text", ["string", "large_string", "string_view", "dictionary"])
@pytest.mark.parametrize("compression", [None, "lz4", "zstd"])
def test_rows_are_taken_and_refused_as_their_json_is(text, compression):
    rows = [{**dict.fromkeys((*NAMES, "sampled")), **GOOD, **odd} for odd in ODD]
    kind = pa.dictionary(pa.int8(), pa.string()) if text == "dictionary" else getattr(pa, text)()
    fields = [(k, pa.int64()) for k in ("ts", "bid", "ask")] + [(k, kind) for k in NAMES]
    whole = pa.Table.from_pylist(rows, pa.schema([*fields, ("sampled", pa.bool_())]))
    value = stream(whole[:7], whole[7:], compression=compression)
    latest = T + 300 * SECOND
    found = decode(value, value, decoder=ArrowDecoder(latest=latest))
    lines = "\n".join(map(as_json, rows * 2)).encode()
    wanted = LineDecoder(latest=latest).decode(
        lines, lambda n: f"q@{n // len(rows)}:{n % len(rows) + 1}"
    )
    assert len(quotes(found)) == 10
    assert quotes(found) == quotes(wanted)
    assert [(str(r), r.code) for r in found.rejections] == [
        (str(r), r.code) for r in wanted.rejections
    ]
    assert quotes(decode(encode_quotes(found.quotes[0]))) == quotes(wanted)


@pytest.mark.parametrize(("unit", "scale"), [("s", 10**9), ("ms", 10**6), ("us", 1000), ("ns", 1)])
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_a_timestamp_of_any_unit(unit, scale, zone):
    found = decode(stream(table(ts=pa.array([T // scale, None, 2**62], pa.timestamp(unit, zone)))))
    assert [quote.ts for quote in quotes(found)] == [T]
    assert [(r.place, r.field) for r in found.rejections] == [("q@0:2", "ts"), ("q@0:3", "ts")]


def test_what_another_program_writes():
    query = f"""select make_timestamp({T // 1000} + i) ts, '{CALL}'::enum('{PUT}', '{CALL}') series,
        2000000000::bigint bid, null::bigint ask, [i] other from range(3) t(i)"""
    found = decode(stream(pa.table(duckdb.sql(query))))
    assert [(q.ts - T, q.series, q.bid, q.ask) for q in quotes(found)] == [
        (n * 1000, CALL, 2, None) for n in range(3)
    ]


@pytest.mark.parametrize(
    ("bad", "said"),
    [
        (table(bid=[2.0] * 3), "bid: the column is double; it must be int64, in billionths"),
        (table(ask=pa.array([210] * 3, pa.int32())), "ask: the column is int32"),
        (table(ts=["2026-03-10"] * 3), "ts: the column is string"),
        (table(series=[1] * 3), "series: the column is int64"),
        (table(venue=[[1]] * 3), "venue: the column is list"),
        (table().drop_columns("ask"), "ask: the Arrow stream has no such column"),
        (table().append_column("bid", [[1] * 3]), "bid: the Arrow stream has two columns"),
    ],
)
def test_a_wrong_column_costs_only_its_record(bad, said):
    found = decode(stream(table()), stream(bad), stream(table(venue=["C"] * 3)))
    assert [quote.venue for quote in quotes(found)] == [None] * 3 + ["C"] * 3
    [rejection] = found.rejections
    assert str(rejection).startswith(f"q@1: {said}")


def test_text_that_is_not_utf8_costs_only_its_row():
    texts = pa.array([b"C", b"\xff", None]).view(pa.string())
    found = decode(stream(table(venue=texts)))
    assert [quote.venue for quote in quotes(found)] == ["C", None]
    assert list(map(str, found.rejections)) == ["q@0:2: venue: is not UTF-8"]


def test_a_null_may_hide_any_bytes():
    validity, views, *data = pa.array(["C", None, "C"], pa.string_view()).buffers()
    views = pa.py_buffer(views.to_pybytes()[:16] + b"\xff" * 16 + views.to_pybytes()[32:])
    venues = pa.Array.from_buffers(pa.string_view(), 3, [validity, views, *data])
    assert [q.venue for q in quotes(decode(stream(table(venue=venues))))] == ["C", None, "C"]


def test_a_stream_cut_short_keeps_its_whole_batches():
    value = stream(table(), table())
    found = decode(value[:-20])
    assert len(found) == 3
    assert "cut short" in found.rejections[0].reason
    assert "the 3 rows before that were read" in found.rejections[0].reason
    assert (len(decode(value[:-8])), decode(value[:-8]).rejections) == (6, [])
    assert "follow the end" in decode(value + value).rejections[0].reason


def test_the_file_format_is_named():
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table().schema) as writer:
        writer.write(table())
    assert is_arrow(value := sink.getvalue().to_pybytes())
    assert "write the stream format" in decode(value).rejections[0].reason


def test_the_limits(monkeypatch):
    monkeypatch.setattr(arrow_stream, "MAX_EXPANDED", 100_000)
    monkeypatch.setattr(arrow_stream, "MAX_ROWS", 1000)
    one = pa.array(["x" * 1000], pa.string_view())
    views = pa.py_buffer(one.buffers()[1].to_pybytes() * 500)
    repeated = pa.Array.from_buffers(one.type, 500, [None, views, one.buffers()[2]])
    for value, said in [
        (stream(table(other=["x" * 50_000] * 3), compression="zstd"), "expands past"),
        (stream(table(500, venue=repeated)), "expands past"),
        (stream(table(1001)), "more than 1,000 rows"),
        (stream(table()).ljust(arrow_stream.MAX_BYTES + 1), "the limit is 8,388,608"),
    ]:
        [rejection] = decode(value).rejections
        assert (rejection.code, said in rejection.reason) == ("too_large", True)


def test_many_bad_rows_share_a_rejection():
    found = decode(stream(table(1000, bid=[1] + [-1] * 999)))
    assert (len(found), len(found.rejections)) == (1, MAX_LISTED + 1)
    assert "898 later rows, up to row 1,000" in found.rejections[-1].reason


@pytest.mark.parametrize("compression", [None, "lz4"])
def test_damage_anywhere_never_raises(compression):
    rng, decoder = random.Random(1), ArrowDecoder()
    series = pa.array([CALL, None, PUT]).dictionary_encode()
    venues = pa.array(["C", None, "a rather long name"], pa.string_view())
    whole = table(series=series, venue=venues, bid=[1, None, 3], bid_party=["A", "B", None])
    value, refused = stream(whole, whole, compression=compression), 0
    for _ in range(600):
        data = bytearray(value)
        data[rng.randrange(4, len(data))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
        found = decode(bytes(data), decoder=decoder)
        assert len(quotes(found)) <= 6
        refused += any(rejection.code == "malformed" for rejection in found.rejections)
    assert refused > 50
