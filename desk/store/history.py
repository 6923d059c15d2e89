"""What is kept about a trade beside its standing verdict."""

from sqlalchemy import select

from ...models.verdicts import Aftermath, Verdict
from ...models.wire import decode_verdict, decoder
from ..audit import Key
from ..desk import View
from .schema import aftermaths, verdicts


def revisions(view: View, key: Key) -> list[tuple[Verdict, int]]:
    """Every verdict on the trade, and when it was stored, in that order."""
    c = verdicts.c
    query = select(c.number, c.body, c.stored_at).where(c.day == key[0], c.id == key[1])
    return [(decode_verdict(body), at) for _, body, at in sorted(view.connection.execute(query))]


def aftermath(view: View, key: Key) -> Aftermath | None:
    c = aftermaths.c
    body = view.connection.scalar(select(c.body).where(c.day == key[0], c.id == key[1]))
    return decoder(Aftermath).decode(body) if body else None
