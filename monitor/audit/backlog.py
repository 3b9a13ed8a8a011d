"""A queue that can be read ahead and that remembers what last left it."""

from typing import Generic, TypeVar

T = TypeVar("T")


class Backlog(Generic[T]):
    def __init__(self, keeps: int) -> None:
        self.items: list[T] = []
        self.start = 0  # `items[start:]` are waiting
        self.dropped = 0  # how many were before `items[0]`
        self.spill: list[T] | None = None  # if set, takes what `compact` would free
        self._keeps = keeps

    def taken(self) -> int:
        """How many have ever left, which is the position of the next."""
        return self.dropped + self.start

    def size(self) -> int:
        return len(self.items) - self.start

    def peek(self, index: int) -> T | None:
        at = self.start + index
        return self.items[at] if at < len(self.items) else None

    def upcoming(self, index: int, count: int) -> list[T]:
        return self.items[self.start + index : self.start + index + count]

    def pop(self) -> T:
        self.start += 1
        return self.items[self.start - 1]

    def remove(self, index: int) -> T:
        """Take one out of its turn."""
        return self.items.pop(self.start + index)

    def oldest(self) -> int:
        """The index in `items` of the oldest that is remembered."""
        return max(0, self.start - self._keeps)

    def past(self) -> list[T]:
        """What has left, oldest first."""
        return self.items[self.oldest() : self.start]

    def latest(self, count: int) -> list[T]:
        """The last few of those."""
        return self.items[max(self.oldest(), self.start - count) : self.start]

    def last(self) -> T | None:
        """The latest to have left."""
        return self.items[self.start - 1] if self.start else None

    def compact(self) -> None:
        """Free what has left, once that costs no more than it saves."""
        excess = self.start - self._keeps
        if excess > 0 and 4 * excess >= len(self.items):
            if self.spill is not None:
                self.spill.extend(self.items[:excess])
            free_oldest(self.items, excess)
            self.start -= excess
            self.dropped += excess


def free_oldest(items: list[T], count: int) -> None:
    """A slice first fetches them all from memory at once, where freeing would wait for each."""
    oldest = items[:count]
    del items[:count]
    oldest.clear()
