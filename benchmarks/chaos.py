"""The full chaos run on Apache Kafka, with default settings: prints what was lost or doubled, and
how long each fault kept a new trade from its verdict. Exits 1 if anything was."""

import argparse
import logging
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from fatfinger.feeds.simulator import Plan
from support.chaos import Chaos
from support.kafka import Broker


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--events", type=int, default=3_000_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    logging.disable(logging.CRITICAL)  # the clients complain while the broker is down
    plan = Plan(seed=options.seed, series=options.series, events=options.events)

    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(folder) as broker,
        Chaos(broker, plan, speed=1.2, seed=options.seed) as chaos,
    ):
        chaos.start()
        for _ in range(options.kills // 2):
            chaos.kill()
        for _ in range(3):
            chaos.join()
            chaos.freeze()
            chaos.restart_broker()
            chaos.leave()
        chaos.join()
        for _ in range(options.kills - options.kills // 2):
            chaos.kill()
        chaos.leave()
        chaos.kill_while_recovering()
        result = chaos.finish()

    print(", ".join(f"{count:,} {what}" for what, count in result.items()))
    print("\n| Fault | Times | Median, s | Worst, s |\n|---|---|---|---|")
    for fault, times in chaos.recoveries.items():
        print(f"| {fault} | {len(times)} | {statistics.median(times):.1f} | {max(times):.1f} |")
    return int(any(count for what, count in result.items() if what not in ("trades", "alerts")))


if __name__ == "__main__":
    sys.exit(main())
