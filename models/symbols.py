"""OSI option symbols, and the underlying that each belongs to."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from .errors import quoted
from .remembered import Remembered

_OSI = re.compile(r"(?:O:)?([A-Z0-9][A-Z0-9.]{0,5}) *(\d{6})([CP])(\d{8})", re.ASCII)
_SYMBOL = re.compile(r"[A-Z0-9][A-Z0-9./_-]{0,15}", re.ASCII)

# Roots that are not their underlying's symbol. Settings can add others.
ROOTS = {
    "BFB": "BF.B",
    "BRKB": "BRK.B",
    "NDXP": "NDX",
    "RUTW": "RUT",
    "SPXPM": "SPX",
    "SPXQ": "SPX",
    "SPXW": "SPX",
    "VIXW": "VIX",
}

# Each is a fraction of its parent index, and so has its components.
MINI_INDEXES = {"MRUT": "RUT", "NQX": "NDX", "XND": "NDX", "XSP": "SPX"}

# The symbols that the exchanges keep for tests. Some older ones now belong to real securities.
_TEST_SYMBOL = re.compile(
    r"Z[A-Z]ZZT|[A-Z]TEST|(0[1-9]|1[0-2])[A-Z]|CBO|CBX|IGZ|ZBZX|ZEXIT|ZIEXT|ZTST|ZVV|ZVZZC|ZXIET"
)


class Series(NamedTuple):
    symbol: str  # the padded, 21-character form
    root: str
    expiry: date
    right: str  # "C" or "P"
    strike: Decimal

    def __str__(self) -> str:
        kind = "call" if self.right == "C" else "put"
        return f"{self.root} {self.expiry} {self.strike.normalize():f} {kind}"


def split_series(text: str) -> tuple[str, date]:
    """The padded symbol and the expiry, from a symbol padded or not, with or without `O:`."""
    match = _OSI.fullmatch(text) or _OSI.fullmatch(text.strip().upper())
    if not match:
        raise ValueError(f"{quoted(text)} is not an OSI symbol such as 'ABC   270115C00050000'")
    root, digits, right, strike = match.groups()
    try:
        expiry = _EXPIRIES[digits]
    except ValueError:
        raise ValueError(f"{quoted(text)} has an expiry that is not a date") from None
    return (
        text
        if len(text) == 21 and text[:6] == root.ljust(6) and text[12] == right
        else f"{root:<6}{digits}{right}{strike}"
    ), expiry


def _expiry(digits: str) -> date:
    return date(2000 + int(digits[:2]), int(digits[2:4]), int(digits[4:]))


_EXPIRIES = Remembered(_expiry, 4096)


def is_padded(text: str) -> bool:
    """Whether it is a symbol, and is already in its one form."""
    return len(text) == 21 and text[13:].isdigit() and text.isascii() and _STARTS[text[:13]]


def _begins_well(start: str) -> bool:
    try:
        return split_series(text := f"{start}00001000")[0] == text
    except ValueError:
        return False


_STARTS = Remembered(_begins_well, 1 << 16)  # few roots and expiries have a great many series


def expiry_of(symbol: str) -> date:
    """Of a padded symbol."""
    return _EXPIRIES[symbol[6:12]]


@lru_cache(maxsize=1 << 15)
def parse_series(text: str) -> Series:
    symbol, expiry = split_series(text)
    return Series(symbol, symbol[:6].rstrip(), expiry, symbol[12], Decimal(symbol[13:]).scaleb(-3))


def osi(root: str, expiry: date, right: str, strike: Decimal) -> str:
    """The padded symbol for a series given by its parts."""
    mills = strike.scaleb(3)
    if mills != mills.to_integral_value() or not 0 <= mills < 10**8:
        raise ValueError(f"{quoted(strike)} is not a strike that an OSI symbol can hold")
    if not 2000 <= expiry.year < 2100:
        raise ValueError(f"{expiry} is not an expiry that an OSI symbol can hold")
    return split_series(f"{root.strip():<6}{expiry:%y%m%d}{right}{int(mills):08d}")[0]


def parse_symbol(text: str) -> str:
    """An underlying's symbol, without the mark that some vendors put before an index."""
    symbol = text.strip().upper().lstrip("^$")
    if not _SYMBOL.fullmatch(symbol):
        raise ValueError(f"{quoted(text)} is not a symbol")
    return symbol


def underlying_of(series: str, roots: Mapping[str, str] | None = None) -> str:
    """The underlying of a padded symbol. An adjusted root (ABC1) or a FLEX root (1ABC) belongs
    to its stem (ABC)."""
    root, stem = _STEMS[series[:6]]
    if roots and (mapped := roots.get(root) or roots.get(stem)):
        return mapped
    return ROOTS.get(stem, stem)


def _root_and_stem(padded: str) -> tuple[str, str]:
    root = padded.rstrip()
    stem = root.rstrip("0123456789") or root
    return root, stem[1:] if stem[0] in "1234" and stem[1:2].isalpha() else stem


_STEMS = Remembered(_root_and_stem, 1 << 14)


@lru_cache(maxsize=1 << 14)
def is_test_root(root: str) -> bool:
    """OPRA's specification, 7.29."""
    return bool(_TEST_SYMBOL.fullmatch(underlying_of(root)))
