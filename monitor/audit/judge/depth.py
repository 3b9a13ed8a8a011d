"""A published depth against the book. It costs time for its own levels only."""

from itertools import pairwise

from monitor.auction.book import Side
from monitor.auction.exact import INFINITY
from monitor.auction.messages import ABSENT, UNSTATED, Depth, Levels, Snapshot
from monitor.auction.order import Order, no_limit
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.published import UNSORTED, Level
from monitor.audit.breach import Breach


class Differences:
    """Where a statement and the shadow differ."""

    def __init__(self) -> None:
        self.levels: dict[Level, Breach | None] = {}  # with no breach, the bounds allow it
        self.gone: list[Order] = []  # presumed orders that it shows not to be whole


def reach(depth: Depth, is_bid: bool) -> int:
    """The least competitive price that it speaks for."""
    levels = depth.side(is_bid)
    if depth.levels == ABSENT or len(levels) < depth.levels:
        return -no_limit(is_bid)
    return levels[-1][0] if levels else no_limit(is_bid)


def ours(side: Side, limit: int, most: int) -> Levels:
    """The shadow's levels as far as `limit`, and at most so many."""
    side.sum_displayed()
    found: Levels = []
    level = side.best
    while level is not None and len(found) < most:
        if level.price < limit if side.is_bid else level.price > limit:
            break
        if abs(level.price) != INFINITY:  # an auction's market orders have no price to show
            found.append((level.price, level.displayed))
        level = side.below(level)
    return found


def compare(book: KnownBook, depth: Depth) -> Differences:
    found = Differences()
    for is_bid in (True, False):
        side, theirs = book.engine.book.side(is_bid), depth.side(is_bid)
        # A few levels more than its own show that some are missing, as well as all would.
        shadow = ours(side, reach(depth, is_bid), len(theirs) + len(book.published.wrong) + 8)
        if shadow == theirs:
            continue
        if not is_sorted(theirs, is_bid):
            found.levels[is_bid, UNSORTED] = Breach("unsorted", _word(is_bid))
            continue
        sizes = dict(theirs)
        for price in {price: 0 for price, _ in theirs + shadow}:
            size, displayed = sizes.get(price, 0), side.displayed_at(price)
            if not fits(size, displayed):
                found.levels[is_bid, price] = _on_bounds(book, side, price, size, found)
    return found


def covers(depth: Depth, level: Level) -> bool:
    limit = reach(depth, level[0])
    return level[1] == UNSORTED or (level[1] >= limit if level[0] else level[1] <= limit)


def of_snapshot(book: KnownBook, snapshot: Snapshot) -> Depth:
    """Its prices. An iceberg may leave the size at one untold."""
    sizes: dict[Level, int] = {}
    for entry in snapshot.orders:
        terms = entry.terms
        if entry.price is not None and (terms is None or terms.stop_price is None):
            level, bounds = (entry.is_bid, entry.price), book.bounds(entry.id)
            is_plain = bounds is not None and bounds.origin is not None and not bounds.origin.shown
            is_told = (
                is_plain and sizes.get(level) != UNSTATED and not (terms and terms.display_qty)
            )
            sizes[level] = sizes.get(level, 0) + entry.qty if is_told else UNSTATED
    bids = sorted([(at[1], size) for at, size in sizes.items() if at[0]], reverse=True)
    asks = sorted([(at[1], size) for at, size in sizes.items() if not at[0]])
    return Depth(snapshot.source, snapshot.offset, snapshot.symbol, bids, asks)


def is_sorted(levels: Levels, is_bid: bool) -> bool:
    sign = -1 if is_bid else 1
    return all(sign * better[0] < sign * worse[0] for better, worse in pairwise(levels))


def fits(size: int, displayed: int) -> bool:
    return size == displayed or (size == UNSTATED and displayed > 0)


def exactly(level: Level, size: int, displayed: int) -> Breach:
    """For a level of firm orders."""
    word, price = _word(level[0]), level[1]
    if not displayed:
        return Breach("ghost_level", word, price)
    if not size:
        return Breach("missing_level", word, price, displayed)
    return Breach("wrong_size", size, word, price, displayed)


def _on_bounds(
    book: KnownBook, side: Side, price: int, size: int, found: Differences
) -> Breach | None:
    displayed = side.displayed_at(price)
    least, most = displayed, displayed + _most_outside(book, side.is_bid, price)
    level = side.ladder.levels.get(price)
    order = level.first if level is not None and book.has_presumed else None
    while order is not None:
        if not book.is_firm(order):
            least -= order.displayed()
            most += order.qty - order.displayed()
            found.gone += [order] if size == 0 else []
        order = order.behind
    if least <= size <= most or (size == UNSTATED and most > 0):
        return None
    if least == most or not size or not most:
        return exactly((side.is_bid, price), size, least)
    kind, bound = ("too_small", least) if size < least else ("too_large", most)
    return Breach(kind, size, _word(side.is_bid), price, bound)


def _most_outside(book: KnownBook, is_bid: bool, price: int) -> int:
    if book.is_partial or book.otherwise:
        return INFINITY
    return book.uncertain.where.most_at(is_bid, price)


def _word(is_bid: bool) -> str:
    return "bid" if is_bid else "ask"
