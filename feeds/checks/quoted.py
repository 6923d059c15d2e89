"""Which series have quotes. A catalog alone cannot say, since it names those of prints too."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from ...models.batch import Batch
from ...models.columnar.quotes import Catalog


class Quoted:
    """It sees batches as they are read, so after a sort it knows of quotes that are yet to come."""

    def __init__(self) -> None:
        self._unquoted: WeakKeyDictionary[Catalog, bytearray] = WeakKeyDictionary()  # by series

    def see(self, batch: Batch, catalog: Catalog) -> None:
        """Must follow each batch that may have added to the catalog."""
        unquoted = self._unquoted.setdefault(catalog, bytearray())
        only_quotes = bool(batch.quotes) and not batch.trades
        unquoted += bytes([not only_quotes]) * (len(catalog.series) - len(unquoted))
        if 1 in unquoted:
            for columns in batch.quotes:
                np.frombuffer(unquoted, np.uint8).put(columns.series, 0)

    def has(self, series: str, catalog: Catalog) -> bool:
        return not self.lacking([series], catalog)

    def lacking(self, series: Iterable[str], catalog: Catalog) -> list[str]:
        """Those that have no quote."""
        code_of, unquoted = catalog.series_codes.get, self._unquoted.get(catalog, b"")
        return [
            name
            for name in series
            if (code := code_of(name)) is None or (code < len(unquoted) and unquoted[code])
        ]
