"""What one partition has to write in its next transaction, and what to count once it has."""

from collections import Counter
from dataclasses import dataclass, field

from msgspec.structs import replace

from ...models import wire
from ...models.errors import Rejection, Unapplied
from ...models.evidence import Evidence
from ...models.verdicts import Aftermath, Verdict
from ..records import BROADCAST_HEADER, BY_RELAY, MAX_RECORD, Outgoing
from ..topic_names import AFTERMATH, ALERTS, CONTROL, REJECTED, VERDICTS
from .saving.state_format import Step

_LONGEST_TEXT = 2000


@dataclass(slots=True)
class Outbox:
    partition: int
    records: list[Outgoing] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    size: int = 0
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # (what, label)
    alert_stamps: list[int] = field(default_factory=list)  # of the trades' records
    has_alert: bool = False

    def extend(self, later: "Outbox") -> None:
        self.records += later.records
        self.steps += later.steps
        self.size += later.size
        self.counts.update(later.counts)
        self.alert_stamps += later.alert_stamps
        self.has_alert |= later.has_alert

    def add_verdict(self, verdict: Verdict, stamp: int | None) -> bytes:
        key, value = verdict.underlying.encode(), wire.encode(verdict)
        if len(value) > MAX_RECORD:  # the broker would refuse it, and the partition would stop
            note = "The evidence and reasoning are left out: they do not fit in a Kafka record."
            value = wire.encode(
                replace(verdict, evidence=Evidence(), reasoning=(), assumptions=(note,))
            )
        self._add(Outgoing(VERDICTS, self.partition, key, value))
        self.counts["verdicts", verdict.finding] += 1
        if verdict.is_alert:
            self._add(Outgoing(ALERTS, self.partition, key, value))
            self.has_alert = True
            self.counts["alerts", verdict.finding] += 1
            if stamp is not None and verdict.revision == 1:
                self.alert_stamps.append(stamp)
        return value

    def add_aftermath(self, after: Aftermath) -> None:
        if len(value := wire.encode(after)) <= MAX_RECORD:
            self._add(Outgoing(AFTERMATH, self.partition, after.underlying.encode(), value))

    def add_problem(self, problem: Rejection | Unapplied) -> None:
        problem = replace(problem, reason=problem.reason[:_LONGEST_TEXT])
        if isinstance(problem, Rejection):
            problem = replace(problem, field=problem.field[:_LONGEST_TEXT])
            self.counts["rejected", problem.code] += 1
        else:
            self.counts["unapplied", problem.code] += problem.count
        self._add(Outgoing(REJECTED, self.partition, None, wire.encode(problem)))

    def add_relay(self, line: bytes, partitions: int) -> None:
        if len(line) > MAX_RECORD:
            reason = "a market-wide event is too large to pass on to the other partitions"
            self.add_problem(Unapplied("", "over_limit", reason))
            return
        self.add_to_others(line, partitions)

    def add_to_others(self, line: bytes, partitions: int) -> None:
        for other in range(partitions):
            if other != self.partition:
                self._add(Outgoing(CONTROL, other, None, line, ((BROADCAST_HEADER, BY_RELAY),)))

    def _add(self, record: Outgoing) -> None:
        self.records.append(record)
        self.size += len(record.value)
