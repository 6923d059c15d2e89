"""The topics under one prefix: how they are found and made."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any

from ...models.errors import UsageError
from ..topic_names import partition_of as partition_of
from . import layout
from .connection import REQUEST_TIMEOUT_MS, KafkaSettings, UnreachableError, connected, why_not
from .layout import DEFAULT_PARTITIONS, HINT

if TYPE_CHECKING:
    from .private.metadata import Described

log = logging.getLogger(__name__)

_ALREADY_EXISTS, _TOO_FEW_BROKERS, _BAD_SETTING, _AGAINST_POLICY = 36, 38, 40, 44
_CREATION_TRIES = 150


@asynccontextmanager
async def administering(kafka: KafkaSettings) -> AsyncIterator[Any]:
    from aiokafka.admin import AIOKafkaAdminClient
    from aiokafka.errors import KafkaError

    client = AIOKafkaAdminClient(**kafka.client_options(), request_timeout_ms=REQUEST_TIMEOUT_MS)
    async with connected(client, kafka) as admin:
        try:  # a refused token lets a client start, knowing of no broker
            await existing(admin, kafka, ())
        except KafkaError as error:
            raise UnreachableError(await why_not(kafka, error)) from None
        yield admin


async def existing(
    admin: Any, kafka: KafkaSettings, names: Iterable[str]
) -> dict[str, "Described"]:
    from .private.metadata import describe

    topics = {kafka.topic(name): name for name in names}
    found = await describe(admin, [*topics])
    return {name: found[topic] for topic, name in topics.items() if topic in found}


async def settings_of(admin: Any, kind: str, names: list[str]) -> dict[str, dict[str, str]]:
    """Of each "topic" or "broker" that lets us see them."""
    from aiokafka.admin.config_resource import ConfigResource

    answers = await admin.describe_configs([ConfigResource(kind, name) for name in names])  # pyright: ignore
    return {
        name: {entry[0]: entry[1] for entry in entries}
        for answer in answers
        for code, _, _, name, entries in answer.resources
        if not code
    }


async def ensure_topics(
    kafka: KafkaSettings, names: tuple[str, ...] | None = None
) -> dict[str, int]:
    """Create those of `names` (by default all) that are missing. Returns their partition counts."""
    from aiokafka.errors import KafkaError

    names, asked, trouble = names or layout.TOPICS, set(), ""
    async with administering(kafka) as admin:
        for _ in range(_CREATION_TRIES):
            found = await existing(admin, kafka, dict.fromkeys((*layout.IN_STEP, *names)))
            partitions = _common_count(kafka, {name: t.partitions for name, t in found.items()})
            if not (waiting := [n for n in names if n not in found or not found[n].led]):
                return {name: found[name].partitions for name in names}
            trouble = "no leader for some partitions of " + ", ".join(map(kafka.topic, waiting))
            if missing := [name for name in waiting if name not in found and name not in asked]:
                try:
                    await _create(admin, kafka, missing, partitions)
                    asked.update(missing)
                except (KafkaError, TimeoutError) as error:  # a broker that has just gone
                    trouble = f"cannot create the topics: {error!r}"
            await asyncio.sleep(0.1)
    raise UnreachableError(trouble)


def _common_count(kafka: KafkaSettings, counts: dict[str, int]) -> int:
    in_step = {kafka.topic(name): counts[name] for name in layout.IN_STEP if name in counts}
    listed = ", ".join(f"{topic} has {count}" for topic, count in in_step.items())
    if len(set(in_step.values())) > 1:
        raise UsageError(
            f"the input topics must have equal partition counts, so that an underlying's quotes "
            f"and trades meet in one worker: {listed}. Make them again, or use another prefix"
        )
    count = next(iter(in_step.values()), kafka.partitions or DEFAULT_PARTITIONS)
    if kafka.partitions not in (None, count):
        raise UsageError(f"{kafka.partitions} partitions were asked for, but {listed}")
    return count


async def _create(admin: Any, kafka: KafkaSettings, names: list[str], partitions: int) -> None:
    """Brokers that are down are not listed, yet can be given replicas. So we ask for three, and
    for fewer only if the cluster says that it is smaller."""
    replicas = kafka.replication or layout.DEFAULT_REPLICAS
    fewest = kafka.replication or await _fewest_replicas(admin)
    extras = 2
    while refused := await _ask_for(admin, kafka, names, partitions, replicas, extras):
        names = [*refused]
        code, reason = refused[names[0]]
        topic = kafka.topic(names[0])
        if code in (_BAD_SETTING, _AGAINST_POLICY) and extras:
            extras -= 1
            log.warning("trying %s with fewer settings; the broker says: %s", topic, reason)
        elif code in (_TOO_FEW_BROKERS, _AGAINST_POLICY) and replicas > fewest:
            replicas, extras = replicas - 1, 2
        else:
            raise UsageError(f"cannot find or create the topic {topic}: {reason}; {HINT}")


async def _fewest_replicas(admin: Any) -> int:
    """A cluster that keeps three copies of its own transaction log has three brokers, even if
    one has never yet been up."""
    brokers = [str(broker["node_id"]) for broker in (await admin.describe_cluster())["brokers"]]
    own = (await settings_of(admin, "broker", brokers[:1])).get(brokers[0], {})
    copies = int(own.get("transaction.state.log.replication.factor") or 1)
    return min(layout.DEFAULT_REPLICAS, max(copies, len(brokers)))


async def _ask_for(
    admin: Any, kafka: KafkaSettings, names: list[str], partitions: int, replicas: int, extras: int
) -> dict[str, tuple[int, str]]:
    """Returns the refusals. `extras` is 2 for every setting, 1 to leave out the optional ones,
    and 0 for only those that are required."""
    from aiokafka.admin import NewTopic
    from aiokafka.errors import for_code

    topics = {}
    for name in names:
        settings = layout.required_settings(name)
        for more in (layout.advised_settings(name, replicas), layout.optional_settings(name))[
            :extras
        ]:
            settings |= more
        count = 1 if name in layout.SINGLE else partitions
        topics[name] = NewTopic(kafka.topic(name), count, replicas, topic_configs=settings)
    answer = await admin.create_topics([*topics.values()])
    errors = {topic: (code, *said) for topic, code, *said in answer.topic_errors}
    refused = {}
    for name in names:
        code, *said = errors[kafka.topic(name)]
        if for_code(code).retriable:
            raise for_code(code)(*said)
        if code not in (0, _ALREADY_EXISTS):
            refused[name] = code, str(said[0] if any(said) else for_code(code).__name__).rstrip(".")
    return refused
