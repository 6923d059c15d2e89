"""python -m benchmarks.throughput [ROW ...]: prints each figure as soon as it is known."""

import argparse
import logging
import os
import sys
from contextlib import ExitStack
from functools import partial

from . import files, live
from .on_kafka import daemon, recovery
from .on_kafka.broker import local_kafka
from .on_kafka.latency import ARROW, JSON, latency
from .on_kafka.log_memory import log_folder
from .processes import FATFINGER, Failed, keep_off_the_tested_core, run
from .table import Sizes, row

FILE_ROWS = {
    "dbn": files.dbn,
    "json": files.json_lines,
    "trades": files.trades,
    "burst": files.burst,
    "replay": files.plain,
    "memory": files.memory,
    "watch": live.watch,
}
KAFKA_ROWS = {
    "arrow": daemon.arrow,
    "recovery": recovery.recovery,
    "batched": daemon.batched,
    "single": daemon.single,
    "agreement": daemon.agreement,
    "daemon-burst": daemon.daemon_burst,
}
LIVE_ROWS = {
    "latency": latency,
    "latency-json": partial(latency, loads=[JSON]),
    "latency-arrow": partial(latency, loads=[ARROW]),
}
_BACKLOG_BYTES = 12e9  # of the longest tape, in both its forms
USUAL = ("dbn", "json", "trades", "burst", "watch", "arrow", "latency")  # those with a target


def main() -> None:
    names = [*FILE_ROWS, *KAFKA_ROWS, *LIVE_ROWS]
    parser = argparse.ArgumentParser("python -m benchmarks.throughput")
    parser.add_argument(
        "rows", nargs="*", metavar="ROW", help=f"{', '.join(names)}; by default {' '.join(USUAL)}"
    )
    parser.add_argument("--runs", type=int, default=3, help="to take each median from")
    parser.add_argument("--scale", type=float, default=1, help="thin the tapes, for a trial")
    parser.add_argument(
        "--broker-log", metavar="FOLDER", help="for Kafka's files; by default, memory if they fit"
    )
    given = parser.parse_args()
    if unknown := {*given.rows} - {*names}:
        parser.error(f"there is no row {min(unknown)}; the rows are {', '.join(names)}")
    if given.runs < 1 or not 0.001 <= given.scale <= 2:
        parser.error("--runs must be 1 or more, and --scale from 0.001 to 2")
    if given.broker_log and not os.path.isdir(given.broker_log):
        parser.error(f"--broker-log: {given.broker_log} is not a folder")
    sizes, broker = Sizes(given.runs, given.scale), None

    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    print(f"Load average {os.getloadavg()[0]:.2f}; medians of {sizes.runs}.\n")
    print(row("Measure", "Median", "Range", "Target"))
    keep_off_the_tested_core()
    try:
        run([*FATFINGER, "compile"])
        with ExitStack() as stack:
            for name in (name for name in names if name in (given.rows or USUAL)):
                if name in FILE_ROWS:
                    figures = FILE_ROWS[name](sizes)
                elif name in LIVE_ROWS:
                    stack.close()  # the other rows' broker
                    figures = LIVE_ROWS[name](sizes, given.broker_log)
                else:
                    folder = given.broker_log or log_folder(_BACKLOG_BYTES * sizes.scale)
                    broker = broker or stack.enter_context(local_kafka(folder))
                    figures = KAFKA_ROWS[name](sizes, broker)
                for figure in figures:
                    print(figure, flush=True)
    except Failed as failure:
        sys.exit(f"benchmark: {failure}")


if __name__ == "__main__":
    main()
