"""What an exchange publishes, whatever format it came in. Numbers are `exact` units.

`acyclic` spares compiled messages the garbage collector's header and bookkeeping.
"""

from typing import Final

from mypy_extensions import mypyc_attr

from monitor.auction.exact import INFINITY

ABSENT: Final = -1  # for seq, ts, cause and rank, which are never negative
UNSTATED: Final[int] = -INFINITY  # for a size that the exchange states, which may even be negative

# Instruction kinds.
ORDER: Final = 0
CANCEL: Final = 1
AMEND: Final = 2
PHASE: Final = 3
EXPIRE: Final = 4  # one order, or with no id every day order
MASS_CANCEL: Final = 5
TRIGGER: Final = 6  # the venue says that a stop has been triggered
UNKNOWN: Final = 7  # cannot be modelled: touches its id, or with no id anything
RESTART: Final = 8  # never sent: marks where `seq` began again
RESET: Final = 9  # the book is empty, and numbers may begin again
RENAME: Final = 10  # never sent: the first half of an amend with a `new_id`, which is its `detail`
KIND_NAMES: Final = [
    "order", "cancel", "amend", "phase", "expire", "mass_cancel", "trigger", "unknown", "restart",
    "reset", "rename",
]  # fmt: skip

REDUCE: Final = "reduce"  # the `detail` of an AMEND whose `qty` is what it takes off

CONTINUOUS: Final = "continuous"
AUCTION: Final = "auction"
HALTED: Final = "halted"

# What a source carries, as bits.
INSTRUCTIONS: Final = 1
TRADES: Final = 2
BOTH: Final = 3


class Source:
    """One ordered stream: a partition of a topic, or a file (partition `ABSENT`)."""

    def __init__(self, name: str, partition: int, carries: int) -> None:
        self.name = name
        self.partition = partition
        self.carries = carries
        # Kept by the audit: messages that wait for the other stream, and how often input was lost.
        self.waiting = 0
        self.losses = 0
        # And how far it has come: its latest stamp, when it last carried an outcome, and the
        # latest instruction that one of its trades belonged to.
        self.latest_ts = ABSENT
        self.heard_at = 0
        self.latest_step: Instruction | None = None
        self.has_statements = False
        self.has_trades = False
        self.has_rejects = False
        self.has_late_rejects = False  # one has come behind an outcome of a later step
        self.outcomes = 0  # how many it has carried since this process started
        self.is_known = False  # it has been heard from, or found to have nothing


@mypyc_attr(acyclic=True)
class Terms:
    """What sets an order apart from a plain limit order. Never changed once it is in use."""

    def __init__(self) -> None:
        self.tif = "gtc"
        self.post_only = False
        self.display_qty = 0
        self.stop_price: int | None = None
        self.stp = ""
        self.funds = 0
        # Only in a starting book: how far along the order is, or that nobody knows.
        self.shown_qty = 0
        self.filled_qty = 0
        self.uncertain = False


@mypyc_attr(acyclic=True)
class Message:
    """`offset` is the Kafka offset or the line number. `ts` is the exchange's own stamp."""

    def __init__(self, source: Source, offset: int, symbol: str) -> None:
        self.source = source
        self.offset = offset
        self.symbol = symbol
        self.ts = ABSENT
        self.arrived = 0  # kept by the audit: when it was read
        self.may_be_copy = False  # and whether it is too like an earlier one to be surely new


@mypyc_attr(acyclic=True)
class Instruction(Message):
    def __init__(self, source: Source, offset: int, symbol: str, kind: int, order_id: str) -> None:
        super().__init__(source, offset, symbol)
        self.is_bid = False
        self.kind = kind
        self.id = order_id  # after an amend with a `new_id`, that one
        self.old_id = ""
        self.seq = ABSENT
        self.qty = ABSENT  # absent on an amend of the price, or an order sized by funds
        self.price: int | None = None
        self.account = ""
        self.terms: Terms | None = None
        # Time priority, where the format states it; otherwise arrival decides.
        self.rank = ABSENT
        # The new phase; the side of a mass cancel, if only one; why an UNKNOWN is unknown.
        self.detail = ""
        # Kept by the audit: `seq`, or failing that the place among the symbol's instructions.
        self.number = ABSENT
        self.clock = ABSENT  # and the latest `ts` of the symbol's instructions before it
        self.epoch = 0  # how often `seq` has begun again, where no stamp tells it from its like

    def is_gap(self) -> bool:
        """Whether it stands for unknown instructions that may have touched any order."""
        return self.kind == UNKNOWN and not self.id

    def places(self) -> bool:
        """Whether an order goes by its `id` from now on."""
        return self.kind == ORDER or bool(self.old_id)


@mypyc_attr(acyclic=True)
class Outcome(Message):
    """What the exchange says of a step. `cause` is the `seq` of its instruction."""

    def __init__(self, source: Source, offset: int, symbol: str) -> None:
        super().__init__(source, offset, symbol)
        self.cause = ABSENT
        self.after_loss = False  # kept by the audit: outcomes just before it may be missing


@mypyc_attr(acyclic=True)
class Trade(Outcome):
    def __init__(
        self, source: Source, offset: int, symbol: str, bid_id: str, ask_id: str, qty: int
    ) -> None:
        super().__init__(source, offset, symbol)
        self.bid_id = bid_id
        self.ask_id = ask_id
        self.qty = qty
        self.price: int | None = None
        self.trade_id = ""
        self.sides: list[Half] | None = None  # the fills that it was made of, if they disagree

    def party(self, is_bid: bool) -> str:
        return self.bid_id if is_bid else self.ask_id

    def names(self, order_id: str) -> bool:
        return self.bid_id == order_id or self.ask_id == order_id


@mypyc_attr(acyclic=True)
class Reject(Outcome):
    """The engine refused an instruction. `id` is empty if the instruction named no order."""

    def __init__(self, source: Source, offset: int, symbol: str, order_id: str) -> None:
        super().__init__(source, offset, symbol)
        self.id = order_id
        self.of = ABSENT  # the kind of instruction, if it says
        self.denies_order = False  # it also claims that the order is not there


@mypyc_attr(acyclic=True)
class Half(Outcome):
    """One side of a trade: a `fill` message."""

    def __init__(
        self, source: Source, offset: int, symbol: str, order_id: str, is_bid: bool, qty: int
    ) -> None:
        super().__init__(source, offset, symbol)
        self.id = order_id
        self.is_bid = is_bid
        self.qty = qty
        self.price: int | None = None
        self.trade_id = ""


@mypyc_attr(acyclic=True)
class Bust(Outcome):
    def __init__(self, source: Source, offset: int, symbol: str, trade_id: str) -> None:
        super().__init__(source, offset, symbol)
        self.trade_id = trade_id


@mypyc_attr(acyclic=True)
class Statement(Outcome):
    """What the exchange says that its book holds. Its `cause` is the step that it follows."""

    def __init__(self, source: Source, offset: int, symbol: str) -> None:
        super().__init__(source, offset, symbol)
        self.outcomes_before = ABSENT  # kept by the audit, if its source carries the trades too
        self.may_be_late = False  # and whether a step with its number had gone by when it came


@mypyc_attr(acyclic=True)
class Status(Statement):
    def __init__(
        self, source: Source, offset: int, symbol: str, order_id: str, leaves: int
    ) -> None:
        super().__init__(source, offset, symbol)
        self.id = order_id
        self.leaves = leaves
        self.removed = UNSTATED


Levels = list[tuple[int, int]]  # price and displayed size, which is UNSTATED if it is not published


@mypyc_attr(acyclic=True)
class Depth(Statement):
    def __init__(
        self, source: Source, offset: int, symbol: str, bids: Levels, asks: Levels
    ) -> None:
        super().__init__(source, offset, symbol)
        self.bids = bids
        self.asks = asks
        self.levels = ABSENT  # where the lists are cut

    def side(self, is_bid: bool) -> Levels:
        return self.bids if is_bid else self.asks


@mypyc_attr(acyclic=True)
class Snapshot(Statement):
    def __init__(self, source: Source, offset: int, symbol: str, orders: list[Instruction]) -> None:
        super().__init__(source, offset, symbol)
        self.orders = orders  # oldest first


@mypyc_attr(acyclic=True)
class Lost(Message):
    """Stands where input could not be read or is gone.

    The more a decoder can still tell (the symbol, the order, which of the two kinds it was), the
    less becomes uncertain. With an empty symbol it may have been for any symbol of the source.
    """

    def __init__(self, source: Source, offset: int, reason: str, detail: str) -> None:
        super().__init__(source, offset, "")
        self.reason = reason
        self.detail = detail
        self.carried = source.carries
        self.id = ""
        self.seq = ABSENT


class Caveat(Message):
    """The decoder has let a gap pass here, or has had to guess which reports go together.

    It costs nothing while the steps agree. If one does not, it counts as a loss.
    """

    def __init__(self, source: Source, offset: int, symbol: str, is_gap: bool, detail: str) -> None:
        super().__init__(source, offset, symbol)
        self.is_gap = is_gap
        self.detail = detail
