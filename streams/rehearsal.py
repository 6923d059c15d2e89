"""Judges a few made-up records before the worker takes any real one, and keeps nothing of them.

Libraries load and cache much on first use. Otherwise the first alerts would wait for that, and
the open is when every series is new and errors are most common.
"""

from ..models import wire
from ..models.batch import Batch
from ..models.decoding.arrow.writer import encode_quotes
from ..models.events import Event
from ..models.times import SECOND, parse_time
from .partitions.partition import Partition, Plan
from .partitions.saving import state_format
from .partitions.transaction import Outbox
from .records import Fetched, Records
from .topic_names import INPUTS, QUOTES, TRADES

_SERIES = 500  # enough lines to be read by the column
_PRICES = ("2.05", "2.10", "3.00", "9.00")  # in a market of 2.00 to 2.10


def rehearse(plan: Plan) -> Outbox:
    """Returns what would have been sent."""
    start = parse_time("2026-03-10T14:00:00Z")
    names = [f"ABC   260417C{n + 1:05d}000" for n in range(_SERIES)]
    quotes = [
        _event(type="quote", ts=start + n, series=name, bid="2.00", ask="2.10")
        for n, name in enumerate(names * 2)
    ]
    trades = [
        _event(type="trade", ts=start + _SERIES, id=price, series=name, price=price, size=1)
        for price, name in zip(_PRICES, names, strict=False)
    ]
    values = {
        QUOTES: [_lines(quotes[:_SERIES]), encode_quotes(Batch.of(quotes[_SERIES:]).quotes[0])],
        TRADES: [_lines(trades)],
    }
    partition = Partition(plan._replace(partitions=1, scratch=None), 0, [], 0)
    for topic in INPUTS:
        own: list[bytes | None] = [*values.get(topic, ())]
        records = Records(0, len(own), list(range(len(own))), own, [0] * len(own))
        partition.receive(Fetched(topic, 0, records, len(own)))
    while partition.advance(0, start / SECOND):
        pass
    outbox, entry = partition.transaction(checkpoint=True)
    state_format.pieces(entry)
    return outbox


def _event(**fields: object) -> Event:
    return wire.event_from_plain(fields)


def _lines(events: list[Event]) -> bytes:
    return b"\n".join(map(wire.encode, events))
