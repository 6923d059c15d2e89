"""What the records of an equity dataset mean: the underlyings' quotes."""

from collections.abc import Sequence

from ....models.batch import Batch, Placed
from ....models.columnar.quotes import Catalog
from ....models.errors import FieldError, Rejection
from ....models.events import UnderlyingQuote
from ....models.money import from_nanos
from ....models.times import parse_time
from ...reader import Reader
from ...vendors.databento.instruments import DAY, Instruments
from ...vendors.databento.notices import Notice
from ...vendors.databento.records import NO_PRICE, Meanings, Records, Updates


class UnderlyingMeanings(Meanings):
    """Most records change only a size, and make no event. This feed's heartbeats and losses say
    nothing of the options' quotes, so they make none either."""

    def __init__(self, reader: Reader, catalog: Catalog, own: Instruments) -> None:
        super().__init__(reader, catalog, own)
        self._symbols, self._name = own, reader.source.name
        self._standing: dict[int, tuple[int, int, int]] = {}

    def of_updates(self, updates: Updates, last: int) -> None:
        return None  # they are not options' quotes

    def batch(self, records: Records, notices: Sequence[Notice] = ()) -> Batch:
        batch = Batch()
        columns = (records.instrument, records.ts, records.bid, records.ask)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        for n, (instrument, ts, bid, ask) in enumerate(rows):
            if self._standing.get(instrument) == (ts // DAY, bid, ask):
                continue
            self._standing[instrument] = ts // DAY, bid, ask
            place = f"{self._name}:{records.numbers[n]}"
            try:
                batch.events.append(Placed(self._quote(instrument, ts, bid, ask), place))
            except ValueError as error:
                batch.rejections.append(Rejection(place, "", str(error)))
        return batch

    def _quote(self, instrument: int, ts: int, bid: int, ask: int) -> UnderlyingQuote:
        if (symbol := self._symbols.symbol(instrument, ts // DAY)) is None:
            raise FieldError("symbol", f"instrument {instrument} has none")
        sides = (None if nanos == NO_PRICE else from_nanos(nanos) for nanos in (bid, ask))
        return UnderlyingQuote(parse_time(ts), symbol.replace(" ", "."), *sides)  # "BRK B"
