"""One partition's work, with no I/O: records in, transactions out.

A transaction holds output together with the journal of the steps that led to it, and a little of
any checkpoint that is being written.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import inf

from ...detectors.checkpoints import Saver
from ...detectors.day import Output
from ...detectors.engine import Engine
from ...models.decoding.lines import LineDecoder
from ...models.errors import Rejection, Unapplied
from ...models.times import HOUR, SECOND
from ...models.verdicts import Aftermath, Verdict
from ..records import Fetched, Piece
from ..topic_names import INPUTS, QUOTES, STATE
from .broadcasts import to_report
from .gathering import Gathered, Gatherer
from .inbox import Inbox
from .ordering import Ordering, Take
from .plan import Plan
from .saving import state_format
from .saving.checkpoints import Checkpoints
from .saving.recovery import Recovery, notices_of
from .saving.saved_chunks import load_chunk, save_chunk
from .saving.state_format import Journal, Position, Step
from .transaction import Outbox

_YEAR = 366 * 24 * HOUR
_MAX_OUTBOX = 8 << 20
_MAX_SPELLINGS = 4_000_000
_OVER = object()


class Partition:
    """Times called `now` are seconds on any steady clock; `wall` is seconds since 1970."""

    def __init__(
        self,
        plan: Plan,
        number: int,
        state: Iterable[Piece],
        now: float,
        defer: Callable[[Mapping[str, int]], Mapping[str, bytes]] | None = None,
    ) -> None:
        """`defer` is given the parts that `state` leaves for later, and returns a way to them."""
        self.plan, self.number = plan, number
        saved = state_format.read(state, plan.source(STATE, number), partly=bool(defer))
        if saved and saved.manifest:
            plan.check_ids(saved.manifest.topic_ids)
        at = saved.position if saved else Position(dict.fromkeys(INPUTS, 0), {}, [], None, None)
        daemon, self.decoder = plan.daemon, LineDecoder()
        self.inboxes = {
            topic: Inbox(plan.source(topic, number), at.offsets[topic], daemon.buffer_bytes)
            for topic in INPUTS
        }
        for topic, chunks in at.waiting.items():
            for chunk in chunks:
                self.inboxes[topic].add(load_chunk(chunk, self.decoder.catalog, now))
        waits = daemon.grace_ms / 1000, daemon.transaction_wait_ms / 1000
        self.ordering = Ordering(self.inboxes, *waits)
        self.ordering.day, self.ordering.furthest = at.day, at.furthest
        self.outbox = Outbox(number)
        self.checkpoints = Checkpoints(plan, saved)
        self.unsaved = False  # whether the engine has had input since the last checkpoint began
        self.must_save = not (saved and saved.manifest)  # a checkpoint is to begin at once
        self.spoilt = False  # a step failed half way, so the engine is of no more use
        self.lacks_parts = False  # set while some have yet to come, so that none is waited for
        self._is_new = not saved  # a journal alone would not do, and there is little to write
        self._gatherer = Gatherer(plan, number, self.inboxes, at)
        self._quotes_through = at.quotes_through
        self._stepping: Iterator[None] = iter(())
        later = defer(saved.later) if defer and saved and saved.later else {}
        self._recovery = saved and Recovery(saved, plan, self._gatherer, later)
        self.engine = Engine(plan.share(), plan.scratch)
        self.saver = Saver(self.engine)
        self._follow_recovery()

    @property
    def recovering(self) -> bool:
        return self._recovery is not None

    @property
    def lacks_input(self) -> bool:
        """Whether recovery is waiting for records that the broker does not have."""
        if self._recovery and (refill := self._recovery.refill):
            return refill.log_end is not None and refill.log_end <= refill.position
        needed = self._recovery.needs() if self._recovery else ()
        return any(not self.inboxes[topic].unread for topic in needed)

    def wanted(self) -> dict[str, int]:
        """The offset to read next in each topic. A topic that is left out is paused."""
        if self.outbox.size >= _MAX_OUTBOX:
            return {}
        if self._recovery and self._recovery.refill:
            return {QUOTES: self._recovery.refill.position}
        needed = self._recovery.needs() if self._recovery else ()
        return {
            topic: inbox.position
            for topic, inbox in self.inboxes.items()
            if topic in needed or not inbox.full
        }

    def receive(self, fetched: Fetched) -> None:
        self.finish_step()
        if self._recovery and self._recovery.refill and fetched.topic == QUOTES:
            self._recovery.refill.receive(fetched)
        else:
            self.inboxes[fetched.topic].receive(fetched)

    def decode_some(self, now: float, wall: float) -> bool:
        """A short piece of what `advance` would do first. Returns whether there was any."""
        self._refuse_far_future(wall)
        return not self._recovery and self.inboxes[QUOTES].decode_some(self.decoder, now)

    def advance(self, now: float, wall: float) -> bool:
        """Take one step. Returns whether there was one to take."""
        found = self.begin_step(now, wall)
        self.finish_step()
        return found

    def begin_step(self, now: float, wall: float) -> bool:
        """As `advance`, but leaves the work to `go_on`."""
        self.finish_step()
        self._refuse_far_future(wall)
        for inbox in self.inboxes.values():
            inbox.decode(self.decoder, now)
        if self._recovery:
            return self._recover(self._recovery)
        if self.outbox.size >= _MAX_OUTBOX:
            return False
        takes = self.ordering.next(now)
        if not takes and self._gatherer.quotes_through(self.ordering.day) <= self._quotes_through:
            return False
        self._stepping = self._step(takes)
        return True

    def go_on(self) -> bool:
        """Does a little of the step, and returns whether there is more. Meanwhile, a `transaction`
        has only the earlier steps, unless it begins a checkpoint."""
        try:
            return next(self._stepping, _OVER) is not _OVER
        except BaseException:
            self.spoilt = True
            raise

    def finish_step(self) -> None:
        while self.go_on():
            pass

    def transaction(self, checkpoint: bool, most: float = inf) -> tuple[Outbox, Journal]:
        """Everything to commit together, before any later transaction. `checkpoint` begins one,
        and `most` is the bytes of it that may go in."""
        assert not self.recovering
        checkpoints, most, self._is_new = self.checkpoints, inf if self._is_new else most, False
        begins = (checkpoint or self.must_save) and (most == inf or not checkpoints.begun)
        if begins:
            self.finish_step()
        outbox, self.outbox = self.outbox, Outbox(self.number)
        entry = checkpoints.entry(outbox.steps)
        if begins:
            checkpoints.fill(entry, inf)  # the rest of any that is being written
            position, tidy = self._position(), not self.lacks_parts
            checkpoints.begin(self.saver, self.engine.steps, position, tidy=tidy)
            self.unsaved = self.must_save = False
        checkpoints.fill(entry, most)
        return outbox, entry

    def _refuse_far_future(self, wall: float) -> None:
        self.decoder.latest = int(wall) * SECOND + _YEAR

    def _position(self) -> Position:
        inboxes, gatherer = self.inboxes.items(), self._gatherer
        return Position(
            {topic: inbox.taken_to for topic, inbox in inboxes},
            {
                topic: [save_chunk(c) for c in inbox.chunks.values() if c.end <= inbox.taken_to]
                for topic, inbox in inboxes
            },
            list(gatherer.broadcasts.seen),
            self.ordering.day,
            self.ordering.furthest,
            self._quotes_through,
            gatherer.reach,
            gatherer.losses,
            gatherer.sightings.sighted,
        )

    def _recover(self, recovery: Recovery) -> bool:
        if recovery.refill:
            recovery.refill_from(self.decoder)
            moved = not recovery.refill
        elif moved := recovery.repeat():
            self._note_progress(moved)
        self._follow_recovery()
        return bool(moved)

    def _follow_recovery(self) -> None:
        if not (recovery := self._recovery):
            return
        self.engine, self.saver = recovery.engine, recovery.saver
        if not recovery.done:
            return
        self._recovery, losses = None, recovery.losses()
        if losses:
            self.engine.keep_evidence()
        if losses or recovery.was_lost:
            self.checkpoints.leave_none_before(self.engine.steps + 1)
            self.must_save = True  # so that no restore need look for them again
        for loss in losses:
            self.outbox.add_problem(loss)
        if losses or self.unsaved:
            # It sends whatever now differs from what was sent.
            self._stepping = self._step([], self._quotes_through)
            self.finish_step()
            self.outbox.steps[-1].lost = recovery.lost

    def _step(self, takes: list[Take], through: int | None = None) -> Iterator[None]:
        outbox, sent = Outbox(self.number), []
        gathered = self._gatherer.gather(self.engine.steps, takes, outbox)
        if through is None:
            through = self._gatherer.quotes_through(gathered.day or self.ordering.day)
        batch, gathered.through = gathered.batch, through
        output: list[Output] = [*batch.rejections]
        yield from self.engine.feeding(batch, output, silent=False, quotes_through=through)
        for record in output:
            yield
            if isinstance(record, Verdict):
                sent.append(outbox.add_verdict(record, gathered.stamps.get(record.id)))
            elif isinstance(record, Aftermath):
                outbox.add_aftermath(record)
            else:
                assert isinstance(record, Rejection | Unapplied), "no trade comes as a column"
                if problem := to_report(record, self.number):
                    outbox.add_problem(problem)
        ended = self.engine.just_ended
        outbox.steps.append(Step(takes, sent, through, notices_of(batch), ended))
        self.outbox.extend(outbox)
        self._note_progress(gathered)
        if ended or len(self.decoder.catalog.series_codes) > _MAX_SPELLINGS:
            self.decoder = LineDecoder()

    def _note_progress(self, gathered: Gathered) -> None:
        self.unsaved, ordering = True, self.ordering
        self._quotes_through = gathered.through
        self.checkpoints.note(gathered.step, gathered.quotes, gathered.left)
        ordering.day = gathered.day or ordering.day
        for when, day in self.engine.days.items():
            if day.events > 1 or ordering.furthest:  # from then on, a stray does not get this far
                ordering.furthest = max(when, ordering.furthest or when)
