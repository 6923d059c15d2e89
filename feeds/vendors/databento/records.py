"""What Databento's records mean, whichever encoding they came in."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ....models import checks
from ....models.batch import Batch, Placed
from ....models.columnar.distinct import BAD
from ....models.columnar.quotes import ASK, BID, SOURCE, TS, Catalog, Kind, QuoteColumns
from ....models.columnar.trades import TRADE, WORTH_COLUMNS, TradeColumns
from ....models.errors import FieldError, Rejection
from ....models.events import OptionStatus, RecordedNbbo, Trade
from ....models.money import MAX_PRICE, parse_price, to_nanos
from ....models.symbols import is_padded
from ....models.times import EARLIEST, LATEST, Time, iso, parse_time
from ...cells.columns import CellCodes, taken
from ...options import InputFormat
from ...reader import Reader
from ...tabular.fields import option_symbol
from ...tabular.quotes import SAMPLED
from ...trade_ids import give_ids, trade_id
from ..venues import venue_name
from .id_lookup import CONSOLIDATED, OF_A_VENUE, Known, NumberCodes
from .instruments import DAY, Instruments
from .notices import Continuity, Notice

T = TypeVar("T")

# Record types. tbbo shares mbp-1's.
TRADES, MBP_1, STATUS, CMBP_1, TCBBO = 0, 1, 18, 177, 194
DEFINITION, SYMBOL_MAPPING = 19, 22
CBBO, BBO = (192, 193), (195, 196)
NO_PRICE = 2**63 - 1


def _among(*rtypes: int) -> NDArray[np.bool_]:
    return np.isin(np.arange(256), rtypes)


IS_SAMPLE = _among(*CBBO, *BBO)
IS_USED = _among(TRADES, MBP_1, STATUS, CMBP_1, TCBBO, *CBBO, *BBO)
_IS_BOOK = _among(MBP_1, CMBP_1)
_IS_CONSOLIDATED = _among(CMBP_1, TCBBO, *CBBO)
_TRADING, _HALTS = 7, (8, 9, 10)  # halt, pause, suspend
_NOT_AVAILABLE, _SCHEDULED = 15, 1  # closed or halted, and the reason that tells them apart
MAYBE_BAD_BOOK = 4  # a flag
_MAX_NANOS = to_nanos(MAX_PRICE)
_NAMES = {"ts": "ts_event", "bid": "bid_px_00", "ask": "ask_px_00", "series": "symbol"}


@dataclass(slots=True)
class Records:
    """Records of the types that are used, as columns. Where a type has no such field, or the
    text could not be read (see `fault`), a column may hold anything."""

    rtype: NDArray
    publisher: NDArray
    instrument: NDArray
    ts: NDArray  # for a sample, the end of its interval
    action: NDArray
    price: NDArray
    size: NDArray
    bid: NDArray
    ask: NDArray
    bid_venue: NDArray
    ask_venue: NDArray
    flags: NDArray
    reason: NDArray  # of a status
    numbers: Sequence[int]  # each one's line, or its count in a DBN file
    symbols: Sequence[str] | None = None
    fault: Callable[[int, str], str | None] = lambda n, field: None


class Updates(NamedTuple):
    """Quotes whose times and prices are sound."""

    series: NDArray[np.int32]
    rows: NDArray[np.int64]
    unknown: NDArray[np.int64]  # for each that lacks a code: its position, and its two keys
    span: tuple[int, int]


class Meanings:
    """`own` holds the symbols that the file itself gives; other files' definitions come next."""

    def __init__(self, reader: Reader, catalog: Catalog, own: Instruments) -> None:
        self._reader = reader
        self._catalog = catalog
        self._own = own
        self._continuity = Continuity(reader)
        self.by_instrument = NumberCodes(self._instrument_code)
        self.known = Known()
        self._by_symbol = CellCodes(self._series_code, 3)
        self._kinds = NumberCodes(self._kind_code)
        self._sources = NumberCodes(self._source_code)
        self._venue = cache(partial(venue_name, InputFormat.DATABENTO, warn=reader.warn))

    def name(self, instrument: int, symbol: str, start: int, end: int | None = None) -> None:
        """A live session's mapping has no `end`: it holds until another replaces it."""
        first = start // DAY if start < LATEST else 0
        known = self._own.symbol(instrument, first)
        if known not in (None, symbol):
            self._forget_names()
        if end is not None:
            self._own.define(instrument, symbol, first, -(-end // DAY))
        elif known != symbol:  # an id's first mapping also names the replay that follows it
            self._own.define(instrument, symbol, first if known else 0, LATEST // DAY)

    def name_all(self, mappings: Mapping[str, Iterable[Mapping[str, Any]]]) -> None:
        self._own.define_all(mappings)
        self._forget_names()

    def batch(self, records: Records, notices: Sequence[Notice] = ()) -> Batch:
        batch = self._market(records)
        flagged = (records.flags & MAYBE_BAD_BOOK).astype(bool)
        if flagged.any():
            flagged &= (records.rtype != STATUS) & (records.flags != BAD)
        batch.events += self._continuity.events(notices, records.numbers, records.ts, flagged)
        return batch

    def of_updates(self, updates: Updates, last: int) -> QuoteColumns | None:
        """For a block with no notices or flags, whose last market record has the time `last`.
        None if a quote's series is unknown or has expired."""
        series, rows = updates.series, updates.rows
        at, instruments, sources = updates.unknown.T.copy()
        if len(at):
            series[at] = codes = self.by_instrument.of(instruments)
            self.known.add_series(instruments, codes)
            if codes.min() == BAD:
                return None
        if not self._catalog.are_live(series, updates.span[1]):
            return None
        if len(at):
            rows[at, SOURCE] = codes = self._sources.of(sources)
            self.known.add_sources(sources, codes)
        self._continuity.last, name = last, self._reader.source.name
        return QuoteColumns(self._catalog, series, rows, name).spanning(*updates.span)

    def among_updates(self, records: Records) -> Batch:
        """The other market records of such blocks."""
        return self._market(records)

    def _forget_names(self) -> None:
        self.by_instrument.clear()
        self.known.forget()

    def _market(self, records: Records) -> Batch:
        # One record type is the rule, and is far quicker to look up than a column of them.
        rtype = records.rtype
        rtype = rtype[:1] if len(rtype) and (rtype == rtype[0]).all() else rtype
        sample = np.broadcast_to(IS_SAMPLE[rtype], len(records.rtype))
        quote = sample | (_IS_BOOK[rtype] & (records.action != ord("T")))
        batch, good = Batch(), quote
        if quote.any():
            columns, good = self._quotes(records, rtype, quote)
            if len(columns):
                batch.quotes.append(columns)
        elif self._reader.context.in_columns and len(quote) >= WORTH_COLUMNS:
            trades, good = self._prints(records, rtype)
            if len(trades):
                batch.trades.append(trades)
        self._add_events(batch, records, np.flatnonzero(~good).tolist(), quote, sample)
        return batch

    def _add_events(
        self, batch: Batch, records: Records, which: Iterable[int], quote: NDArray, sample: NDArray
    ) -> None:
        for n in which:
            place = f"{self._reader.source.name}:{records.numbers[n]}"
            try:
                if event := self._event(records, n, quote[n]):
                    batch.events.append(Placed(event, place))
            except FieldError as error:
                field = _NAMES.get(error.field, error.field)
                field = "ts_recv" if field == "ts_event" and sample[n] else field
                batch.rejections.append(Rejection(place, field, error.reason))

    def _quotes(
        self, records: Records, rtype: NDArray, quote: NDArray
    ) -> tuple[QuoteColumns, NDArray]:
        series, rows, good = self._markets(records, quote & (records.action != BAD))
        key = _sides(records) | CONSOLIDATED
        if not (consolidated := _IS_CONSOLIDATED[rtype]).all():
            key = np.where(consolidated, key, records.publisher.astype(np.int64) << 32 | OF_A_VENUE)
        good &= key > 0
        if (sample := IS_SAMPLE[rtype]).any():
            key |= sample.astype(np.int64) << 48
            self._reader.warn(SAMPLED)
        columns = QuoteColumns(self._catalog, series, rows, self._reader.source.name)
        if not good.all():
            columns, key = columns.take(good), key[good]
        columns.rows[:, SOURCE] = self._sources.of(key)
        return columns, good

    def _prints(self, records: Records, rtype: NDArray) -> tuple[TradeColumns, NDArray]:
        price, size = records.price, records.size.astype(np.int64)
        good = ((rtype == TCBBO) | (rtype == CMBP_1)) & (price > 0) & (price <= _MAX_NANOS)
        bid, ask = ((side != 0) & (side != NO_PRICE) for side in (records.bid, records.ask))
        good &= (rtype == TCBBO) | (records.action == ord("T")) & (bid | ask)  # so it has an NBBO
        if not good.any():
            return TradeColumns(self._catalog, np.zeros(0, TRADE)), good
        series, rows, good = self._markets(records, good & (size > 0) & (size <= checks.MAX_SIZE))
        key = records.publisher.astype(np.int64) << 32 | _sides(records) | CONSOLIDATED
        good &= key > 0
        table = np.zeros(len(good), TRADE)
        table["ts"], table["bid"], table["ask"] = rows[:, TS], rows[:, BID], rows[:, ASK]
        table["series"], table["price"], table["size"] = series, price, size
        table["line"] = records.numbers
        trades = TradeColumns(self._catalog, table).take(good)
        trades.rows["kind"] = self._kinds.of(key[good])
        give_ids(trades)
        return trades, good

    def _markets(self, records: Records, wanted: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Each record's series, its time and quote as a row, and whether those are sound."""
        rows, ts = np.empty((len(wanted), 4), np.int64), records.ts
        rows[:, TS] = ts
        good = wanted & (ts >= EARLIEST) & (ts < self._reader.context.latest)
        for column, given in ((BID, records.bid), (ASK, records.ask)):
            prices = given.astype(np.int64)
            prices *= prices != NO_PRICE
            rows[:, column] = prices
            good &= prices.view(np.uint64) <= _MAX_NANOS
        series = self._series_codes(records, good)
        return series, rows, good & (series != BAD) & (ts < self._catalog.expires.take(series))

    def _series_codes(self, records: Records, wanted: NDArray) -> NDArray[np.int32]:
        """The catalog is not told of the series of a record that is not `wanted`."""
        ts, symbols = records.ts, records.symbols
        day = int(ts.min()) // DAY
        keys = records.instrument.astype(np.int64)
        keys |= (day if int(ts.max()) // DAY == day else ts // DAY) << 32
        if symbols is None:
            keys[~wanted] = keys[wanted.argmax()]
            return self.by_instrument.of(keys)
        which, codes = np.flatnonzero(wanted), np.full(len(keys), BAD, np.int32)
        codes[which] = self._by_symbol.of(taken(symbols, which))
        refused: list[int] = which[codes[which] == BAD].tolist()
        unnamed = [n for n in refused if not symbols[n].strip()]
        codes[unnamed] = self.by_instrument.of(keys[unnamed])
        return codes

    def _kind_code(self, key: int) -> int:
        venues = (self._venue(key >> shift & 0xFFFF) for shift in (32, 16, 0))
        return self._catalog.kind_code(Kind(self._reader.source.name, *venues, "unknown"))  # pyright: ignore

    def _instrument_code(self, key: int) -> int:
        return self._series_code(self._named(key & 0xFFFF_FFFF, key >> 32))

    def _series_code(self, symbol: str) -> int:
        try:
            return self._catalog.series_code(symbol)
        except ValueError:  # it may only need tidying
            return self._catalog.series_code(option_symbol(symbol))

    def _named(self, instrument: int, day: int) -> str:
        symbol = self._own.symbol(instrument, day)
        symbol = symbol or self._reader.context.instruments.symbol(instrument, day)
        if symbol is None:
            cure = "add that day's definition file, or export with symbols mapped"
            raise ValueError(f"instrument {instrument} has none on {iso(day * DAY)[:10]}; {cure}")
        return symbol

    def _source_code(self, key: int) -> int:
        venue, bid, ask = (self._venue(key >> shift & 0xFFFF) for shift in (32, 16, 0))
        return self._catalog.source_code((venue, None, None, bid, ask, key >> 48 & 1))

    def _event(self, records: Records, n: int, quote: bool) -> Trade | OptionStatus | None:
        """A trade or a status. For a quote that failed, it raises the reason."""

        def value(field: str) -> int:
            number = getattr(records, field).item(n)
            if number == BAD and (reason := records.fault(n, field)):
                raise FieldError(field, reason)
            return number

        def price(field: str) -> Decimal | None:
            return _checked(field, _price, value(field))

        rtype, ts = records.rtype.item(n), _checked("ts", self._time, value("ts"))
        if records.symbols is not None and records.symbols[n].strip():
            symbol = records.symbols[n]
        else:
            symbol = _checked("series", self._named, value("instrument"), ts // DAY)
        as_it_is = is_padded(symbol) and "." not in symbol
        series = symbol if as_it_is else _checked("series", option_symbol, symbol)
        venue, nbbo = self._venue(value("publisher")), None
        action = value("action") if rtype == STATUS or _IS_BOOK[rtype] else 0
        if rtype == STATUS:
            unscheduled = action == _NOT_AVAILABLE and records.reason.item(n) != _SCHEDULED
            if action == _TRADING:
                return OptionStatus(ts, "open", series, venue=venue)
            if action in _HALTS or unscheduled:
                return OptionStatus(ts, "halt", series, venue=venue)
            self._reader.account.skip("status_without_effect")
            return None
        if quote or _IS_CONSOLIDATED[rtype]:  # the quote on a tbbo trade is only its venue's
            bid, ask = price("bid"), price("ask")
            bid_venue, ask_venue = self._venue(value("bid_venue")), self._venue(value("ask_venue"))
            if bid or ask or rtype == TCBBO:
                nbbo = RecordedNbbo(bid, ask, bid_venue, ask_venue)
        if quote:
            checks.not_expired(series, ts)
            raise FieldError("", "the record is not a quote")
        if (paid := price("price")) is None:
            raise FieldError("price", "is missing")
        size = value("size")
        made_id = trade_id(ts, series, paid, size, venue, nbbo)
        return Trade(ts, made_id, series, paid, size, venue, nbbo=nbbo, condition="unknown")

    def _time(self, nanos: int) -> Time:
        if nanos == BAD:
            raise ValueError("is missing")
        if (ts := parse_time(nanos)) >= self._reader.context.latest:
            raise ValueError(f"{iso(ts)} is too far in the future")
        return ts


def _sides(records: Records) -> NDArray[np.int64]:
    """The venues at the bid and at the offer, as one number."""
    return records.bid_venue.astype(np.int64) << 16 | records.ask_venue


@lru_cache(maxsize=1 << 14)
def _price(nanos: int) -> Decimal | None:
    return None if nanos == NO_PRICE else parse_price(Decimal(nanos).scaleb(-9))


def _checked(field: str, parse: Callable[..., T], *values: object) -> T:
    try:
        return parse(*values)
    except ValueError as error:
        raise FieldError(field, str(error)) from None
