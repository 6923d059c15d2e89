"""Writes a checkpoint a little in each transaction, so that no alert waits for one."""

from collections import deque

import msgspec

from ....detectors.checkpoints import Cut, Saver
from ..plan import Plan
from .state_format import Journal, Left, Manifest, Placement, Position, Saved, Step

_MOST_LEFT = 20_000  # steps; the quotes of older ones are written
_STEP_BYTES, _MANIFEST_BYTES = 64, 16 << 10  # roughly
_SPARE_BYTES = 256 << 10


class Checkpoints:
    def __init__(self, plan: Plan, saved: Saved | None) -> None:
        self._plan = plan
        self.serial = saved.serial if saved else 0  # of the last entry
        last = saved.manifest if saved else None
        self._parts = dict(last.parts) if last else {}
        self._left = deque(last.left if last else ())
        self._written = last.written if last else 0
        self.needed_from = _oldest(last) if last else 0  # entries before this serial may go
        self._quotes_from = 0  # the first step from which all quotes can be read again
        self._unwritten = plan.daemon.checkpoint_quotes if self._left else 0
        self._begun: tuple[Cut, Manifest] | None = None

    @property
    def begun(self) -> bool:
        return self._begun is not None

    @property
    def size(self) -> int:
        return sum(placed.size for placed in self._parts.values())

    def note(self, step: int, count: int, left: list[Left] | None) -> None:
        """A step had `count` quotes. `left` is None unless all came from P.quotes."""
        self._unwritten += count
        if left is None:
            self.leave_none_before(step + 1)
        else:
            self._left += left

    def leave_none_before(self, step: int) -> None:
        self._quotes_from = max(self._quotes_from, step)

    def begin(self, saver: Saver, step: int, position: Position, *, tidy: bool = True) -> None:
        """At `step`, which the latest entry's journal ends with. Unless it is to `tidy`, no
        unchanged part is written again."""
        assert not self._begun
        if len(self._left) > _MOST_LEFT:
            self.leave_none_before(self._left[-_MOST_LEFT].step)
        few = self._unwritten < self._plan.daemon.checkpoint_quotes
        cut = saver.cut(
            again=self._stale() if tidy else (), quotes_from=step if few else self._quotes_from
        )
        while self._left and self._left[0].step < cut.quotes_from:
            self._left.popleft()
        self._unwritten *= bool(self._left)
        encoded = msgspec.Raw(msgspec.msgpack.encode(position))
        ids = dict(self._plan.topic_ids)
        manifest = Manifest(ids, encoded, {}, [*self._left], self.serial + 1, 0)
        self._begun = cut, manifest

    def entry(self, steps: list[Step]) -> Journal:
        self.serial += 1
        self._written += sum(_STEP_BYTES + sum(map(len, step.verdicts)) for step in steps)
        return Journal(steps, self.serial, self._plan.partitions)

    def fill(self, entry: Journal, most: float) -> None:
        """With about `most` bytes of parts, and with the manifest if there are no more."""
        if not (self._begun and most):
            return
        cut, manifest = self._begun
        for key, part in cut.pieces:
            if part is None:
                self._parts.pop(key, None)
                continue
            entry.parts[key] = part
            self._parts[key] = Placement(entry.serial, len(part), self._written)
            self._written += len(part)
            if (most := most - len(part)) <= 0:
                return
        self._written += _MANIFEST_BYTES + len(manifest.position) + _STEP_BYTES * len(manifest.left)
        manifest.parts, manifest.written = dict(self._parts), self._written
        entry.manifest, self._begun = manifest, None
        self.needed_from = min(_oldest(manifest), entry.serial)

    def _stale(self) -> list[str]:
        """Unchanged parts that keep too much of the log from being deleted. Writing them again
        adds at most half to what is written."""
        horizon = self._written - 3 * self.size - _SPARE_BYTES
        return [key for key, placed in self._parts.items() if placed.written < horizon]


def _oldest(manifest: Manifest) -> int:
    return min([manifest.journal_from - 1, *(placed.serial for placed in manifest.parts.values())])
