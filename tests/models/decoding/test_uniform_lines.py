"""Large blocks are read by layout. The full checks on each line are the judge of that."""

import json
import random

import numpy as np
import pytest

from fatfinger.models import wire
from fatfinger.models.columnar.quotes import Catalog
from fatfinger.models.decoding import lines, uniform_lines
from fatfinger.models.decoding.column_dict import Lexicon
from fatfinger.models.decoding.text_words import line_breaks
from fatfinger.models.errors import FieldError
from fatfinger.models.events import Quote
from fatfinger.models.times import iso
from support.tape import when


def plain(rng):
    series = f"{rng.choice(['A', 'BRK.B', 'SPXW1']):<6}270115C{rng.randrange(300):05}000"
    bid, ask = (f"{rng.randrange(10 ** rng.randint(1, 7)) / 100:.2f}" for _ in range(2))
    ts = when(0) + rng.randrange(3000) * rng.choice([1, 1001, 10**6, 10**9])
    return {"type": "quote", "ts": ts, "series": series, "bid": bid, "ask": ask}


def compact(fields):
    return json.dumps(fields, separators=(",", ":"))


def sourced(q):
    party = random.Random(q["ts"]).choice([None, "MM1", " "])
    return compact(q | {"venue": q["bid"][-1] + "x", "ask_party": party, "sampled": party is None})


WRITERS = {
    "compact": compact,
    "spaces": json.dumps,
    "sorted keys": lambda q: json.dumps(q, sort_keys=True),
    "numbers": lambda q: json.dumps(q | {"bid": float(q["bid"]), "ask": float(q["ask"])}),
    "nine decimals": lambda q: compact(q | {"bid": f"{q['bid']}{q['ts'] % 10**7:07}"}),
    "padded prices": lambda q: compact(q | {"ask": q["ask"] + "0" * 16}),
    "whole dollars": lambda q: compact(q | {"bid": q["bid"][:-3], "ask": int(q["ask"][:-3])}),
    "iso": lambda q: compact(q | {"ts": iso(q["ts"])}),
    "iso offset": lambda q: compact(q | {"ts": iso(q["ts"]).replace("Z", "-04:00")}),
    "quoted time": lambda q: json.dumps(dict(reversed(q.items())) | {"ts": str(q["ts"])}),
    "unpadded": lambda q: compact(q | {"series": "O:" + q["series"].replace(" ", "")}),
    "null bids": lambda q: compact(q | {"bid": None} if q["ts"] % 2 else q),
    "absent bids": lambda q: compact({k: q[k] for k in q if k != "bid" or q["ts"] % 2}),
    "extra fields": lambda q: compact(q | {"bid_size": q["ts"] % 50, "price": "x"}),
    "sizes or nulls": lambda q: compact(q | {"bid_size": q["ts"] % 3 or None}),
    "sequence numbers": lambda q: compact({"n": q["ts"] % 11} | q | {"seq": q["ts"]}),
    "venues": sourced,
    "crlf": lambda q: compact(q) + "\r",
}
NOISE = [b"", *(bytes([byte]) for byte in b'\0\t\r ",-.0159:_\\eE{}[aCZ\x7f\xb0\xff')]


@pytest.fixture(autouse=True)
def scan_small_blocks(monkeypatch, either_way):
    monkeypatch.setattr(lines, "_WORTH_SCANNING", 8)
    monkeypatch.setattr(lines, "_WORTH_TRYING", 8)


def decode(decoder, texts):
    batch = decoder.decode(b"\n".join(texts), str)
    return [q for part in batch.quotes for q in part.quotes()], [r.place for r in batch.rejections]


def by_the_full_checks(texts):
    accepted, rejected = [], []
    for n, text in enumerate(texts):
        try:
            accepted.append(wire.decode_event(text))
        except FieldError:
            rejected.append(str(n))
    return [event for event in accepted if isinstance(event, Quote)], rejected


@pytest.mark.parametrize("writer", WRITERS)
def test_each_writers_quotes_are_read_by_layout_alone(writer, monkeypatch):
    rng = random.Random(1)
    texts = [WRITERS[writer](plain(rng)).encode() for _ in range(200)]
    expected = by_the_full_checks(texts)
    monkeypatch.setattr(lines.LineDecoder, "_read", None)
    monkeypatch.setattr(lines, "decode_event", None)
    assert decode(lines.LineDecoder(), texts) == expected == (expected[0], [])


@pytest.mark.parametrize("writer", WRITERS)
def test_a_layout_accepts_exactly_what_the_full_checks_accept(writer):
    rng, decoder = random.Random(2), lines.LineDecoder()
    for _ in range(3):
        texts = [WRITERS[writer](plain(rng)).encode() for _ in range(1000)]
        for n in range(0, len(texts), 2):
            at = rng.randrange(len(texts[n]))
            texts[n] = texts[n][:at] + rng.choice(NOISE) + texts[n][at + rng.randint(0, 1) :]
        assert decode(decoder, texts) == by_the_full_checks(texts)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1773151200000000000", "0999151200000000000"),  # JSON has no leading zeros
        ("1773151200000000000", "9973151200000000000"),
        ("1773151200000000000", "1873151200000000000"),  # after the expiry
        ('"2.50"', '"2_50"'),
        ('"2.50"', '"2.50000000000000000001"'),
        ('"2.50"', "2.5000000005"),
        ('"bid"', '"ask"'),
        ("270115", "270230"),
        ("ABC   ", "A BC  "),
        ("ABC   ", "abc   "),
    ],
)
def test_near_misses_among_good_lines(old, new):
    good = compact(plain(random.Random(3)) | {"ts": 1773151200 * 10**9, "bid": "2.50"})
    good = compact(json.loads(good) | {"series": "ABC   270115C00050000"})
    texts = [text.encode() for text in [good] * 20 + [good.replace(old, new)] * 2]
    assert decode(lines.LineDecoder(), texts) == by_the_full_checks(texts)


def test_a_series_has_one_code_however_it_is_first_met():
    catalog, symbols = Catalog(), [b"ABC   270115C00050000", b"ABC   270115P00050000"]

    def codes(*texts):
        return catalog.padded_codes(np.array([list(text) for text in texts], np.uint8)).tolist()

    assert codes(symbols[0], b"ABC   270115X00050000", symbols[0]) == [0, -1, 0]
    assert codes(symbols[1]) == [1] == [catalog.series_code("O:ABC270115P00050000")]
    assert codes(*symbols) == [0, 1]
    assert catalog.expires[0] == catalog.expires[1]


@pytest.mark.parametrize("most", [1 << 20, 1000])
def test_a_lexicon_agrees_with_its_function_as_it_grows_or_starts_again(most):
    lexicon = Lexicon(3, lambda keys: keys.sum(axis=1), most)
    for seed in range(6):
        keys = np.random.default_rng(seed).integers(0, 40, (20_000, 3), np.uint64)
        assert (lexicon.values(keys) == keys.sum(axis=1)).all()
    assert lexicon.overflowed == (most == 1000)


@pytest.mark.parametrize("ending", ["0}", "07}", "}", "7]", "7 7}", "-}", "7x}", "7" * 19 + "x}"])
def test_a_sequence_number_must_be_json_too(ending):
    rng = random.Random(2)
    texts = [compact(plain(rng) | {"seq": n}).encode() for n in range(600)]
    texts[7] = texts[7].replace(b"7}", ending.encode())
    assert decode(lines.LineDecoder(), texts) == by_the_full_checks(texts)


PRICES = """0 0.0 00 01 0.5 .5 5. 5..5 1.5.5 1e2 1E-2 -1 -0 +1 null nul nulll true 1,5
    1000000 1000000.000000001 9999999 12345678 0.12345678 0.123456789 0.1234567894 0.1234567895
    0.12345678x 0.000000001 1.10000000000 1: 1/ 1.: 1.0/
    999999.999999999 0.1234567890 0.123456789009"""


@pytest.mark.parametrize("side", ["bid", "ask"])
@pytest.mark.parametrize("frame", ["{}", '"{}"', '"{}', '{}"', '" {}"', '"{} "'])
def test_a_price_is_what_the_full_checks_make_of_it(side, frame):
    quote = plain(random.Random(3))
    odd = compact(quote | {side: "?"})
    odd = [odd.replace('"?"', frame.format(price)) for price in ["", *PRICES.split()]]
    texts = [text.encode() for text in [compact(quote)] * 200 + odd]
    assert decode(lines.LineDecoder(), texts) == by_the_full_checks(texts)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_block_may_end_anywhere_in_its_last_line(writer):
    """The block is read where it lies. As Python, a read beyond it would raise."""
    rng, decoder = random.Random(4), lines.LineDecoder()
    *texts, last = (WRITERS[writer](plain(rng)).encode() for _ in range(13))
    for length in range(1, len(last) + 1):
        cut = [*texts, last[:length]]
        assert decode(decoder, cut) == by_the_full_checks(cut)


def test_after_a_large_block_small_ones_are_read_by_their_own_layouts(monkeypatch):
    monkeypatch.setattr(lines, "_WORTH_SCANNING", 100)
    monkeypatch.setattr(lines.LineDecoder, "_read", None)
    rng, decoder = random.Random(5), lines.LineDecoder()
    for writer, count in [("iso", 150), ("compact", 20), ("spaces", 20), ("iso", 20)]:
        texts = [WRITERS[writer](plain(rng)).encode() for _ in range(count)]
        assert decode(decoder, texts) == by_the_full_checks(texts)


def test_a_field_that_seldom_repeats_slows_no_other_producers_lines(monkeypatch):
    monkeypatch.setattr(uniform_lines, "_MOST_VALUES", 10)
    rng, decoder = random.Random(5), lines.LineDecoder()
    for _ in range(3):
        texts = [compact({"id": f"x{rng.random()}"} | plain(rng)).encode() for _ in range(20)]
        assert decode(decoder, texts) == by_the_full_checks(texts)
    monkeypatch.setattr(lines.LineDecoder, "_read", None)
    texts = [compact({"feed": "A"} | plain(rng)).encode() for _ in range(20)]
    assert decode(decoder, texts) == by_the_full_checks(texts)


@pytest.mark.parametrize("share", [0, 0.01, 0.9])
def test_line_breaks_are_found_however_many_there_are(share):
    rng = random.Random(6)
    for size in [*range(20), 1000, 1001]:
        text = bytes(10 if rng.random() < share else rng.choice(b"\0\t\v\x8a") for _ in range(size))
        expected = [-1, *(at for at, byte in enumerate(text) if byte == 10)]
        expected += [size] * (expected[-1] != size - 1)
        assert line_breaks(np.frombuffer(text, np.uint8)).tolist() == expected
