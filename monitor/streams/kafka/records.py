"""The records inside a batch of format 2, read a few at a time.

aiokafka reads them too, and the tests hold this to it. Its records cost a tenth of a whole replay
to make, to ask and to free, because compiled code can reach them only through the interpreter.
"""

from typing import Final

from mypy_extensions import i64

from monitor.wire.record import Headers, Record

_NO_HEADERS: Final[Headers] = ()
_MAX_SHIFT: Final = 56


class Records:
    """They lie in `data` from `at` on. With `is_one_time`, all have the batch's timestamp."""

    def __init__(
        self, data: bytes, at: int, count: int, first: int, timestamp: int, is_one_time: bool
    ) -> None:
        self.left = count
        self._data = data
        self._at: i64 = at
        self._size: i64 = len(data)
        self._first = first
        self._timestamp = timestamp
        self._is_one_time = is_one_time

    def take(self, most: int) -> list[Record]:
        """Raises `ValueError`."""
        taken = [self._record() for _ in range(min(most, self.left))]
        self.left -= len(taken)
        if self.left <= 0 and self._at != self._size:
            raise ValueError("bytes are left after its last record")
        return taken

    def _record(self) -> Record:
        size = self._varint()
        end = self._at + size
        self._at += 1  # its attributes, which are unused
        delay, distance = self._varint(), self._varint()
        key, value = self._bytes(), self._bytes()
        count = self._varint()
        headers = self._headers(count) if count else _NO_HEADERS
        if self._at != end:
            raise ValueError("a record is not as long as it says")
        timestamp = self._timestamp + (0 if self._is_one_time else int(delay))
        return Record(self._first + int(distance), timestamp, key, value, headers)

    def _headers(self, count: i64) -> Headers:
        if count < 0:
            raise ValueError("a record has fewer than no headers")
        headers: list[tuple[str, bytes | None]] = []
        for _ in range(count):
            name = self._bytes()
            if name is None:
                raise ValueError("a header has no name")
            headers.append((name.decode(), self._bytes()))
        return headers

    def _bytes(self) -> bytes | None:
        size = self._varint()
        if size < 0:
            return None
        start = self._at
        if size > self._size - start:
            raise ValueError("a record runs past the end")
        self._at = start + size
        return self._data[start : self._at]

    def _varint(self) -> i64:
        """Seven bits a byte, the lowest first, and the sign in the lowest bit."""
        zigzag: i64 = 0
        shift: i64 = 0
        at = self._at
        while at < self._size and shift <= _MAX_SHIFT:
            byte: i64 = self._data[at]
            at += 1
            zigzag |= (byte & 0x7F) << shift
            if byte < 0x80:
                self._at = at
                return (zigzag >> 1) ^ -(zigzag & 1)
            shift += 7
        raise ValueError("a number in a record has no end")
