"""A fill is one side of a trade, and a deal is two that go together."""

from collections.abc import Iterator
from itertools import islice

from msgspec import Struct

from monitor.auction.messages import ABSENT, UNSTATED

UNTOLD = 0
MAKER = 1
TAKER = 2

# Why a fill may have no other side.
NO_EXCUSE = 0
NEAR_A_GAP = 1  # which most likely held no report
NEAR_A_LOSS = 2


class Fill(Struct, gc=False):
    offset: int
    ts: int
    order: str  # its key
    name: str
    is_bid: bool
    qty: int
    price: int | None
    match_id: str
    exec_id: str
    step: int  # at which its order had last entered the book
    role: int = UNTOLD
    leaves: int = UNSTATED  # stated only if that is more than the order can have
    excuse: int = NO_EXCUSE
    may_be_alone: bool = False  # a session is away, so any number of fills may be
    # When it came: the latest step to enter the book, how many had, and its place among fills.
    after_step: int = 0
    entries: int = 0
    turn: int = 0
    clock: int = ABSENT
    floor: int = 0  # and the earliest step that it can be of


class Deal(Struct, gc=False):
    """Two sides in the order that they came, or one that has no other."""

    sides: list[Fill]
    qty: int
    agrees: bool = True
    cause: int = ABSENT


def signed(fill: Fill) -> int:
    return fill.qty if fill.is_bid else -fill.qty


def surplus_of(group: list[Fill]) -> int:
    return sum(map(signed, group))


def sides_of(group: list[Fill]) -> tuple[list[Fill], list[Fill]]:
    return [fill for fill in group if fill.is_bid], [fill for fill in group if not fill.is_bid]


def have_other_ids(group: list[Fill]) -> bool:
    bids, asks = ({fill.match_id for fill in side} - {""} for side in sides_of(group))
    return bool(bids and asks) and bids.isdisjoint(asks)


def have_one_id(group: list[Fill]) -> bool:
    return all(fill.match_id and fill.match_id == group[0].match_id for fill in group)


def shared_out(group: list[Fill]) -> Iterator[Deal]:
    """In order, each against as many of the other side as it is large enough for."""
    bids, asks = sides_of(group)
    at, used = 0, 0
    for bid in bids:
        left = bid.qty
        while left and at < len(asks):
            qty = min(left, asks[at].qty - used)
            yield deal_of(bid, asks[at], qty, True)
            left, used = left - qty, used + qty
            if used == asks[at].qty:
                at, used = at + 1, 0
        if left or not bid.qty:
            yield Deal([bid], left, agrees=False)
    for ask in islice(asks, at, None):
        yield Deal([ask], ask.qty - used, agrees=False)
        used = 0


def add_up(group: list[Fill]) -> bool:
    return all(deal.agrees for deal in shared_out(group))


def deal_of(bid: Fill, ask: Fill, qty: int, is_same_size: bool) -> Deal:
    sides = [bid, ask] if bid.turn < ask.turn else [ask, bid]
    return Deal(sides, qty, is_same_size and at_one_price(bid, ask))


def at_one_price(one: Fill, other: Fill) -> bool:
    return one.price is None or other.price is None or one.price == other.price
