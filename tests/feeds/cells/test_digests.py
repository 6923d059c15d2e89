"""The compiled BLAKE2b, held to hashlib's."""

from hashlib import blake2b

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fatfinger.feeds.cells import digests

NUMBERS = st.integers(0, 2**63 - 1) | st.integers(0, 18).map(lambda n: 10**n)
ROW = st.tuples(
    NUMBERS, st.integers(0, 300), NUMBERS, st.from_regex(rb"[0-9]{0,16}", fullmatch=True)
)
SPELLINGS = [lambda length: ("|abc" * 80)[:length], "é{}".format]


def check(rows, *tables):
    numbers, *values, endings = map(np.array, zip(*rows, strict=True))
    texts = (f"{n}{SPELLINGS[0](a)}{SPELLINGS[1](b)}".encode() + end for n, a, b, end in rows)
    wanted = [int(blake2b(text, digest_size=8).hexdigest(), 16) for text in texts]
    for table in tables:
        assert table.of(numbers, values, endings).tolist() == wanted


@settings(max_examples=60)
@given(st.lists(ROW, min_size=1, max_size=8))
def test_any_rows(rows):
    table = digests.Digests(SPELLINGS)
    check(rows, table, table)


def test_every_length_up_to_three_blocks():
    check([(0, length, 0, b"") for length in range(300)], digests.Digests(SPELLINGS))


@pytest.mark.parametrize("length", [0, *range(88, 93)])
def test_the_longest_row_stays_within_its_room(monkeypatch, length):
    loop = digests._digest_all
    monkeypatch.setattr(loop, "compiled", lambda *args: loop._as_python(args))
    check([(2**63 - 1, length, 0, b"9" * 16)], digests.Digests(SPELLINGS))
