"""Any number of files, in any format and order, as one sequence of batches in time order."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace

from ..models.batch import Batch
from ..models.columnar.quotes import Catalog
from ..models.errors import Rejection, UsageError
from ..models.times import HOUR, LATEST, SECOND
from .account import Account, Meter, Report
from .checks.flags import warn_of_idle_flags
from .checks.quoted import Quoted
from .checks.vetting import Vetting
from .files.compression import Unreadable
from .files.merging import Stream, enlarged, merged, span_in_order
from .files.paths import Finder, refusal
from .files.sorted_trades import TradeSorter
from .files.sorting import Sorter
from .options import ReadOptions
from .reader import MAX_CATALOG, Context, Reader
from .recognise import recognise

MAX_LANES = 16  # files read side by side; any more that overlap go through the sort
SMALL = 1 << 16  # bytes, below which sorting a file costs less than checking it
_REVISED_FOR = 30 * SECOND


def a_year_from_now() -> int:
    """A `latest` for a user's files: any time beyond it is a mistake."""
    return time.time_ns() + 366 * 24 * HOUR


class Tape:
    """A file that is found to be in order is streamed. All others share one sort."""

    def __init__(
        self,
        paths: Iterable[str],
        options: ReadOptions | None = None,
        latest: int = LATEST,
        *,
        judged: bool = False,
        tell: Callable[[str], None] | None = None,
        in_columns: bool = False,
    ) -> None:
        """A tape that is `judged` needs trades. `tell` is told how each own table is read.
        With `in_columns`, prints that carry their NBBO may come as `Batch.trades`."""
        self.paths = list(paths)
        self.options = options or ReadOptions()
        self.options.check()
        self.meter = Meter()
        self._judged = judged
        self._tell = tell
        self._quoted = Quoted()
        self._context = Context(self.options, latest, in_columns=in_columns)

    @property
    def report(self) -> Report:
        return self._context.account.report()

    def __iter__(self) -> Iterator[Batch]:
        account, last = Account(self._tell), self._context
        context = Context(self.options, last.latest, account=account, in_columns=last.in_columns)
        self._context = context
        with context.stack as stack:
            readers, refused = self._open(stack)
            if not readers:
                raise UsageError(_nothing_readable(refused))
            account.read += len(refused)
            vetting = Vetting(context, len(readers) > 1, self._judged, self._quoted)
            for batch in self._in_order(readers, refused, stack):
                if len(batch) or batch.rejections:
                    yield from self._counted(vetting.passed(batch))
            yield from self._counted(vetting.finish())
        if account.rejected and not account.used:
            raise UsageError("nothing could be read: every row was rejected")
        if not account.used:
            account.warn("the input holds no trades, quotes or other events")

    def _counted(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for batch in batches:
            self._context.account.used += len(batch)
            self._context.account.rejected += len(batch.rejections)
            yield batch

    def _open(self, stack: ExitStack) -> tuple[list[Reader], list[Rejection]]:
        context, readers = self._context, []
        failures: list[tuple[Rejection, str]] = []  # each with its workbook, if it is a sheet
        for found in Finder(context.account, self.meter, stack).find(self.paths):
            if isinstance(found, Rejection):
                failures.append((found, ""))
                continue
            try:
                own = replace(context, options=self.options.for_file(found.name))
                readers.append(recognise(found, own))
            except (Unreadable, OSError) as error:
                failures.append((refusal(found.name, error), found.workbook))
        names = [reader.source.name for reader in readers]
        warn_of_idle_flags(self.options, names, context.clues, context.account)
        workbooks = {reader.source.workbook for reader in readers} - {""}
        for failure in (failure for failure, workbook in failures if workbook in workbooks):
            context.account.warn(f"the sheet is passed over: {failure.reason}", file=failure.place)
        refused = [failure for failure, workbook in failures if workbook not in workbooks]
        return sorted(readers, key=lambda reader: not reader.defines), refused

    def _in_order(
        self, readers: list[Reader], refused: list[Rejection], stack: ExitStack
    ) -> Iterator[Batch]:
        yield Batch(rejections=refused)
        sort = self.options.sort
        assumed = [
            reader
            for reader in readers
            if not reader.defines
            and (sort is False or (sort is None and reader.source.live and reader.streams))
        ]
        lanes = self._lanes(
            [r for r in readers if r.streams and not r.source.live and sort is None]
        )
        streamed = {*assumed, *(reader for lane in lanes for reader in lane)}
        unsorted = [reader for reader in readers if reader not in streamed]

        catalog = self._context.catalog
        sorter, prints = Sorter(catalog, self.meter, stack), TradeSorter(self.meter, stack)
        self.meter.start("Sorting", sum(reader.source.size for reader in unsorted))
        for reader in unsorted:
            for batch in self._read(reader, catalog):
                sorter.add(Batch(batch.quotes, batch.events), reader.source.name)
                prints.add(batch.trades)
                yield Batch(rejections=batch.rejections)

        total = sorter.count + prints.count + sum(reader.source.size for reader in streamed)
        self.meter.start("Reading", 0 if any(r.source.live for r in streamed) else total)
        streams = [Stream(self._one_by_one(lane), checked=True) for lane in lanes]
        streams += [Stream(self._on_trust(reader), checked=False) for reader in assumed]
        streams += [Stream(each.batches(), checked=True) for each in (sorter, prints) if each.count]
        at_rest = not any(reader.source.live for reader in readers)
        yield from enlarged(merged(streams)) if at_rest and self._judged else merged(streams)

    def _lanes(self, readers: list[Reader]) -> list[list[Reader]]:
        """The files that are in order, chained where one ends before the next begins."""
        readers = [r for r in readers if r.source.size >= SMALL and not r.defines]
        self.meter.start("Checking order", sum(reader.source.size for reader in readers))
        spans = [(span, r) for r in readers if (span := span_in_order(_readable_times(r)))]
        lanes: list[list[Reader]] = []
        ends: list[int] = []
        for (first, last), reader in sorted(spans, key=lambda pair: pair[0][0]):
            free = next((n for n, end in enumerate(ends) if end <= first), None)
            if free is not None:
                lanes[free].append(reader)
                ends[free] = last
            elif len(lanes) < MAX_LANES:
                lanes.append([reader])
                ends.append(last)
        return lanes

    def _one_by_one(self, lane: list[Reader]) -> Iterator[Batch]:
        while lane:
            if len(self._context.catalog.series) > MAX_CATALOG:
                self._context.catalog = Catalog()
            yield from self._read(lane.pop(0), self._context.catalog)

    def _on_trust(self, reader: Reader) -> Iterator[Batch]:
        reached = 0
        for batch in self._read(reader, self._context.catalog):
            if span := batch.span():
                if span[0] < reached - _REVISED_FOR:
                    cure = "give --sort to have it sorted first"
                    reader.warn(f"not in time order, so quotes may have been missed; {cure}")
                reached = span[1]
            yield batch

    def _read(self, reader: Reader, catalog: Catalog) -> Iterator[Batch]:
        try:
            for batch in reader.batches(catalog):
                self._quoted.see(batch, catalog)
                yield batch
        except (Unreadable, OSError) as error:
            self._context.account.read += 1  # the rest of the file counts as one row
            rejection = refusal(reader.source.name, error)
            if rejection.code == "cut_short":
                reader.warn("the file is cut short, so later trades and quotes are missing")
            yield Batch(rejections=[rejection])


def _readable_times(reader: Reader) -> Iterator:
    with suppress(Unreadable):  # it is reported when the file is read
        yield from reader.times()


def _nothing_readable(refused: list[Rejection]) -> str:
    if not refused:
        return "there are no files to read"
    if len(refused) == 1:
        return str(refused[0])
    lines = [f"  {rejection}" for rejection in refused[:10]]
    more = [f"  and {len(refused) - 10:,} more"] if len(refused) > 10 else []
    return "\n".join(["nothing could be read:", *lines, *more])
