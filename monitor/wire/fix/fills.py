"""Pairs one symbol's fills, each of which is one side of a trade.

The sides may come in either order, a taker's all at once, or one fill for several of the other
side's. Sides that agree are paired as soon as both are there. Those that do not are the venue's
fault, so they are paired only once nothing better can come.
"""

from itertools import accumulate

from msgspec import Struct

from monitor.auction.messages import ABSENT
from monitor.wire.fix.deals import (
    NEAR_A_LOSS,
    Deal,
    Fill,
    add_up,
    at_one_price,
    deal_of,
    have_one_id,
    have_other_ids,
    shared_out,
    sides_of,
    signed,
    surplus_of,
)
from monitor.wire.times import SECOND

_PATIENCE = 10 * SECOND
_MOST_STEPS = 1_000
_FEW_STEPS = 4
_MOST_OPEN = 200_000
_SEARCHED = 64


class Fills(Struct):
    bids: list[Fill] = []
    asks: list[Fill] = []
    surplus: int = 0  # of the bids over the asks
    turns: int = 0
    entries: int = 0
    latest_step: int = 0
    # The venue's habits, from the pairs so far.
    stamps_agree: int = 0  # how often, or -1 once they have not
    shares_ids: bool = False  # both sides of a trade have one TrdMatchID
    lags: bool = False  # one step's fill has come after a later step's report
    unmatched: list[Fill] = []  # the latest whose other sides were taken for lost

    def oldest(self) -> Fill | None:
        return min(self.bids[:1] + self.asks[:1], key=lambda fill: fill.turn, default=None)

    def add(self, fill: Fill) -> list[Deal]:
        self.turns += 1
        fill.turn, fill.entries, fill.after_step = self.turns, self.entries, self.latest_step
        own, others = (self.bids, self.asks) if fill.is_bid else (self.asks, self.bids)
        self.surplus += signed(fill)
        at = self._partner(fill, others)
        if at == ABSENT:
            own.append(fill)
            self.shares_ids |= bool(others) and others[-1].match_id == fill.match_id != ""
            return self._summed(self._level_of(fill))
        first = others.pop(at)
        self._learn(first, fill)
        return [Deal([first, fill], fill.qty), *self._summed([])]

    def _level_of(self, fill: Fill) -> list[Fill]:
        """Those at its price may add up, though another step's fills have come among them."""
        if not (self.bids and self.asks) or len(self.bids) + len(self.asks) > _SEARCHED:
            return []
        level = [each for each in self._open() if at_one_price(each, fill)]
        return [each for each in level if each.match_id == fill.match_id]

    def _summed(self, likeliest: list[Fill]) -> list[Deal]:
        """Where fills of unlike sizes add up, price by price."""
        for group in [likeliest, *self._latest_groups()] if self.bids and self.asks else ():
            is_whole = bool(group) and not surplus_of(group) and self._are_of_one_step(group)
            if is_whole and add_up(group):
                return self._settle(group)
        return []

    def before_step(self) -> list[Deal]:
        """Another order is about to enter, so the last one's fills are most likely all in.

        The very last may be those of that order's makers.
        """
        if self.lags or not (self.bids and self.asks):
            return []
        for group in reversed(self._latest_groups()):
            sums = list(accumulate(signed(fill) for fill in group))
            even = max((at + 1 for at, surplus in enumerate(sums) if not surplus), default=0)
            if even and self._is_complete(group[:even]):
                return self._settle(group[:even], spared=len(group) - even)
        group = [fill for fill in self._open() if fill.entries == self.entries]
        is_a_fault = all(sides_of(group)) and not any(fill.excuse for fill in group)
        return self._settle(group) if is_a_fault and self._is_complete(group) else []

    def _is_complete(self, group: list[Fill]) -> bool:
        """Sides that differ may yet each get one of their own, if ids or a gap keep them apart."""
        is_near_a_gap = any(fill.excuse for fill in group) and not have_one_id(group)
        is_odd = (is_near_a_gap or have_other_ids(group)) and not add_up(group)
        return self._are_of_one_step(group) and not is_odd

    def may_mix_takers(self) -> bool:
        """Before an order enters: whether an open fill may be a taker's, with no id to pair it."""
        latest = self.bids[-_SEARCHED:] + self.asks[-_SEARCHED:]
        unpinned = [fill for fill in latest if not (fill.match_id and self.shares_ids)]
        return any(self.lags or fill.step == fill.after_step for fill in unpinned)

    def may_hide_a_step(self) -> bool:
        """Whether an open fill may be all that is left of a step that was lost."""
        return any(fill.excuse for fill in self.bids[-_SEARCHED:] + self.asks[-_SEARCHED:])

    def note_step(self, seq: int, is_the_venues: bool = True) -> None:
        """A step that only says what is in doubt brings no fill any further from its other side."""
        self.entries += is_the_venues
        self.latest_step = seq

    def is_overdue(self, clock: int) -> bool:
        oldest = self.oldest()
        if oldest is None:
            return False
        steps = self.entries - oldest.entries
        latest = max(fill.clock for fill in self.bids[-1:] + self.asks[-1:])
        is_old = latest != ABSENT and clock - (oldest.clock if steps else latest) > _PATIENCE
        most_steps = 1 if oldest.excuse == NEAR_A_LOSS and not self.lags else _MOST_STEPS
        return is_old or steps > most_steps or len(self.bids) + len(self.asks) > _MOST_OPEN

    def excuse(self, excuse: int) -> None:
        for fill in self.bids + self.asks:
            fill.excuse = max(fill.excuse, excuse)

    def give_up(self, clock: int, is_last: bool) -> list[Deal]:
        """On the oldest fill, and those of its step whose own other sides are not still due."""
        oldest, *others = self._open()
        group = [
            fill
            for fill in others
            if fill.entries - oldest.entries <= 1 or (self.lags and self._is_near(oldest, fill))
        ]
        group = group or [fill for fill in others[:1] if _may_be_misprinted(oldest, fill)]
        if not is_last and len(others) < _MOST_OPEN:
            group = [fill for fill in group if not self._is_fresh(fill, clock)]
        return self._settle([oldest, *group], may_be_cut=is_last and oldest.entries == self.entries)

    def _is_fresh(self, fill: Fill, clock: int) -> bool:
        return self.entries - fill.entries <= 1 and clock - fill.clock <= _PATIENCE

    def _open(self) -> list[Fill]:
        return sorted(self.bids + self.asks, key=lambda fill: fill.turn)

    def _latest_groups(self) -> list[list[Fill]]:
        """Those since the latest order entered, those since the one before, and all."""
        if len(self.bids) + len(self.asks) > _SEARCHED:
            return [] if self.surplus else [self._open()]
        fills = self._open()
        starts = (self.entries, self.entries - 1, 0)
        groups = [[fill for fill in fills if fill.entries >= start] for start in starts]
        return [group for group in groups if group]

    def _remove(self, group: list[Fill]) -> None:
        turns = {fill.turn for fill in group}
        self.bids = [fill for fill in self.bids if fill.turn not in turns]
        self.asks = [fill for fill in self.asks if fill.turn not in turns]
        self.surplus -= surplus_of(group)

    def _settle(self, group: list[Fill], may_be_cut: bool = False, spared: int = 0) -> list[Deal]:
        """Pair these, however they differ. The last `spared` open ones are a later step's."""
        self._remove(group)
        excuse = max(fill.excuse for fill in group)
        if excuse and have_other_ids(group) and group[0].entries != group[-1].entries:
            return self._lose(group, excuse)
        if deals := self._agreeing(group):
            return deals
        if not self.shares_ids and self._may_be_mispaired(group, spared):
            excuse = NEAR_A_LOSS
        may_be_strangers = any(fill.may_be_alone for fill in group) and not have_one_id(group)
        if excuse == NEAR_A_LOSS or (excuse and (may_be_strangers or surplus_of(group))):
            return self._lose(group, excuse)
        bids, asks = sides_of(group)
        if len(bids) != len(asks) or may_be_cut:
            return list(shared_out(group))
        pairs = zip(bids, asks, strict=True)
        return [deal_of(bid, ask, bid.qty, bid.qty == ask.qty) for bid, ask in pairs]

    def _agreeing(self, group: list[Fill]) -> list[Deal]:
        """Their trades if they add up, as they came or else price by price."""
        if not add_up(group):
            group = sorted(group, key=lambda fill: fill.price or 0)
        deals = list(shared_out(group))
        if not all(deal.agrees for deal in deals):
            return []
        for deal in deals:
            self._learn(*deal.sides)
        return deals

    def _lose(self, group: list[Fill], excuse: int) -> list[Deal]:
        """Take each one's other side for lost."""
        self.unmatched = [*self.unmatched, *group][-_SEARCHED:]
        for fill in group:
            fill.excuse = excuse
        return [Deal([fill], fill.qty, agrees=False) for fill in group]

    def _may_be_mispaired(self, group: list[Fill], spared: int) -> bool:
        """Whether what it lacks at some price may be among the other fills with no partner.

        A wrong guess pairs fills of one price, so a correct venue's still add up at each.
        """
        recent = [each for each in self.unmatched if self.entries - each.entries <= 2 * _MOST_STEPS]
        others = [*recent, *self._open()[: -spared or None][:_SEARCHED]]
        for fill in group[:_SEARCHED]:
            surplus = surplus_of([each for each in group if at_one_price(each, fill)])
            near = [each for each in others if at_one_price(each, fill)]
            if any(signed(each) * surplus < 0 for each in near):
                return True
        return False

    def _partner(self, fill: Fill, others: list[Fill]) -> int:
        """The first of the latest step's, or where fills lag, the first of all."""
        best = ABSENT
        ends = range(max(_SEARCHED, len(others) - _SEARCHED), len(others))
        for at in (*range(min(_SEARCHED, len(others))), *ends):
            other = others[at]
            is_better = best == ABSENT or (other.entries > others[best].entries and not self.lags)
            is_alike = other.qty == fill.qty and at_one_price(other, fill)
            if is_better and is_alike and self._may_pair(other, fill):
                best = at
        return best

    def _may_pair(self, first: Fill, second: Fill) -> bool:
        if first.match_id and second.match_id:
            return first.match_id == second.match_id
        return self._is_near(first, second)

    def _is_near(self, first: Fill, second: Fill) -> bool:
        """A maker's fill may come just ahead of its taker's ack, but of no later order's."""
        if first.entries == second.entries and not self.lags:
            return True
        if first.match_id and first.match_id == second.match_id:
            return True
        if self.stamps_agree > 0 and first.ts != second.ts:
            return False
        was_there = second.step <= first.after_step and (second.step > 0 or self.lags)
        return was_there or second.entries - first.entries <= 1

    def _are_of_one_step(self, group: list[Fill]) -> bool:
        if have_other_ids(group):
            # Some venues give each side an id of its own.
            return not (self.lags or self.shares_ids) and group[0].entries == group[-1].entries
        ids = {fill.match_id for fill in group} if self.shares_ids and self.lags else set()
        if any(surplus_of([fill for fill in group if fill.match_id == each]) for each in ids):
            return False
        return all(self._is_near(group[0], fill) for fill in group)

    def _learn(self, first: Fill, second: Fill) -> None:
        if first.ts != second.ts or self.lags:
            self.stamps_agree = -1
        elif self.stamps_agree >= 0 and first.ts % SECOND:  # whole seconds agree by chance
            self.stamps_agree += 1
        self.shares_ids |= first.match_id == second.match_id != ""
        steps = (first.step, second.step)
        if all(steps) and first.entries != second.entries and max(steps) < self.latest_step:
            self.lags = True


def _may_be_misprinted(first: Fill, later: Fill) -> bool:
    """A wrong price leaves its partner to the next like fill, whose own is then alone."""
    is_alike = first.is_bid != later.is_bid and first.qty == later.qty
    is_near = later.entries - first.entries <= _FEW_STEPS
    return is_alike and is_near and not (first.excuse or later.excuse or first.match_id)
