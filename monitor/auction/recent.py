"""A bounded memory of ids."""

from monitor.auction.tables import table_of_ids


class Recent:
    """Holds at least the last `size` ids added, and at most twice as many.

    A dict is a fraction of a set's size, and writes its entries one after another.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.young: dict[str, None] = table_of_ids()
        self.old: dict[str, None] = {}
        self._is_old_lent = False

    def add(self, key: str) -> None:
        if len(self.young) >= self.size:
            self.old = self.young
            self.young = table_of_ids()
        self.young[key] = None

    def discard(self, key: str) -> None:
        self.young.pop(key, None)
        if key in self.old:
            self.old = self.old.copy() if self._is_old_lent else self.old
            self._is_old_lent = False
            del self.old[key]

    def lend_old(self) -> dict[str, None]:
        """It stays as it is now, so a checkpoint need not copy it."""
        self._is_old_lent = True
        return self.old

    def has(self, key: str) -> bool:
        return key in self.young or key in self.old

    def clear(self) -> None:
        self.young = table_of_ids()
        self.old = {}
