"""Short ways to make errors, reports and peer messages."""

import hashlib
import hmac
import json
import time
from decimal import Decimal

from fatfinger.detectors.sme.statistics import Brief
from fatfinger.models import wire
from fatfinger.models.events import PeerReport
from fatfinger.models.sme import SmeChange
from fatfinger.models.times import Time, day_of, iso
from support.tape import when

SECRET = "a-secret-made-up-for-these-tests-only"


def error(moment, size, name=None, price="1.00", **more):
    """An Obvious Error. Above 1,000 contracts, each carries $90 of penalty."""
    ts = Time(when(moment))
    usual = {"revision": 1, "underlying": "ABC", "finding": "obvious"}
    day = day_of(ts)
    return Brief(
        id=name or f"T{ts}", ts=ts, day=day, price=Decimal(price), size=size, **usual | more
    )


def report(start, end, venue="CBOE", ts=None, penalty=0, contracts=0, notional=0, transactions=0):
    times = when(end if ts is None else ts), venue, when(start), when(end)
    return PeerReport(*times, Decimal(penalty), contracts, Decimal(notional), transactions)


def changes(records):
    return [record for record in records if isinstance(record, SmeChange)]


def states(records):
    return [change.state for change in changes(records)]


def totals(start, end, venue="CBOE", ts=None, **figures):
    """An item of a peer message."""
    plain = wire.to_plain(report(start, end, venue, ts, **figures))
    return plain | {"type": "sme_totals"}


def message(*items, sender="CBOE", to="PHLX", secret=SECRET, sent=None, **altered):
    """Made as the protocol's page says, with none of the product's code."""
    sent, body = iso(sent or time.time_ns()), json.dumps({"items": items})
    text = f"fatfinger-peer-v1\n{sender}\n{to}\n{sent}\n{body}"
    signature = hmac.new(secret.encode(), text.encode(), hashlib.sha256).hexdigest()
    fields = {"type": "peer_message", "version": 1, "from": sender, "to": to, "sent": sent}
    return json.dumps(fields | {"body": body, "signature": signature} | altered).encode()


def of_type(records, kind):
    return [record for record in records if record.get("type") == kind]
