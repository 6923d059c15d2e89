"""◆ Records that are one trade: the buyer's fill, the seller's, and the print on the tape.

The first to arrive keeps its id and takes in the others. A package always keeps its own.
"""

from bisect import bisect_left, bisect_right, insort
from decimal import Decimal
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from ....models.events import ComplexTrade, Execution, RecordedNbbo, Trade, span_of
from ....models.times import MINUTE, SECOND

APART = SECOND  # how far the clocks of a drop copy and of the tape may differ
_SAME_MARKET = SECOND // 10  # a print further than this from its fill may have met another market

# What a record gives an account of. Two can be one trade only if they share none of these.
_BUYER, _SELLER, _TAPE = 1, 2, 4
_FILL = _BUYER | _SELLER
_OTHERS = {roles: [n for n in range(1, 7) if not n & roles] for roles in range(1, 7)}


class _Record(Struct, frozen=True, order=True, gc=False):
    first: int
    last: int
    id: str
    price: Decimal
    size: int
    venue: str | None
    marked: bool  # it says that it is a fill, and was not merely taken for one
    coded: bool  # it has a sale condition, as a print from a vendor's tape has
    of_package: bool


class Twins:
    def __init__(self) -> None:
        self.kept_as: dict[str, str] = {}  # the id that a record is judged under, if not its own
        self._others: dict[str, list[str]] = {}
        # By roles and then by series, in order:
        self._waiting: dict[int, dict[str, list[_Record]]] = {roles: {} for roles in _OTHERS}
        self._reach = APART
        self.filled_until: dict[str, int] = {}  # by series: the last fill that awaited its print

    def others(self, trade_id: str) -> list[str]:
        return self._others.get(trade_id, [])

    def join(self, other_id: str, kept_id: str) -> None:
        self.kept_as[other_id] = kept_id
        insort(self._others.setdefault(kept_id, []), other_id)

    def add(self, trade: Execution) -> list[str]:
        """The ids of the earlier records that this one, or each of its legs, is the same as."""
        found, roles = [], _roles(trade)
        for series, record in _records(trade) if roles else ():
            if candidates := self._candidates(series, roles, record):
                _, other, its_roles = min(candidates)
                self._waiting[its_roles][series].remove(other)
                self._wait(series, roles | its_roles, record if record.of_package else other)
                found.append(other.id)
            else:
                self._wait(series, roles, record)
        return found

    def restore(self, trade: Execution, others: list[Execution]) -> None:
        """`add`, for a record whose twins are already known."""
        unplaced = [(*leg, _roles(other)) for other in others for leg in _records(other)]
        for series, record in _records(trade):
            roles = _roles(trade)
            for twin in list(unplaced):
                its_series, other, its_roles = twin
                if its_series == series and not roles & its_roles and _like(record, other):
                    roles |= its_roles
                    unplaced.remove(twin)
            self._wait(series, roles, record)

    def forget(self, trade: Trade) -> None:
        """For one that has no twin."""
        by_series = self._waiting.get(_roles(trade), {})
        waiting = by_series.get(trade.series, [])
        first, last = (find(waiting, trade.ts, key=_start) for find in (bisect_left, bisect_right))
        waiting[first:last] = [record for record in waiting[first:last] if record.id != trade.id]
        if not waiting:
            by_series.pop(trade.series, None)

    def _wait(self, series: str, roles: int, record: _Record) -> None:
        if roles in _OTHERS:
            if not (waiting := self._waiting[roles].get(series)):
                self._waiting[roles][series] = [record]
            elif record.first < waiting[-1].first:
                insort(waiting, record, key=_start)
            else:
                waiting.append(record)
            if record.last > record.first:
                self._reach = APART + MINUTE
            if not roles & _TAPE and record.last > self.filled_until.get(series, 0):
                self.filled_until[series] = record.last

    def _candidates(
        self, series: str, roles: int, record: _Record
    ) -> list[tuple[tuple[int, str], _Record, int]]:
        found = []
        for its_roles in _OTHERS[roles]:
            if waiting := self._waiting[its_roles].get(series):
                first = bisect_left(waiting, record.first - self._reach, key=_start)
                last = bisect_left(waiting, record.last + APART + 1, key=_start)
                for other in waiting[first:last]:
                    two_fills = roles != _TAPE and its_roles != _TAPE
                    if _like(record, other) and _may_join(record, other, two_fills):
                        found.append(((_apart(record, other), other.id), other, its_roles))
        return found


def merged(kept: Execution, other: Execution) -> Execution:
    """One trade under the id of `kept`. The fill knows the parties; the print, the market."""
    assert isinstance(other, Trade)
    if isinstance(kept, ComplexTrade):
        legs = (
            replace(leg, nbbo=leg.nbbo or _nbbo_for(kept, other))
            if (leg.series, leg.price, leg.size) == (other.series, other.price, other.size)
            else leg
            for leg in kept.legs
        )
        return replace(kept, legs=tuple(legs))
    fill, rest = sorted((kept, other), key=lambda t: (_roles(t) == _TAPE, t.ts, t.buyer is None))
    timed = rest if fill.precision != "exact" and rest.precision == "exact" else fill
    coded = rest if rest.condition == "leg" or fill.condition == "unknown" else fill
    return replace(
        fill,
        id=kept.id,
        ts=timed.ts,
        precision=timed.precision,
        order_ts=fill.order_ts and min(fill.order_ts, span_of(timed)[1]),
        venue=fill.venue or rest.venue,
        buyer=fill.buyer or rest.buyer,
        seller=fill.seller or rest.seller,
        nbbo=fill.nbbo or _nbbo_for(timed, rest),
        opening=fill.opening or rest.opening,
        condition=coded.condition,
        condition_code=coded.condition_code,
    )


def _nbbo_for(trade: Execution, record: Trade) -> RecordedNbbo | None:
    """The NBBO on another record of the trade. From another moment it is only a sample."""
    (first, last), (its_first, its_last) = span_of(trade), span_of(record)
    if record.nbbo and max(first - its_last, its_first - last) > _SAME_MARKET:
        return replace(record.nbbo, sampled=True)
    return record.nbbo


def is_fill(trade: Execution) -> bool:
    """Whether it can be the same trade as a print."""
    return bool(_roles(trade) & _FILL)


def _roles(trade: Execution) -> int:
    """0 for a record that is never joined to another. One that names a party may be a fill."""
    if isinstance(trade, ComplexTrade):
        return _FILL if trade.own_fill or (trade.party and trade.venue) else 0
    if trade.own_fill:
        return (_BUYER if trade.buyer else 0) | (_SELLER if trade.seller else 0) or _FILL
    if trade.buyer or trade.seller:
        return _FILL if trade.venue and not _is_coded(trade) else 0
    return 0 if trade.condition == "late" else _TAPE


def _is_coded(trade: Execution) -> bool:
    return isinstance(trade, Trade) and bool(trade.condition_code or trade.condition == "unknown")


def _records(trade: Execution) -> list[tuple[str, _Record]]:
    first, last = span_of(trade)
    name, venue, marked = trade.id, trade.venue, trade.own_fill
    if isinstance(trade, Trade):
        coded = _is_coded(trade)
        record = _Record(first, last, name, trade.price, trade.size, venue, marked, coded, False)
        return [(trade.series, record)]
    return [
        (leg.series, _Record(first, last, name, leg.price, leg.size, venue, marked, False, True))
        for leg in trade.legs
    ]


def _like(one: _Record, other: _Record) -> bool:
    return one.price == other.price and one.size == other.size and _apart(one, other) <= APART


def _may_join(one: _Record, other: _Record, two_fills: bool) -> bool:
    marked = one.marked or other.marked
    if not (one.venue and other.venue):
        return marked and not two_fills
    if two_fills:
        return one.venue == other.venue and one.first == one.last and other.first == other.last
    # Within one source, a trade that names its parties and one that does not are two trades.
    return one.venue == other.venue and (marked or one.coded or other.coded)


def _apart(one: _Record, other: _Record) -> int:
    return max(0, one.first - other.last, other.first - one.last)


_start = attrgetter("first")
