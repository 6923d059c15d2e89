"""What the broker must provide under one prefix: the topics, their settings, and each program's
rights. The daemon makes and checks these, and `fatfinger topics` prints them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from ..topic_names import (
    AFTERMATH,
    ALERTS,
    CONTROL,
    INPUTS,
    REJECTED,
    RETRACTIONS,
    RULINGS,
    SME,
    SME_STATE,
    STATE,
    VERDICTS,
)

DEFAULT_PARTITIONS = 4
DEFAULT_REPLICAS = 3
HINT = "`fatfinger topics` prints the topics, settings and ACLs that are needed"

# Partition n of each of these belongs to one worker, so their counts must be equal.
IN_STEP = (*INPUTS, STATE)
OUTPUTS = (VERDICTS, ALERTS, REJECTED, AFTERMATH)
SINGLE = (SME, SME_STATE)
TOPICS = (*IN_STEP, *OUTPUTS, RULINGS, *SINGLE)
DESKS_OWN = (RETRACTIONS,)  # the desk makes it when it first needs it, and can do without

Role = Literal["worker", "publisher", "desk"]


class Right(NamedTuple):
    """Each of Read, Write and Delete brings Describe with it."""

    resource: Literal["topic", "group", "transactional-id"]
    name: str
    operations: tuple[str, ...]
    prefixed: bool = False


def required_settings(name: str) -> dict[str, str]:
    if name == STATE:  # the daemon deletes what a newer checkpoint has replaced; nothing else may
        return {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
    # Records are keyed by underlying, so compaction would keep one for each.
    return {"cleanup.policy": "compact" if name == SME_STATE else "delete"}


def advised_settings(name: str, replicas: int) -> dict[str, str]:
    settings = {"min.insync.replicas": "2"} if replicas >= 3 else {}
    # Retention goes by this timestamp, and so does the age of a peer's message. Left to the
    # producer, a historic one has a record expire at once.
    if name in (*INPUTS, SME):
        settings["message.timestamp.type"] = "LogAppendTime"
    return settings


def optional_settings(name: str) -> dict[str, str]:
    """Small segments free disk sooner. Managed services often refuse them."""
    size = {STATE: 64 << 20, SME_STATE: 16 << 20}.get(name)
    return {"segment.bytes": str(size)} if size else {}


def rights(role: Role, prefix: str, peer_topics: Iterable[str] = ()) -> list[Right]:
    def topics(names: Iterable[str], *operations: str) -> list[Right]:
        return [Right("topic", f"{prefix}.{name}", operations) for name in names]

    if role == "publisher":
        return [*topics(INPUTS, "Write"), Right("group", f"{prefix}.watch", ("Read",))]
    if role == "desk":
        return [
            *topics((VERDICTS, AFTERMATH, SME), "Read"),
            *topics((CONTROL, *DESKS_OWN), "Write"),
            *topics((RULINGS,), "Read", "Write"),  # its place is kept as an offset in this topic
            Right("group", f"{prefix}.desk.", ("Read",), prefixed=True),
            Right("transactional-id", f"{prefix}.desk.", ("Write",), prefixed=True),
        ]
    return [
        *topics((name for name in INPUTS if name != CONTROL), "Read", "DescribeConfigs"),
        *topics((CONTROL, VERDICTS, ALERTS, *SINGLE), "Read", "Write", "DescribeConfigs"),
        *topics((REJECTED, AFTERMATH), "Write", "DescribeConfigs"),
        *topics((STATE,), "Read", "Write", "Delete", "DescribeConfigs"),
        *topics((RULINGS,), "Describe"),
        *(Right("topic", topic, ("Write",)) for topic in peer_topics),
        Right("group", f"{prefix}.workers", ("Read",)),
        Right("group", f"{prefix}.sme", ("Read",)),
        Right("transactional-id", f"{prefix}.workers.", ("Write",), prefixed=True),
        Right("transactional-id", f"{prefix}.sme", ("Write",)),
    ]
