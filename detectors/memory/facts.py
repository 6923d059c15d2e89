"""Everything known about one trading day, apart from its open trades."""

from datetime import date

from ...models.events import Correction, Execution, StockLeg, TheoreticalPrice, UnderlyingBust
from ...models.evidence import Corrected
from ...models.times import MINUTE
from ..rule.price.declarations import Declarations
from ..rule.tables import edition_for, minimum_amounts
from ..settings import Settings
from .activity import ClassActivity
from .archive.archive import Archive
from .archive.scratch import Opener
from .chains import Chains
from .quotes.history import QuoteHistory
from .statuses import MarketWide, Statuses
from .trades.cancels import Cancels
from .trades.orders import Orders
from .trades.twins import Twins
from .underlying import UnderlyingTape


class Facts:
    def __init__(
        self, day: date, settings: Settings, market_wide: MarketWide, scratch: Opener | None = None
    ) -> None:
        self.day = day
        self.settings = settings
        self.edition = edition_for(day, settings.rule)
        self.amounts = minimum_amounts(settings.thresholds)
        self.revision_window = settings.retention.revision_minutes * MINUTE
        self.clock = 0  # the latest time seen
        self.market_wide = market_wide
        self.statuses = Statuses()
        self.halt_spans: dict[str, list[tuple[int, int]]] = {}  # by class; worked out on demand
        self.archive = Archive(settings.venue.roots, scratch)
        self.cancels = Cancels(self.archive)
        self.orders = Orders()
        self.twins = Twins()
        self.declarations = Declarations()
        self.busts: dict[str, list[UnderlyingBust]] = {}
        # By trade id:
        self.official_prices: dict[str, list[TheoreticalPrice]] = {}
        self.stock_legs: dict[str, list[StockLeg]] = {}
        self.corrections: dict[str, list[Correction]] = {}
        self.corrected: dict[str, Corrected] = {}
        self.reported: dict[str, Execution] = {}  # as they came, if since corrected or merged
        self.kept: set[str] = set()  # trades whose quotes were lost, and whose markets stand
        self.clear_market()

    def clear_market(self) -> None:
        self.history = QuoteHistory(self.settings.retention)
        self.chains = Chains(self.history)
        self.activity = ClassActivity(self.history, self.settings.venue.roots)
        self.tapes: dict[str, UnderlyingTape] = {}

    def tape(self, symbol: str) -> UnderlyingTape:
        if symbol not in self.tapes:
            self.tapes[symbol] = UnderlyingTape(symbol)
        return self.tapes[symbol]

    def official_price(self, trade_id: str, series: str, only_leg: bool) -> TheoreticalPrice | None:
        """The latest one given. It must name its series unless the trade has only one."""
        given = [
            event
            for each in (trade_id, *self.twins.others(trade_id))
            for event in self.official_prices.get(each, ())
            if event.series == series or (event.series is None and only_leg)
        ]
        return max(given, key=lambda e: (e.ts, e.price or 0, e.bid or 0, e.ask or 0), default=None)
