"""Watches verdicts and peers' reports for a Significant Market Event. No I/O, no wall clock."""

from collections.abc import Iterable
from datetime import timedelta

from ...models.sme import PeerHealth, Scored, SmeChange, SmeEvent, SmeStatus
from ...models.times import LATEST, SECOND, Time, day_of, day_span
from ...models.verdicts import Verdict
from .settings import SmeSettings
from .shares import figures
from .sources import Report, Sources
from .states import Episode, States
from .statistics import Amount, Brief, percentages, score, scored, scored_fields
from .window import Window

STATUS_SECONDS = 10
CLASSES_IN_A_CHANGE = 1000
CLASSES_IN_A_STATUS = 20
DAYS_KEPT = 3  # the engine can revise yesterday's trades, whose windows reach the day before


class SmeWatch:
    def __init__(self, settings: SmeSettings | None = None, own_venue: str | None = None) -> None:
        settings = settings or SmeSettings()
        self.window = Window(settings.window_minutes * 60)
        self.sources = Sources(self.window, own_venue, settings.unnamed_venue_is_ours)
        self.states = States(settings, self.window, self._announce)
        self.cursor = 0  # the last second looked at
        self.horizon = 0  # what was before this second is forgotten
        self._now = 0
        self._earlier_peak: Amount = 0
        self._charted: tuple[Amount, str | None] = (0, None)
        self._output: list[SmeChange | SmeStatus] = []

    def feed(
        self,
        verdicts: Iterable[Verdict | Brief],
        reports: Iterable[Report] = (),
        now: int | None = None,
    ) -> list[SmeChange | SmeStatus]:
        """Take input, and look at the seconds that have ended by `now`.

        Returns the changes of state, and a status for every 10 seconds in which the window changed.
        """
        self.sources.count(verdicts)
        for report in reports:
            self.sources.take(report)
        if now is None:
            return []
        self._now = max(self._now, now // SECOND)
        output = self._look(self._now - 1)
        self._forget()
        return output

    def catch_up(self, limit: int = LATEST) -> list[SmeChange | SmeStatus]:
        """Look at the second in progress too, and at any later up to `limit`. More may be fed."""
        return self._look(max(self._now, self.window.latest(limit // SECOND)))

    def finish(self) -> list[SmeChange | SmeStatus]:
        """At the end of all input: what is left to say, and a last status."""
        output = self.catch_up()
        if self.states.episodes or self._charted[0] or self.window.at(self.cursor):
            output.append(self.status())
        return output

    def peak(self) -> Scored:
        """The window at its highest score, as the verdicts and reports now stand."""
        return scored(self._peak(None))

    def status(self, peers: tuple[PeerHealth, ...] = ()) -> SmeStatus:
        return self._status(self.cursor, peers)

    def _look(self, last: int) -> list[SmeChange | SmeStatus]:
        changed, seen = self.window.changed_from, self.cursor
        first, last = min(seen + 1, changed or seen + 1), max(last, seen)
        self.window.changed_from = None
        if first > last:
            return []
        points = self.window.turning_points(first, last)
        points.update(self.states.begin(first))
        calm = (at + self.states.wait for at in (*points, self.states.calm_since()))
        due = {at - at % STATUS_SECONDS + STATUS_SECONDS - 1 for at in (seen + 1, *points, *calm)}
        due = {at for at in due if seen < at <= last}
        for second, amount in self.window.slide(sorted(points | due)):
            self.states.step(second, amount)
            if second in due and (shown := (amount, self.states.level())) != self._charted:
                self._charted = shown
                self._output.append(self._status(second))
        self.states.end(last)
        self.cursor = last
        output, self._output = self._output, []
        return output

    def _announce(self, episode: Episode, second: int) -> None:
        assert episode.announced
        first = episode.start if episode.announced == "cleared" else self.window.start(second)
        since, end = min(first, episode.start), _time(second + 1)
        change = SmeChange(
            **figures(self.window, self.sources, first, second, CLASSES_IN_A_CHANGE),
            id=episode.id,
            state=episode.announced,
            ts=end,
            start=self.sources.beginning(first, second),
            end=end,
            since=self.sources.beginning(since, second),
            running=scored(self.window.total(since, second)),
        )
        self._output.append(change)

    def _status(self, second: int, peers: tuple[PeerHealth, ...] = ()) -> SmeStatus:
        first, event = second - self.window.length + 1, None
        if begun := [episode for episode in self.states.episodes if episode.raised <= second]:
            episode = begun[-1]
            last = episode.cleared or second
            event = SmeEvent(
                **scored_fields(self.window.total(episode.start, last)),
                id=episode.id,
                state="cleared" if episode.cleared else episode.level,
                start=self.sources.beginning(episode.start, last),
                end=_time(last + 1),
            )
        return SmeStatus(
            **figures(self.window, self.sources, first, second, CLASSES_IN_A_STATUS),
            ts=_time(second + 1),
            start=_time(first),
            state=event.state if event and event.state != "cleared" else "normal",
            event=event,
            peers=peers,
        )

    def _peak(self, last: int | None) -> Amount:
        best = self._earlier_peak
        rank = _rank(best)
        points = self.window.turning_points(0, last or self.window.latest())
        for _, amount in self.window.slide(sorted(points)):
            if (other := _rank(amount)) > rank:
                best, rank = amount, other
        return best

    def _forget(self) -> None:
        oldest = day_of(self._now * SECOND) - timedelta(days=DAYS_KEPT - 1)
        horizon = day_span(oldest)[0] // SECOND
        if horizon <= self.horizon:
            return
        # An event keeps its totals for as long as a window that is kept can touch it.
        if any(e.start < horizon <= (e.cleared or horizon) for e in self.states.episodes):
            return
        self._earlier_peak = self._peak(horizon + self.window.length)
        self.horizon = horizon
        self.sources.forget_before(horizon)
        self.states.forget_before(horizon)


def _rank(amount: Amount) -> tuple[int, int, Amount]:
    """Among windows with one score, as when statistics are capped, the largest."""
    percents = percentages(amount)
    return score(percents), sum(percents), amount


def _time(second: int) -> Time:
    return Time(second * SECOND)
