"""Each party's notice of a ruling. It does not name the other, or quote the Official's note."""

from ...models.events import ComplexTrade, Execution, Trade
from ...models.money import dollars
from ...models.symbols import parse_series
from ...models.times import SECOND
from ...models.verdicts import Remedy
from ..records import PROVISIONS, Filing, Notice, PartyRole, Ruling
from .case import Case
from .parties import ROLES, parties_of
from .timeliness import moment_text

_DECIDED = {"affirm": "affirmed", "modify": "modified", "reverse": "reversed"}


def notices(ruling: Ruling, case: Case) -> tuple[Notice, ...]:
    filers = {filing.party: filing.member for filing in case.all(Filing)}
    return tuple(
        Notice(role, party.id or filers.get(role), _text(ruling, role))
        for role in ROLES
        for party in parties_of(ruling.verdict.trade, role)
    )


def remedy_text(remedy: Remedy | Ruling) -> str:
    if remedy.action != "adjust":
        return "is nullified" if remedy.action == "nullify" else "stands"
    prices = ", ".join(dollars(p) for p in remedy.prices or (remedy.price,) if p is not None)
    return f"is adjusted to {prices}" + (" (each leg, in order)" if remedy.prices else "")


def _trade_text(trade: Execution) -> str:
    legs = [trade] if isinstance(trade, Trade) else trade.legs
    return "; ".join(f"{g.size:,} {parse_series(g.series)} at {dollars(g.price)}" for g in legs)


def _text(ruling: Ruling, role: PartyRole) -> str:
    verdict = ruling.verdict
    trade, (paragraph, name) = verdict.trade, PROVISIONS[ruling.provision]
    lines = [
        f"Ruling {ruling.number}: {name}, {paragraph}.",
        f"Trade {trade.id} at {moment_text(trade.ts)}, in which you were the {role}:"
        f" {_trade_text(trade)}.",
    ]
    if ruling.decision:
        lines.append(
            f"The appeal panel has {_DECIDED[ruling.decision]} ruling {ruling.supersedes}."
        )
    else:
        lines.append(ruling.reason + (f" It was {ruling.exchange}." if ruling.exchange else ""))
    if verdict.tp is not None and verdict.tp_basis in ("nbbo", "official") and ruling.as_proposed:
        lines.append(f"The Theoretical Price is {dollars(verdict.tp)}.")
    lines.append(f"The trade {remedy_text(ruling)}.")
    if ruling.action == "nullify" and isinstance(trade, ComplexTrade) and trade.stock:
        lines.append(
            "The stock leg is a matter for its own venue, which must be asked to nullify it."
        )
    if ruling.fee and ruling.fee_party == role:
        lines.append(f"You are assessed the {dollars(ruling.fee)} fee for the appeal, (k)(4).")
    if ruling.appeal_by:
        by = moment_text(ruling.appeal_by - ruling.appeal_by % SECOND)
        lines.append(f"You may appeal in writing. The appeal must be received by {by}.")
        if ruling.appeal_fee:
            lines.append(f"The fee is {dollars(ruling.appeal_fee)} if the ruling is upheld.")
    else:
        lines.append("This ruling cannot be appealed to the Exchange.")
    if ruling.clock == "tape":
        lines.append("This ruling is on a replayed tape, and its times are the tape's.")
    return "\n".join(lines)
