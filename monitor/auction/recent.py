"""A bounded memory of ids.

It is written at every departure, and most often asked about the latest id or a new one. So ids are
only listed, and are put in a table when another question comes. That is nearly always about an
order that traded, whose cancel came too late, so those that were cancelled are put in last.
"""

from collections.abc import Iterable

from mypy_extensions import i64

from monitor.auction.tables import table_of_ids
from monitor.auction.watermark import Watermark


class Generation:
    """A dict is a fraction of a set's size, and writes its entries one after another."""

    def __init__(self) -> None:
        self.count: i64 = 0
        self._table: dict[str, None] = table_of_ids()
        self._listed: list[str] = []
        self._cancelled: list[str] = []

    def add_new(self, key: str, is_cancelled: bool = False) -> None:
        self.count += 1
        (self._cancelled if is_cancelled else self._listed).append(key)

    def has_at_hand(self, key: str) -> bool:
        """If not, it may still be among the cancelled."""
        if _is_last(key, self._cancelled) or _is_last(key, self._listed):
            return True
        self._file(self._listed)
        return key in self._table

    def has(self, key: str) -> bool:
        return self.has_at_hand(key) or self.has_among_cancelled(key)

    def has_among_cancelled(self, key: str) -> bool:
        if not self._cancelled:
            return False
        self._file(self._cancelled)
        return key in self._table

    def discard(self, key: str) -> None:
        self._file(self._listed)
        self._file(self._cancelled)
        self._table.pop(key, None)
        self.count = len(self._table)

    def ids(self) -> list[str]:
        return [*self._table, *self._listed, *self._cancelled]

    def _file(self, keys: list[str]) -> None:
        if keys:
            for key in keys:
                self._table[key] = None
            keys.clear()


def _is_last(key: str, keys: list[str]) -> bool:
    return bool(keys) and key == keys[-1]


class Recent:
    """Holds at least the last `size` ids added, and at most twice as many."""

    def __init__(self, size: int) -> None:
        self.size: i64 = size
        self.young = Generation()
        self.old = Generation()
        self.watermark = Watermark()

    def add(self, key: str) -> None:
        if self.young.count >= self.size or self.watermark.is_below(key) or not self.young.has(key):
            self.add_new(key)

    def add_new(self, key: str, is_cancelled: bool = False) -> None:
        """For one that it surely does not hold."""
        if self.young.count >= self.size:
            self.old, self.young = self.young, Generation()
        self.watermark.note(key)
        self.young.add_new(key, is_cancelled)

    def restore(self, generation: Generation, keys: Iterable[str]) -> None:
        for key in keys:
            self.watermark.note(key)
            generation.add_new(key)

    def discard(self, key: str) -> None:
        self.young.discard(key)
        self.old.discard(key)

    def has(self, key: str) -> bool:
        if self.watermark.is_below(key):
            return False
        if self.young.has_at_hand(key) or self.old.has_at_hand(key):
            return True
        return self.young.has_among_cancelled(key) or self.old.has_among_cancelled(key)

    def clear(self) -> None:
        self.young, self.old, self.watermark = Generation(), Generation(), Watermark()
