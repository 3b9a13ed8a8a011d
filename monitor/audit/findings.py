"""What the audit reports. Ids and numbers are text, so no reader turns them into floats."""

from typing import Any

from msgspec import Struct

# In the order that `violates` lists them.
PROPERTIES = (
    "conservation",
    "order_terms",
    "price_time_priority",
    "positive_spread",
    "trade_price",
    "order_status",
    "published_book",
)

# Anomalies after which some input was not judged: exit code 3.
LOSSES = (
    "malformed",
    "unsupported",
    "sequence_gap",
    "offsets_lost",
    "limit_exceeded",
    "split_symbol",
)
REASONS = (
    *LOSSES,
    "duplicate_id",
    "cancel_before_order",
    "timestamp_regression",
    "sequence_reset",
    "late_trades",
    "late_instructions",
    "silent_trades",
)

Native = dict[str, Any]  # one message in the native format


class Place(Struct, frozen=True, omit_defaults=True):
    """A topic, partition and offset, or a file and line."""

    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        if self.file is not None:
            return f"{self.file}:{self.line}"
        return f"{self.topic}[{self.partition}]@{self.offset}"


class Pair(Struct, frozen=True, omit_defaults=True):
    """One entry of a canonical matching. It has a `price` only in a step that misprints one."""

    bid_id: str
    ask_id: str
    qty: str
    price: str | None = None


class Resident(Struct, frozen=True):
    """An order in the book before the step. `seq` is the instruction that gave it its place."""

    id: str
    price: str
    qty: str
    seq: int | None


class History(Struct, frozen=True):
    """Real instructions that make the levels involved from an empty book, and then the step."""

    instructions: list[Native]  # empty where the input has no such instructions
    is_whole: bool  # or else some that it needs may be older than those kept, or were never read


class Reproduction(Struct, frozen=True, omit_defaults=True):
    """The inputs on which `check --book` gives the same finding. `rules` is a [rules] table."""

    book: list[Native]
    instructions: list[Native]
    trades: list[Native]
    rules: dict[str, Any]
    history: History | None = None


class Harm(Struct, frozen=True, array_like=True):
    """Quantities are `exact` units, and money is units squared."""

    passed_over: int = 0
    qty: int = 0
    value: int = 0
    difference: int = 0


class Clues(Struct, frozen=True):
    """What a divergence says of its bug. It is used up when the divergence joins an incident."""

    symptom: str
    cause: str  # the likeliest, if anything had happened to the orders involved
    hints: list[str]  # all that had happened to them, or may have
    orders: list[str]
    levels: list[tuple[bool, int]]
    harm: Harm


class Divergence(
    Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="event", tag="divergence"
):
    id: str
    symbol: str
    seq: int
    violates: list[str]
    message: str
    expected: list[Pair]
    observed: list[Pair]
    omitted: int  # pairs left out of the two lists of a very large step
    instruction: Native
    where: Place
    trades: list[Native]  # as published, with their prices
    bids: list[Resident]  # most competitive first: the best few and those involved
    asks: list[Resident]
    history: list[Native]  # recent instructions of the orders involved, oldest first
    reproduction: Reproduction | None  # none for a very large step
    statement: Native | None = None  # the status, depth or snapshot that is wrong
    depth: Native | None = None  # beside a depth or a snapshot, ours over the same prices
    incident: str = ""  # its id; empty on a suspect
    clues: Clues | None = None


class Suspect(Divergence, frozen=True, kw_only=True, tag="suspect"):
    """A step that looks wrong where the feed cannot show the venue's whole book."""


class Anomaly(Struct, frozen=True, kw_only=True, tag_field="event", tag="anomaly"):
    id: str
    reason: str
    message: str
    symbol: str | None
    seq: int | None
    where: Place


class Overdue(Struct, frozen=True, kw_only=True, tag_field="event", tag="overdue"):
    """A step's trades are not there after the window. Not a verdict: the symbol waits."""

    symbol: str
    seq: int
    message: str
    where: Place


Finding = Divergence | Anomaly | Overdue


class Occurrence(Struct, frozen=True):
    """A divergence by its id. `ts` is the exchange's stamp, if it gave one."""

    id: str
    symbol: str
    seq: int
    ts: int | None


class Case(Struct, frozen=True):
    """An incident in one symbol."""

    incident: str
    divergences: int
    first: Occurrence
    latest: Occurrence
    harm: Harm


class Summary(Struct, frozen=True, kw_only=True):
    """`trades` is the verified, the unverified and the divergent ones together."""

    instructions: int = 0
    trades: int = 0
    verified_trades: int = 0
    unverified_trades: int = 0
    divergent_trades: int = 0
    unverified_steps: int = 0
    redelivered: int = 0
    divergences: int = 0
    anomalies: int = 0
    losses: int = 0
    symbols: int = 0
    rejects: int = 0
    conditional_trades: int = 0  # verified past a price where an uncertain order may have been
    statements: int = 0  # statuses, depths and snapshots
    unverified_statements: int = 0
    busts: int = 0
    suspects: int = 0

    @property
    def exit_code(self) -> int:
        if self.divergences:
            return 1
        return 3 if self.losses else 0


class SymbolStatus(Struct, frozen=True, kw_only=True):
    """One symbol now. The counts are kept in checkpoints, so they go on across restarts."""

    symbol: str
    phase: str
    instructions: int
    verified_trades: int
    unverified_trades: int
    divergent_trades: int
    unverified_steps: int
    redelivered_instructions: int
    redelivered_trades: int
    divergences: dict[str, int]  # by the first of `violates`
    overdue: bool  # waiting past the window for trades, or given up on a silent trade feed
    partial: bool  # orders never seen may be in the exchange's book
    bids: int
    asks: int
    uncertain_orders: int
    waiting_instructions: int
    waiting_trades: int
    rejects: int = 0
    conditional_trades: int = 0
    statements: int = 0
    unverified_statements: int = 0
    busts: int = 0
    suspects: int = 0
    cases: list[Case] = []
