"""Reads exactly the offsets that the partitions ask for, and says how much more there is.

Each leader has one request out at a time. The next goes out as soon as an answer is handed over,
so the broker sends while the worker judges.
"""

import asyncio
import logging
import random
import time
from collections import defaultdict
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple

from aiokafka import TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest

from ....models.errors import UsageError
from ...records import Fetched, Records, mark_of
from ...topic_names import CONTROL, QUOTES
from ..connection import REQUEST_TIMEOUT_MS
from ..reading import FAILURES, stray_cancellations
from .fetch_link import MOST_BYTES, Answer, FetchLink
from .whole_batches import READ_COMMITTED, committed_records

log = logging.getLogger(__name__)

_WAIT_MS = 150  # the broker's, for records
_FEW_BYTES = 1 << 20  # of a topic whose events are objects
_FRESH = 3.0  # seconds; an older word on a log's end is not trusted
_ASKING = 5.0
_BACKOFF = 0.05
_COLUMNS = [attrgetter(name) for name in ("offset", "value", "timestamp")]

_Offsets = dict[TopicPartition, int]


class _Word(NamedTuple):
    """What the broker said of a log's end, when it had given all up to `position`."""

    position: int
    heard: float
    stable: int
    uncommitted: int


class Poller:
    def __init__(self, consumer: Any, quote_bytes: int = _FEW_BYTES) -> None:
        """For a started consumer, whose connections it uses. It need have no partitions."""
        self.consumer, self._client, self._quote_bytes = consumer, consumer._client, quote_bytes
        self._links: dict[int, FetchLink] = {}
        self._asking: dict[int, asyncio.Task[list[Answer]]] = {}
        self._asked: dict[int, _Offsets] = {}
        self._heard: dict[int, float] = {}  # when, for answers that have not been handed over
        self._words: dict[TopicPartition, _Word] = {}
        self._answered = asyncio.Event()

    async def poll(self, wanted: _Offsets, timeout: float) -> list[Fetched]:
        """Something for each that is wanted, as soon as any has news."""
        self._ask(wanted)
        for link in self._links.values():
            link.store_up(False)
        if self._answered.is_set():
            for _ in range(2):  # a whole turn of the loop, to hear of any other that has begun
                await asyncio.sleep(0)
        else:
            timer = asyncio.get_running_loop().call_later(timeout, self._answered.set)
            await self._answered.wait()
            timer.cancel()
        self._answered.clear()
        found: dict[TopicPartition, Fetched] = {}
        for node in [node for node, task in self._asking.items() if task.done()]:
            asked, when = self._asked.pop(node), self._heard.pop(node, 0)
            for answer in self._asking.pop(node).result():
                if (offset := asked[answer.where]) == wanted.get(answer.where):
                    found |= await self._read(answer, offset, when)
                    if len(answer.batches) >= _FEW_BYTES and node in self._links:
                        self._links[node].store_up(True)
        reached = wanted | {tp: each.records.end for tp, each in found.items()}
        self._words = {tp: w for tp, w in self._words.items() if w.position == reached.get(tp)}
        # A log whose answer is on its way may have grown, and must not be taken for idle.
        begun = {node for node, link in self._links.items() if link.is_answering}
        coming = [self._asked[node] for node in (begun | self._heard.keys()) & self._asked.keys()]
        for where, offset in wanted.items():
            if where not in found:
                known = not any(where in offsets for offsets in coming)
                found[where] = self._fetched(where, Records(offset, offset), known)
        if self._ask(reached):
            await asyncio.sleep(0)  # so that the requests go out
        return list(found.values())

    def close(self) -> None:
        while self._asking:
            self._asking.popitem()[1].cancel()
        for link in self._links.values():
            link.close()

    def _ask(self, wanted: _Offsets) -> bool:
        """Returns whether any leader was free to be asked."""
        by_leader: dict[int, _Offsets] = defaultdict(dict)
        for where, offset in wanted.items():
            leader = self._client.cluster.leader_for_partition(where)
            if (node := -1 if leader is None else leader) not in self._asking:
                by_leader[node][where] = offset
        for node, offsets in by_leader.items():
            self._asked[node] = offsets
            self._asking[node] = asyncio.create_task(self._fetch(node, offsets))
        return bool(by_leader)

    async def _fetch(self, node: int, offsets: _Offsets) -> list[Answer]:
        """A failure that may pass gives no answers, once it is time to try again."""
        try:
            with stray_cancellations():
                answers = await self._answers(node, offsets) if node >= 0 else []
        except FAILURES as error:
            log.warning("fetch failed", extra={"cause": repr(error), "seldom": True})
            if link := self._links.pop(node, None):
                link.close()
            answers = []
        except BaseException:
            self._answered.set()
            raise
        if not answers or any(answer.error for answer in answers):
            for where in offsets:
                self._client.add_topic(where.topic)
            self._client.force_metadata_update()
            await asyncio.sleep(_BACKOFF)
        self._answered.set()
        return answers

    async def _answers(self, node: int, offsets: _Offsets) -> list[Answer]:
        by_topic = defaultdict(list)
        # Shuffled, since the first may fill the answer.
        for where, offset in random.sample([*offsets.items()], len(offsets)):
            most = self._quote_bytes if _kind(where) == QUOTES else _FEW_BYTES
            by_topic[where.topic].append((where.partition, offset, most))
        # A topic that has just been taken up holds the others until its end is known.
        wait = _WAIT_MS if offsets.keys() <= self._words.keys() else 0
        request = FetchRequest(wait, 1, MOST_BYTES, READ_COMMITTED, [*by_topic.items()])
        async with asyncio.timeout(2 * REQUEST_TIMEOUT_MS / 1000):
            if (link := self._links.get(node)) and not link.is_open:
                self._links.pop(node).close()
            if node not in self._links:
                self._links[node] = await FetchLink.open(self._client, node)
            answers = await self._links[node].fetch(request)
        self._heard[node] = time.monotonic()
        return answers

    async def _read(
        self, answer: Answer, offset: int, when: float
    ) -> dict[TopicPartition, Fetched]:
        where, error = answer.where, errors.for_code(answer.error)
        if error is errors.TopicAuthorizationFailedError:
            raise errors.TopicAuthorizationFailedError(where.topic)
        if error is errors.OffsetOutOfRangeError:
            with suppress(*FAILURES):  # the leader has gone; the next answer will say so again
                async with asyncio.timeout(_ASKING):
                    return {where: await self._out_of_range(where, offset)}
        if answer.error:
            return {}
        found, end = committed_records(where, answer.batches, answer.aborted, offset)
        records = Records(offset, end, *(list(map(get, found)) for get in _COLUMNS))  # pyright: ignore
        if _kind(where) == CONTROL:
            records.marks = {record.offset: mark_of(record.key, record.headers) for record in found}
        uncommitted = answer.highwater - answer.stable
        self._words[where] = _Word(end, when, answer.stable, uncommitted)
        return {where: self._fetched(where, records, True)}

    def _fetched(self, where: TopicPartition, records: Records, known: bool) -> Fetched:
        word, about = self._words.get(where), (_kind(where), where.partition, records)
        if known and word and time.monotonic() - word.heard < _FRESH:
            return Fetched(*about, word.stable, False, word.uncommitted)
        return Fetched(*about, None)

    async def _out_of_range(self, where: TopicPartition, offset: int) -> Fetched:
        first = (await self.consumer.beginning_offsets([where]))[where]
        if first <= offset:
            raise UsageError(
                f"{where.topic}[{where.partition}] ends before offset {offset:,}, which the "
                f"checkpoint has read. If the topic was made again, delete the state topic too"
            )
        return Fetched(_kind(where), where.partition, Records(offset, first), None, True)


def _kind(where: TopicPartition) -> str:
    return where.topic.rpartition(".")[2]
