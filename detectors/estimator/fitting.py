"""A line or a parabola through a few points, some of which may be wrong."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Point(NamedTuple):
    x: float  # the series being estimated is at 0
    y: float
    low: float  # a curve between `low` and `high` agrees with the point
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


def robust_fit(points: Sequence[Point], *, bends: bool) -> Fit | None:
    """Points in order of x. None unless most of them agree on one curve."""
    fit = _fit(points, list(range(len(points))), bends)
    if all(p.low <= fit.curve.at(p.x) <= p.high for p in points):
        return fit
    agreeing = _consensus(points, bends)
    return _fit(points, agreeing, bends) if agreeing else None


def _fit(points: Sequence[Point], agreeing: list[int], bends: bool) -> Fit:
    """Least squares, in which near points and tight quotes count most."""
    used = [points[n] for n in agreeing]
    first, last = used[0].x, used[-1].x
    step = (last - first) / len(used) or 1.0
    weights = [((p.high - p.low + 1e-9) * (abs(p.x) + step)) ** -2 for p in used]
    # Polynomials that are orthogonal under these weights need no equations solved.
    total = sum_x = sum_y = 0.0
    for weight, (x, y, _, _) in zip(weights, used, strict=True):
        total, sum_x, sum_y = total + weight, sum_x + weight * x, sum_y + weight * y
    centre, level = sum_x / total, sum_y / total
    m2 = m3 = m4 = y1 = y2 = yy = 0.0
    for weight, (x, y, _, _) in zip(weights, used, strict=True):
        x, y, weight = x - centre, y - level, weight / total
        square = weight * x * x
        m2, m3, m4 = m2 + square, m3 + square * x, m4 + square * x * x
        y1, y2, yy = y1 + weight * x * y, y2 + square * y, yy + weight * y * y
    if len(used) == 1 or m2 <= 0:
        return Fit(Curve(level), agreeing, 0.0)
    slope, skew, bend = y1 / m2, m3 / m2, 0.0
    left = yy - slope * y1
    # A parabola is not to be trusted beyond its points, nor through only a few.
    if bends and len(used) >= 5 and first <= 0 <= last and (norm := m4 - m3 * skew - m2 * m2) > 0:
        bend = (y2 - skew * y1) / norm
        left -= bend * bend * norm
    slope, level = slope - bend * skew, level - bend * m2
    curve = Curve(level - centre * (slope - bend * centre), slope - 2 * bend * centre, bend)
    return Fit(curve, agreeing, max(left, 0.0) ** 0.5)


def _consensus(points: Sequence[Point], bends: bool) -> list[int]:
    """The most points that agree with a curve drawn through some of them. Every choice is tried,
    and a curve must gain more than a point for each extra one that it is drawn through."""
    x, y, low, high = np.array(points).T
    apart = x[:, None] - x
    best, agreeing = -1.0, []
    for through in (1, 2, 3)[: 1 + (len(x) >= 3) + (bends and len(x) >= 6)]:
        picks = _picks(len(x), through)
        curves = np.zeros((len(picks), len(x)))
        for n in range(through):  # Lagrange's form
            term = y[picks[:, n], None]
            for other in set(range(through)) - {n}:
                term = term * apart[picks[:, other]] / apart[picks[:, other], picks[:, n], None]
            curves += term
        agrees = (low <= curves) & (curves <= high)
        misses = np.where(agrees, np.abs(curves - y) / (high - low + 1e-9), 0).mean(axis=1)
        counts = agrees.sum(axis=1)
        scores = np.where(2 * counts > len(x), counts - 0.1 * misses - 1.2 * (through - 1), -1)
        if scores[top := scores.argmax()] > best:
            best, agreeing = scores[top], np.flatnonzero(agrees[top]).tolist()
    return agreeing


@cache
def _picks(count: int, through: int) -> NDArray:
    return np.array(list(combinations(range(count), through)))
