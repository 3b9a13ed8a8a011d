"""A bounded memory of ids."""


class Recent:
    """Holds at least the last `size` ids added, and at most twice as many."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.young: set[str] = set()
        self.old: set[str] = set()  # replaced and never changed, so a checkpoint need not copy it

    def add(self, key: str) -> None:
        if len(self.young) >= self.size:
            self.old = self.young
            self.young = set()
        self.young.add(key)

    def discard(self, key: str) -> None:
        self.young.discard(key)
        if key in self.old:
            self.old = self.old - {key}

    def has(self, key: str) -> bool:
        return key in self.young or key in self.old

    def clear(self) -> None:
        self.young = set()
        self.old = set()
