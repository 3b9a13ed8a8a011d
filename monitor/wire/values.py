"""Readers of single fields. Each names the field in its error."""

from decimal import Decimal
from typing import Final

from monitor.auction.exact import from_text, from_whole
from monitor.auction.messages import ABSENT
from monitor.errors import MalformedError
from monitor.wire.times import Instant

MAX_ID_LENGTH: Final = 256
_MAX_WHOLE_HIGH: Final = 2**31  # the top half of 2**63, which is too large for a quick comparison
_MAX_ID_NUMBER: Final[int] = 10**MAX_ID_LENGTH
_CACHE_SIZE: Final = 1 << 16

# Prices and sizes repeat. Sharing one integer saves both the parsing and a resting order's memory.
# Only those above zero are kept, so one that is found needs no comparing.
_numbers: Final[dict[object, int]] = {}


def number(value: object, field: str) -> int:
    """A price or a quantity, from text, an integer or a `Decimal`."""
    return _known(value) or _read_number(value, field)


def _known(value: object) -> int:
    """Zero if it is not."""
    if isinstance(value, str) or (isinstance(value, int) and not isinstance(value, bool)):
        return _numbers.get(value, 0)
    return 0


def _read_number(value: object, field: str) -> int:
    if isinstance(value, float):
        raise MalformedError(f"`{field}` is a binary float, which is not exact")
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise _wrong(value, field, "a number")
    try:
        units = from_whole(value) if isinstance(value, int) else from_text(str(value))
    except MalformedError as error:
        raise MalformedError(f"`{field}`: {error}") from None
    if units > 0 and not isinstance(value, Decimal):
        if len(_numbers) >= _CACHE_SIZE:
            _numbers.clear()
        _numbers[value] = units
    return units


def positive(value: object, field: str) -> int:
    if known := _known(value):
        return known
    units = _read_number(value, field)
    if units <= 0:
        raise MalformedError(f"`{field}` must be above zero")
    return units


def size(value: object, field: str) -> int:
    """A quantity that may be zero. A trade of nothing is the exchange's fault, not bad input."""
    if known := _known(value):
        return known
    units = _read_number(value, field)
    if units < 0:
        raise MalformedError(f"`{field}` must not be negative")
    return units


def identifier(value: object, field: str) -> str:
    """An id, a symbol or an account: 7 and "7" are the same."""
    if isinstance(value, str):
        if 0 < len(value) <= MAX_ID_LENGTH:
            return value
    elif isinstance(value, int) and not isinstance(value, bool):
        if -_MAX_ID_NUMBER < value < _MAX_ID_NUMBER:
            return str(value)
    else:
        raise _wrong(value, field, "text or an integer")
    raise MalformedError(f"`{field}` must have 1 to {MAX_ID_LENGTH} characters")


def whole(value: object, field: str) -> int:
    """An optional sequence number or timestamp."""
    if value is None:
        return ABSENT
    if isinstance(value, int) and not isinstance(value, bool):
        result = value
    elif isinstance(value, str) and len(value) < 20 and value.isascii() and value.isdigit():
        result = int(value)
    elif (
        isinstance(value, Decimal)
        and value.is_finite()
        and -1 < value.adjusted() < 15
        and value == int(value)
    ):
        result = int(value)  # such as 7.0; a longer one has been through a float and lost digits
    elif isinstance(value, Instant):
        result = value.ns
    else:
        raise _wrong(value, field, "a whole number")
    if result < 0 or result >> 32 >= _MAX_WHOLE_HIGH:
        raise MalformedError(f"`{field}` must be from 0 to 2^63 - 1")
    return result


def flag(value: object, field: str) -> bool:
    if value is None or isinstance(value, bool):
        return value is True
    raise _wrong(value, field, "true or false")


def _wrong(value: object, field: str, wanted: str) -> MalformedError:
    if value is None:
        return MalformedError(f"`{field}` is missing")
    is_short = isinstance(value, str | bool | Decimal | float)
    shown = f"{str(value)[:40]!r}" if is_short else f"of type {type(value).__name__}"
    return MalformedError(f"`{field}` must be {wanted}, but is {shown}")


def is_bid(side: object) -> bool:
    if isinstance(side, str) and side in ("buy", "sell"):
        return side == "buy"
    raise MalformedError(f'`side` must be "buy" or "sell", not {identifier(side, "side")!r}')


def optional_id(value: object, field: str) -> str:
    if value is None or (isinstance(value, str) and not value):
        return ""
    return identifier(value, field)
