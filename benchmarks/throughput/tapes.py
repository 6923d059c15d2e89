"""The seeded tapes, written once and kept outside the checkout."""

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from fatfinger.feeds import simulator
from fatfinger.feeds.simulator import Plan, Tape

from .dbn_tape import write_dbn

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fatfinger" / "bench"


def jsonl(plan: Plan) -> Path:
    return _cached(plan, "jsonl", _write_jsonl)


def dbn(plan: Plan) -> Path:
    return _cached(plan, "dbn", write_dbn)


def planted(plan: Plan) -> set[str]:
    """The ids of the trades that are errors."""
    return set(_cached(plan, "key", _write_key).read_text().split())


def _cached(plan: Plan, suffix: str, write: Callable[[Plan, Path], None]) -> Path:
    sources = [*sorted(Path(simulator.__file__).parent.glob("*.py")), Path(__file__)]
    sources.append(Path(__file__).with_name("dbn_tape.py"))
    version = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:8]
    name = hashlib.sha256(repr(plan).encode()).hexdigest()[:12]
    path = CACHE / "tapes" / f"{name}.{version}.{suffix}"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        for older in path.parent.glob(f"{name}.*.{suffix}"):
            older.unlink()
        partial = path.with_name(f"{path.name}.partial")
        # Apart, because a child's peak memory, as the system reports it, starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write, plan, partial).result()
        partial.rename(path)
    return path


def _write_jsonl(plan: Plan, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(Tape(plan).lines())
        os.fsync(file.fileno())  # now, and not while something is being timed


def _write_key(plan: Plan, path: Path) -> None:
    path.write_text("\n".join(each.id for each in Tape(plan).answer_key() if each.alert))
