"""A broker that other people run: ACLs, a policy on topics, short SASL sessions, and OAuth."""

import asyncio
import base64
import json
import shutil
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from aiokafka import AIOKafkaProducer

from fatfinger.cli.desk_kafka import READ, WRITTEN, KafkaPublisher
from fatfinger.streams.kafka.connection import connected
from fatfinger.streams.kafka.topics import ensure_topics
from support import kafka as support
from support.command import fatfinger
from support.confluent import Feed
from support.kafka import Daemon, read_topic, wait_until
from support.secured import PASSWORD, Secured, login
from support.tape import jsonl, quote, trade

pytestmark = pytest.mark.kafka

SESSION = 2  # seconds
ERROR = [quote(0, 2.5, 2.6), trade(5, 2.05), quote(6, 2.5, 2.6)]


@pytest.fixture(scope="module")
def managed(tmp_path_factory, kafka_server):
    if not shutil.which("javac"):
        pytest.skip("javac is not installed")
    folder = tmp_path_factory.mktemp("managed")
    words = Path(f"/proc/{kafka_server.process.pid}/cmdline").read_text().split("\0")
    policy = Path(support.__file__).with_name("LargeSegments.java")
    compiling = ["javac", "-proc:none", "-cp", words[words.index("-cp") + 1], "-d", folder, policy]
    subprocess.run(compiling, check=True)
    with Secured(
        folder,
        1,
        "create.topic.policy.class.name=LargeSegments",
        f"connections.max.reauth.ms={SESSION * 1000}",
        "sasl.enabled.mechanisms=SCRAM-SHA-512,OAUTHBEARER",
        "listener.name.sasl_plaintext.oauthbearer.sasl.jaas.config="
        "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
        'unsecuredLoginStringClaim_sub="broker";',
        env={"CLASSPATH": str(folder)},
    ) as cluster:
        yield cluster


def test_the_printed_acls_are_enough_and_ended_sessions_go_unnoticed(managed, prefix):
    managed.provide(managed.needs(prefix, 2))
    where = ("--broker", managed.guarded, "--prefix", prefix)
    sent = fatfinger("publish", "-", *where, stdin=jsonl(ERROR), env=login("publisher"))
    assert sent.returncode == 0, sent.stderr
    with Daemon(managed.guarded, prefix, env=login("worker")) as daemon:
        feed, began = Feed(managed, prefix), time.monotonic()
        count = 1
        while time.monotonic() - began < 3 * SESSION:
            feed.send(trade(5.5, 2.05, id=f"T{(count := count + 1)}"))
            assert daemon.get("/readyz") == (200, "ok\n")
            time.sleep(0.1)
        assert len(read_topic(managed, f"{prefix}.alerts", lambda a: len(a) >= count)) == count
        read_topic(managed, f"{prefix}.sme", lambda rows: any("score" in row for row in rows))
        assert daemon.metric("fatfinger_sme_leader") == 1
        assert daemon.metric("fatfinger_recoveries_total") == 2
        assert daemon.stop() == 0
    asyncio.run(as_the_desk(managed.settings("desk", prefix)))
    assert read_topic(managed, f"{prefix}.rulings", len) == [{}]


async def as_the_desk(kafka):
    counts, name = await ensure_topics(kafka, (*READ, *WRITTEN)), kafka.topic("desk.1")
    producer = AIOKafkaProducer(transactional_id=name, **kafka.client_options())
    async with connected(producer, kafka):
        publisher = KafkaPublisher(kafka, name, producer, counts)
        await publisher.send([("rulings", "ABC", b"{}")], 7)
        assert await publisher.last_sent() == 7


def test_the_printed_acls_let_a_worker_put_its_predecessor_out(managed, prefix):
    managed.provide(managed.needs(prefix, 1))
    env = login("worker") | {"FATFINGER_DAEMON_SESSION_SECONDS": "300"}
    with Daemon(managed.guarded, prefix, env=env) as killed:
        pass
    with Daemon(managed.guarded, prefix, env=env, port=killed.port) as daemon:
        wait_until(lambda: "predecessor put out" in daemon.log(), "it to say so")


def test_each_missing_right_is_named(managed, prefix):
    needs = managed.needs(prefix, 1)
    for acl in needs["acls"]:
        if acl["name"] == f"{prefix}.sme":  # the topic, the group and the transactional id
            acl["operations"] = ["Read"] if acl["resource"] == "topic" else []
    managed.provide(needs)
    assert Daemon(managed.guarded, prefix, env=login("worker")).refusal() == (
        f"these rights are missing: Write and DescribeConfigs on the topic {prefix}.sme; "
        f"Read on the group {prefix}.sme; Write on the transactional-id {prefix}.sme. "
        "`fatfinger topics` prints the topics, settings and ACLs that are needed"
    )


def test_a_right_that_shows_only_in_use_stops_the_daemon_too(managed, prefix):
    needs = managed.needs(prefix, 1)
    for acl in needs["acls"]:
        if (acl["resource"], acl["name"]) == ("group", f"{prefix}.sme"):
            acl["operations"] = ["Describe"]
    managed.provide(needs)
    said = Daemon(managed.guarded, prefix, env=login("worker")).refusal()
    assert said.startswith("a right is missing") and f"{prefix}.sme" in said


def test_a_publisher_that_may_write_nowhere_is_told_of_the_right_not_of_its_password(
    managed, prefix
):
    managed.admin.add_user("onlooker", PASSWORD)
    needs = managed.needs(prefix, 1)
    for acl in needs["acls"]:
        if acl["principal"] == "User:publisher":
            acl.update(principal="User:onlooker", operations=["Describe"])
    managed.provide(needs)
    where = ("--broker", managed.guarded, "--prefix", prefix)
    done = fatfinger("publish", "-", *where, stdin=jsonl(ERROR), env=login("onlooker"))
    assert done.returncode == 2 and "SASL" not in done.stderr
    assert "a right is missing" in done.stderr and "`fatfinger topics` prints" in done.stderr


def test_small_segments_give_way_to_a_policy_and_any_other_refusal_is_quoted(managed, prefix):
    with Daemon(managed, prefix, "--partitions", 1) as daemon:
        Feed(managed, prefix).send(*ERROR)
        read_topic(managed, f"{prefix}.sme", len)
        assert "the broker says: segment.bytes must be at least 52428800" in daemon.log()
    assert managed.admin.settings(f"{prefix}.sme-state")["cleanup.policy"] == "compact"
    said = Daemon(managed, "refused").refusal()
    assert "refused.quotes: ask the platform team for this name" in said


def token_for(user, seconds):
    """A JWT with no signature, which Kafka's default validator takes."""
    parts = {"alg": "none"}, {"sub": user, "iat": time.time() - 60, "exp": time.time() + seconds}
    encoded = (base64.urlsafe_b64encode(json.dumps(part).encode()).decode() for part in parts)
    return "".join(f"{text.rstrip('=')}." for text in encoded)


@pytest.fixture
def issuer():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = self.rfile.read(int(self.headers["Content-Length"]))
            user, password = base64.b64decode(self.headers["Authorization"][6:]).decode().split(":")
            good = password == PASSWORD and form == b"grant_type=client_credentials&scope=kafka"
            server.issued += good
            answer = {"access_token": token_for(user, 8), "expires_in": 8}
            self.send_response(200 if good else 401)
            self.end_headers()
            self.wfile.write(json.dumps(answer if good else {"error": "invalid_client"}).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.issued = 0
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


def test_oauth_tokens_come_from_a_server_or_a_file(managed, prefix, issuer, tmp_path):
    managed.provide(managed.needs(prefix, 1))

    def publish(env):
        where = ("--broker", managed.guarded, "--prefix", prefix)
        return fatfinger("publish", "-", *where, stdin=jsonl(ERROR), env=env)

    client = login("worker") | {
        "FATFINGER_KAFKA_SASL_MECHANISM": "OAUTHBEARER",
        "FATFINGER_KAFKA_OAUTH_TOKEN_URL": f"http://127.0.0.1:{issuer.server_port}/token",
        "FATFINGER_KAFKA_OAUTH_SCOPE": "kafka",
    }
    with Daemon(managed.guarded, prefix, env=client) as daemon:
        done = publish(client | {"FATFINGER_KAFKA_SASL_PASSWORD": "not-the-secret"})
        assert (
            done.returncode == 2 and "HTTP 401" in done.stderr and "invalid_client" in done.stderr
        )

        from_file = {"FATFINGER_KAFKA_OAUTH_TOKEN_FILE": str(file := tmp_path / "token")}
        file.write_text(token_for("publisher", -30))
        done = publish(from_file)
        assert done.returncode == 2 and "the broker refused the OAUTHBEARER token" in done.stderr

        wait_until(lambda: issuer.issued >= 3, "the first token to have expired")
        file.write_text(token_for("publisher", 600) + "\n")
        assert publish(from_file).returncode == 0
        assert [alert["id"] for alert in read_topic(managed, f"{prefix}.alerts", len)] == ["T1"]
        assert "eyJ" not in daemon.log() and PASSWORD not in daemon.log()
