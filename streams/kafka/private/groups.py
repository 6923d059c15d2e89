"""A group's members, which aiokafka's admin client can list and cannot remove."""

from typing import Any

from aiokafka.errors import UnknownMemberIdError, for_code
from aiokafka.protocol.group import LeaveGroupRequest


async def members_named(admin: Any, group: str, client_id: str) -> set[str]:
    (answer,) = await admin.describe_consumer_groups([group])
    (found,) = answer.to_object()["groups"]
    if found["error_code"]:
        raise for_code(found["error_code"])(group)
    return {each["member_id"] for each in found["members"] if each["client_id"] == client_id}


async def remove_member(admin: Any, group: str, member: str) -> None:
    """It need not still be there."""
    coordinator = await admin.find_coordinator(group)
    answer = await admin._client.send(coordinator, LeaveGroupRequest(group, member))
    if answer.error_code not in (0, UnknownMemberIdError.errno):
        raise for_code(answer.error_code)(group)
