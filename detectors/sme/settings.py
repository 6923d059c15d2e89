"""The `[sme]` settings. The rule leaves the period to the exchanges, and has no early warning."""

from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from ...models.errors import FieldError
from ..settings import Section


class SmeSettings(Section, frozen=True):
    window_minutes: Annotated[int, Meta(ge=1, le=1440)] = 30
    watch_percent: Decimal = Decimal(25)  # of any one threshold
    clear_minutes: Annotated[int, Meta(ge=1, le=1440)] = 5
    unnamed_venue_is_ours: bool = True  # false for a public tape that names no venues

    def __post_init__(self) -> None:
        if not (Decimal(self.watch_percent).is_finite() and 0 < self.watch_percent <= 100):
            raise FieldError("watch_percent", "must be above 0 and at most 100")
