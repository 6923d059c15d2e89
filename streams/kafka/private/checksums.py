"""Record batches, checked by the processor's own CRC32C instruction.

aiokafka's check costs as much as decoding the quotes. It is still what refuses a damaged batch.
"""

from struct import Struct

import google_crc32c

_HEADER = Struct(">8xi4xbI")  # a batch's length after that field, its format, and its checksum
_BEFORE_LENGTH_ENDS = 12
_FORMAT = 2


def sound_batches(batches: memoryview) -> list[memoryview] | None:
    """None unless each has the present format and its right checksum. One that is cut short at
    the end is left out."""
    found, at = [], 0
    while at + _HEADER.size <= len(batches):
        length, magic, checksum = _HEADER.unpack_from(batches, at)
        start, at = at, at + _BEFORE_LENGTH_ENDS + length
        if at > len(batches):
            return found
        if magic != _FORMAT or at < start + _HEADER.size or google_crc32c.implementation != "c":
            return None
        if google_crc32c.value(batches[start + _HEADER.size : at]) != checksum:
            return None
        found.append(batches[start:at])
    return found if len(batches) - at < _BEFORE_LENGTH_ENDS else None
