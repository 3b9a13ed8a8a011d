"""A depth that names no step, against each recent state of the book."""

from monitor.auction.exact import INFINITY
from monitor.auction.messages import Depth
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.published import Level
from monitor.audit.judge import depth as levels

_MOST_LEVELS = 100_000


class Closest:
    """The state that differs from it in the fewest levels, the latest first."""

    def __init__(self, steps: int, differing: dict[Level, tuple[int, int]]) -> None:
        self.steps = steps  # how many had been taken
        self.differing = differing  # the published size and the shadow's, for each such level


def closest(book: KnownBook, depth: Depth, steps: int, back_to: int) -> Closest:
    """Wind the changes back from the present, which is after `steps`, to the state `back_to`."""
    published = book.published
    sizes = {
        (is_bid, price): size for is_bid in (True, False) for price, size in depth.side(is_bid)
    }
    limits = {is_bid: levels.reach(depth, is_bid) for is_bid in (True, False)}
    differing: dict[Level, tuple[int, int]] = {}

    def note(level: Level, displayed: int) -> None:
        is_within = level[1] >= limits[True] if level[0] else level[1] <= limits[False]
        differing.pop(level, None)
        if is_within and abs(level[1]) != INFINITY and level not in published.wrong:
            size = sizes.get(level, 0)
            if not levels.fits(size, displayed):
                differing[level] = (size, displayed)

    for level in sizes:
        note(level, book.engine.book.side(level[0]).displayed_at(level[1]))
    for is_bid in (True, False):
        for price, size in levels.ours(book.engine.book.side(is_bid), limits[is_bid], _MOST_LEVELS):
            note((is_bid, price), size)
    best = Closest(steps, differing.copy())
    changes, index = published.changes, len(published.changes) - 1
    while best.differing and index >= 0 and changes[index][0] >= back_to:
        position = changes[index][0]
        while index >= 0 and changes[index][0] == position:
            note((changes[index][1], changes[index][2]), changes[index][3])
            index -= 1
        if len(differing) < len(best.differing):
            best = Closest(position, differing.copy())
    return best
