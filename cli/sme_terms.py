"""The terms of a review, from the flags of `sme-review`."""

from typing import Literal, cast

from ..models.errors import UsageError, quoted
from ..models.sme import Nullification, ReviewTerms
from ..models.symbols import parse_symbol
from ..models.times import Time, iso, parse_time


def review_terms(
    start: str, end: str, references: list[str], nullify: Nullification | None
) -> ReviewTerms:
    first, last = time_of("--from", start), time_of("--to", end)
    if last < first:
        raise UsageError("--to is before --from")
    times: dict[str, set[Time]] = {}
    for text in references:
        name, equals, moment = text.rpartition("=")
        if (time := time_of("--reference", moment)) > last:
            raise UsageError(f"--reference: {iso(time)} is after --to; it must precede the trades")
        for key in classes_of("--reference", [name]) if equals else [""]:
            times.setdefault(key, set()).add(time)
    if nullify and ((nullify.start or first) > last or (nullify.end or last) < first):
        raise UsageError("--nullify-from and --nullify-to leave out the whole review period")
    ordered = {name: tuple(sorted(given)) for name, given in times.items()}
    for_all = ordered.pop("", ())
    return ReviewTerms(
        start=first, end=last, references=for_all, class_references=ordered, nullify=nullify
    )


def nullification(
    scope: str | None, classes: list[str], side: str | None, start: str | None, end: str | None
) -> Nullification | None:
    if scope is None and not classes and side is None and start is None and end is None:
        return None
    if side and scope == "trades":
        raise UsageError("--nullify-side picks errors, so it cannot go with --nullify-every-trade")
    first = None if start is None else time_of("--nullify-from", start)
    last = None if end is None else time_of("--nullify-to", end)
    if first and last and last < first:
        raise UsageError("--nullify-to is before --nullify-from")
    return Nullification(
        scope="trades" if scope == "trades" else "errors",
        classes=tuple(classes_of("--nullify-class", classes)),
        side=cast(Literal["buy", "sell"] | None, side and str(side)),
        start=first,
        end=last,
    )


def time_of(flag: str, text: str) -> Time:
    try:
        return parse_time(text.strip())
    except ValueError as error:
        raise UsageError(f"{flag}: {error}") from None


def classes_of(flag: str, lists: list[str]) -> list[str]:
    """Each may be several, with commas."""
    names = set()
    for name in (name for text in lists for name in text.split(",")):
        try:
            names.add(parse_symbol(name))
        except ValueError:
            raise UsageError(f"{flag}: {quoted(name)} is not an underlying's symbol") from None
    return sorted(names)
