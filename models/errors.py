"""What goes wrong with input, as exceptions and as records."""

from msgspec import Struct


class UsageError(Exception):
    """A user's mistake that stops a command. The message is shown without a traceback."""


class FieldError(ValueError):
    """A value that cannot be accepted. `field` is empty when the whole event is at fault."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(f"{field}: {reason}" if field else reason)
        self.field = field
        self.reason = reason


class Rejection(Struct, tag="rejected", frozen=True):
    """One piece of input that was refused."""

    place: str  # "file:line" or "topic[partition]@offset"
    field: str
    reason: str
    code: str = "invalid"  # from a small fixed set, for counting
    text: str = ""  # the start of the input itself

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.field, self.reason) if part)


class Unapplied(Struct, tag="unapplied", frozen=True):
    """Well-formed events that could not take effect."""

    place: str
    code: str  # "too_late", "no_such_trade", "no_such_leg" or "over_limit"
    reason: str
    count: int = 1

    def __str__(self) -> str:
        return f"{self.place}: {self.reason}" if self.place else self.reason


def quoted(value: object, limit: int = 40) -> str:
    """A value from the input, short and escaped enough for a message."""
    text = str(value)
    return repr(text[:limit] + "..." if len(text) > limit else text)
