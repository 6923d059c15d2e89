"""What the figures are ratios of: a bare parse loop, DuckDB, and the first release."""

import io
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path
from statistics import mean

from .market import Line
from .processes import Command, Failed, Finished, in_turns, run
from .table import Sizes
from .tapes import CACHE, tape

RELEASE = "d879ce0"

# These two go by the processor's clock, since they are stopped while another has its turn.
_PARSE = """
import itertools, sys, time, orjson
def main(loads=orjson.loads):
    lines = list(itertools.islice(open(sys.argv[1], "rb"), 200_000))
    began, count = time.process_time(), 0
    while (seconds := time.process_time() - began) < float(sys.argv[2]):
        for line in lines:
            loads(line)
        count += len(lines)
    print(count / seconds)
main()
"""
_SCREEN = """
import sys, time, duckdb
path, price, bid, ask, least = sys.argv[1:]
database = duckdb.connect(config={"threads": 1})
database.execute("SET enable_progress_bar = false")
began = time.process_time()
outside = f"{price} >= {ask} + {least} or {bid} >= {price} + {least} and {bid} <= {ask}"
database.execute(f"select * from read_csv(?) where {outside}", [path]).fetchall()
print(time.process_time() - began)
"""
_SCREENED = {
    "cboe.csv": ("trade_price", "best_bid", "best_ask", "0.25"),
    "tcbbo.csv": ("price", "bid_px_00", "ask_px_00", "250000000"),
}


def parsing(sizes: Sizes, path: Path | None = None, seconds: float = 0.5) -> Command:
    """It prints lines a second, from memory. With no `path` they are plain quotes: this is P."""
    path = path or tape(Line(1, series=sizes.series), "jsonl").path
    return Command([sys.executable, "-c", _PARSE, path, seconds * min(1, sizes.scale)], turn=0.25)


def parse_rate(sizes: Sizes, seconds: float = 10) -> float:
    return printed(in_turns(parsing(sizes, seconds=seconds))[0])


def screening(path: Path, form: str) -> Command:
    """It prints the seconds that DuckDB takes, on one thread, to find the rows that are 25 cents
    or more outside their quote."""
    return Command([sys.executable, "-c", _SCREEN, path, *_SCREENED[form]], turn=0.25)


def printed(runs: list[Finished]) -> float:
    return mean(float(each.last_line) for each in runs)


@cache
def released() -> dict[str, str]:
    """The environment in which `fatfinger` is the first release, taken from git."""
    folder = CACHE / RELEASE
    if not (folder / "ready").exists():
        words = ["git", "-C", str(Path(__file__).parents[2]), "archive", "--prefix=fatfinger/"]
        try:
            archive = subprocess.run([*words, RELEASE], check=True, capture_output=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise Failed(f"this row needs git, and a clone that has the commit {RELEASE}") from None
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        (folder / "ready").touch()
    env = {"PYTHONPATH": str(folder)}
    found = run([sys.executable, "-c", "import fatfinger; print(fatfinger.__file__)"], env)
    if not found.last_line.startswith(bytes(folder)):
        raise Failed(f"{RELEASE} is hidden by {found.last_line.decode()}")
    return env
