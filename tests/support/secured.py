"""Apache Kafka as a platform team runs it: SASL, ACLs, and perhaps three brokers."""

import asyncio
import json
from contextlib import ExitStack, closing
from pathlib import Path

from aiokafka.conn import create_conn
from aiokafka.protocol.admin import DescribeAclsRequest

from fatfinger.streams.kafka.connection import KafkaSettings
from support.command import fatfinger
from support.confluent import Admin
from support.kafka import Broker, free_port, wait_until

PASSWORD = "made-up-for-this-test"
ROLES = ("worker", "publisher", "desk")

_ANY = 1


class Secured:
    """`str(cluster)` is where anyone may do anything, which is for the test itself. `guarded` is
    where a user signs in, and has only the rights that were given."""

    def __init__(self, folder, count, *properties, env=None):
        ports = [free_port() for _ in range(3 * count)]
        plain, sasl, controllers = ports[::3], ports[1::3], ports[2::3]
        voters = ",".join(f"{n}@127.0.0.1:{port}" for n, port in enumerate(controllers, 1))
        self.brokers = [
            Broker(
                Path(folder) / f"node{n + 1}",
                f"node.id={n + 1}",
                f"controller.quorum.voters={voters}",
                f"listeners=PLAINTEXT://127.0.0.1:{plain[n]},SASL_PLAINTEXT://127.0.0.1:{sasl[n]},"
                f"CONTROLLER://127.0.0.1:{controllers[n]}",
                "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
                "super.users=User:ANONYMOUS",
                "sasl.enabled.mechanisms=SCRAM-SHA-512",
                "listener.name.sasl_plaintext.scram-sha-512.sasl.jaas.config="
                "org.apache.kafka.common.security.scram.ScramLoginModule required;",
                f"offsets.topic.replication.factor={count}",
                f"transaction.state.log.replication.factor={count}",
                f"transaction.state.log.min.isr={min(count, 2)}",
                *properties,
                port=plain[n],
                env=env,
            )
            for n in range(count)
        ]
        self.guarded = ",".join(f"127.0.0.1:{port}" for port in sasl)
        self._stack = ExitStack()

    def __str__(self):
        return ",".join(map(str, self.brokers))

    def __enter__(self):
        with ExitStack() as stack:
            for broker in self.brokers:
                stack.callback(broker.launch().stop)
            for broker in self.brokers:
                broker.wait_started()
            self.admin = Admin(self)
            for role in ROLES:
                self.admin.add_user(role, PASSWORD)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def needs(self, prefix, partitions):
        """What `fatfinger topics` prints, with a user for each role."""
        flags = [word for role in ROLES for word in (f"--{role}", role)]
        flags += "--prefix", prefix, "--partitions", partitions, "--format", "json"
        env = {"FATFINGER_KAFKA_REPLICATION": str(len(self.brokers))}
        return json.loads(fatfinger("topics", *flags, env=env).stdout)

    def provide(self, needs):
        """Returns once every broker knows of it. Each learns of changes in order, but in its own
        time, so one that has the last ACL has the users and the topics too."""
        self.admin.provide(needs)
        names = {acl["name"] for acl in needs["acls"]}
        count = sum(len(acl["operations"]) for acl in needs["acls"])
        wait_until(
            lambda: all(asyncio.run(_acls_known(b, names)) == count for b in self.brokers),
            "every broker to have the ACLs",
        )

    def wait_in_sync(self):
        def in_sync():
            parts = (p for t in self.admin.topics().values() for p in t.partitions.values())
            return all(len(part.isrs) == len(part.replicas) for part in parts)

        wait_until(in_sync, "every replica to catch up", timeout=300, every=0.25)

    def leader_of(self, topic, partition):
        """A broker that has stalled leaves its partitions with none for a moment."""
        return wait_until(
            lambda: max(self.admin.partitions(topic)[partition].leader, 0), "a leader"
        )

    def settings(self, user, prefix):
        return KafkaSettings(broker=self.guarded, prefix=prefix, **_login(user))


def login(user):
    return {f"FATFINGER_KAFKA_{name.upper()}": value for name, value in _login(user).items()}


def _login(user):
    return {"sasl_mechanism": "SCRAM-SHA-512", "sasl_username": user, "sasl_password": PASSWORD}


async def _acls_known(broker, names):
    """To this very broker: an admin client would ask whichever it liked."""
    with closing(await create_conn("127.0.0.1", broker.port)) as connection:
        every = DescribeAclsRequest(_ANY, None, _ANY, None, None, _ANY, _ANY)
        answer = await connection.send(every)
    return sum(len(acls) for _, name, _, acls in answer.resources if name in names)
