"""A feed runs through real workers and a real broker as they are killed, frozen and restarted."""

import asyncio
import json
import logging
import random
import signal
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import count, cycle

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from fatfinger.detectors.engine import Engine
from fatfinger.feeds.simulator import Tape
from fatfinger.models import wire
from fatfinger.models.times import SECOND
from fatfinger.streams.kafka.connection import KafkaSettings
from fatfinger.streams.kafka.topics import ensure_topics
from fatfinger.streams.publishing.publisher import Publisher
from support.confluent import Feed
from support.kafka import Daemon, read_records, unique_prefix, wait_until
from support.secured import Secured, login
from support.tape import finals

PARTITIONS = 4
_PROBE = "PROBE"


class Chaos:
    """`plan` is the simulated tape's. It is fed at `speed` until `finish` sends the rest. On a
    `Secured` cluster, the workers and the feed have only what `fatfinger topics` prints."""

    def __init__(self, broker, plan, speed, env=None, seed=0, arrow=False):
        self.broker, self.plan, self.speed, self.arrow = broker, plan, speed, arrow
        self.env, prefix = env or {}, unique_prefix()
        if isinstance(broker, Secured):
            broker.provide(broker.needs(prefix, PARTITIONS))
            self.kafka, self.env = broker.settings("publisher", prefix), self.env | login("worker")
        else:
            self.kafka = KafkaSettings(broker=str(broker), prefix=prefix, partitions=PARTITIONS)
            asyncio.run(ensure_topics(self.kafka))
        self.rng = random.Random(seed)
        self.recoveries = defaultdict(list)  # seconds, by fault
        self.workers = []
        self._seen, self._probes, self._prober = set(), count(), Feed(broker, prefix)
        self._renamed = cycle([False, True, False])
        self._hurry, self._over = threading.Event(), threading.Event()
        self._stack, self._now = ExitStack(), None

    def __enter__(self):
        self._threads = self._stack.enter_context(ThreadPoolExecutor())
        self._stack.callback(self._over.set)
        self._stack.callback(self._hurry.set)
        self._feeding = self._threads.submit(self._feed)
        self._watching = self._threads.submit(self._watch)
        try:
            wait_until(lambda: self._check_feed() or self._now, "the feed to start")
        except BaseException:
            self._stack.close()
            raise
        return self

    def __exit__(self, *failure):
        for worker in self.workers if failure[0] else ():
            print(worker.log()[-6000:])
        self._stack.__exit__(*failure)

    def start(self):
        self._start_worker().wait_ready()
        self._judged_everywhere()

    def kill(self):
        """kill -9 of a worker that is started again at once, at times with another name."""
        self._pause()
        worker = self.workers.pop(self.rng.randrange(len(self.workers)))
        began = time.monotonic()
        worker.kill()
        renamed = next(self._renamed)
        self._start_worker(None if renamed else worker.port)
        fault = "kill -9, restarted" if len(self.workers) == 1 else "kill -9, of two"
        self._recovered("kill -9, on another port" if renamed else fault, began)

    def kill_while_recovering(self):
        self._pause()
        self.workers.pop().kill()
        worker = self._start_worker()
        wait_until(lambda: "partitions assigned" in worker.log(), "an assignment", every=0.02)
        self.kill()

    def join(self):
        self._pause()
        self._start_worker()
        self._all_started()
        began = time.monotonic()
        self._shared_evenly()
        self._recovered("a worker joins", began)

    def leave(self):
        self._all_started()
        self._pause()
        began = time.monotonic()
        assert self.workers.pop().stop() == 0
        self._recovered("SIGTERM, of two", began)

    def freeze(self):
        self._pause()
        frozen, began = self.workers[0].process, time.monotonic()
        frozen.send_signal(signal.SIGSTOP)
        self._recovered("freeze, of two", began)
        frozen.send_signal(signal.SIGCONT)
        began = time.monotonic()
        self._shared_evenly()
        self._recovered("the frozen worker wakes", began)

    def restart_broker(self):
        self._all_started()
        self._pause()
        self.broker.stop()
        self.broker.start()
        self._recovered("broker back after kill -9", time.monotonic())

    def restart_broker_as_a_worker_starts(self):
        """It goes after the worker's first checks, and before the worker has joined the group."""
        self._all_started()
        self.workers.pop().kill()
        worker = self._start_worker()
        self._all_started()
        worker.process.send_signal(signal.SIGSTOP)
        self.broker.stop()
        worker.process.send_signal(signal.SIGCONT)
        self.broker.start()
        self._judged_everywhere()
        self._shared_evenly()

    def kill_leaders(self, times):
        """Beside any other faults. Returns a future."""
        return self._threads.submit(self._kill_leaders, times, random.Random(self.rng.random()))

    def finish(self):
        """Sends the rest, and returns the counts of what was sent, lost, wrong and doubled."""
        self._hurry.set()
        self._expected = self._feeding.result()
        deadline = time.monotonic() + 120
        while self._lacks_output() and time.monotonic() < deadline:
            time.sleep(1)
        self._all_started()
        assert [worker.stop() for worker in self.workers] == [0] * len(self.workers)
        return self._compare()

    def _lacks_output(self):
        found = self._compare()
        return found["lost or wrong"] or found["alerts lost"]

    def _compare(self):
        sent, alerts, rejected = (
            [record.value for record in read_records(self.broker, self.kafka.topic(name))]
            for name in ("verdicts", "alerts", "rejected")
        )
        verdicts = list(map(wire.decode_verdict, sent))
        got = finals(sorted(verdicts, key=lambda verdict: verdict.revision))
        got = {name: verdict for name, verdict in got.items() if not name.startswith(_PROBE)}
        names = got.keys() | self._expected.keys()
        revisions = Counter((verdict.id, verdict.revision) for verdict in verdicts)
        alerted = Counter((alert["id"], alert["revision"]) for alert in map(json.loads, alerts))
        flagged = {(verdict.id, verdict.revision) for verdict in verdicts if verdict.flagged}
        return {
            "trades": len(self._expected),
            "alerts": len(alerts),
            "lost or wrong": sum(got.get(name) != self._expected.get(name) for name in names),
            "alerts lost": len(flagged - alerted.keys()),
            "doubled": sum(n - 1 for n in (*revisions.values(), *alerted.values())),
            "rejected": len(rejected),
        }

    def _kill_leaders(self, times, rng):
        """kill -9 of a broker that leads a partition of ours, once every replica has caught up."""
        for _ in range(times):
            self.broker.wait_in_sync()
            if self._over.wait(rng.uniform(0, 1)):
                return
            topic = self.kafka.topic(rng.choice(["state", "quotes", "verdicts"]))
            leader = self.broker.leader_of(topic, rng.randrange(PARTITIONS))
            broker, began = self.broker.brokers[leader - 1], time.monotonic()
            broker.stop()
            broker.launch()
            self._judged_everywhere(check_workers=False)
            self.recoveries["kill -9 of a leader"].append(time.monotonic() - began)
            broker.wait_started()
        self.broker.wait_in_sync()

    def _pause(self):
        time.sleep(self.rng.uniform(0, 0.7))  # so that faults land at any point of a transaction

    def _start_worker(self, port=None):
        # Some leave their quotes in the input topic, as all would on a dense feed.
        env = {"FATFINGER_DAEMON_CHECKPOINT_QUOTES": self.rng.choice(["0", "0", "50000"])}
        worker = Daemon(self.kafka.broker, self.kafka.prefix, env=self.env | env, port=port)
        self._stack.callback(worker.kill)
        self.workers.append(worker)
        return worker

    def _all_started(self):
        """Another worker can take over before a replacement is up. Until it is, a missing broker
        rightly ends it, and SIGTERM may come before its handler."""
        self._until_all(lambda worker: '"started"' in worker.log(), "to start", every=0.02)

    def _shared_evenly(self):
        share = PARTITIONS // len(self.workers)
        self._until_all(lambda w: w.metric("fatfinger_partitions") == share, "to have a share")

    def _until_all(self, holds, what, every=0.1):
        def all_hold():
            self._check_workers()
            return all(map(holds, self.workers))

        wait_until(all_hold, f"every worker {what}", every=every)

    def _check_workers(self):
        for worker in self.workers:
            assert worker.process.poll() is None, f"a worker ended: {worker.log()[-6000:]}"

    def _check_feed(self):
        for thread in (self._feeding, self._watching):
            if thread.done():
                thread.result()

    def _recovered(self, fault, began):
        self._judged_everywhere()
        self.recoveries[fault].append(time.monotonic() - began)

    def _judged_everywhere(self, check_workers=True):
        """Sends a new trade to every partition, and waits for the verdicts."""
        trade = {"type": "trade", "ts": self._now, "price": 1, "size": 1}
        trade |= {"series": f"{_PROBE} 990101C00001000", "nbbo": {"bid": 1, "ask": 1}}
        names = [f"{_PROBE}{next(self._probes)}" for _ in range(PARTITIONS)]
        for number, name in enumerate(names):
            self._prober.send(trade | {"id": name}, partition=number, flush=False)

        def judged():
            if check_workers:
                self._check_workers()
            self._check_feed()
            return self._over.is_set() or self._seen.issuperset(names)

        wait_until(judged, "every partition to be judging again", timeout=180, every=0.02)

    def _feed(self):
        engine, output = Engine(), []
        with Publisher(self.kafka, arrow=self.arrow, in_order=True) as publisher:
            for batch in Tape(self.plan).batches():
                output += engine.feed(batch)
                while span := batch.span():
                    if self._over.is_set():
                        raise InterruptedError
                    step = span[1] if self._hurry.is_set() else int(self.speed * SECOND / 20)
                    early, batch = batch.split(span[0] + step)
                    publisher.send(early)
                    self._now = span[0]
                    self._hurry.wait(1 / 20)
        return finals(output + engine.finish())

    def _watch(self):
        settings = {"bootstrap.servers": str(self.broker), "group.id": self.kafka.topic("test")}
        settings |= {"enable.auto.commit": False, "fetch.wait.max.ms": 50}
        topic = self.kafka.topic("verdicts")
        with closing(Consumer(settings, logger=logging.getLogger("librdkafka"))) as consumer:
            consumer.assign([TopicPartition(topic, n, OFFSET_BEGINNING) for n in range(PARTITIONS)])
            while not self._over.is_set():
                if (record := consumer.poll(0.2)) is not None and not record.error():
                    self._seen.add(json.loads(record.value())["id"])
