"""Faults in what the exchange says beside its trades. Each changes one step's outcomes in place."""

from collections.abc import Callable
from decimal import Decimal
from itertools import pairwise

from msgspec import Struct

from monitor.simulator.messages import Depth, Fill, Outcome, Snapshot, Status

Commit = Callable[[list[Outcome], Decimal], bool]  # given the lot; false if there is no chance


class Misstatement(Struct, frozen=True):
    commit: Commit
    needs: str  # the kind of outcome
    violates: str
    summary: str


def _status_overstates(outcomes: list[Outcome], lot: Decimal) -> bool:
    for status in outcomes:
        if isinstance(status, Status) and status.leaves:
            status.leaves += lot
            return True
    return False


def _cancel_returns_too_much(outcomes: list[Outcome], lot: Decimal) -> bool:
    status = _lone_withdrawal(outcomes)
    if status is not None and status.removed is not None:
        status.removed += lot
    return status is not None


def _lone_withdrawal(outcomes: list[Outcome]) -> Status | None:
    said = [each for each in outcomes if not isinstance(each, Depth | Snapshot)]
    status = said[0] if len(said) == 1 else None
    return status if isinstance(status, Status) and status.removed and not status.leaves else None


def _depth_overstates(outcomes: list[Outcome], lot: Decimal) -> bool:
    for depth in outcomes:
        if isinstance(depth, Depth) and depth.asks:
            depth.asks[0] = (depth.asks[0][0], depth.asks[0][1] + lot)
            return True
    return False


def _depth_drops_level(outcomes: list[Outcome], lot: Decimal) -> bool:
    for depth in outcomes:
        if isinstance(depth, Depth) and depth.bids and (len(depth.bids) == 1 or not depth.levels):
            del depth.bids[0]
            return True
    return False


def _snapshot_swaps_queue(outcomes: list[Outcome], lot: Decimal) -> bool:
    for snapshot in outcomes:
        orders = snapshot.orders if isinstance(snapshot, Snapshot) else []
        for at, (one, other) in enumerate(pairwise(orders)):
            is_resting = "stop_price" not in other
            if is_resting and all(one.get(key) == other.get(key) for key in ("side", "price")):
                orders[at : at + 2] = other, one
                return True
    return False


def _fills_disagree(outcomes: list[Outcome], lot: Decimal) -> bool:
    fills = [each for each in outcomes if isinstance(each, Fill)]
    if fills:
        fills[-1].qty += lot
    return bool(fills)


def _fill_is_missing(outcomes: list[Outcome], lot: Decimal) -> bool:
    fills = [at for at, each in enumerate(outcomes) if isinstance(each, Fill)]
    if fills:
        del outcomes[fills[-1]]
    return bool(fills)


# fmt: off
MISSTATEMENTS = {
    "status-overstates": Misstatement(
        _status_overstates, "status", "order_status", "a status says that one lot more remains"),
    "cancel-returns-too-much": Misstatement(
        _cancel_returns_too_much, "status", "order_status", "a cancel reports one lot too many"),
    "depth-overstates": Misstatement(
        _depth_overstates, "depth", "published_book", "a level shows one lot too many"),
    "depth-drops-level": Misstatement(
        _depth_drops_level, "depth", "published_book", "a depth leaves out the best bid"),
    "snapshot-swaps-queue": Misstatement(
        _snapshot_swaps_queue, "snapshot", "published_book", "a snapshot swaps two in a queue"),
    "fills-disagree": Misstatement(
        _fills_disagree, "fill", "conservation", "one side of a trade is a lot larger"),
    "fill-is-missing": Misstatement(
        _fill_is_missing, "fill", "conservation", "one side of a trade is never published"),
}
# fmt: on
