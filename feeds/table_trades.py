"""A table's trades and cancels."""

from collections import Counter
from functools import lru_cache, partial

from msgspec.structs import replace

from ..models.batch import Batch, Placed
from ..models.errors import FieldError, quoted
from ..models.events import Cancel, Party, RecordedNbbo, Trade
from ..models.times import Time, day_of
from .amounts import is_empty, tidy
from .codes import BAD
from .conditions import Effect, trade_meaning
from .fields import Fields, Row
from .options import InputFormat
from .rows import Rows
from .table_quotes import NOT_FIRM, SAMPLED, firm
from .trade_ids import trade_id

_YES = {"true": True, "t": True, "yes": True, "y": True, "1": True}
_YES |= {"false": False, "f": False, "no": False, "n": False, "0": False}
_SAME_TIME = (
    "a quote with its trade's own timestamp may have followed the trade, so those verdicts are "
    "provisional; ask ThetaData for exclusive=true"
)


class TableTrades:
    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._meaning = lru_cache(1024)(partial(trade_meaning, fields.vendor))
        self._cancels_seen: Counter[str] = Counter()
        # Cboe marks a cancelled trade and its cancel message, which are paired at the end.
        self._marked: dict[tuple, list[Placed]] = {}
        self._messages: list[Placed] = []

    def batch(self, rows: Rows) -> Batch:
        fields, batch = self._fields, Batch()
        times = fields.timestamps.column(rows.cells["time"], rows.cells.get("date")).tolist()
        for n, ts in enumerate(times):
            row = rows.row(n)
            try:
                event = self._event(row, Time(ts) if BAD < ts < fields.latest else fields.time(row))
            except FieldError as error:
                batch.rejections.append(fields.rejection(rows, n, error))
                continue
            placed, mark = (
                Placed(event, f"{fields.name}:{rows.numbers[n]}"),
                _code(row, "cancelled"),
            )
            if mark and isinstance(event, Cancel):
                self._messages.append(placed)
                continue
            if mark == "1":
                self._marked.setdefault(_terms(event), []).append(placed)
            batch.events.append(placed)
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

    def _event(self, row: Row, ts: Time) -> Trade | Cancel:
        fields = self._fields
        effect, code = self._condition(row)
        own_id = fields.optional(row, "id", tidy)
        if effect == "cancel" and own_id and all(is_empty(row[f]) for f in ("price", "size")):
            return Cancel(ts, own_id)
        series, price = fields.series(row), fields.read(row, "price", fields.price)
        size, venue = (
            fields.read(row, "size", fields.amounts.whole),
            fields.venue(row.get("venue", "")),
        )
        sequence = fields.optional(row, "sequence", self._sequence)
        if effect == "cancel":
            made_id = trade_id(ts, series, price, size, venue, sequence)
            self._cancels_seen[made_id] += 1
            repeat = 1 if sequence else self._cancels_seen[made_id]
            return Cancel(ts, own_id, series, price, size, venue, f"{made_id}-{repeat}")
        order_ts = fields.time(row, "order_time") if _code(row, "order_time") else None
        opening = effect == "opening" or bool(fields.optional(row, "opening", _yes))
        multiplier = _or(fields.optional(row, "multiplier", fields.amounts.whole), 100)
        buyer, seller = self._party(row, "buyer"), self._party(row, "seller")
        nbbo = self._nbbo(row, ts) if "bid" in row else None
        condition = "regular" if effect == "opening" else effect
        terms = (series, price, size, venue, order_ts, opening, multiplier, buyer, seller, nbbo)
        if "id" in row:
            own_id = fields.read(row, "id", _required)
        return Trade(ts, own_id or trade_id(ts, *terms, code, sequence), *terms, condition, code)

    def _sequence(self, cell: str) -> str:
        try:
            return str(self._fields.amounts.whole(cell))
        except ValueError:
            return tidy(cell)

    def _condition(self, row: Row) -> tuple[Effect, str | None]:
        warn = self._fields.warn
        if _code(row, "cancelled") == "2" or tidy(row.get("event", "")).lower() == "cancel":
            return "cancel", None
        if "condition" not in row:
            return "unknown", None
        code = "" if is_empty(row["condition"]) else tidy(row["condition"])
        effect, strange = self._meaning(code)
        for unknown in strange:
            warn(f"trade condition {quoted(unknown)} is not in our table, so it is unknown", 1)
        if (correction := _code(row, "correction")) and effect != "cancel":
            warn(f"correction {quoted(correction)} has no known meaning for options", 1)
            return "unknown" if effect == "regular" else effect, f"{code} correction {correction}"
        return effect, code.removesuffix(".0") or None

    def _nbbo(self, row: Row, ts: int) -> RecordedNbbo | None:
        fields = self._fields
        if fields.vendor is InputFormat.CSV and is_empty(row["bid"]) and is_empty(row["ask"]):
            return None
        sides = {side: fields.read(row, side, fields.side) for side in ("bid", "ask")}
        if soft := [s for s in sides if not firm(fields, s, row.get(f"{s}_condition", ""))]:
            sides |= dict.fromkeys(soft)
            fields.warn(NOT_FIRM, 1)
        if sampled := bool(fields.options.sampled_quotes):
            fields.warn(SAMPLED)
        if any(sides.values()) and _code(row, "quote_time"):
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

    def _party(self, row: Row, side: str) -> Party | None:
        fields = self._fields
        name = fields.optional(row, side, tidy)
        customer = fields.optional(row, f"{side}_customer", _yes)
        limit = fields.optional(row, f"{side}_limit", fields.price)
        if (name, customer, limit) == (None, None, None):
            return None
        try:
            return Party(name, customer, limit)
        except FieldError as error:
            raise FieldError(side, error.reason) from None


def _code(row: Row, field: str) -> str:
    """The cell, or nothing if it is absent, empty or zero."""
    if field not in row or is_empty(row[field]):
        return ""
    text = tidy(row[field]).removesuffix(".0")
    return "" if text == "0" else text


def _terms(event: Trade | Cancel) -> tuple:
    return day_of(event.ts), event.series, event.price, event.size, event.venue


def _or(value: int | None, usual: int) -> int:
    return usual if value is None else value


def _required(cell: str) -> str:
    if not tidy(cell):
        raise ValueError("is missing")
    return tidy(cell)


def _yes(cell: str) -> bool:
    if (answer := _YES.get(tidy(cell).lower())) is None:
        raise ValueError(f"{quoted(cell)} is neither true nor false")
    return answer
