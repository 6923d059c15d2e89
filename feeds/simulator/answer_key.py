"""What a correct judge must say of each planted trade."""

from decimal import Decimal

from msgspec import Struct

from ...models.events import Side
from ...models.verdicts import Basis, Finding, Ground


class Planted(Struct, tag="planted", frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """The fields after `alert` are those of the final verdict. None makes no claim."""

    id: str
    fault: str
    alert: bool
    finding: Finding
    side: Side | None = None
    tp: Decimal | None = None
    tp_basis: Basis | None = None
    provisional: bool | None = None
    grounds: tuple[Ground, ...] = ()
    own_motion_only: bool = False
    cancelled: bool = False
    action: str | None = None  # of the Obvious remedy
    value: Decimal | None = None  # the model's price, where the market showed none
