"""Brings an engine back to its last commit: the checkpoint's parts, then the quotes that it left in
the input, then the journal's steps, taken again without speaking."""

from collections import deque
from collections.abc import Mapping

from ....detectors import checkpoints
from ....detectors.engine import Engine
from ....detectors.snapshot import restore
from ....models import wire
from ....models.batch import Batch, Placed
from ....models.decoding.lines import LineDecoder
from ....models.errors import Unapplied
from ....models.events import Clock, Execution, UnderlyingQuote, UnderlyingTrade
from ...topic_names import QUOTES
from ..gathering import Gathered, Gatherer, input_lost
from ..losses import Losses
from ..plan import Plan
from ..transaction import Outbox
from .refill import Refill
from .state_format import Saved, Step

_NUMEROUS = Execution | UnderlyingQuote | UnderlyingTrade | Clock


class Recovery:
    def __init__(
        self, saved: Saved, plan: Plan, gatherer: Gatherer, later: Mapping[str, bytes]
    ) -> None:
        self._gatherer, self._inboxes = gatherer, gatherer.inboxes
        self._steps = deque(saved.steps)
        self.lost: dict[str, tuple[int, int]] = {}  # by topic: the first offset, and how many
        self.was_lost = False  # whether any is that an earlier restore has reported
        self._left = saved.manifest.left if saved.manifest else []
        self.refill = Refill(self._inboxes[QUOTES].source, self._left, Losses())
        self._parts = None
        if isinstance(saved.engine, bytes):
            self.engine = restore(saved.engine, plan.share(), plan.scratch)
        else:
            self.engine = Engine()  # until the refill is over
            self._parts = checkpoints.Recovery(saved.engine, plan.share(), plan.scratch, later)
        self.saver = checkpoints.Saver(self.engine)
        takes = [take for step in saved.steps for take in step.takes]
        for topic, inbox in self._inboxes.items():
            inbox.cuts += sorted({at for t in takes if t.topic == topic for at in (t.start, t.end)})
        if not self.refill:
            self._finish_refill()

    @property
    def done(self) -> bool:
        return not self.refill and not self._steps

    def needs(self) -> set[str]:
        """The topics that must be read further before the journal can go on."""
        takes = self._steps[0].takes if self._steps and not self.refill else ()
        return {
            take.topic for take in takes if take.end > self._inboxes[take.topic].undecoded.start
        }

    def refill_from(self, decoder: LineDecoder) -> None:
        assert self._parts
        for step, quotes in self.refill.steps(decoder):
            self._parts.refill(step, quotes)
        if not self.refill:
            self._finish_refill()

    def repeat(self) -> Gathered | None:
        """The journal's next step, if its input has been read."""
        if not self._steps or self.needs():
            return None
        step = self._steps.popleft()
        if step.lost:
            self.engine.keep_evidence()
            self.lost, self.was_lost = {} if self.lost == step.lost else self.lost, True
        self._note_losses(step)
        gathered = self._gatherer.gather(self.engine.steps, step.takes, Outbox(0))
        if self.lost.keys() - {QUOTES}:
            _restore_notices(gathered.batch, step)
        self.engine.feed(gathered.batch, silent=True, quotes_through=step.quotes_through)
        gathered.through = step.quotes_through
        for verdict in step.verdicts:
            self.engine.recall(wire.decode_verdict(verdict))
        for day in step.ended:
            self.engine.end_day(day)
        return gathered

    def losses(self) -> list[Unapplied]:
        return [
            input_lost(f"{self._inboxes[topic].source}@{first}", count, "a restore could read them")
            for topic, (first, count) in self.lost.items()
        ]

    def _finish_refill(self) -> None:
        if not self._parts:
            return
        self.engine, self.saver, unlike = self._parts.finish()
        for records in self.refill.missing:
            self._lose(QUOTES, records.start, records.missing)
        found, losses = self.refill.losses, self._gatherer.losses
        if unlike and not self.refill.missing:  # the records are there, and read differently
            self._lose(QUOTES, self._left[0].start, self._left[-1].end - self._left[0].start)
            found.ended.append((self._left[0].first, self._left[-1].last))
        losses.ended += found.ended
        if found.since is not None:
            losses.lose(found.offset, found.since)

    def _note_losses(self, step: Step) -> None:
        for take in step.takes:
            chunk = self._inboxes[take.topic].chunks.get(take.start)
            if chunk and chunk.missing > take.missing:
                self._lose(take.topic, take.start, chunk.missing - take.missing)
                if take.topic == QUOTES:
                    self._gatherer.losses.lose(take.start + chunk.missing)
                chunk.missing = 0

    def _lose(self, topic: str, offset: int, count: int) -> None:
        first, total = self.lost.get(topic, (offset, 0))
        self.lost[topic] = first, total + count


def notices_of(batch: Batch) -> list[tuple[bytes, str]]:
    """A lost trade is in its verdict. These are few, and would otherwise be nowhere."""
    return [(wire.encode(e), place) for e, place in batch.events if not isinstance(e, _NUMEROUS)]


def _restore_notices(batch: Batch, step: Step) -> None:
    found = set(notices_of(batch))
    missing = (notice for notice in step.notices if notice not in found)
    batch.events += [Placed(wire.decode_event(line), place) for line, place in missing]
