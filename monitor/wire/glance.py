"""Whose a JSON line is, told at a glance, so that only one of several workers parses it.

A glance can be wrong, as at a torn line. That shows only to the worker that it picks, and the
others have by then passed the line over, so all must begin again.
"""

from typing import Final

from mypy_extensions import i64

from monitor.audit.share import Share
from monitor.wire.values import MAX_ID_LENGTH

ANOTHERS: Final = "\n"  # no line has it in a symbol
_KEY: Final = b'"symbol":'
_QUOTE: Final = 34
_SPACE: Final = 32
_BACKSLASH: Final = 92
_MAX_REMEMBERED: Final = 100_000


class Glance:
    def __init__(self, share: Share) -> None:
        self._share = share
        self._seen: dict[bytes, str] = {}

    def at(self, line: bytes) -> str:
        """Its symbol if that is this worker's, `ANOTHERS`, or empty if it must be parsed to say."""
        start: i64 = line.find(_KEY)
        size: i64 = len(line)
        if start < 0 or start + len(_KEY) + 2 >= size:
            return ""
        start += len(_KEY)
        if line[start] == _SPACE:
            start += 1
        if line[start] != _QUOTE:
            return ""
        end = start + 1
        while end < size and line[end] != _QUOTE:
            end += 1
        written = line[start + 1 : end]
        known = self._seen.get(written)
        return self._learn(written) if known is None else known

    def _learn(self, written: bytes) -> str:
        is_as_written = 0 < len(written) <= MAX_ID_LENGTH and _BACKSLASH not in written
        symbol = written.decode() if is_as_written and written.isascii() else ""
        if symbol and not self._share.holds(symbol):
            symbol = ANOTHERS
        if is_as_written and len(self._seen) < _MAX_REMEMBERED:
            self._seen[written] = symbol
        return symbol
