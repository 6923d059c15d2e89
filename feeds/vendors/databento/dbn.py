"""Databento's binary encoding. The vendor's library reads the metadata and the records that name
instruments; market records have fixed layouts, and are read as arrays."""

from collections.abc import Iterator
from typing import Any

import databento_dbn as dbn
import numpy as np
from numpy.typing import NDArray

from ....models.batch import Batch
from ....models.columnar.quotes import Catalog
from ....models.compiled import Flags, Ints, Ints32, Loop, Out, Strided, Table, helper
from ....models.errors import Rejection, quoted
from ....models.times import LATEST
from ...files.compression import Unreadable
from ...files.sources import Source
from ...reader import Context, Reader
from .book_updates import Sifted, sift
from .framing import WIDTH, Block, Metadata, framed
from .instruments import DAY, Instruments
from .notices import ERROR, SYSTEM, Notice
from .records import (
    DEFINITION,
    IS_SAMPLE,
    IS_USED,
    STATUS,
    SYMBOL_MAPPING,
    TRADES,
    Meanings,
    Records,
)

_ENOUGH_QUOTES, _ENOUGH_OTHERS = 250_000, 10_000
_LEAST_BYTES = np.full(256, WIDTH)
_LEAST_BYTES[[TRADES, STATUS]] = 48, 40
_MESSAGES = {  # by record type, then by version
    DEFINITION: (dbn.InstrumentDefMsgV1, dbn.InstrumentDefMsgV2, dbn.InstrumentDefMsg),
    SYMBOL_MAPPING: (dbn.SymbolMappingMsgV1, dbn.SymbolMappingMsg, dbn.SymbolMappingMsg),
    ERROR: (dbn.ErrorMsgV1, dbn.ErrorMsg, dbn.ErrorMsg),
    SYSTEM: (dbn.SystemMsgV1, dbn.SystemMsg, dbn.SystemMsg),
}


class DbnReader(Reader):
    streams = True

    def __init__(self, source: Source, context: Context) -> None:
        super().__init__(source, context)
        context.unsequenced.add(source.name)
        header = next(framed(source.chunks(peeking=True))).data
        metadata = _library(lambda: dbn.Metadata.decode(header))
        self.defines = metadata.schema == dbn.Schema.DEFINITION
        if not metadata.dataset.upper().startswith("OPRA"):
            example = f"{quoted(metadata.symbols[0])} in" if metadata.symbols else "what is in"
            dataset = quoted(metadata.dataset)
            raise Unreadable(f"{example} {dataset} is not an option that OPRA carries", "invalid")

    def batches(self, catalog: Catalog) -> Iterator[Batch]:
        decoder = Decoder(self, Meanings(self, catalog, Instruments()))
        on_trust = self.source.live or self.context.options.sort is False  # checked by the batch
        most = 0 if on_trust else _ENOUGH_QUOTES
        try:
            for piece in framed(self.source.chunks(), self.source.read_again):
                if isinstance(piece, Metadata):
                    yield decoder.release()
                    decoder.begin(piece)
                elif len(batch := decoder.decode(piece, hold=most)[0]) or batch.rejections:
                    yield batch
        except (Unreadable, OSError):
            yield decoder.release()
            raise
        yield decoder.release()

    def times(self) -> Iterator[NDArray[np.int64]]:
        for piece in framed(self.source.chunks(), self.source.read_again):
            if isinstance(piece, Block):
                times = np.empty(len(piece.table), np.int64)
                yield times[: _market_times(piece.table["words"], IS_USED, IS_SAMPLE, times)]


class Decoder:
    """The records of one file or one connection, a block at a time."""

    def __init__(self, reader: Reader, meanings: Meanings) -> None:
        self._reader = reader
        self._meanings = meanings
        self._version = 0
        self._count = 0
        self._held = Batch()  # quotes
        self._others: list[tuple[NDArray, NDArray]] = []  # the records among them, and the numbers

    def begin(self, metadata: Metadata) -> None:
        self._version = metadata.version
        self._meanings.name_all(_library(lambda: dbn.Metadata.decode(metadata.data).mappings))

    def decode(
        self, block: Block, repeats: NDArray | None = None, hold: int = 0
    ) -> tuple[Batch, list[Notice]]:
        """`repeats` marks the market records to leave out, as having been read before. Up to `hold`
        quotes may be kept for a later call, since their few trades are best read together."""
        table, account, first = block.table, self._reader.account, self._count + 1
        self._count += len(table)
        account.read += len(table)
        latest, known = self._reader.context.latest, self._meanings.known
        sifted = sift(table, latest, known) if repeats is None else None
        positions = sifted.others if sifted else np.arange(len(table))
        used = usable(_taken(table, positions))
        if used.all() and sifted and self._take(sifted, table, first):
            others = sum(len(numbers) for _, numbers in self._others)
            waits = len(self._held) < hold and others < _ENOUGH_OTHERS
            return Batch() if waits else self.release(), []
        notices, batch = [], self.release()  # before any id is given another name
        for n in positions[~used].tolist():
            try:
                if notice := self._other(block.record(n), first + n):
                    notices.append(notice)
            except Unreadable as error:
                place = f"{self._reader.source.name}:{first + n}"
                batch.rejections.append(Rejection(place, "", str(error), "malformed"))
        if sifted and not notices and not used.all():
            market = np.flatnonzero(usable(table))
            sifted = sift(table := _taken(table, market), latest, self._meanings.known)
            if sifted and self._take(sifted, table, first, market):
                batch.extend(self.release())
                return batch, notices
        used = usable(block.table) if len(positions) < len(block.table) else used
        if repeats is not None:
            account.skip("repeat", int(repeats.sum()))
            used &= ~repeats
        records = _records(_taken(block.table, at := np.flatnonzero(used)), at + first)
        batch.extend(self._meanings.batch(records, notices))
        return batch, notices

    def release(self) -> Batch:
        """What `decode` has kept."""
        batch, self._held = self._held, Batch()
        if self._others:
            (tables, numbers), self._others = zip(*self._others, strict=True), []
            table = np.frombuffer(b"".join(map(np.ndarray.tobytes, tables)), tables[0].dtype)
            batch.extend(self._meanings.among_updates(_records(table, np.concatenate(numbers))))
        return batch

    def _take(self, sifted: Sifted, table: NDArray, first: int, at: NDArray | None = None) -> bool:
        """Whether the quotes could be read. `at` are the records' positions, if not all."""
        quotes = self._meanings.of_updates(sifted.updates, times_of(table[-1:]).item())
        if quotes:
            self._held.quotes.append(quotes)
            if len(others := sifted.others):
                numbers = first + (others if at is None else at.take(others))
                self._others.append((_taken(table, others), numbers))
        return bool(quotes)

    def _other(self, record: bytes, number: int) -> Notice | None:
        rtype = record[1]
        if IS_USED[rtype]:
            raise Unreadable(f"{len(record)} bytes are too few for a record of type {rtype}")
        if rtype not in _MESSAGES:
            self._reader.account.skip("other_record_type")
            return None
        message = _decoded(record, self._version)
        if rtype in (ERROR, SYSTEM):
            text = _library(lambda: message.err if rtype == ERROR else message.msg)
            return Notice(
                number, rtype, message.ts_event, _library(lambda: int(message.code)), text
            )
        if rtype == DEFINITION:
            day, symbol = message.ts_recv // DAY, _library(lambda: message.raw_symbol)
            self._reader.context.instruments.define(message.instrument_id, symbol, day, day + 1)
        else:
            symbol = _library(lambda: message.stype_out_symbol)
            if message.start_ts < message.end_ts < LATEST:
                self._meanings.name(message.instrument_id, symbol, message.start_ts, message.end_ts)
            else:
                self._meanings.name(message.instrument_id, symbol, message.ts_event)
        self._reader.account.skip("definition")
        return None


def _library(call: Any) -> Any:
    try:
        return call()
    except BaseException as error:  # a Rust panic is not an Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = "".join(filter(str.isprintable, str(error)[:200]))
        raise Unreadable(f"the DBN data is damaged ({cause})") from None


def _decoded(record: bytes, version: int) -> Any:
    size = _MESSAGES[record[1]][version - 1].size_hint
    if len(record) < size:
        raise Unreadable(f"{len(record)} bytes are too few for a record of type {record[1]}")
    decoder = dbn.DBNDecoder(has_metadata=False, input_version=version)
    decoder.write(bytes([size // 4]) + record[1:size])  # without any ts_out
    return _library(lambda: decoder.decode()[0])


def _types(table: NDArray) -> NDArray:
    """Each record's type, or the one type that all have."""
    rtype = table["rtype"].copy()
    return rtype[:1] if len(rtype) and (rtype == rtype[0]).all() else rtype


def usable(table: NDArray) -> NDArray[np.bool_]:
    """Which are market records, and long enough."""
    rtype = _types(table)
    return IS_USED[rtype] & (table["length"] >= _LEAST_BYTES[rtype] // 4)


def times_of(table: NDArray) -> NDArray[np.int64]:
    times = np.empty(len(table), np.int64)
    _all_times(table["words"], IS_SAMPLE, times)
    return times


def outline(table: NDArray) -> tuple[NDArray[np.bool_], NDArray[np.bool_], Ints, NDArray]:
    """In one pass: `usable`, which are statuses, and each one's time and instrument."""
    market, statuses = np.empty((2, len(table)), bool)
    times, ids = np.empty(len(table), np.int64), np.empty(len(table), np.int32)
    _outline(table["words"], IS_USED, IS_SAMPLE, _LEAST_BYTES, market, statuses, times, ids)
    return market, statuses, times, ids.view(np.uint32)


@helper
def _time_of(words: Table, n: int, is_sample: Flags) -> int:
    """A sample, or a record with no time of its own, goes by the vendor's receipt of it."""
    rtype = words[n, 0] >> 8 & 0xFF
    if is_sample[rtype] or words[n, 1] == -1:
        return words[n, 2 if rtype == STATUS else 4]
    return words[n, 1]


@Loop
def _all_times(words: Strided[Table], is_sample: Flags, times: Out[Ints]) -> None:
    for n in range(len(words)):
        times[n] = _time_of(words, n, is_sample)


@Loop
def _outline(
    words: Strided[Table],
    is_used: Flags,
    is_sample: Flags,
    least_bytes: Ints,
    market: Out[Flags],
    statuses: Out[Flags],
    times: Out[Ints],
    instruments: Out[Ints32],
) -> None:
    for n in range(len(words)):
        head, rtype = words[n, 0], words[n, 0] >> 8 & 0xFF
        market[n] = is_used[rtype] & (4 * (head & 0xFF) >= least_bytes[rtype])
        statuses[n], instruments[n] = rtype == STATUS, head >> 32
        times[n] = _time_of(words, n, is_sample)


@Loop
def _market_times(words: Strided[Table], is_used: Flags, is_sample: Flags, times: Out[Ints]) -> int:
    count = 0
    for n in range(len(words)):
        times[np.uint64(count)] = ts = _time_of(words, n, is_sample)
        count += is_used[words[n, 0] >> 8 & 0xFF] and 0 < ts < LATEST
    return int(count)


def _taken(table: NDArray, positions: NDArray) -> NDArray:
    if len(positions) == len(table):
        return table
    whole = table.view(f"V{table.itemsize}")  # far quicker than copying field by field
    return whole[positions].view(table.dtype)


def _records(table: NDArray, numbers: NDArray) -> Records:
    rtype, action = table["rtype"].copy(), table["action"].astype(np.int32)
    if (status := rtype == STATUS).any():
        action[status] = table["status"][status]
    same = ("publisher", "instrument", "price", "size", "bid", "ask", "bid_venue", "ask_venue")
    columns: dict[str, Any] = {name: table[name] for name in (*same, "flags", "reason")}
    return Records(rtype, ts=times_of(table), action=action, numbers=numbers, **columns)  # pyright: ignore
