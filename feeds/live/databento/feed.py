"""One dataset's session with a gateway, kept up for as long as the process runs."""

import asyncio
import time

import databento_dbn as dbn

from ....models.batch import Batch, Placed
from ....models.columnar.quotes import Catalog
from ....models.errors import Rejection
from ....models.live import Outlet, SourceStatus
from ....models.times import EARLIEST, LATEST, MINUTE, SECOND, clock_text, dated_text
from ...files.compression import Unreadable
from ...reader import MAX_CATALOG
from ...tape import a_year_from_now
from ...trade_ids import Repeats
from ...vendors.databento.dbn import Decoder
from ...vendors.databento.framing import Block, Framer, Metadata
from ...vendors.databento.instruments import Instruments
from ...vendors.databento.notices import ERROR, HEARTBEAT, REPORTED, SKIPPED, SYSTEM, Notice
from ...vendors.databento.records import Meanings
from ..connection import Connection, Dropped, Refused, dial, keep_dialling
from ..reading import ConnectionReader
from ..settings import OPRA, DatabentoSettings
from .handshake import log_on, shown, subscribe
from .resuming import Bookmark, Resuming
from .subscription import Subscription
from .underlying import UnderlyingMeanings

_BAD_KEY, _UNKNOWN_SYMBOL, _BAD_SUBSCRIPTION, _TOO_OLD = (1, 2), 4, 5, 8  # error codes
_MAX_METADATA = 1 << 26
_BATCH_BYTES, _LINGER = 8 << 20, 0.02  # the engine's cost is partly for each batch
_BOOKMARK_EVERY = 1.0  # seconds
_RENEW_AFTER = 24 * 3600  # seconds; ids change every day, and a new session forgets the old


class DatabentoFeed:
    def __init__(
        self,
        status: SourceStatus,
        subscription: Subscription,
        settings: DatabentoSettings,
        key: str,
        bookmark: Bookmark | None = None,
        warm_up: int = 0,  # how much more a restart replays, for an engine that has no quotes
    ) -> None:
        self.status, self.resuming = status, Resuming(subscription.schemas)
        self.last_read = 0.0  # by the monotonic clock
        self._subscription, self._settings, self._key = subscription, settings, key
        self._address = settings.address(subscription.dataset)
        self._is_options = subscription.dataset == OPRA
        self._reader = _Reader(status)
        self._repeats = Repeats({status.name}, self._reader.account)
        self._bookmark, self._marked = bookmark, 0.0
        self._garbled_at: int | None = None
        self._last_error = ""
        if bookmark and (ts := bookmark.read()):
            self.resuming.restart_from(ts, int(settings.resume_minutes * MINUTE), warm_up)

    async def run(self, outlet: Outlet) -> None:
        try:
            await keep_dialling(self.status, lambda: self._session(outlet))
        except asyncio.CancelledError:
            self._mark(outlet)
            raise

    async def _session(self, outlet: Outlet) -> None:
        framer, decoder, began = Framer(_MAX_METADATA), self._new_decoder(), time.monotonic()
        self._last_error = ""
        async with dial(self._address, buffer=_BATCH_BYTES) as connection:
            await log_on(connection, self._key, self._subscription.dataset)
            subscribe(connection, self._subscription, self.resuming.starts())
            while time.monotonic() - began < _RENEW_AFTER:
                data = await self._read(connection)
                try:
                    for piece in framer.feed(data):
                        if isinstance(piece, Metadata):
                            decoder.begin(piece)
                            self._begun(piece)
                        else:
                            self._deliver(piece, decoder, outlet)
                except Unreadable as error:
                    raise self._garbled(error, outlet) from None
                if time.monotonic() - self._marked > _BOOKMARK_EVERY:
                    self._mark(outlet)

    def _new_decoder(self) -> Decoder:
        context = self._reader.context
        context.latest = a_year_from_now()
        if len(context.catalog.series) > MAX_CATALOG:
            context.catalog = Catalog()
        kind = Meanings if self._is_options else UnderlyingMeanings
        return Decoder(self._reader, kind(self._reader, context.catalog, Instruments()))

    async def _read(self, connection: Connection) -> bytes:
        silence = self._settings.silence_seconds
        try:  # twice: the time may have gone on other work, with data waiting all along
            data = await connection.read(silence, _LINGER) or await connection.read(_LINGER)
        except Dropped as error:
            raise self._hung_up(error) from None
        if not data:
            raise Dropped(f"the gateway was silent for {silence:g} seconds")
        self.last_read = time.monotonic()
        await asyncio.sleep(0)  # the other sources' turn, however much is waiting here
        return data

    def _hung_up(self, error: Dropped) -> Dropped:
        if not self._last_error:
            return error
        mended = self._subscription.leave_out_unknown()
        return (Dropped if mended else Refused)(self._last_error)

    def _begun(self, metadata: Metadata) -> None:
        start = self.resuming.quotes.start
        replay = f", replaying from {clock_text(start - start % SECOND)}" if start else ""
        self.status.enter("live", f"{self._subscription.dataset} at {self._address}{replay}")
        if EARLIEST <= (opened := dbn.Metadata.decode(metadata.data).start) < LATEST:
            self.resuming.origin = self.resuming.origin or opened

    def _deliver(self, block: Block, decoder: Decoder, outlet: Outlet) -> None:
        batch, notices = decoder.decode(block, self.resuming.repeats(block.table))
        batch.events = self.resuming.without_judged(batch.events)
        self._repeats.number(batch)
        for ts in (notice.ts for notice in notices if notice.is_(SYSTEM, HEARTBEAT)):
            if EARLIEST <= ts < self._reader.context.latest:
                self.resuming.heard(ts)
        if gap := self.resuming.take_gap():
            period = f"from {dated_text(gap.start)} to {dated_text(gap.end)}"
            self.status.note(f"any records {period} are lost")
            if self._is_options:
                batch.events.append(Placed(gap, self.status.name))
        self.status.has_worked |= self.resuming.reached > 0
        if len(batch) or batch.rejections:
            self.status.count(batch)
            outlet.send(batch)
        for notice in notices:
            if notice.rtype == ERROR and notice.code != SKIPPED:
                self._on_error(notice)
        if block.table["rtype"][-1] != ERROR:  # the session has gone on, so it was not fatal
            self._last_error = ""

    def _on_error(self, notice: Notice) -> None:
        """The gateway closes the connection after an error that is fatal."""
        said = self._last_error = f"the gateway says: {shown(self._key, notice.text)}"
        if notice.code == _UNKNOWN_SYMBOL:
            self._on_unknown_symbol(notice.text, said)
        elif notice.code in (_TOO_OLD, _BAD_SUBSCRIPTION) and self.resuming.replaying:
            self.resuming.replay_failed()
            raise Dropped(said)
        elif notice.code in (*_BAD_KEY, _BAD_SUBSCRIPTION):
            raise Refused(said)
        else:
            self.status.note(said)

    def _on_unknown_symbol(self, text: str, said: str) -> None:
        subscription, before = self._subscription, self._subscription.unknown
        if not subscription.note_unknown(text):
            self.status.note(said)
        for name in subscription.unknown:
            if name not in before:
                self.status.note(f"{name} is unknown to {subscription.dataset}, and is not watched")
        if self._is_options and len(subscription.unknown) == len(subscription.wanted):
            raise Refused(f"no class is known: {', '.join(subscription.unknown)}")

    def _garbled(self, error: Unreadable, outlet: Outlet) -> Dropped:
        """Records have no mark to find the next one by, so the rest is asked for again."""
        batch = Batch(rejections=[Rejection(self.status.name, "", str(error), "malformed")])
        self.status.count(batch)
        outlet.send(batch)
        if self._garbled_at == self.resuming.quotes.reached:  # the replay has the same fault
            self.resuming.replay_failed()
        self._garbled_at = self.resuming.quotes.reached
        return Dropped(str(error))

    def _mark(self, outlet: Outlet) -> None:
        self._marked = time.monotonic()
        if self._bookmark and (reached := self.resuming.reached):
            outlet.settle()
            self._bookmark.write(max(reached, self.resuming.restarted_at))


class _Reader(ConnectionReader):
    def warn(self, text: str, rows: int = 0) -> None:
        if not text.startswith(REPORTED):  # the session tells of errors itself, without the key
            super().warn(text, rows)
