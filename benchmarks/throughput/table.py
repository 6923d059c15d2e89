"""The figures, and whether each meets its target."""

from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from fatfinger.feeds.simulator import Plan
from fatfinger.feeds.simulator.plan import Faults


@dataclass(frozen=True)
class Sizes:
    """`scale` shrinks every tape, for a trial of the benchmark itself."""

    runs: int = 3
    scale: float = 1

    def plan(self, events: int, series: int = 100_000, **more: object) -> Plan:
        counts = {"events": round(events * self.scale), "series": round(series * self.scale)}
        return Plan(**{"seed": 1, "faults": Faults.PLAIN} | counts | more)

    @property
    def main(self) -> Plan:
        return self.plan(6_000_000)

    @property
    def burst(self) -> Plan:
        return self.plan(200_000, faults=Faults.BURST)


class Figure(NamedTuple):
    measure: str
    runs: list[float]
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        middle, target, met = median(self.runs), "", ""
        if self.at_least is not None:
            target, met = f">= {self.at_least:,g}", "met" if middle >= self.at_least else "MISSED"
        if self.at_most is not None:
            target, met = f"<= {self.at_most:,g}", "met" if middle <= self.at_most else "MISSED"
        spread = f"{_text(min(self.runs))} to {_text(max(self.runs))}" * (len(self.runs) > 1)
        return row(self.measure, f"{_text(middle)} {self.unit}", spread, f"{target} {met}")


def row(measure: str, figure: str, spread: str, target: str) -> str:
    return f"{measure:<54} {figure:<20} {spread:<24} {target}".rstrip()


def ratios(ours: list[float], theirs: list[float]) -> list[float]:
    """Run by run, since the two of a pair were taken one after the other."""
    return [a / b for a, b in zip(ours, theirs, strict=True)]


def _text(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"
