"""What an Official, a party or a peer exchange states, which no market feed carries."""

from decimal import Decimal

from .. import checks
from ..checks import settle
from ..errors import FieldError
from ..money import parse_price
from ..times import Time
from .base import Timed

MAX_DECLARED_SERIES = 25


class TheoreticalPrice(Timed, tag="theoretical_price", frozen=True):
    """An Official's price for the trade `id`: one `price`, or a `bid` and an `ask`."""

    id: str
    price: Decimal | None = None
    series: str | None = None
    bid: Decimal | None = None
    ask: Decimal | None = None

    def _check(self) -> None:
        settle(self, id=checks.name, price=parse_price, series=checks.series)
        settle(self, bid=parse_price, ask=checks.price)
        if self.price is not None:
            if self.bid is not None or self.ask is not None:
                raise FieldError("price", "cannot be given together with a bid or an ask")
        elif self.bid is None and self.ask is None:
            raise FieldError("price", "is missing")
        elif self.bid is None or self.ask is None:
            missing = "bid" if self.bid is None else "ask"
            raise FieldError(missing, "is missing; give both sides, with a bid of 0 for none")
        elif self.bid > self.ask:
            raise FieldError("bid", "is above the ask")


class QuoteDeclaration(Timed, tag="quote_declaration", frozen=True):
    """A party identifies its own quotes on other exchanges."""

    party: str
    series: tuple[str, ...]
    venues: tuple[str, ...] = ()  # where it set the best quote, if the feed does not name it
    start: Time | None = None
    end: Time | None = None

    def _check(self) -> None:
        settle(self, party=checks.name, start=checks.time, end=checks.time)
        settle(self, series=lambda given: tuple(sorted(set(map(checks.series, given)))))
        settle(self, venues=lambda given: tuple(map(checks.required_venue, given)))
        checks.in_order(self.start, self.end)
        if not 1 <= len(self.series) <= MAX_DECLARED_SERIES:
            reason = f"{len(self.series)} given; the rule allows 1 to {MAX_DECLARED_SERIES}"
            raise FieldError("series", reason)


class PeerReport(Timed, tag="peer_report", frozen=True):
    venue: str
    start: Time
    end: Time
    penalty: Decimal
    contracts: int
    notional: Decimal
    transactions: int

    def _check(self) -> None:
        settle(self, venue=checks.required_venue, start=checks.time, end=checks.time)
        settle(self, penalty=checks.total, contracts=checks.total)
        settle(self, notional=checks.total, transactions=checks.total)
        checks.in_order(self.start, self.end)
