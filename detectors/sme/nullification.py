"""(e)(4): where timely adjustment is not feasible, some or all transactions are nullified."""

from msgspec.structs import replace

from ...models.events import ComplexTrade
from ...models.sme import Nullification
from ...models.times import clock_text
from ...models.verdicts import ERRORS, Reason, Remedy, Verdict


def nullified(verdict: Verdict, criteria: Nullification) -> Verdict:
    """The verdict, nullified if it meets the criteria."""
    if not _selected(verdict, criteria):
        return verdict
    text = f"The exchanges nullify {_described(criteria)}, so this trade is nullified"
    text += " instead." if verdict.obvious and verdict.obvious.action != "nullify" else "."
    if isinstance(verdict.trade, ComplexTrade) and verdict.trade.stock:
        text += " The stock venue must be asked to nullify the stock leg too."
    return replace(
        verdict,
        obvious=verdict.obvious and Remedy("nullify"),
        nullification=Remedy("nullify"),
        reasoning=(*verdict.reasoning, Reason("(e)(4)", text)),
    )


def _selected(verdict: Verdict, criteria: Nullification) -> bool:
    in_error = verdict.finding in ERRORS
    sides = {part.side for part in verdict.legs or (verdict,) if part.finding in ERRORS}
    return (
        not (verdict.cancelled or verdict.nullification)
        and (in_error or criteria.scope == "trades")
        and (not criteria.classes or verdict.underlying in criteria.classes)
        and (criteria.side is None or (in_error and criteria.side in sides))
        and (criteria.start or verdict.ts) <= verdict.ts <= (criteria.end or verdict.ts)
    )


def _described(criteria: Nullification) -> str:
    what = "Obvious Error" if criteria.scope == "errors" else "transaction"
    words = [f"every erroneous {criteria.side}" if criteria.side else f"every {what}"]
    words.append("in this class" if criteria.classes else "in the review period")
    if criteria.start:
        words.append(f"from {clock_text(criteria.start)}")
    if criteria.end:
        words.append(f"until {clock_text(criteria.end)}")
    return " ".join(words)
