"""Checks at a worker's start that the broker is set up as `layout` says."""

import asyncio
import logging
from collections.abc import Iterable, Iterator
from typing import Any

from aiokafka import errors

from ...models.errors import UsageError
from ..records import MAX_RECORD
from ..topic_names import SME_STATE
from . import layout
from .connection import KafkaSettings, UnreachableError
from .layout import HINT
from .private.metadata import Described, coordinator_error, describe
from .topics import administering, existing, settings_of

log = logging.getLogger(__name__)

DENIED = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
    errors.ClusterAuthorizationFailedError,
)
_KEEPS_ALL = {"retention.ms": "-1", "retention.bytes": "-1"}
_NEVER_REACHED = 1 << 60  # some platforms write "no limit" as the greatest number
_RISKY = {
    "min.insync.replicas": ("1", "a topic can lose records when a broker fails"),
    "message.timestamp.type": ("CreateTime", "a topic's records expire by their sender's clock"),
}
_TRIES = 20


def denial(error: BaseException) -> UsageError:
    """For one of `DENIED`, met while running."""
    return UsageError(f"a right is missing: {error}; {HINT}")


async def preflight(kafka: KafkaSettings, peer_topics: Iterable[str] = ()) -> dict[str, Described]:
    """Returns the topics, or raises `UsageError` with all that is wrong."""
    async with administering(kafka) as admin:
        needed = layout.rights("worker", kafka.prefix, peer_topics)
        if missing := await _missing_rights(admin, needed):
            raise UsageError(f"these rights are missing: {'; '.join(missing)}. {HINT}")
        topics, shown = await _topics_and_settings(admin, kafka)
    faults = []
    for name, topic in topics.items():
        if settings := shown.get(kafka.topic(name)):
            faults += (f"{kafka.topic(name)} has {fault}" for fault in faults_in(name, settings))
            for setting, value in layout.advised_settings(name, topic.replicas).items():
                if settings.get(setting) == _RISKY[setting][0]:
                    about = {"topic": kafka.topic(name), "cure": f"set {setting}={value}"}
                    log.warning(_RISKY[setting][1], extra=about)
    if faults:
        raise UsageError(f"{'; '.join(faults)}. {HINT}")
    return topics


async def _topics_and_settings(
    admin: Any, kafka: KafkaSettings
) -> tuple[dict[str, Described], dict[str, dict[str, str]]]:
    """The broker that is asked may be down, or may not yet have heard of a new topic."""
    cause = "some are missing"
    for _ in range(_TRIES):
        try:
            if len(topics := await existing(admin, kafka, layout.TOPICS)) == len(layout.TOPICS):
                return topics, await settings_of(admin, "topic", [*map(kafka.topic, topics)])
        except errors.KafkaError as error:
            cause = str(error)
        await asyncio.sleep(0.1)
    raise UnreachableError(f"cannot read the settings of the topics {kafka.prefix}.*: {cause}")


async def _missing_rights(admin: Any, needed: list[layout.Right]) -> list[str]:
    """Of a group or an id the broker says only whether we may describe it. Anything more that is
    missing shows on first use."""
    topics = await describe(admin, [right.name for right in needed if right.resource == "topic"])
    missing = []
    for resource, name, operations, prefixed in needed:
        if resource != "topic":
            error = await coordinator_error(admin, name + "0" * prefixed, resource != "group")
            lacking = operations if error in DENIED else ()
        else:  # a peer's topic may be made later
            allowed = topics[name].allowed if name in topics else None
            lacking = [] if allowed is None else [op for op in operations if op not in allowed]
        if lacking:
            missing.append(f"{' and '.join(lacking)} on the {resource} {name}{'*' * prefixed}")
    return missing


def faults_in(name: str, settings: dict[str, str]) -> Iterator[str]:
    unlimited = (key for key in _KEEPS_ALL if int(settings.get(key) or 0) >= _NEVER_REACHED)
    settings = settings | dict.fromkeys(unlimited, "-1")
    required = layout.required_settings(name)
    if name == SME_STATE and _KEEPS_ALL.items() <= settings.items():
        required = {}  # uncompacted it is only longer to read
    for setting, value in required.items():
        if settings.get(setting, value) != value:
            yield f"{setting}={settings[setting]} and needs {setting}={value}"
    limit = int(settings.get("max.message.bytes") or MAX_RECORD)
    if name == layout.STATE and limit < MAX_RECORD:
        yield f"max.message.bytes={limit} and needs at least {MAX_RECORD}"
