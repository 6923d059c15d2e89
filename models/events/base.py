"""What every event is built on, and the one event that is only a time."""

from msgspec import Struct

from .. import checks
from ..checks import settle
from ..times import Time


class Part(Struct, frozen=True, omit_defaults=True, gc=False):
    pass


class Timed(Part, frozen=True):
    ts: Time

    def __post_init__(self) -> None:
        if type(self.ts) is not Time:
            settle(self, ts=checks.time)
        self._check()

    def _check(self) -> None:
        pass


class Clock(Timed, tag="clock", frozen=True):
    """Event time has reached `ts`, so what waits on a quiet partition can be settled."""
