"""All that is known of a drop copy's orders and symbols, and the messages that it gives out."""

from msgspec import Struct, field

from monitor.auction.messages import (
    ABSENT,
    CONTINUOUS,
    ORDER,
    PHASE,
    UNKNOWN,
    Caveat,
    Instruction,
    Lost,
    Message,
    Reject,
    Source,
)
from monitor.auction.rules import Rulebook
from monitor.wire.fix import tags, terms
from monitor.wire.fix.books import Book, Refusal
from monitor.wire.fix.deals import NEAR_A_GAP, NEAR_A_LOSS, Deal, Fill
from monitor.wire.fix.frames import SOH, Fields
from monitor.wire.fix.orders import Order, Orders, Recent, id_of, key_of, symbol_of
from monitor.wire.fix.report import Break, Report, name
from monitor.wire.fix.takers import Side, taker_of

_CONTRACT = (tags.SYMBOL_SFX, tags.MATURITY_MONTH_YEAR, tags.PUT_OR_CALL, tags.STRIKE_PRICE)
_MOST_REFUSALS = 1_000
_GAP = (
    "this step is wrong unless a report is missing, in a gap in MsgSeqNum that was let pass or "
    'while a session was away; if the log has every report, set fix.gaps = "ignore"'
)
_GUESS = (
    "this step is wrong unless its fills were paired wrongly; they have no TrdMatchID (880), and "
    "come among another order's"
)


class Memory(Struct):
    """What a checkpoint keeps."""

    orders: Orders = field(default_factory=Orders)
    books: dict[str, Book] = {}
    untaken: list[Report | Break] = []  # the first waits for its ack
    unpaired: dict[str, None] = {}  # the books with fills that wait for their other sides
    trade_ids: Recent[str] = field(default_factory=Recent)  # by ExecID, and each that is bust
    phase: str = CONTINUOUS  # of the whole venue
    clock: int = ABSENT
    losses: int = 0
    gap_until: int = ABSENT - 1
    loss_until: int = ABSENT - 1
    has_unseen: bool = False  # orders may rest that no report has shown
    has_doubts: bool = False  # of some order, the terms are not known
    has_excused_gaps: bool = False
    has_lost_in_gaps: bool = False  # so no more gaps are excused
    doubted_gaps: int = 0  # those that were excused, though nobody has vouched for them


class Ledger:
    """`offset` and `ts` are those of the report in hand, and `out` takes what it gives."""

    def __init__(
        self, source: Source, rulebook: Rulebook, memory: Memory, doubts_gaps: bool
    ) -> None:
        self.source = source
        self.rulebook = rulebook
        self.memory = memory
        self.orders = memory.orders
        self.offset = 0
        self.ts = ABSENT
        self.out: list[Message] = []
        self._is_last = False
        self._doubts_gaps = doubts_gaps

    def book_of(self, fields: Fields) -> Book:
        """Contracts that share a Symbol are told apart by their other fields."""
        symbol, security_id = symbol_of(fields), name(fields, tags.SECURITY_ID)
        book_name = " ".join([symbol, *[name(fields, tag) for tag in _CONTRACT if tag in fields]])
        book = self.book(book_name.strip())
        book.security_id = book.security_id or security_id
        if security_id in ("", book.security_id):
            return book
        return self.book(f"{book.name} {security_id}")

    def book(self, book_name: str) -> Book:
        memory = self.memory
        book = memory.books.get(book_name)
        if book is None:
            book = memory.books[book_name] = Book(book_name)
            book.lost_at = 0 if memory.has_unseen else book.lost_at
            self.set_phase(book, memory.phase)
        if book.stream_losses != memory.losses:
            book.stream_losses = memory.losses
            book.note_loss()
        if book.stream_gaps != memory.doubted_gaps:
            book.stream_gaps = memory.doubted_gaps
            self.recall_gap(book)
        return book

    def recall_gap(self, book: Book) -> None:
        """What comes next may be misread, if a gap that was let pass held a report.

        It may then be the other side of an open fill, and no new step.
        """
        if self.memory.doubted_gaps:
            book.fills.excuse(NEAR_A_GAP)
            self.out.append(Caveat(self.source, self.offset, book.name, True, _GAP))

    def order_of(self, fields: Fields) -> Order:
        """One that has not been seen is taken to have rested since before the log."""
        order = self.orders.find(fields, is_placing=False)
        if order is None:
            order = self.orders.add(fields, self.book_of(fields).name)
            order.losses = ABSENT
        return order

    def instruction(self, book: Book, kind: int, order_id: str) -> Instruction:
        return Instruction(self.source, self.offset, book.name, kind, order_id)

    def emit(self, book: Book, instruction: Instruction) -> None:
        book.number(instruction, self.ts)
        self.out.append(instruction)

    def enter(self, book: Book, order: Order, instruction: Instruction, may_trade: bool) -> None:
        """For a step that may give the order a new place, and may make trades."""
        if book.name in self.memory.unpaired:
            if book.fills.may_mix_takers():
                self.out.append(Caveat(self.source, self.offset, book.name, False, _GUESS))
            if book.fills.may_hide_a_step():
                self.recall_gap(book)
        self.emit(book, instruction)
        book.fills.note_step(book.seq, instruction.kind != UNKNOWN or bool(instruction.detail))
        book.taker = order.key if may_trade else ""
        order.step, order.first_step = book.seq, order.first_step or book.seq
        order.is_placed, order.first_fill = True, None
        order.is_doubtful = order.is_doubtful or instruction.kind == UNKNOWN
        self.memory.has_doubts = self.memory.has_doubts or order.is_doubtful

    def place(self, book: Book, order: Order, fields: Fields) -> None:
        instruction = self._placement(book, order.name, fields)
        order.price, order.total = instruction.price, instruction.qty
        order.left = ABSENT if order.total == ABSENT else max(0, order.total - order.filled)
        order.is_stop = terms.is_stop(fields)
        book.has_stops = book.has_stops or order.is_stop
        order.fixed_terms = {tag: fields[tag] for tag in terms.FIXED if tag in fields}
        order.losses = book.losses
        self.enter(book, order, instruction, not terms.is_post_only(fields))

    def doubt(self, book: Book, order: Order, why: str = "") -> None:
        """Anything may have become of the order. With a `why` that is an anomaly."""
        instruction = self.instruction(book, UNKNOWN, order.name)
        instruction.detail = why
        self.enter(book, order, instruction, True)

    def set_phase(self, book: Book, phase: str) -> None:
        if phase != book.phase:
            instruction = self.instruction(book, PHASE, "")
            instruction.detail = book.phase = phase
            self.emit(book, instruction)
            book.fills.note_step(book.seq)
            book.floor, book.taker = book.seq, ""

    def refuse(self, book: Book, fields: Fields) -> None:
        """A gateway's reject may overtake an earlier order's fills, so it waits for a lull."""
        if self._placement(book, "", fields).kind == ORDER and len(book.refusals) < _MOST_REFUSALS:
            book.refusals.append(Refusal(fields, self.offset))

    def reject(self, book: Book, order_id: str, offset: int) -> None:
        """Refuses the latest step."""
        reject = Reject(self.source, offset, book.name, order_id)
        reject.cause, reject.ts, reject.of = book.seq, book.ts, ORDER
        self.out.append(reject)

    def take_break(self, mark: Break, symbol: str = "") -> None:
        memory = self.memory
        is_loss = not mark.is_excused or memory.has_lost_in_gaps
        for book_name in memory.unpaired:
            if symbol in ("", book_name):
                memory.books[book_name].fills.excuse(NEAR_A_LOSS if is_loss else NEAR_A_GAP)
        if not is_loss:
            memory.has_excused_gaps, memory.gap_until = True, max(memory.gap_until, mark.until)
            memory.doubted_gaps += self._doubts_gaps
            return
        memory.loss_until = max(memory.loss_until, mark.until)
        if mark.reason:
            lost = Lost(self.source, mark.offset, mark.reason, mark.detail)
            lost.symbol = symbol
            self.out.append(lost)
        memory.has_unseen = True
        if symbol:
            self.book(symbol).note_loss()
        else:
            memory.losses += 1

    def add_fill(self, book: Book, fill: Fill) -> None:
        memory = self.memory
        fill.clock, fill.floor = memory.clock, book.floor
        if fill.ts <= memory.loss_until or book.is_near_a_loss():
            fill.excuse = NEAR_A_LOSS
        elif fill.ts <= memory.gap_until or book.is_near_a_gap():
            fill.excuse = NEAR_A_GAP
        self.take_deals(book, book.fills.add(fill))

    def before_step(self, book: Book) -> None:
        if book.name in self.memory.unpaired:
            self.take_deals(book, book.fills.before_step())

    def tick(self, clock: int, is_last: bool = False) -> None:
        """Give up on the other sides that should have come by now."""
        memory = self.memory
        memory.clock, self._is_last = max(memory.clock, clock), is_last
        for book_name in list(memory.unpaired):
            book = self.book(book_name)
            while book.fills.is_overdue(memory.clock) or (is_last and book.fills.oldest()):
                self.take_deals(book, book.fills.give_up(memory.clock, is_last))
        for book in memory.books.values() if is_last else ():
            self._emit_refusals(book)

    def take_deals(self, book: Book, deals: list[Deal]) -> None:
        memory = self.memory
        for deal in deals:
            book.note_pairing(deal)
            deal.cause = self._cause(book, deal)
            book.latest_cause = max(book.latest_cause, deal.cause)
        book.deals += deals
        for deal in book.ready() if deals else ():
            self._emit_deal(book, deal)
        if book.fills.bids or book.fills.asks:
            memory.unpaired[book.name] = None
            return
        memory.unpaired.pop(book.name, None)
        if book.refusals and deals and self._is_lull(book):
            self._emit_refusals(book)

    def _is_lull(self, book: Book) -> bool:
        """Whether the latest order to enter has traded and gone, so that no fill can be due."""
        has_traded = bool(book.taker) and book.latest_cause == book.fills.latest_step
        return has_traded and book.taker not in self.orders.live and not book.has_stops

    def _emit_deal(self, book: Book, deal: Deal) -> None:
        memory, trade_id = self.memory, book.trade_id(deal)
        outcomes = book.outcomes(deal, trade_id, self.source, self._is_last)
        self.out += outcomes
        if isinstance(outcomes[0], Lost):
            memory.has_unseen = True
            memory.has_lost_in_gaps |= deal.sides[0].excuse == NEAR_A_GAP
            book.note_earlier_loss()
        for fill in deal.sides:
            memory.trade_ids.put(f"{book.name}{SOH}{fill.is_bid:d}{SOH}{fill.exec_id}", trade_id)

    def _emit_refusals(self, book: Book) -> None:
        for refusal in book.refusals:
            if key_of(refusal.fields) not in self.orders.live:
                instruction = self._placement(book, id_of(refusal.fields), refusal.fields)
                instruction.offset = refusal.offset
                book.number(instruction, ABSENT)
                self.out.append(instruction)
                self.reject(book, instruction.id, refusal.offset)
        book.refusals = []

    def _placement(self, book: Book, order_id: str, fields: Fields) -> Instruction:
        instruction = self.instruction(book, ORDER, order_id)
        terms.read(instruction, fields, self.rulebook.of(book.name).market_orders == "to_limit")
        return instruction

    def _cause(self, book: Book, deal: Deal) -> int:
        """A trade is made by the later of its two orders to enter the book."""
        sides = [(fill, order) for fill in deal.sides if (order := self.orders.get(fill.order))]
        steps = [fill.step or order.first_step for fill, order in sides]
        cause = max([deal.sides[0].floor, *steps])
        if len(sides) < 2:
            return max(cause, deal.sides[0].after_step)
        if sides[0][1].is_stop or sides[1][1].is_stop:
            cause = max(cause, book.latest_cause)  # it entered in the step that triggered it
        if sides[0][1].is_known() and sides[1][1].is_known():
            return cause
        if not self.memory.has_unseen and not all(order.is_placed for _, order in sides):
            return max(cause, deal.sides[-1].after_step)  # one of them is not in the book
        return max(cause, self._enter_taker(book, sides))

    def _enter_taker(self, book: Book, sides: list[Side]) -> int:
        """An order with no ack may be the taker, or may have rested since before the log."""
        taker = taker_of(sides, book.taker)
        if taker is None:
            for _, order in sides:
                self.doubt(book, order)
            return book.seq
        fill, order = taker
        if order.first_fill is not None and fill.after_step == book.fills.latest_step:
            self.place(book, order, order.first_fill)
        elif not order.is_known() and order.key != book.taker:
            self.doubt(book, order)
        for _, each in sides:
            each.first_fill = None
        return order.step if order.is_doubtful else order.first_step
