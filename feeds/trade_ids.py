"""Ids for trades that come without one. They depend on the row alone, never on where it stands."""

from collections.abc import Set
from functools import cache, cached_property
from hashlib import blake2b
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ..models.batch import Batch, Placed
from ..models.columnar.quotes import Catalog, Kind
from ..models.columnar.trades import TradeColumns
from ..models.events import Party, RecordedNbbo, Trade
from ..models.money import from_nanos, to_nanos
from ..models.times import SECOND
from .account import Account
from .cells.digests import Digests, Spelling

# Equal rows share a timestamp, so in time order they are close, and a trade is soon forgotten.
_REMEMBERED_FOR = 30 * SECOND
_FEW, _MOST = 1 << 9, 1 << 17
_MOST_BATCHES = 64
_WORTH_COMPILING = 30_000  # trades


def trade_id(*terms: object) -> str:
    """64 bits: in a day of 20 million trades, two collide about once in 100,000 days."""
    text = "|".join(map(_text, terms))
    return blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()


def give_ids(
    trades: TradeColumns,
    unstated: str = "",
    *,
    coded: bool = False,
    sequences: NDArray | None = None,
) -> None:
    """`trade_id`, by the column. The terms are the time, series, price, size and venue; the text
    `unstated`; the NBBO; and if `coded`, the condition's code and the sequence number."""
    spellers, catalog = _spellers.setdefault(trades.catalog, {}), trades.catalog
    if (unstated, coded) not in spellers:
        spellers[unstated, coded] = _Speller(catalog.series, catalog.kinds, unstated, coded)
    if sequences is None:
        sequences = np.full(len(trades), b"None" * coded)
    trades.rows["digest"] = spellers[unstated, coded].digests(trades.rows, sequences)
    trades.rows["repeat"] = 1


class _Speller:
    """For the trades of one catalog."""

    def __init__(self, series: list[str], kinds: list[Kind], unstated: str, coded: bool) -> None:
        def quoters(code: int) -> str:
            kind = kinds[code]
            return f" {kind.bid_venue} {kind.ask_venue}" + f"|{kind.condition_code}|" * coded

        self._terms: list[tuple[str, Spelling]] = [
            ("series", lambda code: f"|{series[code]}|"),
            ("price", _price),
            ("size", "|{}".format),
            ("kind", lambda code: f"|{kinds[code].venue}|{unstated}"),
            ("bid", _price),
            ("ask", lambda nanos: f" {_price(nanos)}"),
            ("kind", quoters),
        ]
        self._count = 0

    def digests(self, rows: NDArray, sequences: NDArray) -> NDArray[np.uint64]:
        self._count += len(rows)
        if self._count > _WORTH_COMPILING:
            return self._compiled.of(rows["ts"], [rows[name] for name, _ in self._terms], sequences)
        terms = (map(cache(spelling), rows[name].tolist()) for name, spelling in self._terms)
        texts = map("".join, zip(map(str, rows["ts"].tolist()), *terms, strict=True))
        digests = (
            blake2b(text.encode() + sequence, digest_size=8).digest()
            for text, sequence in zip(texts, sequences.tolist(), strict=True)
        )
        return np.frombuffer(b"".join(digests), ">u8")

    @cached_property
    def _compiled(self) -> Digests:
        return Digests([spelling for _, spelling in self._terms])


_spellers: WeakKeyDictionary[Catalog, dict[tuple[str, bool], _Speller]] = WeakKeyDictionary()


def _price(nanos: int) -> str:
    return str(from_nanos(nanos))


def _text(term: object) -> str:
    """Fields are spelt out, so that an id stays the same when a struct gains one."""
    if isinstance(term, RecordedNbbo):
        return f"{term.bid} {term.ask} {term.bid_venue} {term.ask_venue}"
    return f"{term.id} {term.customer} {term.limit}" if isinstance(term, Party) else str(term)


class _Seen(NamedTuple):
    """Some trades' times and terms, mixed into a word each."""

    latest: int
    words: NDArray[np.int64]
    trades: TradeColumns | None  # None for objects, which are all counted
    counted: NDArray[np.bool_]


class Repeats:
    """Sees trades in time order. Equal rows of a file with no sequence numbers become id,
    id-2, id-3, and a trade that two files both seem to hold is reported. A fill and its print
    are no such pair, nor are the fills of two accounts."""

    def __init__(
        self, unsequenced: set[str], account: Account, by_account: Set[str] = frozenset()
    ) -> None:
        self._by_account = by_account
        self._unsequenced = unsequenced
        self._account = account
        # By the trade's terms: how often each file has given each id.
        self._recent: dict[tuple, dict[str, dict[str, int]]] = {}
        self._older: dict[tuple, dict[str, dict[str, int]]] = {}
        self._seen: list[_Seen] = []
        self.in_columns = False  # whether any batch may have trades in columns

    def number(self, batch: Batch) -> None:
        if len(self._recent) > _FEW:
            first, last = next(iter(self._recent))[0], next(reversed(self._recent))[0]
            if abs(last - first) > _REMEMBERED_FOR or len(self._recent) > _MOST:
                self._recent, self._older = {}, self._recent
        if self.in_columns:
            self._number_columns(batch)
        for n, (trade, place) in enumerate(batch.events):
            if isinstance(trade, Trade):
                terms = trade.ts, trade.series, to_nanos(trade.price), trade.size, trade.venue
                count = self._count((*terms, trade.own_fill), place.rpartition(":")[0], trade.id)
                if count > 1:
                    batch.events[n] = Placed(replace(trade, id=f"{trade.id}-{count}"), place)

    def _number_columns(self, batch: Batch) -> None:
        """A trade in a column is counted only once another is seen with its time and terms."""
        objects = [
            (e.ts, to_nanos(e.price), e.size) for e, _ in batch.events if isinstance(e, Trade)
        ]
        if not (objects or batch.trades) or not (
            span := Batch([], batch.events, [], batch.trades).span()
        ):
            return
        self._seen = [
            s for s in self._seen[-_MOST_BATCHES:] if s.latest >= span[0] - _REMEMBERED_FOR
        ]
        for part in batch.trades:
            words = _mixed(part.ts, part.rows["price"], part.rows["size"])
            self._seen.append(_Seen(int(part.ts.max()), words, part, np.zeros(len(part), bool)))
        if objects:
            self._seen.append(_Seen(span[1], _mixed(*np.array(objects).T), None, np.empty(0, bool)))
        near = [seen for seen in self._seen if seen.latest >= span[0]]
        words = np.sort(np.concatenate([np.empty(0, np.int64), *(seen.words for seen in near)]))
        if len(twice := words[1:][words[1:] == words[:-1]]):
            for _, words, trades, counted in near:
                if trades and len(which := np.flatnonzero(np.isin(words, twice) & ~counted)):
                    counted[which] = True
                    trades.rows["repeat"][which] = self._count_all(trades.take(which))

    def _count_all(self, trades: TradeColumns) -> list[int]:
        catalog, counts = trades.catalog, []
        fields = (trades.rows[name].tolist() for name in ("ts", "series", "price", "size", "kind"))
        for made_id, ts, series, price, size, code in zip(trades.ids(), *fields, strict=True):
            kind = catalog.kinds[code]
            terms = ts, catalog.series[series], price, size, kind.venue, False
            counts.append(self._count(terms, kind.file, made_id))
        return counts

    def _count(self, terms: tuple, name: str, trade_id: str) -> int:
        """Which of its file's equal rows this is, if those are different trades; or else 1."""
        files = self._recent.setdefault(terms, self._older.get(terms, {}))
        counts = files.setdefault(name, {})
        count = counts[trade_id] = counts.get(trade_id, 0) + 1
        if (first := next(iter(files))) != name:
            self._report(name, first, same_id=trade_id in files[first])
        return count if name in self._unsequenced else 1

    def _report(self, name: str, first: str, same_id: bool) -> None:
        if same_id or not self._by_account >= {name, first}:
            fate = "judged once" if same_id else "judged twice"
            self._account.warn(f"has trades that are also in {first}, {fate}", 1, name)


def _mixed(ts: NDArray, price: NDArray, size: NDArray) -> NDArray[np.int64]:
    return (ts * 1_000_003 + price) * 1_000_003 + size
