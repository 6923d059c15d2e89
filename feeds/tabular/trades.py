"""A vendor's trades and cancels. `own/trades.py` adds what people's own tables need."""

from collections import Counter
from decimal import Decimal
from functools import lru_cache, partial

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ...models import checks
from ...models.batch import Batch, Placed
from ...models.columnar.distinct import BAD
from ...models.columnar.quotes import Kind
from ...models.errors import FieldError, quoted
from ...models.events import Cancel, Event, RecordedNbbo, Trade
from ...models.times import Time, day_of, day_span
from ..cells.amounts import is_empty, label, tidy
from ..trade_ids import trade_id
from ..vendors.conditions import Effect, Which, trade_meaning
from ..vendors.known import declared
from . import prints
from .fields import Fields, Row
from .quotes import NOT_FIRM, SAMPLED, firm
from .rows import Rows

Terms = tuple[str, Decimal, int, str | None]  # the series, price, size and venue

_SAME_TIME = (
    "a quote with its trade's own timestamp may have followed the trade, so those verdicts are "
    "provisional; ask ThetaData for exclusive=true"
)


class TableTrades:
    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._meaning = lru_cache(1024)(partial(trade_meaning, fields.vendor))
        since = declared(fields.vendor).conditions_from
        self._conditions_from = day_span(since)[0] if since else 0
        self._cancels_seen: Counter[str] = Counter()
        # Cboe marks a cancelled trade and its cancel message, which are paired at the end.
        self._marked: dict[tuple, list[Placed]] = {}
        self._messages: list[Placed] = []
        self._prints: prints.Prints | None = None

    def batch(self, rows: Rows) -> Batch:
        fields, batch = self._fields, Batch()
        times = fields.times(rows)
        others = self._take_prints(rows, times, batch)
        for n, ts in zip(others.tolist(), times.take(others).tolist(), strict=True):
            row, place = rows.row(n), f"{fields.name}:{rows.numbers[n]}"
            try:
                ts = Time(ts) if BAD < ts < fields.latest else fields.time(row)
                if event := self._take(row, ts, place):
                    batch.events.append(Placed(event, place))
            except FieldError as error:
                batch.rejections.append(fields.rejection(rows, n, error))
        return batch

    def finish(self) -> Batch:
        """Each cancel message points at a marked trade, even if a like one came in between."""
        batch = Batch()
        for cancel, place in sorted(self._messages, key=lambda placed: placed.event.ts):
            assert isinstance(cancel, Cancel)
            marked = self._marked.get(_terms(cancel), [])
            if earlier := [placed for placed in marked if placed.event.ts <= cancel.ts]:
                marked.remove(target := max(earlier, key=lambda placed: placed.event.ts))
                assert isinstance(target.event, Trade)
                cancel = replace(cancel, id=target.event.id)
            batch.events.append(Placed(cancel, place))
        if unpaired := sum(map(len, self._marked.values())):
            self._fields.warn(
                "trades marked as cancelled have no cancel message, so stand", unpaired
            )
        return batch

    def _take_prints(self, rows: Rows, times: NDArray, batch: Batch) -> NDArray:
        """Those that can be read by the column. Returns the positions of the other rows."""
        fields = self._fields
        if fields.prints_catalog is None or not prints.suits(fields, rows):
            return np.arange(len(rows))
        self._prints = self._prints or prints.Prints(
            fields, fields.prints_catalog, rows, self._kind
        )
        trades, others = self._prints.take(rows, times)
        batch.trades += [trades] if len(trades) else []
        return others

    def _kind(self, row: Row) -> Kind | None:
        """None unless such a row is just a trade, with nothing to warn of or to remember."""
        code = "" if is_empty(row["condition"]) else label(row["condition"])
        effect, strange, _ = self._meaning(code)
        if not code or strange or code_in(row, "cancelled") or code_in(row, "correction"):
            return None
        if effect in ("cancel", "opening"):
            return None
        fields, code = self._fields, code.removesuffix(".0")
        if not all(firm(fields, side, row.get(f"{side}_condition", "")) for side in ("bid", "ask")):
            return None
        venues = [fields.venue(row.get(name, "")) for name in ("venue", "bid_venue", "ask_venue")]
        as_checked = [checks.venue(venue or "") for venue in venues], checks.optional_name(code)
        venue, bid_venue, ask_venue = venues
        kind = Kind(fields.name, venue, bid_venue, ask_venue, effect, code)
        return kind if as_checked == (venues, code) else None

    def _take(self, row: Row, ts: Time, place: str) -> Event | None:
        """The row's event, unless it must wait for the end of the file."""
        mark = code_in(row, "cancelled")
        effect, code, which = ("cancel", None, "last") if mark == "2" else self._condition(row, ts)
        terms, sequence = self._terms(row), self._sequence(row)
        if effect == "cancel":
            cancel = self._cancel(row, ts, terms, which)
            if not mark:
                return cancel
            self._messages.append(Placed(cancel, place))
            return None
        nbbo = self._nbbo(row, ts) if "bid" in row else None
        more = (*terms, None, effect == "opening", 100, None, None, nbbo)
        condition = "regular" if effect == "opening" else effect
        trade = Trade(ts, trade_id(ts, *more, code, sequence), *more, condition, code)
        if mark == "1":
            self._marked.setdefault(_terms(trade), []).append(Placed(trade, place))
        return trade

    def _terms(self, row: Row) -> Terms:
        fields = self._fields
        series, price = fields.series(row), fields.read(row, "price", self._price)
        size = fields.read(row, "size", self._size)
        return series, price, size, fields.venue(row.get("venue", ""))

    def _price(self, cell: str) -> Decimal:
        return self._fields.price(cell)

    def _size(self, cell: str) -> int:
        return self._fields.amounts.whole(cell)

    def _cancel(self, row: Row, ts: Time, terms: Terms, which: Which) -> Cancel:
        sequence, back = self._sequence(row), code_in(row, "back")
        made_id = trade_id(ts, *terms, sequence)
        self._cancels_seen[made_id] += 1
        repeat = 1 if sequence else self._cancels_seen[made_id]
        records = int(back) if back.isdecimal() and len(back) < 8 else None
        return Cancel(ts, None, *terms, f"{made_id}-{repeat}", which, records or None)

    def _sequence(self, row: Row) -> str | None:
        if "sequence" not in row or is_empty(row["sequence"]):
            return None
        try:
            return str(self._fields.amounts.whole(row["sequence"]))
        except ValueError:
            return tidy(row["sequence"])

    def _condition(self, row: Row, ts: int) -> tuple[Effect, str | None, Which]:
        warn = self._fields.warn
        if "condition" not in row:
            return "unknown", None, "last"
        code = "" if is_empty(row["condition"]) else label(row["condition"])
        effect, strange, which = self._meaning(code)
        if not code and ts < self._conditions_from:
            effect = "unknown"
        for unknown in strange:
            warn(f"trade condition {quoted(unknown)} is not in our table, so it is unknown", 1)
        if (correction := code_in(row, "correction")) and effect != "cancel":
            warn(f"correction {quoted(correction)} has no known meaning for options", 1)
            effect = "unknown" if effect == "regular" else effect
            return effect, f"{code} correction {correction}", which
        return effect, code.removesuffix(".0") or None, which

    def _nbbo(self, row: Row, ts: int) -> RecordedNbbo | None:
        fields = self._fields
        sides = {side: fields.read(row, side, fields.side) for side in ("bid", "ask")}
        if soft := [s for s in sides if not firm(fields, s, row.get(f"{s}_condition", ""))]:
            sides |= dict.fromkeys(soft)
            fields.warn(NOT_FIRM, 1)
        if sampled := bool(fields.options.sampled_quotes):
            fields.warn(SAMPLED)
        if any(sides.values()) and code_in(row, "quote_time"):
            quoted_at = fields.time(row, "quote_time")
            if quoted_at > ts:
                fields.warn("a quote that is later than its trade is left out", 1)
                return None
            if quoted_at == ts:
                fields.warn(_SAME_TIME, 1)
                sampled = True
        bid, ask = sides["bid"], sides["ask"]
        bid_venue = fields.venue(row.get("bid_venue", "")) if bid else None
        ask_venue = fields.venue(row.get("ask_venue", "")) if ask else None
        return RecordedNbbo(bid, ask, bid_venue, ask_venue, sampled)


def code_in(row: Row, field: str) -> str:
    """The cell, or nothing if it is absent, empty or zero."""
    if field not in row or is_empty(row[field]):
        return ""
    text = label(row[field]).removesuffix(".0")
    return "" if text == "0" else text


def _terms(event: Trade | Cancel) -> tuple:
    return day_of(event.ts), event.series, event.price, event.size, event.venue
