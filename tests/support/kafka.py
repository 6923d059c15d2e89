"""A real Apache Kafka for tests, and the daemons and clients that use it."""

import asyncio
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
import uuid
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from support.command import FATFINGER

LOCAL_KAFKA = Path(__file__).parents[2] / "deploy" / "local-kafka"


def _own_ports():
    """A port lies unbound while its server starts or is down. So these are below those that the
    system hands out, and each test process has its own, none of which it gives twice running."""
    processes = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    own = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = range(12_000 + own, 32_000, processes)
    return islice(cycle(ports), random.SystemRandom().randrange(len(ports)), None)


_PORTS = _own_ports()


def free_port():
    for port in islice(_PORTS, 1000):
        with socket.socket() as held, suppress(OSError):
            held.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


def unique_prefix():
    return f"t{uuid.uuid4().hex[:10]}"


def wait_until(condition, what="the condition", timeout=90, every=0.1):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(every)
    return value


class Broker:
    """`str(broker)` is its HOST:PORT."""

    def __init__(self, folder, *properties, port=None, env=None):
        self.folder, self.properties, self.port = Path(folder), properties, port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.env, self.process = os.environ | (env or {}), None

    def __str__(self):
        return self.address

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        return self.launch().wait_started()

    def launch(self):
        for tool in ("java", "mvn"):
            if not shutil.which(tool):
                pytest.skip(f"{tool} is not installed, so Apache Kafka cannot be started")
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "broker.log").open("wb") as output:
            words = [LOCAL_KAFKA, str(self.port), self.folder, *self.properties]
            self.process = subprocess.Popen(words, env=self.env, stdout=output, stderr=output)
        return self

    def wait_started(self):
        log = self.folder / "broker.log"

        def started():
            assert self.process.poll() is None, log.read_text()[-3000:]
            return "Kafka Server started" in log.read_text()

        try:
            wait_until(started, "Kafka to start", timeout=600)
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self, how=signal.SIGKILL):
        if self.process:
            self.process.send_signal(how)
            self.process.wait()


@pytest.fixture(scope="session")
def kafka_server(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("kafka")) as server:
        yield server


@pytest.fixture(scope="session")
def broker(kafka_server):
    """HOST:PORT of a broker that all tests share; each uses a prefix of its own."""
    return kafka_server.address


@pytest.fixture
def prefix():
    return unique_prefix()


class Daemon:
    """`fatfinger run` in a process of its own. A `with` waits until it is ready."""

    def __init__(self, broker, prefix, *flags, env=None, port=None):
        self.port = port or free_port()
        words = ["run", "--broker", broker, "--prefix", prefix, "--metrics-port", self.port, *flags]
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self.process = subprocess.Popen(
            [FATFINGER, *map(str, words)],
            env=os.environ | (env or {}),
            stdout=self._log,
            stderr=self._log,
        )

    def __enter__(self):
        try:
            return self.wait_ready()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, failure, *_):
        self.kill()
        if failure:
            print(self.log()[-6000:])

    def log(self):
        size = os.fstat(self._log.fileno()).st_size
        return os.pread(self._log.fileno(), size, 0).decode(errors="replace")

    def get(self, path):
        """The status and the body; 0 when nothing answers."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://127.0.0.1:{self.port}{path}", timeout=10) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        from prometheus_client.parser import text_string_to_metric_families

        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = [sample for family in families for sample in family.samples]
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def refusal(self):
        """The last line of its log, once it has exited with status 2."""
        assert self.process.wait(90) == 2, self.log()[-6000:]
        assert "Traceback" not in self.log()
        return [row for row in self.logged() if row["logger"] == "fatfinger.streams.daemon"][-1][
            "message"
        ]

    def logged(self):
        return [json.loads(text) for text in self.log().splitlines() if text.endswith("}")]

    def wait_ready(self):
        def ready():
            assert self.process.poll() is None, self.log()[-6000:]
            return self.get("/readyz")[0] == 200

        wait_until(ready, "the daemon to be ready")
        return self

    def stop(self):
        """SIGTERM; returns the exit status."""
        self.process.terminate()
        return self.process.wait(90)

    def kill(self):
        self.process.kill()
        self.process.wait()


def produce(broker, records, **options):
    """Send (topic, key, value) or (topic, key, value, partition); a dict is sent as JSON."""

    async def send():
        async with AIOKafkaProducer(bootstrap_servers=str(broker), **options) as producer:
            sent = []
            for topic, key, value, *partition in records:
                value = json.dumps(value).encode() if isinstance(value, dict) else value
                key = key.encode() if isinstance(key, str) else key
                sent.append(await producer.send(topic, value, key, *partition))
            await asyncio.gather(*sent)

    asyncio.run(send())


def read_records(broker, topic, **options):
    """Every Kafka record that a read_committed reader can see in the topic now."""

    async def read():
        settings = {"bootstrap_servers": str(broker).split(","), **options}
        admin = AIOKafkaAdminClient(**settings)
        await admin.start()
        try:
            described = await admin.describe_topics([topic])
        finally:
            await admin.close()
        parts = [TopicPartition(topic, p["partition"]) for p in described[0]["partitions"]]
        if not parts:
            return []
        async with AIOKafkaConsumer(
            isolation_level="read_committed",
            auto_offset_reset="earliest",
            fetch_max_wait_ms=20,
            **settings,
        ) as consumer:
            consumer.assign(parts)
            found = []
            for part, end in (await consumer.end_offsets(parts)).items():
                while await consumer.position(part) < end:
                    found += (await consumer.getmany(part, timeout_ms=50)).get(part, [])
            return found

    return asyncio.run(read())


def read_topic(broker, topic, until=None, timeout=90, **options):
    """The topic's values as dicts; with `until`, as soon as `until(values)` holds."""
    deadline = time.monotonic() + timeout
    while True:
        values = [json.loads(record.value) for record in read_records(broker, topic, **options)]
        if until is None or until(values):
            return values
        assert time.monotonic() < deadline, f"timed out with {len(values)} records in {topic}"
        time.sleep(0.25)
