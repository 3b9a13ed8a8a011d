"""Price levels in order, as a treap.

A sorted list or a heap would find the best price. Neither can say in O(log n) how much quantity
lies within a limit, and without that a stream of FOK orders against a deep book is quadratic.
"""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from monitor.auction.order import Order

_MODULUS: Final = 2**31 - 1
_FINE_BITS: Final = 30


@mypyc_attr(acyclic=True)
class Level:
    """The queue of orders at one price, and a node of the tree.

    Once compiled it is hidden from the garbage collector, so its `Ladder` must unlink it.
    """

    def __init__(self, price: int, weight: i64) -> None:
        self.price = price
        self.rough_price = price >> _FINE_BITS  # fits a machine word, and so compares quickly
        self.first: Order | None = None
        self.last: Order | None = None
        # The same orders by time priority, once one has had to be put far inside the queue.
        self.index: Ladder | None = None
        self.qty = 0
        self.displayed = 0
        self.subtree_qty = 0
        self.stale = True  # `subtree_qty` is out of date, and so is every ancestor's
        self.weight = weight
        self.parent: Level | None = None
        self.lower: Level | None = None
        self.higher: Level | None = None

    def invalidate(self) -> None:
        level: Level | None = self
        while level is not None and not level.stale:
            level.stale = True
            level = level.parent


class Ladder:
    def __init__(self) -> None:
        self.levels: dict[int, Level] = {}
        self.root: Level | None = None
        self._seed: i64 = 1

    def __del__(self) -> None:
        for level in self.levels.values():
            level.parent = None

    def insert(self, price: int) -> Level:
        """Add a level for a price that has none."""
        self._seed = self._seed * 48271 % _MODULUS
        level = Level(price, self._seed)
        self.levels[price] = level
        parent = self.root
        if parent is None:
            self.root = level
            return level
        rough = level.rough_price
        while True:
            is_close = rough == parent.rough_price
            is_lower = price < parent.price if is_close else rough < parent.rough_price
            child = parent.lower if is_lower else parent.higher
            if child is None:
                break
            parent = child
        if is_lower:
            parent.lower = level
        else:
            parent.higher = level
        level.parent = parent
        parent.invalidate()
        above: Level | None = parent
        while above is not None and above.weight < level.weight:
            self._rotate_up(level, above)
            above = _parent_of(level)
        return level

    def remove(self, level: Level) -> None:
        del self.levels[level.price]
        level.invalidate()
        while level.lower is not None and level.higher is not None:
            heavier = level.lower if level.lower.weight > level.higher.weight else level.higher
            self._rotate_up(heavier, level)
        self._replace(level, level.higher if level.lower is None else level.lower)

    def qty_within(self, limit: int, upward: bool) -> int:
        """The quantity at `limit` and above it (`upward`) or below it."""
        qty = 0
        level = self.root
        while level is not None:
            inner = level.higher if upward else level.lower
            if level.price >= limit if upward else level.price <= limit:
                qty += level.qty + _subtree_qty(inner)
                level = level.lower if upward else level.higher
            else:
                level = inner
        return qty

    def _rotate_up(self, level: Level, parent: Level) -> None:
        self._replace(parent, level)
        if parent.lower is level:
            moved = parent.lower = level.higher
            level.higher = parent
        else:
            moved = parent.higher = level.lower
            level.lower = parent
        if moved is not None:
            moved.parent = parent
        parent.parent = level
        level.stale = parent.stale = True

    def _replace(self, level: Level, heir: Level | None) -> None:
        parent = level.parent
        if parent is None:
            self.root = heir
        elif parent.lower is level:
            parent.lower = heir
        else:
            parent.higher = heir
        if heir is not None:
            heir.parent = parent


def neighbour(level: Level, upward: bool) -> Level | None:
    """The level at the next price up or down."""
    found = level.higher if upward else level.lower
    if found is not None:
        while True:
            closer = found.lower if upward else found.higher
            if closer is None:
                return found
            found = closer
    parent = level.parent
    while parent is not None and (parent.higher if upward else parent.lower) is level:
        level = parent
        parent = level.parent
    return parent


def _parent_of(level: Level) -> Level | None:
    """A call, so that the compiler does not assume the attribute is as last assigned."""
    return level.parent


def _subtree_qty(level: Level | None) -> int:
    if level is None:
        return 0
    if level.stale:
        level.subtree_qty = level.qty + _subtree_qty(level.lower) + _subtree_qty(level.higher)
        level.stale = False
    return level.subtree_qty
