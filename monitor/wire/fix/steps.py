"""What each execution report shows the engine to have done.

A venue need not acknowledge an order or a replace before it reports the fills, so whichever
report first shows new terms stands for the instruction.
"""

from collections.abc import Callable
from contextlib import suppress

from monitor.auction.messages import (
    ABSENT,
    AMEND,
    CANCEL,
    CONTINUOUS,
    EXPIRE,
    TRIGGER,
    UNSTATED,
    Instruction,
)
from monitor.errors import MalformedError
from monitor.wire.fix import corrections, phases, tags, terms
from monitor.wire.fix import report as reports
from monitor.wire.fix.books import Book
from monitor.wire.fix.deals import MAKER, NEAR_A_GAP, TAKER, UNTOLD, Fill
from monitor.wire.fix.frames import SOH, Fields
from monitor.wire.fix.ledger import Ledger
from monitor.wire.fix.orders import Order, id_of, key_of
from monitor.wire.fix.report import Break, Report, amount, exact, missing, name, quantity
from monitor.wire.fix.takers import role_of

_FILLED, _REJECTED = "2", "8"
_DUPLICATE_ORDER = "6"
_LASTING = ("1", "6", "A", "C")  # the times in force that outlive a day


class Steps:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.orders = ledger.orders
        self._may_be_alone = False
        self._handlers: dict[str, Callable[[Fields], object]] = {
            reports.NEW: self._new,
            reports.FILL: self._fill,
            reports.REPLACED: self._replaced,
            reports.RESTATED: self._restated,
            reports.CANCELLED: lambda fields: self._ended(fields, CANCEL),
            reports.EXPIRED: lambda fields: self._ended(fields, EXPIRE),
            reports.DONE_FOR_DAY: self._done_for_day,
            reports.REJECTED: self._rejected,
            reports.TRIGGERED: self._triggered,
            reports.BUST: lambda fields: corrections.bust(ledger, fields),
            reports.CORRECTION: lambda fields: corrections.correct(ledger, fields),
            reports.PENDING: lambda fields: self.orders.note_request(fields, tags.TARGET_COMP_ID),
            reports.UNMODELLED: self._unmodelled,
        }

    def take(self, report: Report) -> bool:
        """False if it is a copy or says nothing of the book. Raises `MalformedError`."""
        ledger, fields = self.ledger, report.fields
        ledger.offset, ledger.ts, self._may_be_alone = report.offset, report.ts, report.may_be_alone
        kind = fields[tags.MSG_TYPE]
        if kind in reports.REQUESTS:
            self.orders.note_request(fields, tags.SENDER_COMP_ID)
            return False
        if kind in reports.STATUSES:
            return phases.take(ledger, fields)
        handler = self._handlers.get(reports.event(fields))
        if handler is None or self.orders.is_copy(fields):
            return False
        handler(fields)
        return True

    def rest(self, entry: Instruction) -> None:
        """For an order of the starting book."""
        key = f"{entry.symbol}{SOH}{entry.id}"
        order = Order(key, entry.id, entry.symbol, "", entry.is_bid, price=entry.price)
        order.is_placed, order.left, order.losses = True, entry.qty, ABSENT
        self.orders.live[key] = order

    def _new(self, fields: Fields) -> None:
        ledger, order = self.ledger, self.orders.find(fields, is_placing=True)
        fields = self.orders.with_request(fields)
        if order is not None and order.awaits == reports.NEW and _is_called(order, fields):
            order.awaits = ""
            if order.first_fill is not None:
                ledger.place(ledger.book(order.book), order, fields)
        elif order is not None and order.key in self.orders.live and _is_same(order, fields):
            self._triggered(fields)  # or a gateway's ack has been followed by the engine's
        else:
            book = ledger.book_of(fields)
            ledger.before_step(book)
            order = self.orders.add(fields, book.name)
            ledger.place(book, order, fields)
        self._fill_too(order, fields)

    def _fill_too(self, order: Order, fields: Fields) -> None:
        """An ack may carry the first fill, or only echo an earlier one."""
        qty = quantity(fields, tags.LAST_QTY)
        if qty and quantity(fields, tags.CUM_QTY) == order.filled + qty:
            self._execute(order, fields, _parts(fields))

    def _fill(self, fields: Fields) -> None:
        parts = _parts(fields)
        traded, filled = sum(qty for qty, _ in parts), quantity(fields, tags.CUM_QTY)
        order = self.orders.find(fields, is_placing=False)
        is_gone = order is not None and order.key not in self.orders.live
        if order is None or (is_gone and filled == traded and not _is_called(order, fields)):
            order = self._unacknowledged(fields, filled is None or filled <= traded, parts[0][1])
        elif _shows_a_replace(order, fields) and not is_gone:
            self._unacknowledged_replace(order, self.orders.with_request(fields), traded)
        elif not _is_called(order, fields):
            order.first_fill = None  # it has been replaced since
            if self.ledger.memory.doubted_gaps and _is_renamed(order, fields) and not is_gone:
                self._unseen_replace(order, fields)
        self._check_count(order, filled, traded)
        self._execute(order, fields, parts)

    def _check_count(self, order: Order, filled: int | None, traded: int) -> None:
        is_ahead = filled is not None and filled > order.filled + traded
        if is_ahead and self.ledger.memory.has_excused_gaps and self._is_counted(order):
            self._lose_reports_of(order)
        elif order.may_be_back and traded > order.left:
            corrections.note_return(self.ledger, order)

    def _unacknowledged(self, fields: Fields, is_first: bool, price: int | None) -> Order:
        ledger = self.ledger
        book, asked = ledger.book_of(fields), self.orders.take_request(fields)
        fields = (asked or {}) | fields
        order = self.orders.add(fields, book.name)
        order.losses = ABSENT if ledger.memory.has_unseen else book.losses
        order.awaits = reports.NEW
        has_rested = bool(ledger.memory.doubted_gaps) and terms.is_post_only(fields)
        role = self._role(book, fields, price)
        if is_first and not has_rested and role != MAKER:
            if ledger.memory.has_unseen:
                order.first_fill = fields
            else:
                if role == UNTOLD:
                    ledger.recall_gap(book)  # it may be a maker, whose ack was lost
                ledger.before_step(book)
                ledger.place(book, order, fields)
        return order

    def _unacknowledged_replace(self, order: Order, fields: Fields, traded: int) -> None:
        """Past a loss it may be an old replace, and the order a maker: the pairing will tell."""
        book = self.ledger.book(order.book)
        if self._is_counted(order) or order.step >= book.floor:
            if self._role(book, fields, amount(fields, tags.LAST_PX)) != TAKER:
                self.ledger.recall_gap(book)
            self._amend(order, fields, traded)
        else:
            self.orders.rename(order, fields)
            order.price, order.is_doubtful = terms.limit(fields), True
        order.awaits = reports.REPLACED

    def _unseen_replace(self, order: Order, fields: Fields) -> None:
        """Its report may have been in a gap that was let pass, and nothing shows its terms."""
        book = self.ledger.book(order.book)
        self.ledger.recall_gap(book)
        self.orders.rename(order, fields)
        self.ledger.doubt(book, order)

    def _is_counted(self, order: Order) -> bool:
        """Whether every fill of it has been seen."""
        return order.losses == self.ledger.book(order.book).losses

    def _lose_reports_of(self, order: Order) -> None:
        """So the log's gaps do hold reports."""
        detail = f"{tags.named(tags.CUM_QTY)} shows that a fill of order {order.name} is missing"
        self.ledger.memory.has_lost_in_gaps = True
        self.ledger.take_break(Break(self.ledger.offset, "sequence_gap", detail, self.ledger.ts))

    def _execute(self, order: Order, fields: Fields, parts: list[tuple[int, int | None]]) -> None:
        ledger, memory = self.ledger, self.ledger.memory
        book = ledger.book(order.book)
        head = (ledger.offset, ledger.ts, order.key, order.name, terms.is_bid(fields))
        ids = name(fields, tags.TRD_MATCH_ID), name(fields, tags.EXEC_ID)
        fills = [Fill(*head, *part, *ids, order.step) for part in parts]
        fills[-1].leaves = _count_off(order, fields, sum(qty for qty, _ in parts), book.losses)
        if book.phase != CONTINUOUS:
            ledger.set_phase(book, CONTINUOUS)  # the uncross is reported ahead of the status
        if order.left == 0:
            self.orders.retire(order)
        for fill in fills:
            if self._may_be_alone:
                fill.excuse, fill.may_be_alone = NEAR_A_GAP, True
            if memory.has_unseen or memory.has_doubts:
                fill.role = self._role(book, fields, fill.price)
            ledger.add_fill(book, fill)

    def _role(self, book: Book, fields: Fields, price: int | None) -> int:
        return role_of(fields, price, self.ledger.rulebook.of(book.name).trade_price == "resting")

    def _replaced(self, fields: Fields) -> None:
        order, fields = self.ledger.order_of(fields), self.orders.with_request(fields)
        # Fills that seemed a new order's may have been those of an unseen one's replace.
        is_late = order.awaits == reports.NEW and _is_same(order, fields)
        if is_late or (order.awaits == reports.REPLACED and _is_called(order, fields)):
            order.awaits = ""
        else:
            self._amend(order, fields, 0)
        self._fill_too(order, fields)

    def _amend(self, order: Order, fields: Fields, traded: int) -> None:
        """`traded` is what the report itself fills."""
        ledger = self.ledger
        book, price = ledger.book(order.book), terms.limit(fields)
        if order.may_be_back and order.key not in self.orders.live:
            corrections.note_return(ledger, order)
        is_moved = price not in (None, order.price)
        is_sure = self._knows_filled(order, fields, traded, is_moved)
        left = _left_before_fills(order, fields, traded) if is_sure else ABSENT
        ledger.before_step(book)
        old_name, changed = order.name, _changed_term(order, fields)
        self.orders.rename(order, fields)
        amend = ledger.instruction(book, AMEND, order.name)
        amend.old_id = old_name if old_name != order.name else ""
        amend.qty, amend.price = left, price
        is_stranger = not (order.is_placed or ledger.memory.has_unseen)  # its ack is missing
        order.is_doubtful = order.is_doubtful or not order.is_placed
        ledger.enter(book, order, amend, is_moved and not terms.is_post_only(fields))
        order.price = order.price if price is None else price
        order.total = quantity(fields, tags.ORDER_QTY) or ABSENT
        order.left = order.left if left == ABSENT else left
        if changed:
            ledger.doubt(book, order, f"a replace of {tags.named(changed)}")
        elif is_stranger or not is_sure:
            ledger.doubt(book, order)
        elif left == 0:
            self.orders.retire(order)

    def _knows_filled(self, order: Order, fields: Fields, traded: int, is_moved: bool) -> bool:
        """Past a loss, nothing tells the fills that were lost from those that are yet to come."""
        filled, book = quantity(fields, tags.CUM_QTY), self.ledger.book(order.book)
        if order.is_placed and not is_moved and filled is not None:
            order.filled, order.losses = filled - traded, book.losses  # none is yet to come
        return order.losses == book.losses or filled == traded

    def _restated(self, fields: Fields) -> None:
        """A restatement that changes nothing is the venue's daily roll call."""
        order, leaves = self.ledger.order_of(fields), quantity(fields, tags.LEAVES_QTY)
        if not order.is_placed:
            self.ledger.doubt(self.ledger.book(order.book), order)
        elif leaves not in (None, order.left) or terms.limit(fields) not in (None, order.price):
            self._amend(order, fields, 0)

    def _ended(self, fields: Fields, kind: int) -> None:
        ledger, order = self.ledger, self.orders.find(fields, is_placing=False)
        book = ledger.book_of(fields) if order is None else ledger.book(order.book)
        if order is None:
            fields = self.orders.with_request(fields)
            if terms.is_immediate(fields) and not quantity(fields, tags.CUM_QTY):
                ledger.before_step(book)
                order = self.orders.add(fields, book.name)  # killed with no ack
                order.awaits = reports.NEW
                ledger.place(book, order, fields)
        elif order.first_fill is not None and terms.is_immediate(order.first_fill):
            ledger.place(book, order, order.first_fill)
        order_id = id_of(fields) if order is None else order.name
        ledger.emit(book, ledger.instruction(book, kind, order_id))
        if order is not None:
            order.first_fill = None
            self.orders.retire(order)

    def _done_for_day(self, fields: Fields) -> None:
        if not (fields.get(tags.TIME_IN_FORCE) in _LASTING and quantity(fields, tags.LEAVES_QTY)):
            self._ended(fields, EXPIRE)

    def _rejected(self, fields: Fields) -> None:
        """It may refuse a new order, take back an ack, or refuse a request about a live order."""
        ledger, asked = self.ledger, self.orders.take_request(fields)
        is_duplicate = fields.get(tags.ORD_REJ_REASON) == _DUPLICATE_ORDER
        if is_duplicate or fields.get(tags.ORD_STATUS, _REJECTED) != _REJECTED:
            return
        # An order is often refused for the very field that cannot be read.
        with suppress(MalformedError):
            order = self.orders.find(fields, is_placing=True)
            if order is None or order.key not in self.orders.live:
                if key_of(fields) and tags.ORIG_CL_ORD_ID not in fields:
                    ledger.refuse(ledger.book_of(fields), (asked or {}) | fields)
            elif asked is None and _is_called(order, fields):
                self._take_back(order, fields)

    def _take_back(self, order: Order, fields: Fields) -> None:
        book = self.ledger.book(order.book)
        is_latest = order.first_step == book.seq and not (book.fills.oldest() or book.fills.lags)
        if is_latest and not order.filled and order.is_known():
            self.ledger.reject(book, order.name, self.ledger.offset)
            self.orders.retire(order)
        else:
            self._ended(fields, CANCEL)

    def _triggered(self, fields: Fields) -> None:
        ledger, order = self.ledger, self.ledger.order_of(fields)
        if order.is_stop and ledger.rulebook.of(order.book).stops == "venue":
            book, order.is_stop = ledger.book(order.book), False
            ledger.before_step(book)
            ledger.enter(book, order, ledger.instruction(book, TRIGGER, order.name), True)

    def _unmodelled(self, fields: Fields) -> None:
        order, kind = self.ledger.order_of(fields), fields.get(tags.EXEC_TYPE, "")
        why = f"{tags.named(tags.EXEC_TYPE)} {kind[:20]!r}"
        self.ledger.doubt(self.ledger.book(order.book), order, why)


def _parts(fields: Fields) -> list[tuple[int, int | None]]:
    """Each fill's quantity and price. From FIX 5.0 SP1 a report may list several."""
    if tags.FILL_QTY in fields:
        sizes, prices = (fields.get(tag, "").split(SOH) for tag in (tags.FILL_QTY, tags.FILL_PX))
        if len(sizes) != len(prices):
            raise MalformedError(f"each {tags.named(tags.FILL_QTY)} needs its price")
        return [
            (quantity({tags.FILL_QTY: size}, tags.FILL_QTY) or 0, exact(price, tags.FILL_PX))
            for size, price in zip(sizes, prices, strict=True)
        ]
    qty = quantity(fields, tags.LAST_QTY)
    if qty is None:
        raise missing(tags.LAST_QTY)
    return [(qty, amount(fields, tags.LAST_PX))]


def _count_off(order: Order, fields: Fields, traded: int, losses: int) -> int:
    """Takes a fill off the order. Gives the stated LeavesQty if that is more than can be left."""
    filled, leaves = quantity(fields, tags.CUM_QTY), quantity(fields, tags.LEAVES_QTY)
    is_counted = order.left != ABSENT and order.losses == losses and order.is_known()
    order.filled, order.losses = order.filled + traded if filled is None else filled, losses
    if not leaves and fields.get(tags.ORD_STATUS) == _FILLED:
        order.left = 0
    elif is_counted:
        order.left = max(0, order.left - traded)
    else:
        order.left = ABSENT if leaves is None else leaves
    if is_counted and leaves and leaves > order.left and _has_total(order, fields):
        order.left = leaves
        return leaves
    return UNSTATED


def _is_called(order: Order, fields: Fields) -> bool:
    return name(fields, tags.CL_ORD_ID) == order.client_id


def _is_same(order: Order, fields: Fields) -> bool:
    is_alike = order.is_bid == terms.is_bid(fields) and order.total == terms.total(fields)
    is_at_its_price = order.is_stop or terms.limit(fields) in (None, order.price)
    return is_alike and is_at_its_price and _is_called(order, fields)


def _has_total(order: Order, fields: Fields) -> bool:
    is_pending = fields.get(tags.ORD_STATUS) in reports.PENDING_STATUSES
    if is_pending or order.may_be_back:
        return False
    return quantity(fields, tags.ORDER_QTY) in (None, order.total)


def _shows_a_replace(order: Order, fields: Fields) -> bool:
    """Only a new price can make an order trade at once."""
    is_moved = order.is_placed and terms.limit(fields) not in (None, order.price)
    return is_moved and _is_renamed(order, fields)


def _is_renamed(order: Order, fields: Fields) -> bool:
    if _is_called(order, fields) or not order.client_id or not name(fields, tags.CL_ORD_ID):
        return False
    return fields.get(tags.ORD_STATUS) not in reports.PENDING_STATUSES


def _left_before_fills(order: Order, fields: Fields, traded: int) -> int:
    """A replace's report may count fills that are reported after it, or that were lost."""
    leaves, filled = quantity(fields, tags.LEAVES_QTY), quantity(fields, tags.CUM_QTY)
    total = quantity(fields, tags.ORDER_QTY)
    if leaves is None:
        return ABSENT if total is None else max(0, total - order.filled)
    return leaves + (traded if filled is None else max(traded, filled - order.filled))


def _changed_term(order: Order, fields: Fields) -> str:
    """A report that leaves a term out has not changed it."""
    if not (order.first_step and order.is_known()):
        return ""
    for tag in terms.FIXED:
        if tag in fields and (amount(fields, tag) or 0) != (amount(order.fixed_terms, tag) or 0):
            return tag
    return tags.ORD_TYPE if order.price is not None and terms.is_immediate(fields) else ""
