"""One trading day: judges its trades, and judges them again when their evidence changes."""

from datetime import date

from msgspec.structs import asdict, replace
from sortedcontainers import SortedSet

from ..models.batch import Placed
from ..models.columnar.trades import TradeColumns
from ..models.errors import Rejection, Unapplied
from ..models.events import Execution, Trade, span_of
from ..models.times import LATEST, MINUTE, SECOND, day_span
from ..models.verdicts import ERRORS, Aftermath, Verdict, Withdrawal
from .evidence.aftermath import AFTERMATH, aftermath_of
from .evidence.calm import calm_evidence
from .evidence.gather import Gathering
from .evidence.screen import Screen, Settled
from .judge import judge, judge_calm
from .memory.archive.scratch import Opener
from .memory.facts import Facts
from .memory.fronts import Fronts
from .memory.retention import trim_until
from .memory.statuses import MarketWide
from .memory.trades.ledger import Entry, Ledger, Published
from .recording import Intake
from .rule.fills import fills_of
from .rule.review import Review
from .settings import Settings

Output = Verdict | Aftermath | Rejection | Unapplied | Settled

_UNDERLYING_MARGIN = 5 * MINUTE  # (h) samples from before the oldest open trade
_TRIM_TAPES_EVERY = 30 * SECOND
_LEFT_BEHIND = 64  # events for other days


class Day:
    def __init__(
        self, day: date, settings: Settings, market_wide: MarketWide, scratch: Opener | None = None
    ) -> None:
        self.facts = facts = Facts(day, settings, market_wide, scratch)
        self.ledger = Ledger(facts.archive, lambda: facts.history.sources)
        self.intake = Intake(facts, self.ledger)
        self.identity = object()  # for checkpoints
        self._screen = Screen(self.intake.admission, self.intake.journal)
        self.events = 0
        self.fronts = Fronts()
        self.idle = 0  # events for other days since its own last
        self.accounted_for = 0  # the notices that have been reported, if they found no trade
        self.awaiting_quotes: dict[str, int] = {}  # by trade id, the time that they must reach
        self.silent = False
        self.charted = True  # whether an alert is followed by its aftermath
        self.quote_tests: SortedSet[tuple[int, str]] = SortedSet()  # (when due, trade id)
        self.aftermaths: SortedSet[tuple[int, str]] = SortedSet()
        self._unsent: set[str] = set()
        self._output: list[Output] = []
        self.tapes_trimmed = 0

    @property
    def has_trades(self) -> bool:
        return bool(self.ledger.open or len(self.ledger.archive))

    @property
    def has_market(self) -> bool:
        """Whether `rest` would let go of anything."""
        facts, ledger = self.facts, self.ledger
        return bool(ledger.open or ledger.archive.settled or len(facts.history) or facts.tapes)

    def add_trade(self, trade: Execution, place: str, quotes_through: int = LATEST) -> None:
        admitted = self.intake.admission.admit(trade, place)
        if isinstance(admitted, Rejection):
            self._output.append(admitted)
        elif admitted:
            last = span_of(trade)[1]
            if last > quotes_through:
                self.awaiting_quotes[trade.id] = last
            if not self._judge_calm(admitted, last > quotes_through):
                # As of its own time, so that a file shows the revisions that a live feed would.
                self._judge(admitted, last)

    def settle(self, trades: TradeColumns, coming: list[Placed]) -> list[Placed]:
        """Takes the trades that the screen passes, and returns the others. `coming` are the
        events of the same batch."""
        if self.silent:
            return list(trades.placed())
        plain = self._screen.plain(trades, [event for event, _ in coming])
        if len(settled := trades.take(plain)):
            self.intake.admission.admit_settled(settled)
            self._output.append(Settled(self.facts.day, settled, self.facts.settings))
        return list(trades.take(~plain).placed())

    def expect_quotes(self, quotes_through: int) -> None:
        """Trades that came before the day's first quote were not known to have any to wait for."""
        if quotes_through < LATEST and not len(self.facts.history):
            for trade_id, entry in self.ledger.open.items():
                if (last := span_of(entry.trade)[1]) > quotes_through:
                    self.awaiting_quotes[trade_id] = last

    def quotes_reached(self, ts: int) -> None:
        for trade_id in [each for each, last in self.awaiting_quotes.items() if last <= ts]:
            del self.awaiting_quotes[trade_id]
            entry = self.ledger.open.get(trade_id)
            if entry and entry.evidence and entry.evidence.awaiting_quotes:
                self.intake.touched.add(trade_id)

    def keep_evidence(self) -> None:
        for trade_id, entry in self.ledger.open.items():
            if entry.published.evidence:
                self.facts.kept.add(trade_id)
                entry.evidence = entry.published.evidence

    def flush(self) -> list[Output]:
        """Revise the trades that events have touched, and hand over everything new."""
        touched = self.intake.take_touched()
        touched.update(_due(self.quote_tests, self.facts.clock))
        if not self.silent:
            touched, self._unsent = touched | self._unsent, set()
        entries = filter(None, map(self.ledger.get, touched))
        for entry in sorted(entries, key=lambda entry: (entry.trade.ts, entry.trade.id)):
            self._judge(entry, LATEST)
        after = self._aftermaths(self.facts.clock)
        output = [*self._output, *after, *self.intake.unapplied]
        self._output, self.intake.unapplied = [], []
        return output

    def last_aftermaths(self) -> list[Output]:
        return self._aftermaths(LATEST)

    def unmatched(self) -> list[Unapplied]:
        """The notices that have found nothing to apply to, each reported once."""
        journal, told = self.intake.journal, self.accounted_for
        if told == len(journal):
            return []
        self.accounted_for, earlier = len(journal), {place for _, place in journal[:told]}
        return [found for found in self.intake.unmatched() if found.place not in earlier]

    def recall(self, verdict: Verdict) -> None:
        entry = self.ledger.get(verdict.id)
        if entry is None:
            self.ledger.add(entry := Entry(verdict.trade, verdict.underlying))
            self.intake.admission.restore(entry)
        if verdict.revision > entry.published.revision:
            due = verdict.ts + AFTERMATH
            if verdict.flagged and not entry.published.flagged and due > self.facts.clock:
                self.aftermaths.add((due, verdict.id))
            entry.published = Published(verdict.revision, verdict.flagged, verdict.evidence)
            self._unsent.add(verdict.id)
            self.ledger.changed(entry)

    def follow_clock(self, now: int) -> list[Output]:
        """Trim the day if it has just been fed, and settle it if `now` has left it behind."""
        facts, (start, end) = self.facts, day_span(self.facts.day)
        output: list[Output] = []
        if now >= end > facts.clock:
            facts.clock = now
            output += self.flush()
        elif start <= now < end <= facts.clock:  # it was a stray that left it behind
            facts.clock = max(self.fronts.latest.values(), default=now)
        if self.idle and now >= end + facts.revision_window:
            output += self.unmatched()
        if not self.idle and (until := trim_until(self, now)):
            self.evict(until)
        elif self.idle >= _LEFT_BEHIND:
            facts.history.age(now)
        return output

    def evict(self, now: int) -> None:
        facts = self.facts
        facts.history.trim(now)
        if not self._unsent:
            self.ledger.close_before(now - facts.revision_window, self.intake.admission.release)
        if abs(now - self.tapes_trimmed) >= _TRIM_TAPES_EVERY:
            self.tapes_trimmed = now
            for tape in facts.tapes.values():
                tape.trim(now - facts.revision_window - _UNDERLYING_MARGIN)

    def rest(self) -> None:
        """Let go of the quotes. Trades stay, closed, and the day can still take more input."""
        if not self._unsent:
            self.ledger.close_before(LATEST, self.intake.admission.release)
            self.awaiting_quotes.clear()
            self.facts.clear_market()

    def _judge_calm(self, entry: Entry, awaiting_quotes: bool) -> bool:
        """Whether a new trade could be given its verdict the short way."""
        facts, trade = self.facts, entry.trade
        if not (facts.edition and isinstance(trade, Trade)):
            return False
        if not (evidence := calm_evidence(facts, entry, awaiting_quotes)):
            return False
        entry.evidence = evidence
        if self.silent:
            self._unsent.add(trade.id)
        else:
            review = Review(
                trade, fills_of(trade), evidence, facts.settings, facts.edition, facts.amounts
            )
            self._publish(entry, judge_calm(review, facts.day, entry.underlying))
        return True

    def _judge(self, entry: Entry, as_of: int) -> None:
        gathering = Gathering(self.facts, entry, as_of)
        self._watch(entry, gathering, as_of)
        verdict = judge(entry.trade, gathering.evidence, self.facts.settings)
        awaiting = entry.trade.id in self.awaiting_quotes
        if verdict.finding in ERRORS and gathering.add_doubts(awaiting):
            verdict = judge(entry.trade, gathering.evidence, self.facts.settings)
            if any(market.class_silent for market in verdict.evidence.markets):
                until = self.intake.silent_until
                until[entry.underlying] = max(
                    span_of(entry.trade)[1], until.get(entry.underlying, 0)
                )
        # An evening trade in state from when days turned at 24:00:
        if verdict.day != self.facts.day:
            verdict = replace(verdict, day=self.facts.day)
        if verdict.flagged or verdict.finding == "undetermined":
            evidence = gathering.with_lead_up()
            verdict = (
                verdict if evidence is verdict.evidence else replace(verdict, evidence=evidence)
            )
        entry.evidence = verdict.evidence
        if not entry.closed:
            self.ledger.changed(entry)
        if self.silent:
            self._unsent.add(verdict.id)
        elif verdict.evidence != entry.published.evidence:
            self._publish(entry, verdict)

    def _watch(self, entry: Entry, gathering: Gathering, as_of: int) -> None:
        """Arrange to look again when what the verdict waits for comes."""
        facts, trade_id = self.facts, entry.trade.id
        for reader in gathering.readers:
            excerpt = reader.excerpt
            facts.history.watch(reader.fill.series, excerpt.horizon)
            ahead = excerpt.horizon > as_of and excerpt.quotes.rows
            if ahead and excerpt.quotes.between(as_of + 1, excerpt.horizon + 1):
                self.intake.touched.add(trade_id)
        if (due := gathering.quote_test_due) is not None:
            if due > min(as_of, facts.clock):
                self.quote_tests.add((due, trade_id))
            else:
                tested = self.intake.quote_tested_until
                tested[entry.underlying] = max(due, tested.get(entry.underlying, 0))

    def _publish(self, entry: Entry, verdict: Verdict) -> None:
        last, flagged = entry.published, verdict.flagged
        if last.revision:
            verdict = replace(verdict, revision=last.revision + 1)
        if last.flagged and not flagged:
            verdict = Withdrawal(**asdict(verdict))
        if flagged and not last.flagged and self.charted:
            self.aftermaths.add((verdict.ts + AFTERMATH, verdict.id))
        entry.published = Published(verdict.revision, flagged, verdict.evidence)
        if entry.closed:
            self.ledger.store(entry)
        self._output.append(verdict)

    def _aftermaths(self, now: int) -> list[Output]:
        entries = filter(None, map(self.ledger.get, _due(self.aftermaths, now)))
        return [after for entry in entries if (after := aftermath_of(self.facts, entry))]


def _due(timers: "SortedSet[tuple[int, str]]", now: int) -> list[str]:
    """Removes the timers that are due, and returns their trades' ids."""
    due = timers[: timers.bisect_left((now + 1, ""))] if timers else []
    if due:
        del timers[: len(due)]
    return [trade_id for _, trade_id in due]
