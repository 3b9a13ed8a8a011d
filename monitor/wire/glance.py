"""Whose a JSON line is, told at a glance, so that only one of several workers parses it.

A glance can be wrong, as at a torn line. That shows only to the worker that it picks, and the
others have by then passed the line over, so all must begin again.
"""

from typing import Final

from mypy_extensions import i64

from monitor.audit.share import Share
from monitor.wire.values import MAX_ID_LENGTH

ANOTHERS: Final = "\n"  # no line has it in a symbol
_Y: Final = 121
_M: Final = 109
_COLON: Final = 58
_KEY_BYTES: Final = 7  # from the y of `"symbol":` on
_HASH_MASK: Final = (1 << 52) - 1
_QUOTE: Final = 34
_SPACE: Final = 32
_BACKSLASH: Final = 92
_MAX_REMEMBERED: Final = 100_000


class Glance:
    def __init__(self, share: Share) -> None:
        self._share = share
        self._seen: dict[int, str] = {}

    def at(self, line: bytes) -> str:
        """Its symbol if that is this worker's, `ANOTHERS`, or empty if it must be parsed to say."""
        size: i64 = len(line)
        start = _after_key(line, size)
        if start < size and line[start] == _SPACE:
            start += 1
        if start >= size or line[start] != _QUOTE:
            return ""
        end = start + 1
        digest: i64 = 0  # two symbols that share one only make a wrong glance
        while end < size and line[end] != _QUOTE:
            byte: i64 = line[end]
            digest = (digest * 257 + byte) & _HASH_MASK
            end += 1
        known = self._seen.get(digest)
        return self._learn(digest, line[start + 1 : end]) if known is None else known

    def _learn(self, digest: int, written: bytes) -> str:
        is_as_written = 0 < len(written) <= MAX_ID_LENGTH and _BACKSLASH not in written
        symbol = written.decode() if is_as_written and written.isascii() else ""
        if symbol and not self._share.holds(symbol):
            symbol = ANOTHERS
        if len(self._seen) < _MAX_REMEMBERED:
            self._seen[digest] = symbol
        return symbol


def _after_key(line: bytes, size: i64) -> i64:
    """Or else `size`. A call of `bytes.find` would cost more than all of this."""
    at: i64 = 0
    while at + _KEY_BYTES < size:
        if line[at] == _Y and line[at + 1] == _M and line[at + _KEY_BYTES - 1] == _COLON:
            return at + _KEY_BYTES
        at += 1
    return size
