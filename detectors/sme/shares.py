"""A period's figures as a record has them, with each venue's and each class's share."""

from functools import lru_cache
from typing import Any

from ...models.sme import OTHER_CLASSES, Share, VenueShare
from .sources import Sources
from .statistics import Amount, percent_fields, percentages, ratio, scored_fields, statistics
from .window import Window


def figures(
    window: Window, sources: Sources, first: int, last: int, most_classes: int
) -> dict[str, Any]:
    breakdown = window.breakdown(first, last)
    amount = sum(breakdown.venues.values())
    whole = _weight(amount)

    def share(part: Amount) -> dict[str, Any]:
        return statistics(part) | {"share": ratio(100 * _weight(part), whole)}

    venues = {
        venue: VenueShare(**share(part), source=sources.source(venue, first, last))
        for venue, part in _ranked(breakdown.venues)
    }
    classes = {
        name: Share(**share(part)) for name, part in leading(breakdown.classes, most_classes)
    }
    return scored_fields(amount) | {
        "percent": percent_fields(amount),
        "venues": venues,
        "classes": classes,
    }


def leading(classes: dict[str, Amount], most: int) -> list[tuple[str, Amount]]:
    """The largest classes, and then the rest as one."""
    named = [item for item in _ranked(classes) if item[0] != OTHER_CLASSES][:most]
    rest = sum(classes.values()) - sum(amount for _, amount in named)
    return [*named, (OTHER_CLASSES, rest)] if rest else named


def _ranked(amounts: dict[str, Amount]) -> list[tuple[str, Amount]]:
    """Largest first, and equals by name."""
    weights = dict(zip(amounts, map(_weight, amounts.values()), strict=True))
    names = sorted(sorted(amounts), key=weights.__getitem__, reverse=True)
    return [(name, amounts[name]) for name in names]


@lru_cache(maxsize=1 << 13)  # few classes change between one status and the next
def _weight(amount: Amount) -> int:
    return sum(percentages(amount))
