"""Other people's clients: librdkafka, through confluent-kafka."""

import logging

from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ConfigResource,
    NewPartitions,
    NewTopic,
    ResourcePatternType,
    ResourceType,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from fatfinger.models import wire
from fatfinger.streams.publishing.routing import route
from support.kafka import wait_until
from support.logs_in_memory import line

JAVA, LIBRDKAFKA = "murmur2_random", "consistent_random"  # their default partitioners

_LOG = logging.getLogger("librdkafka")
_BY_UNDERLYING = object()


class Feed:
    """A producer. Settings have underscores for dots."""

    def __init__(self, broker, prefix, partitioner=JAVA, **settings):
        settings = {name.replace("_", "."): value for name, value in settings.items()}
        usual = {"bootstrap.servers": str(broker), "enable.idempotence": True, "linger.ms": 0}
        self.producer = Producer(usual | {"partitioner": partitioner} | settings, logger=_LOG)
        self.prefix, self._failures = prefix, []

    def send(self, *events, key=_BY_UNDERLYING, flush=True, **options):
        """One record for each, to its topic."""
        for event in events:
            topic, underlying = route(wire.decode_event(line(event)), {})
            self.write(topic, line(event), underlying if key is _BY_UNDERLYING else key, **options)
        return self.flush() if flush else self

    def write(self, topic, value, key=None, **options):
        self.producer.produce(f"{self.prefix}.{topic}", value, key, callback=self._note, **options)
        return self

    def flush(self):
        assert self.producer.flush(120) == 0 and self._failures == []
        return self

    def _note(self, error, _):
        self._failures += [error] if error else []


class Admin:
    """The platform team."""

    def __init__(self, broker):
        self.client = AdminClient({"bootstrap.servers": str(broker)}, logger=_LOG)

    def create(self, topic, partitions=1, replicas=1, settings=None):
        _all(
            self.client.create_topics(
                [NewTopic(topic, partitions, replicas, config=settings or {})]
            )
        )
        wait_until(lambda: len(self.partitions(topic)) == partitions, f"{topic} to be made")

    def delete(self, topic):
        _all(self.client.delete_topics([topic]))
        wait_until(lambda: not self.partitions(topic), f"{topic} to go")

    def grow(self, topics, count):
        _all(self.client.create_partitions([NewPartitions(topic, count) for topic in topics]))
        wait_until(lambda: all(len(self.partitions(t)) == count for t in topics), "partitions")

    def expire(self, topic):
        """Deletes every record, as retention would."""
        _all(
            self.client.delete_records(
                [TopicPartition(topic, n, -1) for n in self.partitions(topic)]
            )
        )

    def partitions(self, topic):
        found = self.topics().get(topic)
        return found.partitions if found else {}

    def topics(self):
        return self.client.list_topics(timeout=30).topics

    def settings(self, topic):
        [entries] = _all(self.client.describe_configs([ConfigResource("topic", topic)]))
        return {name: entry.value for name, entry in entries.items()}

    def add_user(self, name, password):
        credential = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        change = UserScramCredentialUpsertion(name, credential, password.encode())
        _all(self.client.alter_user_scram_credentials([change]))

    def provide(self, needs):
        """The topics of `fatfinger topics --format json`, and then its ACLs."""
        topics = [
            NewTopic(t["name"], t["partitions"], t["replicas"], config=t["settings"])
            for t in needs["topics"]
        ]
        _all(self.client.create_topics(topics))
        acls = [_binding(acl, op) for acl in needs["acls"] for op in acl["operations"]]
        _all(self.client.create_acls(acls))


def _binding(acl, operation):
    return AclBinding(
        ResourceType[acl["resource"].upper().replace("-", "_")],
        acl["name"],
        ResourcePatternType.PREFIXED if acl["prefixed"] else ResourcePatternType.LITERAL,
        acl["principal"],
        "*",
        AclOperation[operation.upper().replace("DESCRIBECONFIGS", "DESCRIBE_CONFIGS")],
        AclPermissionType.ALLOW,
    )


def _all(futures):
    return [future.result(90) for future in futures.values()]
