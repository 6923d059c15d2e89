"""CSV cells that a spreadsheet will not run."""

import re

_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
# Some spreadsheets split cells on a semicolon or a tab too, so a formula can start after one.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def safe_cell(value: object) -> str:
    """Text that could start a formula gets a leading apostrophe. A plain number is left alone."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    text = str(value)
    return text if _NUMBER.fullmatch(text) else _FORMULA_START.sub(r"\1'", text)
