"""One name for each exchange, whatever a vendor numbers it."""

from collections.abc import Callable

from ..models.errors import quoted
from .options import InputFormat

_ = None
# Our name, OPRA's letter, the Databento, Massive, ThetaData and Cboe numbers, and other names.
_VENUES = (
    ("AMEX", "A", 20, 300, 4, 4, "AMXO,NYSE AMERICAN"),
    ("BOX", "B", 21, 301, 11, 11, "XBOX"),
    ("CBOE", "C", 22, 302, 5, 5, "XCBO,C1"),
    ("EMERALD", "D", 23, 303, 46, 71, "EMLD,MIAX EMERALD"),
    ("EDGX", "E", 24, 304, 65, 65, "EDGO"),
    ("MX2", "G", 108, _, _, _, "MEMX MX2"),
    ("GEMX", "H", 25, 307, 31, 31, "GMNI"),
    ("ISE", "I", 26, 308, 6, 6, "XISX"),
    ("MRX", "J", 27, 309, 22, 22, "MCRY"),
    ("MIAX", "M", 28, 312, 43, 43, "XMIO"),
    ("ARCA", "N", 29, 313, 7, 7, "ARCO,NYSE ARCA"),
    ("PEARL", "P", 31, 315, 69, 69, "MPRL,MIAX PEARL"),
    ("NOM", "Q", 32, 316, 1, 1, "XNDQ,NASDAQ"),
    ("SAPPHIRE", "S", 61, _, _, _, "SPHR,MIAX SAPPHIRE"),
    ("BX", "T", 33, 319, 47, 47, "XBXO,NASDAQ BX"),
    ("MEMX", "U", 37, _, 73, 120, "MXOP"),
    ("IEX", "V", 109, _, 68, 68, "IEX OPTIONS"),
    ("C2", "W", 34, 322, 42, 42, "C2OX"),
    ("PHLX", "X", 35, 323, 9, 9, "XPHL,XPHO,NASDAQ PHLX"),
    ("BZX", "Z", 36, 325, 60, 60, "BATO,BATS"),
    (_, "O", 30, 314, 10, _, "OPRA,NBBO"),  # the consolidated feed is no venue
)
_VENDORS = (InputFormat.DATABENTO, InputFormat.MASSIVE, InputFormat.THETADATA, InputFormat.CBOE)
_BY_NUMBER = {
    (vendor, number): name
    for name, _letter, *numbers, _others in _VENUES
    for vendor, number in zip(_VENDORS, numbers, strict=True)
}
_BY_NAME = {other: row[0] for row in _VENUES for other in (row[1], *row[-1].split(","))}


def venue_name(vendor: InputFormat, code: str | int, warn: Callable[[str], None]) -> str | None:
    """An unknown number is kept, as THETADATA-76, and reported."""
    text = str(code).strip().upper()
    number = text.removesuffix(".0")
    if vendor not in _VENDORS or not number.isdecimal() or len(number) > 9:
        return _BY_NAME.get(text, text or None)
    if (vendor, int(number)) in _BY_NUMBER or not int(number):
        return _BY_NUMBER.get((vendor, int(number)))
    name = f"{vendor.upper()}-{int(number)}"
    warn(f"exchange code {quoted(number)} is not in our table, and is kept as {name}")
    return name
