"""The parts of a checkpoint that hold the day's closed trades, copied from P.state once judging has
gone on without them.

The engine cannot await, and may need one at any step. So they are read on a thread, and a step
that needs one which has not come waits for it.
"""

import asyncio
import logging
import threading
import weakref
from collections.abc import Iterator, Mapping

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from ...detectors.memory.archive.scratch import Opener, Scratch
from ..kafka.connection import KafkaSettings
from ..kafka.reading import FAILURES, consumer_of, span_of, started, stray_cancellations
from ..partitions.saving import state_format
from .entries import FETCH_BYTES, Entries, MisplacedError, pieces_of

log = logging.getLogger(__name__)

_PATIENCE = 60  # seconds with no progress
_RETRY = 1.0


class LaterParts(Mapping[str, bytes]):
    """The copier stops when this is let go."""

    def __init__(self, copier: "Copier") -> None:
        self._serials, self._copier = copier.serials, copier
        weakref.finalize(self, self._copier.stopped.set)

    @property
    def whole(self) -> bool:
        """Raises if they never will be."""
        if self._copier.failure:
            raise self._copier.failure
        return len(self._copier.spans) == len(self._serials)

    def begin(self) -> None:
        if self._copier.ident is None:
            self._copier.start()

    def __getitem__(self, key: str) -> bytes:
        if key not in self._serials:
            raise KeyError(key)
        self.begin()
        return self._copier.get(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._serials)

    def __len__(self) -> int:
        return len(self._serials)


class Copier(threading.Thread):
    def __init__(
        self,
        kafka: KafkaSettings,
        part: TopicPartition,
        serials: dict[str, int],
        starts: dict[int, int],
        opener: Opener | None,
    ) -> None:
        """`serials` are of each part's entry, and `starts` are the entries' offsets."""
        super().__init__(daemon=True)
        self.stopped = threading.Event()
        self.spans: dict[str, tuple[int, int]] = {}  # in the scratch
        self._kafka, self._part, self.serials, self._starts = kafka, part, serials, starts
        self._source = f"{part.topic}[{part.partition}]"
        self._scratch, self._changed = Scratch(opener), threading.Condition()
        self._urgent: int | None = None  # the serial that a step is waiting for
        self.failure: Exception | None = None

    def get(self, key: str) -> bytes:
        with self._changed:
            while key not in self.spans:
                self._urgent = self.serials[key]
                if self.failure:
                    raise self.failure
                if not self._changed.wait(_PATIENCE):
                    raise KafkaError(f"{self._source}: the day's closed trades cannot be read")
            self._urgent = None
            return self._scratch.read(*self.spans[key])

    def run(self) -> None:
        try:
            while not self.stopped.is_set() and self._lacking():
                try:
                    asyncio.run(self._copy())
                except FAILURES as error:
                    log.warning("closed trades were not read", extra={"cause": repr(error)})
                    self.stopped.wait(_RETRY)
        except MisplacedError:
            self._fail(KafkaError(f"{self._source}: the entries of closed trades have gone"))
        except Exception as error:
            self._fail(error)

    def _lacking(self) -> dict[int, int]:
        lacking = {serial for key, serial in self.serials.items() if key not in self.spans}
        return {n: self._starts[n] for n in ({self._urgent} & lacking or lacking) if n}

    async def _copy(self) -> None:
        with stray_cancellations():
            span = range(*await span_of(self._kafka, self._part))
            async with started(consumer_of(self._kafka, most=FETCH_BYTES)) as consumer:
                entries = Entries(consumer, self._part, span)
                while not self.stopped.is_set() and (starts := self._lacking()):
                    async for records in entries.at(starts):
                        self._keep(records)
                        if self.stopped.is_set() or self._urgent:
                            break

    def _keep(self, records: list) -> None:
        entry = state_format.entry_in(pieces_of(records), self._source)
        own = [key for key, serial in self.serials.items() if serial == entry.serial]
        if not entry.parts.keys() >= set(own):
            raise MisplacedError
        with self._changed:
            for key in own:
                start = self._scratch.append(entry.parts[key])
                self.spans[key] = start, len(self._scratch)
            self._changed.notify_all()

    def _fail(self, error: Exception) -> None:
        with self._changed:
            self.failure = error
            self._changed.notify_all()
