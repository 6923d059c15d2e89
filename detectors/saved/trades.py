"""The pieces of a day's trades: the open ones by the page, and the archive as it lies."""

from collections.abc import Iterator, Mapping
from functools import cache, partial

from msgspec import Struct
from msgspec.structs import replace

from ...models.columnar.quotes import Kind
from ...models.events import Execution
from ..day import Day
from ..memory.archive.archive import Archive
from ..memory.archive.excerpts import Block
from ..memory.archive.records import Published
from ..memory.quotes.kept_by_trade import Excerpt
from ..memory.quotes.series import Quotes, Row
from ..memory.trades.ledger import Entry
from .pieces import Piece, Stored, array_pieces, decode, encode, load_arrays, paged

_BYTES = 1 << 18  # of the archive, in a piece
_ITEMS = 2048


class _Excerpt(Struct, gc=False):
    rows: bytearray
    since: int
    trail: dict[int, list[Row]]
    horizon: int
    samples: bytes = b""


class OpenTrade(Struct, gc=False):
    trade: Execution
    underlying: str
    excerpts: list[_Excerpt]
    published: Published

    def entry(self, day: Day) -> Entry:
        sources, published = day.facts.history.sources, self.published
        excerpts = [
            Excerpt(Quotes(e.rows, e.since, sources), e.trail or None, e.horizon, e.samples)
            for e in self.excerpts
        ]
        return Entry(self.trade, self.underlying, excerpts, published.evidence, published)


class SavedTrades(Struct):
    """Counts, by which a missing piece is noticed."""

    added: int
    open: int
    archived: int
    archive_bytes: int


def save_trades(day: Day) -> SavedTrades:
    ledger = day.ledger
    return SavedTrades(
        ledger.added, len(ledger.open), len(ledger.archive), len(ledger.archive.scratch)
    )


def trade_pieces(key: str, day: Day) -> Iterator[Piece]:
    ledger, archive, facts = day.ledger, day.ledger.archive, day.facts
    for page, version in ledger.versions.items():
        yield Piece(f"{key}/open/{page}", version, partial(_page, ledger.pages[page]))
    yield from paged(f"{key}/reported", list(facts.reported.values()), _ITEMS)
    yield from paged(f"{key}/twins", list(facts.twins.kept_as.items()), _ITEMS)
    yield Piece(f"{key}/kept", len(facts.kept), partial(sorted, facts.kept))

    yield from paged(f"{key}/archive/names", archive.names.names, _ITEMS)
    yield from paged(f"{key}/archive/kinds", archive.kinds, _ITEMS)
    yield from array_pieces(f"{key}/archive/slots", archive.by_slot)
    yield from array_pieces(f"{key}/archive/rows", archive.rows.arrays)
    for block in archive.excerpts.blocks:
        yield Piece(f"{key}/archive/excerpts/{block.first}", 0, partial(_tidy, block))
    for start in range(0, len(archive.scratch), _BYTES):
        end = min(start + _BYTES, len(archive.scratch))
        yield Piece(f"{key}/archive/bytes/{start}", end, partial(_lazily, archive, start, end))


def load_trades(key: str, day: Day, saved: SavedTrades, stored: Stored) -> None:
    ledger, archive, facts = day.ledger, day.ledger.archive, day.facts
    archive.names.add(stored.log(f"{key}/archive/names", str))
    load_arrays(f"{key}/archive/slots", archive.by_slot, stored)
    load_arrays(f"{key}/archive/rows", archive.rows.arrays, stored)
    folder = f"{key}/archive/bytes"
    if count := sum(name.startswith(folder) for name in stored.later):
        archive.scratch.lead_with(count * _BYTES, _BYTES, partial(_page_of, stored.later, folder))
    for _, data in stored.numbered(folder, bytes):
        archive.scratch.append(data)
    for _, block in stored.numbered(f"{key}/archive/excerpts", Block):
        facts.history.sources.check(block.found.rows)
        archive.excerpts.blocks.append(block)
    archive.loaded(stored.log(f"{key}/archive/kinds", Kind))

    ledger.added = saved.added
    for page, trades in stored.numbered(f"{key}/open", list[OpenTrade]):
        for trade in trades:
            ledger.add(trade.entry(day), page)
    if save_trades(day) != saved:
        raise ValueError(f"{key} lacks some of its trades")
    facts.reported = {each.id: each for each in stored.log(f"{key}/reported", Execution)}
    facts.kept = stored.get(f"{key}/kept", set[str])
    for other_id, kept_id in stored.log(f"{key}/twins", tuple[str, str]):
        facts.twins.join(other_id, kept_id)


def can_wait(key: str, size: int) -> bool:
    """Whether a piece is a whole page of the archive, which never changes and is seldom read."""
    return "/archive/bytes/" in key and size == _whole_page(_BYTES)


@cache
def _whole_page(size: int) -> int:
    return len(encode(bytes(size)))


def _page_of(later: Mapping[str, bytes], folder: str, start: int) -> bytes:
    return decode(later[f"{folder}/{start}"], bytes)


def _page(entries: dict[str, Entry]) -> list[OpenTrade]:
    return [
        OpenTrade(entry.trade, entry.underlying, list(map(_copy, entry.excerpts)), entry.published)
        for entry in entries.values()
    ]


def _copy(excerpt: Excerpt) -> _Excerpt:
    quotes, (trail, samples) = excerpt.quotes, excerpt.stored_trail()
    return _Excerpt(quotes.rows, quotes.since, trail, excerpt.horizon, samples)


def _tidy(block: Block) -> object:
    return lambda: replace(block, found=block.found.tidy())


def _lazily(archive: Archive, start: int, end: int) -> object:
    return partial(archive.scratch.read, start, end)
