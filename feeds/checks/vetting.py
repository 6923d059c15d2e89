"""Every check that sees the merged batches, in the order in which they must see them."""

from collections.abc import Iterator

from ...models.batch import Batch
from ...models.errors import UsageError
from ...models.events import ComplexTrade, Trade
from ..ownership import claim
from ..reader import Context
from ..trade_ids import Repeats
from .coverage import Coverage
from .fit import Fit
from .flags import report_unread_trades
from .quoted import Quoted
from .roots import Roots
from .standing import Standing

_NONE_MINE = (
    "no fill could be taken as yours: a table of fills needs a column that says buy or sell "
    "(--column side=NAME) or signed sizes, and where both parties are named, --member says which"
)


class Vetting:
    def __init__(self, context: Context, several: bool, judged: bool, quoted: Quoted) -> None:
        """`judged` is for a run whose purpose is to judge trades, and not to pass events on."""
        self._context = context
        self._several, self._judged = several, judged
        account, clues = context.account, context.clues
        self._standing = Standing(quoted)
        self._repeats = Repeats(context.unsequenced, account, clues.by_account)
        self._repeats.in_columns = context.in_columns
        self._roots = Roots(clues.roots, self._standing, account)
        self._coverage = Coverage(account, several, clues, quoted)
        self._fit = Fit(clues.samples, self._standing, account)
        self._any_trade = False
        self._mine = 0

    def passed(self, batch: Batch) -> Iterator[Batch]:
        """This batch, perhaps changed, or later on if it must be held back."""
        context = self._context
        if context.clues.roots:  # some own table has trades
            self._standing.see(batch)
            self._roots.settle(batch)
        if context.unsequenced or self._several:
            self._repeats.number(batch)
        if context.options.claims_fills:
            self._mine += claim(batch, context.options)
        self._coverage.see(batch)
        self._any_trade = (
            self._any_trade
            or bool(batch.trades)
            or any(isinstance(event, Trade | ComplexTrade) for event, _ in batch.events)
        )
        return self._fit.passed(batch)

    def finish(self) -> Iterator[Batch]:
        context = self._context
        yield from self._fit.finish()
        self._coverage.finish()
        report_unread_trades(context.clues, context.account, self._any_trade, stop=self._judged)
        if self._any_trade and context.options.claims_fills and not self._mine:
            raise UsageError(_NONE_MINE)
