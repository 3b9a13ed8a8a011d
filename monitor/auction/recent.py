"""A bounded memory of ids.

It is written at every departure, and most often asked about the latest id or a new one. So ids are
only listed, and are put in a table when another question comes.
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

    def add_new(self, key: str) -> None:
        self.count += 1
        self._listed.append(key)

    def has(self, key: str) -> bool:
        listed = self._listed
        if listed:
            if key == listed[-1]:
                return True
            self._file()
        return key in self._table

    def discard(self, key: str) -> None:
        self._file()
        self._table.pop(key, None)
        self.count = len(self._table)

    def ids(self) -> list[str]:
        return [*self._table, *self._listed]

    def _file(self) -> None:
        for key in self._listed:
            self._table[key] = None
        self._listed.clear()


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

    def add_new(self, key: str) -> None:
        """For one that it surely does not hold."""
        if self.young.count >= self.size:
            self.old, self.young = self.young, Generation()
        self.watermark.note(key)
        self.young.add_new(key)

    def restore(self, generation: Generation, keys: Iterable[str]) -> None:
        for key in keys:
            self.watermark.note(key)
            generation.add_new(key)

    def discard(self, key: str) -> None:
        self.young.discard(key)
        self.old.discard(key)

    def has(self, key: str) -> bool:
        return not self.watermark.is_below(key) and (self.young.has(key) or self.old.has(key))

    def clear(self) -> None:
        self.young, self.old, self.watermark = Generation(), Generation(), Watermark()
