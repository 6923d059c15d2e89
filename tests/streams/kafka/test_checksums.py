"""The quick check is held to aiokafka's own, on batches that aiokafka wrote."""

from types import SimpleNamespace

from aiokafka.errors import CorruptRecordException
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.memory_records import MemoryRecords

from fatfinger.streams.kafka.private.checksums import are_whole, check_quickly


def batch(value):
    builder = DefaultRecordBatchBuilder(2, 0, 0, -1, -1, -1, 1 << 20)
    builder.append(0, 1, None, value, [])
    return bytes(builder.build())


BATCHES = batch(b"a quote") + batch(b"another")


def passes_aiokafkas_check(data):
    records = MemoryRecords(data)
    try:
        while records.has_next():
            if not records.next_batch().validate_crc():
                return False
    except CorruptRecordException:
        return False
    return True


def test_no_damage_passes_that_aiokafka_would_find():
    assert are_whole(BATCHES)
    assert are_whole(BATCHES[:-5])  # as a fetch that reaches its limit ends
    damaged = [
        BATCHES[:at] + bytes([BATCHES[at] ^ bit]) + BATCHES[at + 1 :]
        for at in range(len(BATCHES))
        for bit in (1, 2, 0x40, 0x80)
    ]
    passed = list(filter(are_whole, damaged))  # an offset, for one, has no checksum
    assert len(passed) < len(damaged) / 4
    assert all(map(passes_aiokafkas_check, passed))


async def test_a_damaged_fetch_is_left_for_aiokafka_to_refuse():
    answers = [BATCHES, BATCHES.replace(b"another", b"Another"), BATCHES]

    async def send(node, request):
        return SimpleNamespace(topics=[("quotes", [(0, 0, 9, answers.pop(0)), (1, 0, 9, None)])])

    fetcher = SimpleNamespace(_client=SimpleNamespace(send=send), _check_crcs=True)
    check_quickly(SimpleNamespace(_fetcher=fetcher))
    for checked in (False, True, False):
        await fetcher._client.send(1, FetchRequest(0, 1, 1, 0, []))
        assert fetcher._check_crcs is checked
