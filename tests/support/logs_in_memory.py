"""Topics as lists, to drive the daemon's `Partition` through faults that a broker cannot be made
to produce on cue."""

import json
from collections import defaultdict
from math import inf

from fatfinger.detectors.settings import Settings
from fatfinger.models import wire
from fatfinger.streams.partitions.partition import Partition, Plan
from fatfinger.streams.partitions.saving import state_format as stored
from fatfinger.streams.records import Fetched, Outgoing, Piece, Records, mark_of
from fatfinger.streams.settings import DaemonSettings
from fatfinger.streams.topic_names import CONTROL, INPUTS, QUOTES

WALL = 1_790_000_000  # September 2026


def line(event):
    return json.dumps(event, default=str).encode()


class Cluster:
    def __init__(self, partitions=1, engine=None, **daemon):
        self.plan = Plan("p", partitions, engine or Settings(), DaemonSettings(**daemon))
        self.logs = defaultdict(list)  # (topic, partition) to (record, timestamp)
        self.state = defaultdict(list)
        self.firsts = defaultdict(int)  # the offset before which a log has expired
        self.uncommitted = 0  # quotes in an open transaction
        self.now, self.stamp = 0.0, 0
        self.deferred = 0  # parts that restores have left for later
        self.workers = [Partition(self.plan, n, [], 0) for n in range(partitions)]

    def holding(self, records):
        """Starts again on a frozen sample's topics."""
        for r in records:
            self.stamp = max(self.stamp, r.timestamp)
            if r.topic == "state":
                self.state[r.partition].append(Piece(r.key, r.value))
            else:
                record = Outgoing(r.topic, r.partition, r.key, r.value, r.headers)
                self.logs[r.topic, r.partition].append((record, r.timestamp))
        for number in range(self.plan.partitions):
            self.crash(number)
        return self

    def append(self, record):
        self.stamp += 1
        self.logs[record.topic, record.partition].append((record, self.stamp))

    def send(self, topic, *values, partition=0, key=b"ABC", headers=()):
        """One record for each value: an event, a list of events, or bytes."""
        for value in values:
            if isinstance(value, dict | list):
                value = b"\n".join(map(line, value if isinstance(value, list) else [value]))
            self.append(Outgoing(topic, partition, key, value, headers))

    def expire(self, topic, number=0, before=None):
        first = len(self.logs[topic, number]) if before is None else before
        self.firsts[topic, number] = max(first, self.firsts[topic, number])

    def fetch(self, topic, number, start, most):
        log = self.logs[topic, number]
        if start < (first := self.firsts[topic, number]):
            return Fetched(topic, number, Records(start, first), None, lost=True)
        found = log[start : start + most]
        offsets = list(range(start, start + len(found)))
        values, stamps = [r.value for r, _ in found], [stamp for _, stamp in found]
        records = Records(start, start + len(found), offsets, values, stamps)
        if topic == CONTROL:
            marks = (mark_of(record.key, record.headers) for record, _ in found)
            records.marks = dict(zip(offsets, marks, strict=True))
        return Fetched(
            topic, number, records, len(log), False, self.uncommitted * (topic == QUOTES)
        )

    def poll(self, number=0, most=1000, seconds=0.1, meanwhile=None, midway=None):
        """`most` is a number of records, or a function of the topic that gives one. `meanwhile` is
        called before the records are judged, and `midway` at each pause in a step."""
        worker = self.workers[number]
        wanted = worker.wanted()
        for topic, inbox in worker.inboxes.items():
            if topic in wanted:
                count = most(topic) if callable(most) else most
                worker.receive(self.fetch(topic, number, wanted[topic], count))
            else:
                inbox.log_end = None
        self.now += seconds
        if meanwhile:
            meanwhile(number)
        while (worker.begin_step if midway else worker.advance)(self.now, WALL):
            while worker.go_on():
                midway(number)

    def commit(self, number=0, checkpoint=False, most=inf):
        if self.workers[number].recovering:
            return
        outbox, entry = self.workers[number].transaction(checkpoint, most)
        if entry.manifest:
            entry.manifest.starts = {n: 0 for n in entry.manifest.serials() if n < entry.serial}
        self.state[number] += stored.pieces(entry)
        if entry.manifest:
            needed = self.workers[number].checkpoints.needed_from
            self.state[number] = [piece for piece in self.state[number] if piece.serial >= needed]
        for record in outbox.records:
            self.append(record)

    def crash(self, number=0):
        """As on a broker, the entries that can wait are not read at first."""
        state = first = self.state[number]
        if (manifest := stored.last_manifest(state)) and manifest.starts:
            unread = manifest.serials() - manifest.serials(later=False)
            first = [
                p for p in state if p.serial not in unread or p.serial >= manifest.journal_from - 1
            ]

        def defer(serials):
            self.deferred += len(serials)
            entries = {n: [p for p in state if p.serial == n] for n in serials.values()}
            return {key: stored.entry_in(entries[n], "").parts[key] for key, n in serials.items()}

        self.workers[number] = Partition(self.plan, number, first, self.now, defer)

    def settle(self, most=1000):
        for _ in range(5000):
            for number in range(self.plan.partitions):
                self.poll(number, most, seconds=0.5)
                self.commit(number)
            if all(self._is_done(worker) for worker in self.workers):
                return self
        raise AssertionError("a partition has stalled")

    def output(self, topic):
        parts = range(self.plan.partitions)
        return [json.loads(r.value) for n in parts for r, _ in self.logs[topic, n]]

    def verdicts(self):
        parts = range(self.plan.partitions)
        return [wire.decode_verdict(r.value) for n in parts for r, _ in self.logs["verdicts", n]]

    def _is_done(self, worker):
        return not worker.recovering and all(
            not worker.inboxes[topic].chunks
            and worker.inboxes[topic].position == len(self.logs[topic, worker.number])
            for topic in INPUTS
        )
