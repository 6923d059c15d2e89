import pytest

from fatfinger.models.columnar.distinct import numbered
from fatfinger.models.remembered import Remembered


def test_it_asks_once_holds_no_more_than_its_limit_and_keeps_no_failure():
    asked = []
    cache = Remembered(lambda n: asked.append(n) or 12 // n, 2)
    assert [cache[n] for n in (1, 2, 1, 3, 3)] == [12, 6, 12, 4, 4]
    with pytest.raises(ZeroDivisionError):
        cache[0]
    assert (asked, cache) == ([1, 2, 3, 0], {3: 4})


def test_names_are_numbered_as_they_are_met_whether_or_not_all_are_new():
    names, numbers = [], {}
    assert list(numbered(["a", "b"], names, numbers)) == [0, 1]
    assert list(numbered(["b", "c", "c", "a", "d"], names, numbers)) == [1, 2, 2, 0, 3]
    assert (names, numbers) == ([*"abcd"], {"a": 0, "b": 1, "c": 2, "d": 3})
