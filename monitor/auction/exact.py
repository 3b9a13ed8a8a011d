"""Exact numbers: every price and quantity is an integer count of 10**-18."""

import re
from typing import Final

from monitor.errors import MalformedError

PLACES: Final = 18
ONE: Final[int] = 10**18
MAX_WHOLE_DIGITS: Final = 30
MAX_TEXT: Final = 100
# Beyond every number that can be read: a market order's limit, as in the paper.
INFINITY: Final[int] = 10**60

_BOUND: Final[int] = 10**48
_DECIMAL: Final = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]{1,3}))?")
# A flood of findings says the same few numbers over and over, and each takes a long division.
_TEXTS: Final[dict[int, str]] = {}
_MAX_TEXTS: Final = 4096


def from_whole(value: int) -> int:
    units = value * ONE
    if not -_BOUND < units < _BOUND:
        raise MalformedError(f"a number has more than {MAX_WHOLE_DIGITS} digits before the point")
    return units


def from_text(text: str) -> int:
    """Read a decimal such as ``101.25`` or ``1e-8``. Never rounds: it refuses instead."""
    if len(text) > MAX_TEXT:
        raise MalformedError(f"a number is longer than {MAX_TEXT} characters")
    found = _DECIMAL.fullmatch(text)
    if found is None or not (found[2] or found[3]):
        raise MalformedError(f"{text!r} is not a decimal number with an exponent under 1000")
    fraction: str = found[3] or ""
    units: int = int(found[2] + fraction)
    shift = PLACES - len(fraction) + int(found[4] or "0")
    if shift >= 0:
        units *= 10**shift
    else:
        units, lost = divmod(units, 10**-shift)
        if lost:
            raise MalformedError(f"{text} has more than {PLACES} decimal places")
    if units >= _BOUND:
        raise MalformedError(f"{text} has more than {MAX_WHOLE_DIGITS} digits before the point")
    return -units if found[1] == "-" else units


def to_text(units: int) -> str:
    """The shortest plain decimal that reads back as ``units``."""
    text = _TEXTS.get(units)
    if text is None:
        if len(_TEXTS) >= _MAX_TEXTS:
            _TEXTS.clear()
        text = _TEXTS[units] = _written(units)
    return text


def _written(units: int) -> str:
    size = abs(units)
    text = str(size // ONE)
    fraction = size % ONE
    if fraction:
        text += "." + str(fraction).zfill(PLACES).rstrip("0")
    return "-" + text if units < 0 else text
