"""From the window to events and their states: `watch`, `candidate` and `cleared`.

◆ A state never steps down. An event clears once the window has stayed well below the early
warning for a time, so a figure that hovers at a threshold changes nothing.

Late input changes windows that were already looked at, so they are looked at again. An event
remembers what was announced of it, and only what is new is announced.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from fractions import Fraction
from math import ceil

from msgspec import Struct

from ...models.sme import State
from .settings import SmeSettings
from .statistics import PERCENT, Amount, is_significant, percentages
from .window import Window

_CALM = Fraction(4, 5)  # of the early warning


class Episode(Struct):
    """One event. Its times are seconds."""

    id: str
    first_raised: int  # which gave it its id
    raised: int  # earlier than that, if late input has shown so
    start: int  # its first error
    level: State = "watch"  # the highest reached
    announced: State | None = None
    calm_since: int | None = None
    cleared: int | None = None


class States:
    def __init__(
        self, settings: SmeSettings, window: Window, announce: Callable[[Episode, int], None]
    ) -> None:
        self.episodes: list[Episode] = []  # by `raised`
        self._window = window
        self._announce = announce
        warning = Fraction(settings.watch_percent) * PERCENT
        self._warning, self._calm = ceil(warning), ceil(warning * _CALM)
        self.wait = settings.clear_minutes * 60
        self._current: Episode | None = None
        self._ahead: list[Episode] = []  # events that this pass has yet to reach

    def begin(self, second: int) -> list[int]:
        """Start a pass at `second`. Returns seconds that it must not skip."""
        self._ahead = [episode for episode in self.episodes if episode.raised >= second]
        behind = self.episodes[: len(self.episodes) - len(self._ahead)]
        self._current = None
        if behind and (behind[-1].cleared or second) >= second:
            self._resume(behind[-1], second)
        marks = [at for e in self.episodes for at in (e.raised, e.first_raised) if at >= second]
        return [second, *marks]

    def step(self, second: int, amount: Amount) -> None:
        self._clear_if_due(second - 1)
        percents = percentages(amount)
        significant, highest = is_significant(percents), max(percents)
        raised = significant or highest >= self._warning
        if self._ahead and self._ahead[0].raised <= second:
            if self._current:
                self._clear(self._current, second - 1)
            self._resume(self._ahead.pop(0), second)
        if not (episode := self._current or (raised and self._open(second))):
            return
        if significant and episode.level == "watch":
            episode.level = "candidate"
            self._say(episode, "candidate", second)
        elif episode.announced is None:
            self._say(episode, "watch", second)
        if raised or highest >= self._calm or second < episode.first_raised:
            episode.calm_since = None
        elif episode.calm_since is None:
            episode.calm_since = second
        self._clear_if_due(second)

    def end(self, second: int) -> None:
        """End the pass at the present."""
        self._clear_if_due(second)
        if (episode := self._current) and episode.announced == "cleared":
            self._say(episode, episode.level, second)  # late input shows that it had not ended

    def level(self) -> State | None:
        """Of the event that is open where the pass has come to."""
        return self._current.level if self._current else None

    def calm_since(self) -> int:
        return (self._current.calm_since or 0) if self._current else 0

    def forget_before(self, second: int) -> None:
        self.episodes = [episode for episode in self.episodes if episode.start >= second]

    def _resume(self, episode: Episode, second: int) -> None:
        self._current, episode.cleared = episode, None
        if episode.calm_since is not None and episode.calm_since >= second:
            episode.calm_since = None

    def _open(self, second: int) -> Episode:
        start = self._window.start(second)
        if self._ahead and self._ahead[0].raised - second <= self._window.length:
            episode = self._ahead.pop(0)  # the same event, which began sooner than we knew
            episode.raised, episode.start = second, min(start, episode.start)
        else:
            name = f"SME-{datetime.fromtimestamp(second, UTC):%Y%m%dT%H%M%SZ}"
            episode = Episode(name, second, second, start)
            self.episodes.insert(len(self.episodes) - len(self._ahead), episode)
        self._resume(episode, second)
        return episode

    def _clear_if_due(self, second: int) -> None:
        episode = self._current
        if episode and episode.calm_since is not None and episode.calm_since + self.wait <= second:
            self._clear(episode, episode.calm_since + self.wait)

    def _clear(self, episode: Episode, second: int) -> None:
        self._current, episode.cleared = None, second
        if episode.announced != "cleared":
            self._say(episode, "cleared", second)

    def _say(self, episode: Episode, state: State, second: int) -> None:
        episode.announced = state
        self._announce(episode, second)
