"""Which side of a trade was the taker, where the log has not shown both orders enter."""

from monitor.wire.fix import tags, terms
from monitor.wire.fix.deals import MAKER, NEAR_A_LOSS, TAKER, UNTOLD, Fill
from monitor.wire.fix.frames import Fields
from monitor.wire.fix.orders import Order

Side = tuple[Fill, Order]

_LIQUIDITY = {"1": MAKER, "2": TAKER}
_AGGRESSOR = {"N": MAKER, "Y": TAKER}


def role_of(fields: Fields, price: int | None, is_at_resting_price: bool) -> int:
    """What a fill's own report shows."""
    stated = _AGGRESSOR.get(fields.get(tags.AGGRESSOR_INDICATOR, ""), UNTOLD)
    stated = stated or _LIQUIDITY.get(fields.get(tags.LAST_LIQUIDITY_IND, ""), UNTOLD)
    if stated:
        return stated
    is_improved = is_at_resting_price and price is not None
    is_improved = is_improved and terms.limit(fields) not in (None, price)
    return TAKER if is_improved or terms.is_immediate(fields) else UNTOLD


def taker_of(sides: list[Side], latest: str) -> Side | None:
    """`latest` is the last order to enter. Any other that is known was resting, or is a stop."""
    pairs = (sides, sides[::-1])
    shown = [own for own, other in pairs if own[0].role == TAKER or other[0].role == MAKER]
    if len(shown) == 1:
        return shown[0]
    for own in sides:
        if own[1].key == latest or (own[1].is_known() and own[1].is_stop):
            return own
    if any(fill.excuse == NEAR_A_LOSS for fill, _ in sides):
        return None  # the known one may have entered in what was lost
    return next((own for own, other in pairs if other[1].is_known()), None)
