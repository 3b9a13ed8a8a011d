"""Most venues count their ids up, so one that is new can often be told without a lookup."""

from mypy_extensions import i64


class Watermark:
    """The highest id so far. A longer one is higher, as among numbers."""

    def __init__(self) -> None:
        self._highest = ""
        self._length: i64 = 0

    def is_below(self, key: str) -> bool:
        length: i64 = len(key)
        return key > self._highest if length == self._length else length > self._length

    def note(self, key: str) -> None:
        if self.is_below(key):
            self._highest, self._length = key, len(key)
