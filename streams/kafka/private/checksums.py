"""Has an aiokafka consumer's record batches checked by the processor's own CRC32C instruction.

aiokafka's check costs as much as decoding the quotes. It is still what refuses a damaged batch.
"""

from struct import Struct
from typing import Any

import google_crc32c
from aiokafka.protocol.fetch import FetchRequest

_HEADER = Struct(">8xi4xbI")  # a batch's length after that field, its format, and its checksum
_BEFORE_LENGTH_ENDS = 12
_FORMAT = 2


def are_whole(batches: bytes) -> bool:
    """Whether each has the present format and its right checksum. The last may be cut short."""
    view, at = memoryview(batches), 0
    while at + _HEADER.size <= len(view):
        length, magic, checksum = _HEADER.unpack_from(view, at)
        start, at = at + _HEADER.size, at + _BEFORE_LENGTH_ENDS + length
        if at > len(view):
            return True
        if magic != _FORMAT or at < start or google_crc32c.value(view[start:at]) != checksum:
            return False
    return at == len(view) or len(view) - at < _BEFORE_LENGTH_ENDS


class _Client:
    """Stands between a fetcher and its client."""

    def __init__(self, fetcher: Any) -> None:
        self._fetcher, self._client = fetcher, fetcher._client

    def __getattr__(self, name: str) -> Any:
        return getattr(self._client, name)

    async def send(self, node: int, request: Any, **options: Any) -> Any:
        response = await self._client.send(node, request, **options)
        if isinstance(request, FetchRequest):  # the fetcher reads this flag before it next waits
            found = (part[-1] for _, parts in response.topics for part in parts)
            self._fetcher._check_crcs = not all(map(are_whole, filter(None, found)))
        return response


def check_quickly(consumer: Any) -> None:
    """For a started consumer."""
    if google_crc32c.implementation == "c":
        consumer._fetcher._client = _Client(consumer._fetcher)
