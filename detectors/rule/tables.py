"""The rule's amounts, times and dates, each with its source.

Paragraphs are lettered as in SR-BX-2015-028, Exhibit 5, and amendments cite their own filing.
"""

from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from functools import lru_cache

from ...models.remembered import Remembered
from ...models.times import MINUTE, SECOND
from ..settings import EditionName, Thresholds


@dataclass(frozen=True)
class Edition:
    name: EditionName
    since: date
    complex_orders: bool = False  # Commentary .04
    after_open_review: bool = False  # (b)(3)(B)
    adjusts_customers: bool = False  # (c)(4)(B)


EDITIONS = (
    Edition("2015", date(2015, 5, 8)),  # SR-BX-2015-028
    Edition("2017", date(2017, 4, 17), True),  # SR-Phlx-2017-27, SR-NYSEArca-2017-42
    Edition("2022", date(2022, 7, 1), True, True, True),  # SR-Phlx-2022-04
)
# (b)(2): a party's quotes on other exchanges. Nasdaq Options Regulatory Alert 2017-53.
DECLARED_QUOTES_SINCE = date(2017, 10, 2)


def _amounts(text: str) -> tuple[Decimal, ...]:
    return tuple(map(Decimal, text.split()))


# The first tier is below 2.00. Each later tier includes its ceiling, and the last has none.
_CEILINGS = _amounts("   2.00  5.00  10.00  20.00  50.00  100.00")
WIDE_QUOTE = _amounts("  0.75  1.25   1.50   2.50   3.00    4.50   6.00")  # (b)(3), by bid
OBVIOUS = _amounts("     0.25  0.40   0.50   0.80   1.00    1.50   2.00")  # (c)(1), by TP
CATASTROPHIC = _amounts("0.50  1.00   1.50   2.00   2.50    3.00   4.00")  # (d)(1) and (d)(3)

# (c)(4)(A) and (e)(3)(A)
ADJUSTMENT_STEP = Decimal("3.00")
SMALL_ADJUSTMENT = Decimal("0.15")
LARGE_ADJUSTMENT = Decimal("0.30")

# (a)(4): the most contracts that each modifier covers
_SIZE_MODIFIERS = ((50, Decimal(1)), (250, Decimal(2)), (1000, Decimal("2.5")))
_TOP_SIZE_MODIFIER = Decimal(3)

LOOK_BACK = 10 * SECOND  # (b)(3)(A)
AFTER_OPEN = 10 * SECOND  # (b)(3)(B)
SWEEP_PERIOD = 30 * SECOND  # ◆ (b): an order that fills later than this has rested
CLASS_SILENCE = 5 * MINUTE  # ◆ a class unquoted for this long may have lost its feed

CUSTOMER_FILING = 30 * MINUTE  # (c)(2)(A)
NON_CUSTOMER_FILING = 15 * MINUTE  # (c)(2)(B)
LINKAGE_EXTRA = 15 * MINUTE  # (c)(2)(C)
NEXT_MORNING = time(8, 30)  # (c)(3), (d)(2), and mutual agreement
AFTER_EXPIRY_CLOSE = 45 * MINUTE  # (d)(2)

MASS_REVIEW_TRANSACTIONS = 200  # (c)(4)(C)
MASS_REVIEW_PERIOD = 2 * MINUTE

AFTER_ERRONEOUS_PRINT = 1 * SECOND  # (g)

ERRONEOUS_QUOTE_WIDTH = Decimal("1.00")  # (h)
ERRONEOUS_QUOTE_MULTIPLE = 5
ERRONEOUS_QUOTE_PERIOD = 2 * MINUTE
ERRONEOUS_QUOTE_SAMPLING = 15 * SECOND

INDEX_HALT_WEIGHT = Decimal("0.10")  # Commentary .03(C)


def edition_for(day: date, forced: EditionName | None = None) -> Edition | None:
    for edition in reversed(EDITIONS):
        if edition.name == forced if forced else day >= edition.since:
            return edition
    return None


def tier(price: Decimal) -> int:
    if price < _CEILINGS[0]:
        return 0
    return 1 + sum(price > ceiling for ceiling in _CEILINGS[1:])


_TIERS = Remembered(tier, 1 << 14)


def size_modifier(contracts: int) -> Decimal:
    for most, modifier in _SIZE_MODIFIERS:
        if contracts <= most:
            return modifier
    return _TOP_SIZE_MODIFIER


def obvious_adjustment(tp: Decimal) -> Decimal:
    return SMALL_ADJUSTMENT if tp < ADJUSTMENT_STEP else LARGE_ADJUSTMENT


def catastrophic_adjustment(tp: Decimal) -> Decimal:
    return CATASTROPHIC[_TIERS[tp]]


class MinimumAmounts:
    """The three tables of minimum amounts, after any what-if overrides."""

    def __init__(self, thresholds: Thresholds) -> None:
        self._wide_quote = thresholds.wide_quote or WIDE_QUOTE
        self._obvious = thresholds.obvious or OBVIOUS
        self._catastrophic = thresholds.catastrophic or CATASTROPHIC
        self._of_errors = list(zip(self._obvious, self._catastrophic, strict=True))
        same = {
            "wide_quote": self._wide_quote == WIDE_QUOTE,
            "obvious": self._obvious == OBVIOUS,
            "catastrophic": self._catastrophic == CATASTROPHIC,
        }
        self.overrides = tuple(name for name in same if not same[name])

    def wide_quote(self, bid: Decimal) -> Decimal:
        return self._wide_quote[_TIERS[bid]]

    def widest_up_to(self, bid: Decimal) -> Decimal:
        return max(self._wide_quote[: _TIERS[bid] + 1])

    def obvious(self, tp: Decimal) -> Decimal:
        return self._obvious[_TIERS[tp]]

    def of_errors(self, tp: Decimal) -> tuple[Decimal, Decimal]:
        """`obvious` and `catastrophic`."""
        return self._of_errors[_TIERS[tp]]

    def catastrophic(self, tp: Decimal) -> Decimal:
        return self._catastrophic[_TIERS[tp]]


minimum_amounts = lru_cache(maxsize=16)(MinimumAmounts)
