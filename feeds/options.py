"""What a user can say about files that the files do not say themselves."""

import codecs
from enum import StrEnum
from zoneinfo import ZoneInfo

from msgspec import Struct

from ..models.errors import UsageError, quoted
from ..models.times import EASTERN
from .column_names import FIELDS

_ZONE_NAMES = {
    "utc": "UTC",
    "et": "America/New_York",
    "eastern": "America/New_York",
    "ct": "America/Chicago",
    "central": "America/Chicago",
}


class InputFormat(StrEnum):
    AUTO = "auto"
    NATIVE = "native"
    DATABENTO = "databento"
    MASSIVE = "massive"
    THETADATA = "thetadata"
    CBOE = "cboe"
    CSV = "csv"
    PARQUET = "parquet"


class DateOrder(StrEnum):
    MONTH_FIRST = "mdy"
    DAY_FIRST = "dmy"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class ReadOptions(Struct, frozen=True):
    """The `[input]` settings. None leaves the choice to the file's content."""

    format: InputFormat = InputFormat.AUTO
    timezone: str | None = None
    columns: dict[str, str] = {}  # our field to the file's column
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sampled_quotes: bool | None = None
    sort: bool | None = None

    def zone(self, usual: ZoneInfo = EASTERN) -> ZoneInfo:
        if self.timezone is None:
            return usual
        try:
            return ZoneInfo(_ZONE_NAMES.get(self.timezone.lower(), self.timezone))
        except (KeyError, ValueError, OSError):
            cure = "give a name such as UTC or America/Chicago"
            raise UsageError(f"timezone: {quoted(self.timezone)} is unknown; {cure}") from None

    def check(self) -> None:
        self.zone()
        for field in self.columns.keys() - FIELDS.keys():
            raise UsageError(f"column: {quoted(field)} is not one of {', '.join(FIELDS)}")
        try:
            codecs.encode("", self.encoding or "utf-8")
            b"    ".decode(self.encoding or "utf-8", "replace")
        except (LookupError, ValueError, TypeError):
            cure = "give a name such as cp1252 or utf-16"
            raise UsageError(f"encoding: {quoted(self.encoding)} is unknown; {cure}") from None
