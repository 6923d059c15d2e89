"""Quote lines that share one layout, read a field at a time for a whole block.

A layout is the text between the values, learned from one line. A line fits if it has that text
and each of its values is one that the field's own check has passed, so a line that fits is one
that `wire` would accept. Nothing is rejected here: what does not fit is left for the caller.
"""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ..columnar.quotes import ASK, BID, SOURCE, TS, Catalog, Source
from ..money import parse_price, to_nanos
from ..times import parse_time
from . import tokens
from .column_dict import Lexicon, Words
from .cursors import LONGEST_SKIP, Cursors

_REFUSED = -1
_MOST_FIELDS = 16
_MOST_VALUES = 1 << 18  # remembered for one field; the series have the catalog's own bound
_MEMBER = re.compile(rb'( ?"(\w{1,32})": ?)("[ !#-\[\]-~]{0,36}"|[\w.+-]{1,24})')
_PRICES = {"bid": BID, "ask": ASK}
_USED = {*_PRICES, *Source._fields, "series", "iso time"}

_decode_text = msgspec.json.Decoder(str).decode
_decode_price = msgspec.json.Decoder(Decimal | None).decode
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
        ignored = [self._lexicons.get(("ignored", after)) for _, _, after in layout]
        return not any(lexicon and lexicon.overflowed for lexicon in ignored)

    def read(
        self, layout: Layout, text: NDArray[np.uint8], stops: NDArray, first: NDArray
    ) -> tuple[NDArray, NDArray, NDArray]:
        """`stops` has where the line feeds are, and `first` indexes the one before each line.
        Returns which lines have the layout's text, and their series and rows, with something
        negative for a value that is refused."""
        cursors = Cursors(text, stops.take(first) + 1)
        found = list(self._fields(layout, cursors))
        fits = cursors.found
        which = None if fits.all() else np.flatnonzero(fits)
        count = len(fits if which is None else which)
        series, rows = np.empty(0), np.zeros((count, 4), np.int64)
        refused, names = np.zeros(count, bool), None
        for name, lexicon, keys in found:
            keys = keys if which is None else keys.take(which, 0)
            if lexicon is None:
                rows[:, TS] = keys
            elif name == "iso time":
                fractions = tokens.take_fractions(keys)
                rows[:, TS] = lexicon.values(keys) + fractions  # a refusal stays far too early
            elif name == "series":
                series = lexicon.values(keys)
            elif name in _PRICES:
                rows[:, _PRICES[name]] = lexicon.values(keys)
            else:
                values = lexicon.values(keys)
                refused |= values < 0
                if name in Source._fields:
                    names = (
                        np.zeros((count, len(Source._fields)), np.int32) if names is None else names
                    )
                    names[:, Source._fields.index(name)] = np.maximum(values, 0)
        if names is not None:
            rows[:, SOURCE] = self._sources.values(names.view(np.uint64))
        series[refused] = _REFUSED
        return fits, series, rows

    def _fields(
        self, layout: Layout, cursors: Cursors
    ) -> Iterator[tuple[str, Lexicon | None, NDArray]]:
        """Each field's tokens with their lexicon, or the times with none."""
        due = b""
        for name, before, after in layout:
            if len(due + before) > LONGEST_SKIP:
                cursors.skip(due)
                due = b""
            due += before
            if name == "type":
                continue
            cursors.skip(due)
            due = b""
            if name == "ts":
                yield name, None, cursors.nanoseconds()
                due = after
            elif name in _USED or not cursors.skip_counts(after):  # a size or a sequence number
                yield name, (lexicon := self._lexicon(name, after)), cursors.tokens(lexicon.width)
        cursors.skip(due)

    def _lexicon(self, name: str, after: bytes) -> Lexicon:
        kind = "price" if name in _PRICES else name
        if name in Source._fields:
            kind = "flag" if name == "sampled" else "name"
        elif name not in _USED:
            kind = "ignored"
        if (kind, after) not in self._lexicons:
            width, convert = {
                "series": (4, lambda value: self._catalog.series_code(_decode_text(value))),
                "price": (2, _nanos),
                "iso time": (5, lambda value: parse_time(_decode_text(value))),
                "name": (4, lambda value: self._name_code(_decode_name(value))),
                "flag": (1, lambda value: self._name_code(_decode_flag(value))),
                "ignored": (4, _ignored),
            }[kind]
            most = 1 << 30 if kind == "series" else _MOST_VALUES
            convert = _for_each(convert, after)
            if kind == "series":
                convert = self._padded_first(convert, after)
            self._lexicons[kind, after] = Lexicon(width, convert, most)
        return self._lexicons[kind, after]

    def _padded_first(self, convert: Callable[[Words], Any], after: bytes) -> Callable:
        """A day opens with a million new series, so the usual spelling is taken all at once."""
        frame = np.frombuffer((b'"' + after).ljust(10, b"\0"), np.uint8)

        def codes(keys: Words) -> NDArray:
            text = keys.view(np.uint8)
            framed = (text[:, 0] == ord('"')) & (text[:, 22:] == frame).all(axis=1)
            found = np.full(len(keys), _REFUSED)
            found[framed] = self._catalog.padded_codes(text[framed, 1:22])
            found[found < 0] = convert(keys[found < 0])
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


def _for_each(convert: Callable[[bytes], int], after: bytes) -> Callable[[Words], list[int]]:
    def value(token: bytes) -> int:
        try:
            return convert(token[: -len(after)]) if token.endswith(after) else _REFUSED
        except (ValueError, msgspec.DecodeError):
            return _REFUSED

    return lambda keys: [value(token) for token in tokens.texts_of(keys)]


def _nanos(value: bytes) -> int:
    if b"_" in value or b"\\" in value:  # Python would read "1_0" as 10
        return _REFUSED
    price = _decode_price(value)
    return to_nanos(parse_price(price)) if price is not None else 0


def _ignored(value: bytes) -> int:
    _decode_scalar(value)
    return 0
