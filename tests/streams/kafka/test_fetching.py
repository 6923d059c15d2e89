"""Our reading of a fetch is held to aiokafka's own, on what aiokafka wrote."""

import pytest
from aiokafka import TopicPartition
from aiokafka.errors import CorruptRecordException
from aiokafka.protocol import fetch
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.memory_records import MemoryRecords

from fatfinger.streams.kafka.private.checksums import sound_batches
from fatfinger.streams.kafka.private.fetch_link import answers
from fatfinger.streams.kafka.private.whole_batches import committed_records

WHERE = TopicPartition("quotes", 0)


def batch(offset, *values):
    builder = DefaultRecordBatchBuilder(2, 0, 0, -1, -1, -1, 1 << 20)
    for n, value in enumerate(values):
        builder.append(n, 1, None, value, [])
    return offset.to_bytes(8) + bytes(builder.build())[8:]


BATCHES = batch(0, b"a quote", b"the next") + batch(2, b"another")


def are_whole(data):
    return sound_batches(memoryview(data)) is not None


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


def test_a_damaged_fetch_is_left_for_aiokafka_to_refuse():
    with pytest.raises(CorruptRecordException):
        committed_records(WHERE, memoryview(BATCHES.replace(b"another", b"Another")), [], 0)


@pytest.mark.parametrize(
    ("size", "values", "end"),
    [(None, [b"the next", b"another"], 3), (-5, [b"the next"], 2), (70, [], 1), (20, [], 1)],
)
def test_records_run_from_the_offset_to_the_last_whole_batch(size, values, end):
    records, reached = committed_records(WHERE, memoryview(BATCHES)[:size], [], 1)
    assert ([record.value for record in records], reached) == (values, end)


@pytest.mark.parametrize("version", range(4, 12))
def test_every_version_of_an_answer_is_read(version):
    def part(number, error, aborted, data):
        start, replica = [7] * (version >= 5), [-1] * (version >= 11)
        return number, error, 90, 80, *start, aborted, *replica, data

    topics = [("é", [part(0, 0, [(5, 6)], BATCHES), part(3, 6, None, None)]), ("b", [])]
    response = getattr(fetch, f"FetchResponse_v{version}")(0, *[0, 0] * (version >= 7), topics)
    assert list(answers(memoryview(response.encode()), version)) == [
        (("é", 0), 0, 90, 80, [(5, 6)], BATCHES),
        (("é", 3), 6, 90, 80, [], b""),
    ]


def test_aiokafka_asks_for_no_version_that_we_cannot_read():
    worded = fetch.FetchRequest(0, 1, 1, 1, []).prepare({1: (0, 99)})
    assert worded.API_VERSION == 11
