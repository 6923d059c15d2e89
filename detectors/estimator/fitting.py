"""A line or a parabola through a few points, some of which may be wrong."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from math import sqrt
from typing import NamedTuple

import numpy as np

from ...models.compiled import FloatTable, Loop, Out, Table, helper
from .ladder import HIGH, LOW, POINT_WIDTH, USED, X, Y


class Point(NamedTuple):
    """The first columns of a table of points."""

    x: float
    y: float
    low: float
    high: float


class Curve(NamedTuple):
    level: float
    slope: float = 0.0
    bend: float = 0.0

    def at(self, x: float) -> float:
        return self.level + x * (self.slope + x * self.bend)


class Fit(NamedTuple):
    curve: Curve
    agreeing: list[int]  # positions of the points that it rests on
    scatter: float  # how far they lie from it


def fit_table(points: FloatTable, bends: bool) -> tuple[float, float, float, float] | None:
    """The level, slope, bend and scatter, or None unless most points agree on one curve. They
    must be in order of x and all marked as used, and those that disagree lose the mark."""
    all_agree, fit = _least_squares(points, bends)
    if all_agree:
        return fit
    found = _consensus(_picks(len(points), bends), points)
    return _least_squares(points, bends)[1] if found else None


def robust_fit(points: Sequence[Point], *, bends: bool) -> Fit | None:
    """`fit_table`, for points that are objects."""
    table = np.ones((len(points), POINT_WIDTH))
    table[:, :USED] = points
    fit = fit_table(table, bends)
    agreeing = table[:, USED].nonzero()[0].tolist()
    return fit and Fit(Curve(*fit[:3]), agreeing, fit[3])


@Loop
def _least_squares(
    points: FloatTable, bends: bool
) -> tuple[bool, tuple[float, float, float, float]]:
    """In which near points and tight quotes count most. It also says whether all agree."""
    count, first, last = 0, 0.0, 0.0
    for n in range(len(points)):
        if points[n, USED]:
            count, first, last = count + 1, first if count else points[n, X], points[n, X]
    step = (last - first) / count if last > first else 1.0
    # Polynomials that are orthogonal under these weights need no equations solved.
    total = sum_x = sum_y = 0.0
    for n in range(len(points)):
        weight = _weight(points, n, step)
        total += weight
        sum_x += weight * points[n, X]
        sum_y += weight * points[n, Y]
    centre, level = sum_x / total, sum_y / total
    m2 = m3 = m4 = y1 = y2 = yy = 0.0
    for n in range(len(points)):
        x, y, weight = points[n, X] - centre, points[n, Y] - level, _weight(points, n, step) / total
        square = weight * x * x
        m2, m3, m4 = m2 + square, m3 + square * x, m4 + square * x * x
        y1, y2, yy = y1 + weight * x * y, y2 + square * y, yy + weight * y * y
    slope = bend = left = 0.0
    if count > 1 and m2 > 0:
        slope, skew = y1 / m2, m3 / m2
        left, norm = yy - slope * y1, m4 - m3 * skew - m2 * m2
        # A parabola is not to be trusted beyond its points, nor through only a few.
        if bends and count >= 5 and first <= 0 <= last and norm > 0:
            bend = (y2 - skew * y1) / norm
            left -= bend * bend * norm
        slope, level = slope - bend * skew, level - bend * m2
        level, slope = level - centre * (slope - bend * centre), slope - 2 * bend * centre
    all_agree = True
    for n in range(len(points)):
        x = points[n, X]
        all_agree &= points[n, LOW] <= level + x * (slope + x * bend) <= points[n, HIGH]
    return all_agree, (level, slope, bend, sqrt(max(left, 0.0)))


@helper
def _weight(points: FloatTable, n: int, step: float) -> float:
    looseness = (points[n, HIGH] - points[n, LOW] + 1e-9) * (abs(points[n, X]) + step)
    return points[n, USED] / (looseness * looseness)


@cache
def _picks(count: int, bends: bool) -> Table:
    """Each choice of points to draw a curve through: how many, and which."""
    most = 1 + (count >= 3) + (bends and count >= 6)
    picks = (pick for n in range(most) for pick in combinations(range(count), n + 1))
    return np.array([(len(pick), *pick, 0, 0)[:4] for pick in picks], np.int64)


@Loop
def _consensus(picks: Table, points: Out[FloatTable]) -> bool:
    """Marks the most points that agree with one of these curves, if they are a majority. A curve
    must gain more than a point for each extra one that it is drawn through."""
    best, chosen = -1.0, -1
    for pick in range(len(picks)):
        count, misses = 0, 0.0
        for n in range(len(points)):
            y = _drawn_through(picks, pick, points, points[n, X])
            if points[n, LOW] <= y <= points[n, HIGH]:
                count += 1
                misses += abs(y - points[n, Y]) / (points[n, HIGH] - points[n, LOW] + 1e-9)
        score = count - 0.1 * (misses / len(points)) - 1.2 * (picks[pick, 0] - 1)
        if 2 * count > len(points) and score > best:
            best, chosen = score, pick
    if chosen >= 0:
        for n in range(len(points)):
            y = _drawn_through(picks, chosen, points, points[n, X])
            points[n, USED] = points[n, LOW] <= y <= points[n, HIGH]
    return chosen >= 0


@helper
def _drawn_through(picks: Table, pick: int, points: FloatTable, x: float) -> float:
    """Lagrange's form."""
    y = 0.0
    for one in range(1, picks[pick, 0] + 1):
        term, own = points[picks[pick, one], Y], points[picks[pick, one], X]
        for other in range(1, picks[pick, 0] + 1):
            if other != one:
                theirs = points[picks[pick, other], X]
                term = term * (theirs - x) / (theirs - own)
        y += term
    return y
