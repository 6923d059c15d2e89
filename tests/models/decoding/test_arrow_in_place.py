"""The short way is held to pyarrow's."""

import random
from decimal import Decimal
from itertools import combinations

import duckdb
import pyarrow as pa
import pytest

from fatfinger.models.decoding.arrow import decoder
from fatfinger.models.decoding.arrow.in_place import read_in_place
from fatfinger.models.times import SECOND, parse_time
from support.arrow import stream

pytestmark = pytest.mark.usefixtures("either_way")

T = int(parse_time("2026-03-10T14:00:00Z"))
SERIES = ["ABC   270115C00050000", "XYZ270115P00007500", "ABC   270115C00055000" + " " * 9]
INDICES = [pa.int8(), pa.uint8(), pa.int16(), pa.uint16(), pa.int32(), pa.uint32(), pa.int64()]
OTHERS = [True, 1.5, Decimal("1.25"), b"\xff", "text", 7]


def random_batch(rng):
    """Flat columns of any type and in any order, with some rows that must be refused."""
    count, pick = rng.choice([1, 3, 8, 9, 50]), rng.choice

    def values(good, odd):
        return [pick(odd if rng.random() < 0.1 else good) for _ in range(count)]

    def texts(good, odd):
        kind = pick([pa.string(), pa.large_string()])
        kind = pick([kind, pa.dictionary(pick(INDICES), kind)])
        return pa.array(values(good, odd), kind)

    def prices():
        kind, odd = pick([(pa.int64(), -1), (pa.uint64(), 2**64 - 1)])
        return pa.array(values([0, None, 2 * 10**9, 1234567], [odd, 10**16]), kind)

    kind, scale = pick([(pa.int64(), 1), (pa.timestamp("s"), SECOND), (pa.timestamp("ns"), 1)])
    columns = {
        "ts": pa.array(values([T // scale + n for n in range(5)], [1, 2**62]), kind),
        "series": texts(SERIES, [None, "", "?"]),
        "bid": prices(),
        "ask": prices(),
    }
    for name in rng.sample(["venue", "bid_venue", "ask_party"], rng.randrange(4)):
        columns[name] = texts(["C", "ISE", "", None], ["A\tB"])
    for n, other in enumerate(rng.sample(OTHERS, rng.randrange(3))):
        columns[f"other{n}"] = pa.array([other, *values([other], [None])[1:]])
    return pa.record_batch(dict(rng.sample([*columns.items()], len(columns))))


def decoded(*values):
    batch = decoder.ArrowDecoder().decode(values, str)
    return [quote for each in batch.quotes for quote in each.quotes()], batch.rejections


def by_pyarrow(*values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoder, "read_in_place", lambda _: None)
        return decoded(*values)


@pytest.mark.parametrize("seed", range(10))
def test_any_flat_record_is_read_in_place_as_pyarrow_reads_it(seed):
    rng, taken = random.Random(seed), 0
    for _ in range(10):
        batch = random_batch(rng)
        values = [stream(batch), stream(batch.slice(len(batch) // 2))[:-8]]
        taken += sum(read_in_place(value) is not None for value in values)
        assert decoded(*values) == by_pyarrow(*values)
    assert taken >= 16  # all but those with an empty dictionary


def test_what_another_program_writes_is_read_in_place():
    query = f"""select make_timestamp({T // 1000} + i) ts, '{SERIES[0]}' series,
        2000000000::bigint bid, nullif(i, 1) * 3000000000 ask, i::int size from range(3) t(i)"""
    value = stream(pa.table(duckdb.sql(query)))
    assert read_in_place(value)
    assert [(quote.bid, quote.ask) for quote in decoded(value)[0]] == [(2, None), (2, None), (2, 6)]


def test_an_unusual_record_is_left_to_pyarrow():
    usual = pa.record_batch({"ts": [T], "series": SERIES[:1], "bid": [1], "ask": [2]})
    null_entry = pa.DictionaryArray.from_arrays([0], ["C", None])
    more = {"sampled": [True], "list": [[1]], "venue": null_entry, "bid_party": pa.nulls(1)}
    values = [stream(usual.append_column(name, column)) for name, column in more.items()]
    values += stream(usual, usual), stream(usual, compression="lz4")
    assert read_in_place(stream(usual))
    assert [read_in_place(value) for value in values] == [None] * 6
    assert (len(decoded(*values)[0]), decoded(*values)[1]) == (7, [])


@pytest.mark.parametrize("seed", range(6))
def test_damage_is_never_read_as_other_quotes(seed):
    """pyarrow also checks parts of a header that no quote rests on."""
    rng, left = random.Random(seed), 0
    value = stream(random_batch(rng))
    whole = decoded(value)
    for _ in range(250):
        data = bytearray(value)
        data[rng.randrange(4, len(data))] = rng.choice([0, 1, 8, 127, 255, rng.randrange(256)])
        if read_in_place(damaged := bytes(data)):
            assert decoded(damaged) in (by_pyarrow(damaged), whole)
        else:
            left += 1
    assert left > 25
    assert not any(read_in_place(value[:end]) for end in range(8, len(value) - 8, 8))


class Period(pa.ExtensionType):
    def __init__(self):
        super().__init__(pa.int64(), "test.period")

    def __arrow_ext_serialize__(self):
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, *_):
        return cls()


def test_a_column_of_a_type_that_the_program_has_registered_is_ignored():
    period = pa.ExtensionArray.from_storage(Period(), pa.array([1]))
    batch = pa.record_batch({"ts": [T], "series": SERIES[:1], "bid": [1], "ask": [2], "p": period})
    pa.register_extension_type(Period())
    try:
        quotes, rejections = decoded(stream(batch))
    finally:
        pa.unregister_extension_type("test.period")
    assert (len(quotes), rejections) == (1, [])


def test_a_dictionary_that_two_columns_share_is_replaced_for_both():
    names = {n: pa.array([v]).dictionary_encode() for n, v in (("venue", "C"), ("bid_venue", "E"))}
    value = stream(
        pa.record_batch({"ts": [T], "series": SERIES[:1], "bid": [1], "ask": [2], **names})
    )
    one, found = (1).to_bytes(8, "little"), []
    places = [at for at in range(0, len(value), 8) if value.startswith(one, at)]
    for pair in combinations(places, 2):  # of which one is the second id, in the schema and after
        data = bytearray(value)
        data[pair[0]] = data[pair[1]] = 0
        assert decoded(bytes(data)) == by_pyarrow(bytes(data))
        found += [(quote.venue, quote.bid_venue) for quote in decoded(bytes(data))[0]]
    assert ("E", "E") in found
