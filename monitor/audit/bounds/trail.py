"""The steps since the last one that was surely abreast of the outcomes.

Until a trade is surely a step's own, the two streams may be out of line either way. Behind: an
outcome still to be read belongs to a step already taken. Ahead: one already taken belongs to a
step to come, and its orders are *adrift*. The trail keeps what is needed to recover from both.
"""

from typing import Final

from mypy_extensions import mypyc_attr

from monitor.auction.exact import INFINITY
from monitor.auction.messages import (
    ABSENT,
    AMEND,
    MASS_CANCEL,
    ORDER,
    PHASE,
    REDUCE,
    RENAME,
    RESET,
    RESTART,
    TRIGGER,
    UNKNOWN,
    Instruction,
)
from monitor.auction.order import Order
from monitor.audit.bounds.order import Bounds, both, bounds_of
from monitor.audit.bounds.uncertain import empties

MAX_STEPS: Final = 1024
_NEARLY_FULL: Final = MAX_STEPS - 3  # two steps can be taken at once
# A step that agrees with the shadow, but need not have traded, may do so by chance. So many in a
# row do not.
AGREEMENTS: Final = 4


@mypyc_attr(acyclic=True)
class Former:
    """An order as it was before a step on the trail changed or removed it."""

    def __init__(self, order_id: str, bounds: Bounds, was_in_doubt: bool) -> None:
        self.id = order_id
        self.bounds = bounds
        self.was_in_doubt = was_in_doubt
        self.hung_on_others = False  # post-only or self-trade prevention made the change


class Adrift:
    """An order with an outcome that was taken at one step and may be a later one's."""

    def __init__(self, bounds: Bounds | None) -> None:
        self.bounds = bounds  # as they would be without it
        self.has_trades = False
        self.refusable: list[int] = []  # for a reject, the kinds of instruction that it can refuse

    def may_refuse_anything(self) -> bool:
        """Its reject is taken for an order's, as most are, but named no kind."""
        return ABSENT in self.refusable

    def is_dormant(self) -> bool:
        """It has a trade that can be a later step's only if a reject before that is too."""
        return not (self.has_trades or self.refusable)


class Index:
    """The trail by order id. Most trails are never asked, so it is made on demand."""

    def __init__(self) -> None:
        self.named: dict[str, list[Instruction]] = {"": []}  # under "", the steps with no id
        self.entrants: dict[str, int] = {}  # the place of the last step in which each can take
        self.amended: dict[str, int] = {}  # or given another id; with all the sizes asked for
        self.prices: dict[str, list[int | None]] = {}  # that an id has asked for; None for any
        self.placements: dict[str, Instruction] = {}
        self.reused: set[str] = set()  # ids with more than one placement
        self.formers: dict[str, Former] = {}  # all of an id's, summed
        self.largest: dict[str, int] = {}  # the most that an id has had or asked for at once
        self.places: dict[Instruction, int] = {}
        self.since_emptied: set[str] | None = None  # ids first met after a cancel of everything
        self.has_gap = False
        self.has_reset = False
        self.last_break = ABSENT  # the place of the latest change of phase, reset or gap
        self.has_conditions = False  # some order's fate may have hung on other orders
        self.steps = 0
        self.changes = 0

    def last(self, order_id: str) -> Instruction | None:
        """The latest step that names the order."""
        steps = self.named.get(order_id) if order_id else None
        return steps[-1] if steps else None

    def asked_prices(self, order_id: str) -> list[int]:
        """Under this id, and under those that the order had before."""
        ids: dict[str, None] = {}
        while order_id and order_id not in ids:
            ids[order_id] = None
            placement = self.placements.get(order_id)
            order_id = "" if placement is None else placement.old_id
        return [price for key in ids for price in self.prices.get(key, []) if price is not None]


class Trail:
    def __init__(self) -> None:
        self.steps: list[Instruction] = []
        # A bare order is a firm one that left, or never rested.
        self.changes: list[Order | Former] = []
        self.is_open = False  # one of the steps may have made trades that have not been taken
        self.is_wild = False  # even trades that name none of their orders
        self.had_unseen = False
        self.is_at_edge = False  # of a starting book, which already shows the earlier trades
        self.is_unsettled = False  # an outcome has turned out to be out of line
        self.is_cut = False  # it was longer, and its start is forgotten
        self.has_cut_conditions = False  # and in that start were more than plain orders and cancels
        self.cut_forms: dict[str, Order | Former] = {}  # all that an id stood for in that start
        self.has_cut_forms = False  # for every id that is still remembered
        self.adrift: dict[str, Adrift] = {}
        self.refused: list[int] = []  # the numbers of the recent steps that have a reject
        self.has_dormant = False
        self.after_loss = False  # if the adrift outcomes are later steps', a loss reaches those
        # How many steps and changes have been widened for a late outcome, and for a lost one.
        # Below zero, some were forgotten before that.
        self.unsettled = (0, 0)
        self.lost = (0, 0)
        # At each agreement: how many steps and changes there were, and what had just gone adrift.
        self.drifted: list[str] = []
        self.marks: list[tuple[int, int, list[str]]] = []
        self._index: Index | None = None

    def clear(self, has_unseen: bool) -> None:
        self.steps.clear()
        self.changes.clear()
        self.had_unseen = has_unseen
        self.is_open = self.is_wild = self.is_at_edge = self.is_unsettled = False
        self.after_loss = False
        self.end_cut()
        self.unsettled = self.lost = (0, 0)
        if self._index is not None or self.adrift or self.marks:
            self.adrift, self.drifted, self.marks = {}, [], []
            self._index = None

    def end_cut(self) -> None:
        """No step from before the cut has an outcome to come."""
        self.is_cut = self.has_cut_conditions = self.has_cut_forms = False
        if self.cut_forms:
            self.cut_forms = {}

    def drop(self, steps: int, changes: int) -> None:
        """Forget so many of the oldest."""
        del self.steps[:steps], self.changes[:changes]
        self.unsettled = (self.unsettled[0] - steps, max(0, self.unsettled[1] - changes))
        self.lost = (self.lost[0] - steps, max(0, self.lost[1] - changes))
        self.marks = [(max(0, s - steps), max(0, c - changes), ids) for s, c, ids in self.marks]
        self._index = None

    def reaches_unseen(self) -> bool:
        """Whether a trade that is still to be taken may be of an order that was never seen."""
        return self.had_unseen or self.is_at_edge

    def lacks_steps(self) -> bool:
        """Whether an outcome may be that of an instruction which was never read."""
        return self.is_wild and self.reaches_unseen()

    def is_about_to_be_cut(self) -> bool:
        """While it may have trades to come."""
        return self.is_open and len(self.steps) >= _NEARLY_FULL

    def forgets(self, order_id: str) -> bool:
        """For one that has left: whether what it was has been cut from the trail."""
        return (
            self.is_cut and order_id not in self.cut_forms and order_id not in self.index().formers
        )

    def forgets_forms(self) -> bool:
        """Whether any id may have stood for anything before the trail was cut."""
        return self.is_cut and not self.has_cut_forms

    def forgets_the_swayed(self) -> bool:
        """Whether a step whose fate hung on others was forgotten before that was allowed for."""
        return self.has_cut_conditions and self.unsettled[0] < 0

    def forgets_placements(self) -> bool:
        """Whether an id may have been placed anew before the trail was cut, with no sign now."""
        return self.is_cut and (self.has_cut_conditions or self.had_unseen)

    def outlasts_reset(self, order_id: str) -> bool:
        """Whether a step that may yet have trades knew the order, though a reset has come since."""
        return self.is_open and order_id in self.index().formers and self.index().has_reset

    def if_carried_out(self, step: Instruction) -> int:
        """Its place, if no reject, read or lost, may be its own."""
        if step.may_be_copy or step.number in self.refused:
            return ABSENT
        adrift, place = self.adrift.get(step.id), self.index().places[step]
        if place < self.lost[0] or (adrift is not None and adrift.refusable):
            return ABSENT
        return place

    def index(self) -> Index:
        index = self._index
        if index is None:
            index = self._index = Index()
        for place in range(index.steps, len(self.steps)):
            _note_step(index, self.steps[place], place)
        for change in self.changes[index.changes :]:
            _note_change(index, as_former(change))
        index.steps, index.changes = len(self.steps), len(self.changes)
        return index


def as_former(change: Order | Former) -> Former:
    if isinstance(change, Former):
        return change
    former = Former(change.id, bounds_of(change, change.is_stop()), False)
    former.hung_on_others = change.is_post_only() and not (change.arrival or change.is_immediate())
    former.bounds.is_priced = former.bounds.is_priced and not former.hung_on_others
    return former


def is_conditional(step: Instruction) -> bool:
    """Whether it is more than a plain order or a withdrawal."""
    if step.kind == ORDER:
        return step.terms is not None or bool(step.account)
    return step.kind in (AMEND, TRIGGER, UNKNOWN)


def _note_step(index: Index, step: Instruction, place: int) -> None:
    index.places[step] = place
    index.named.setdefault(step.id, []).append(step)
    if step.id:
        _note_order(index, step, place)
        _note_request(index, step)
        return
    index.has_gap = index.has_gap or step.kind == UNKNOWN
    index.has_reset = index.has_reset or step.kind == RESET
    if step.kind in (PHASE, RESET, RESTART, UNKNOWN):
        index.last_break = place
    if step.kind in (UNKNOWN, RESET) or (step.kind == MASS_CANCEL and empties(step)):
        index.since_emptied = None if step.kind == UNKNOWN else set()


def _note_order(index: Index, step: Instruction, place: int) -> None:
    if index.since_emptied is not None and step.kind == ORDER and len(index.named[step.id]) == 1:
        index.since_emptied.add(step.id)
    if step.kind in (ORDER, AMEND, TRIGGER, UNKNOWN):
        index.has_conditions = index.has_conditions or is_conditional(step)
        if step.detail != REDUCE:
            index.entrants[step.id] = place
    if step.kind == RENAME or step.places():
        # An outcome may be placed between a rename and its amend, which are one placement.
        order_id = step.detail if step.kind == RENAME else step.id
        earlier = index.placements.get(order_id)
        if earlier is not None and earlier.kind != RENAME:
            index.reused.add(order_id)
        index.placements[order_id] = step


def _note_request(index: Index, step: Instruction) -> None:
    """The size and the price that it asks for."""
    if step.kind in (AMEND, RENAME):
        asked = 0 if step.detail == REDUCE else max(0, step.qty)
        index.amended[step.id] = index.amended.get(step.id, 0) + asked
    if step.kind in (RENAME, UNKNOWN):
        _note_terms(index, step.detail if step.kind == RENAME else step.id, INFINITY, None)
    elif step.kind == ORDER:
        _note_terms(index, step.id, step.qty if step.qty > 0 else INFINITY, step.price)
    elif step.kind == AMEND and step.price is not None:
        _note_terms(index, step.id, step.qty, step.price)
    elif step.kind == AMEND:
        _note_size(index, step.id, step.qty)


def _note_terms(index: Index, order_id: str, qty: int, price: int | None) -> None:
    index.prices.setdefault(order_id, []).append(price)
    _note_size(index, order_id, qty)


def _note_size(index: Index, order_id: str, qty: int) -> None:
    index.largest[order_id] = max(qty, index.largest.get(order_id, 0))


def _note_change(index: Index, former: Former) -> None:
    earlier = index.formers.get(former.id)
    bounds = both(None if earlier is None else earlier.bounds, former.bounds)
    was_in_doubt = former.was_in_doubt or (earlier is not None and earlier.was_in_doubt)
    index.formers[former.id] = Former(former.id, bounds, was_in_doubt)
    _note_size(index, former.id, former.bounds.most)
