"""Quote lines that share one layout, read into columns for a whole block.

A layout is the text between the values, learned from one line. A line fits if it has that text
and each of its values is one that the field's own check has passed, so a line that fits is one
that `wire` would accept. Nothing is rejected here: what does not fit is left for the caller.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ..columnar.quotes import ASK, BID, SOURCE, TS, Catalog, Source
from ..times import parse_time
from . import tokens
from .column_dict import Lexicon, Words
from .line_scan import NANOSECONDS, PRICE, TOKEN, WHOLE_NUMBER, Scanner, Step

_REFUSED = -1
_MOST_FIELDS, _MOST_LEXICONS = 16, 128
_MOST_VALUES = 1 << 18  # remembered for one field; the series have the catalog's own bound
_MEMBER = re.compile(rb'( ?"(\w{1,32})": ?)("[ !#-\[\]-~]{0,36}"|[\w.+-]{1,24})')
_NUMBERS = {
    "ts": (NANOSECONDS, TS),
    "bid": (PRICE, BID),
    "ask": (PRICE, ASK),
    "whole number": (WHOLE_NUMBER, 0),  # of no use to us, as a size or a sequence number is
}
_WIDTHS = {"series": 4, "iso time": 5, "name": 4, "flag": 1, "ignored": 4}  # of tokens, in words

_decode_text = msgspec.json.Decoder(str).decode
_decode_name = msgspec.json.Decoder(str | None).decode
_decode_flag = msgspec.json.Decoder(bool).decode
_decode_scalar = msgspec.json.Decoder(str | float | bool | None).decode

# For each field: its name, the text before its value, and the text after.
Layout = tuple[tuple[str, bytes, bytes], ...]


def layout_of(line: bytes) -> Layout | None:
    """For a quote with plain values. Its type counts as part of the text."""
    body = line.removesuffix(b"\r")
    if len(line) > 1024 or not (body.startswith(b"{") and body.endswith(b"}")):
        return None
    members = [_MEMBER.fullmatch(member) for member in body[1:-1].split(b",")]
    fields = {member[2].decode(): member for member in members if member}
    if not len(fields) == len(members) <= _MOST_FIELDS or not {"type", "ts", "series"} <= {*fields}:
        return None
    if fields["type"][3] != b'"quote"':
        return None
    layout = []
    for n, (name, member) in enumerate(fields.items()):
        before = (b"" if n else b"{") + member[1]
        after = b"," if n + 1 < len(fields) else line[len(body) - 1 :] + b"\n"
        if name == "type":
            before += member[3] + after
        elif name == "ts" and b":" in member[3]:
            name = "iso time"
        elif name == "ts" and member[3].startswith(b'"'):
            before, after = before + b'"', b'"' + after
        elif name not in _NUMBERS and _kind_of(name) == "ignored" and member[3].isdigit():
            name = "whole number"
        layout.append((name, before, after))
    return tuple(layout)


class LayoutReader:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._lexicons: dict[tuple[str, bytes], Lexicon] = {}
        self._names: list[Any] = [None]  # the values met in the fields of a `Source`
        self._sources = Lexicon(len(Source._fields) // 2, self._source_codes, _MOST_VALUES)

    def suits(self, layout: Layout) -> bool:
        """Not if a field of no use to us seldom repeats, and is not a whole number."""
        ignored = (field for field in _scanner_of(layout)[1] if _kind_of(field[0]) == "ignored")
        return not any(each and each.overflowed for each in map(self._lexicons.get, ignored))

    def read(
        self, layout: Layout, text: NDArray[np.uint8], stops: NDArray, first: NDArray
    ) -> tuple[NDArray, NDArray, NDArray]:
        """`stops` has where the line feeds are, and `first` indexes the one before each line.
        Returns which lines have the layout's text, and their series and rows, with something
        negative for a value that is refused."""
        scanner, fields = _scanner_of(layout)
        fits, rows, found = scanner.read(text, stops.take(first) + 1)
        series, refusals, names = np.empty(0), [], None
        for (name, after), keys in zip(fields, found, strict=True):
            lexicon = self._lexicon(name, after)
            if name == "iso time":
                fractions = tokens.take_fractions(keys)
                rows[:, TS] = lexicon.values(keys) + fractions  # a refusal stays far too early
            elif name == "series":
                series = lexicon.values(keys)
            else:
                values = lexicon.values(keys)
                refusals.append(values < 0)
                if name in Source._fields:
                    shape = len(rows), len(Source._fields)
                    names = np.zeros(shape, np.int32) if names is None else names
                    names[:, Source._fields.index(name)] = np.maximum(values, 0)
        if names is not None:
            rows[:, SOURCE] = self._sources.values(names.view(np.uint64))
        for refused in refusals:
            series[refused] = _REFUSED
        return fits, series, rows

    def _lexicon(self, name: str, after: bytes) -> Lexicon:
        """Each field has its own, so that one that overflows costs no other layout its speed."""
        if (name, after) not in self._lexicons:
            if len(self._lexicons) >= _MOST_LEXICONS:
                self._lexicons.clear()
            kind = _kind_of(name)
            convert = {
                "series": lambda value: self._catalog.series_code(_decode_text(value)),
                "iso time": lambda value: parse_time(_decode_text(value)),
                "name": lambda value: self._name_code(_decode_name(value)),
                "flag": lambda value: self._name_code(_decode_flag(value)),
                "ignored": _ignored,
            }[kind]
            most = 1 << 30 if kind == "series" else _MOST_VALUES
            convert = _for_each(convert, after)
            if kind == "series":
                convert = self._padded_first(convert, after)
            self._lexicons[name, after] = Lexicon(_WIDTHS[kind], convert, most)
        return self._lexicons[name, after]

    def _padded_first(self, convert: Callable[[Words], Any], after: bytes) -> Callable:
        """A day opens with a million new series, so the usual spelling is taken all at once."""
        frame = np.frombuffer((b'"' + after).ljust(10, b"\0"), np.uint8)

        def codes(keys: Words) -> NDArray:
            text = keys.view(np.uint8)
            framed = (text[:, 0] == ord('"')) & (text[:, 22:] == frame).all(axis=1)
            found = np.full(len(keys), _REFUSED)
            found[framed] = self._catalog.padded_codes(text[framed, 1:22])
            if (others := found < 0).any():
                found[others] = convert(keys[others])
            return found

        return codes

    def _name_code(self, name: str | bool | None) -> int:
        self._names.append(name)
        return len(self._names) - 1

    def _source_codes(self, keys: Words) -> list[int]:
        def code(row: list[int]) -> int:
            try:
                return self._catalog.source_code(tuple(self._names[n] for n in row))
            except ValueError:
                return _REFUSED

        return [code(row) for row in keys.view(np.int32).tolist()]


@lru_cache(maxsize=256)
def _scanner_of(layout: Layout) -> tuple[Scanner, list[tuple[str, bytes]]]:
    """With the name of each field that it gives as tokens, and the text that ends them."""
    steps, fields, due = [], [], b""
    for name, before, after in layout:
        due += before
        if name in _NUMBERS:
            steps.append(Step(due, *_NUMBERS[name]))
            due = after
        elif name != "type":
            steps.append(Step(due, TOKEN, _WIDTHS[_kind_of(name)]))
            fields.append((name, after))
            due = b""
    return Scanner([*steps, Step(due)] if due else steps, 4), fields


def _kind_of(name: str) -> str:
    if name in Source._fields:
        return "flag" if name == "sampled" else "name"
    return name if name in ("series", "iso time") else "ignored"


def _for_each(convert: Callable[[bytes], int], after: bytes) -> Callable[[Words], list[int]]:
    def value(token: bytes) -> int:
        try:
            return convert(token[: -len(after)]) if token.endswith(after) else _REFUSED
        except (ValueError, msgspec.DecodeError):
            return _REFUSED

    return lambda keys: [value(token) for token in tokens.texts_of(keys)]


def _ignored(value: bytes) -> int:
    _decode_scalar(value)
    return 0
