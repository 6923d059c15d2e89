"""What a vendor's condition codes mean for the rule."""

import re
from typing import Literal, NamedTuple

from .options import InputFormat

Effect = Literal["cancel", "late", "leg", "unknown", "opening", "regular"]
_STRONGEST_FIRST: tuple[Effect, ...] = ("cancel", "late", "leg", "unknown", "opening", "regular")

_ = None
# OPRA's letter and code, the effect, and the Massive, ThetaData and Cboe numbers.
_TRADES: tuple[tuple[str, str, Effect, int | None, int | None, int | None], ...] = (
    ("A", "CANC", "cancel", 201, 40, 40),
    ("B", "OSEQ", "late", 202, 2, 2),
    ("C", "CNCL", "cancel", 203, 41, 41),
    ("D", "LATE", "late", 204, 13, 13),
    ("E", "CNCO", "cancel", 205, 42, 42),
    ("F", "OPEN", "late", 206, 6, 6),  # F and H are late reports of the opening trade
    ("G", "CNOL", "cancel", 207, 43, 43),
    ("H", "OPNL", "late", 208, 7, 7),
    ("H", "OPNL", "late", _, 5, 5),
    ("I", "AUTO", "regular", 209, 18, 18),
    ("J", "REOP", "opening", 210, 21, 21),
    ("S", "ISOI", "regular", 219, 95, 95),
    ("a", "SLAN", "regular", 227, 125, 114),
    ("b", "SLAI", "regular", 228, 126, 115),
    ("c", "SLCN", "regular", 229, 127, 116),
    ("d", "SLCI", "regular", 230, 128, 117),
    ("d", "SCLI", "regular", _, _, _),
    ("e", "SLFT", "regular", 231, 129, 118),
    ("f", "MLET", "leg", 232, 130, 119),
    ("g", "MLAT", "leg", 233, 131, 120),
    ("h", "MLCT", "leg", 234, 132, 121),
    ("i", "MLFT", "leg", 235, 133, 122),
    ("j", "MESL", "leg", 236, 134, 123),
    ("k", "TLAT", "leg", 237, 135, 124),
    ("l", "MASL", "leg", 238, 136, 125),
    ("m", "MFSL", "leg", 239, 137, 126),
    ("n", "TLET", "leg", 240, 138, 127),
    ("o", "TLCT", "leg", 241, 139, 128),
    ("p", "TLFT", "leg", 242, 140, 129),
    ("q", "TESL", "leg", 243, 141, 130),
    ("r", "TASL", "leg", 244, 142, 131),
    ("s", "TFSL", "leg", 245, 143, 132),
    ("t", "CBMO", "leg", 246, 144, 133),
    ("u", "MCTP", "leg", 247, 147, 136),  # compression: one print of a package
    ("v", "EXHT", "regular", 248, 148, 137),
    # Until November 2019:
    ("", "REGULAR", "regular", _, 0, 0),
    ("K", "AJST", "regular", _, 34, 34),
    ("L", "SPRD", "leg", _, 35, 35),
    ("M", "STDL", "leg", _, 36, 36),
    ("N", "STPD", "regular", _, 39, 39),
    ("O", "CSTP", "cancel", _, 44, 44),
    ("P", "BWRT", "leg", _, 37, 37),
    ("Q", "CMBO", "leg", _, 38, 38),
    ("R", "SPIM", "regular", _, 106, 106),
    ("T", "BNMT", "regular", _, 107, 107),
    ("X", "XMPT", "regular", _, 108, 108),
)
_VENDORS = (InputFormat.MASSIVE, InputFormat.THETADATA, InputFormat.CBOE)
_BY_NUMBER: dict[tuple[InputFormat, str], Effect] = {
    (vendor, str(number)): row[2]
    for row in _TRADES
    for vendor, number in zip(_VENDORS, row[3:], strict=True)
    if number is not None
}
_BY_LETTER: dict[str, Effect] = {row[0]: row[2] for row in _TRADES}
_BY_WORD: dict[str, Effect] = {row[1]: row[2] for row in _TRADES}
_BY_WORD |= {"CANCEL": "cancel", "CANCELLED": "cancel", "CANCELED": "cancel", "LEG": "leg"}
_BY_WORD |= {"OPENING": "opening", "UNKNOWN": "unknown"}


class Meaning(NamedTuple):
    effect: Effect
    strange: tuple[str, ...]  # the codes that are not in the table


def trade_meaning(vendor: InputFormat, cell: str) -> Meaning:
    """A cell may hold several codes. OPRA leaves a regular trade's blank."""
    effects: list[Effect] = ["regular"]
    strange = []
    for code in re.findall(r"[^\s,;|\[\]]+", cell):
        known = _BY_NUMBER.get((vendor, code.removesuffix(".0")))
        known = known or _BY_LETTER.get(code) or _BY_WORD.get(code.upper())
        effects.append(known or "unknown")
        if not known:
            strange.append(code)
    return Meaning(min(effects, key=_STRONGEST_FIRST.index), tuple(strange))


# ThetaData's quote conditions run from 0 to 74. The rest are rotation, halted, non-firm and so on.
_FIRM_QUOTES = {0, 1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 42, 48, 49, 50, 51, 52, 53, 54, 56}
_ONE_SIDE_NOT_FIRM = {57: "bid", 58: "ask", 70: "bid", 71: "ask"}


def is_firm(side: str, cell: str) -> bool | None:
    """For ThetaData's "bid" or "ask". None is an unknown code."""
    text = cell.strip().removesuffix(".0") or "0"
    if not text.isdecimal() or len(text) > 2 or (code := int(text)) > 74 or code == 31:
        return None
    return code in _FIRM_QUOTES or _ONE_SIDE_NOT_FIRM.get(code, side) != side
