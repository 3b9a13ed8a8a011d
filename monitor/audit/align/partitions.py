"""Whether another partition may yet bring the outcomes that would make a step right.

A symbol's outcomes need not stay where they have been so far. A producer with no key fills one
partition at a time, and only the others can show that.
"""

from monitor.auction.messages import Instruction, Source
from monitor.audit.align.window import Window
from monitor.audit.intake.spread import KEYED


class Partitions:
    def __init__(self, window: Window) -> None:
        self.window = window
        self.outcomes = window.outcomes
        self.context = window.context

    def may_bring_trades(self, instruction: Instruction, is_keyed: bool) -> bool:
        """For a step that lacks some. `is_keyed`: the symbol has had many from one partition."""
        spread = self.outcomes.spread
        behind = spread.behind(instruction) if spread.is_on else []
        is_awaited = any(source in spread.causes for source in behind)
        if is_awaited and not self.window.gives_up_on_trades(instruction, False):
            return True
        return self.may_bring_more(instruction, not is_keyed)

    def may_bring_more(self, instruction: Instruction, is_patient: bool = False) -> bool:
        """`is_patient`: that they have nothing shows nothing until the window has passed."""
        spread, context = self.outcomes.spread, self.context
        if spread.is_on and self._is_held_up(instruction):
            return True
        own = None if spread.is_on else self.outcomes.origin.source
        others = [source for source in spread.behind(instruction) if source is not own]
        if not is_patient:
            others = [s for s in others if self._shares_topic(s) or self._may_be_for_rejects(s)]
        # Back-pressure forces a step only when each has nothing more or has been read far ahead.
        if not others or self.window.is_forced() or self._has_waited_enough(instruction):
            return False
        if is_patient or context.has_spread:
            return True
        is_untold = not all(map(self._is_ruled_out, others))
        context.awaits_idle = context.awaits_idle or is_untold
        return is_untold

    def take_loss_elsewhere(self, verified: int) -> bool:
        """Whether a source that may carry its outcomes has had a loss since this was last asked."""
        spread, own = self.outcomes.spread, self.outcomes.origin.source
        lossy = [each for each in spread.sources() if each.losses and each is not own]
        if own is None or not any(self._may_carry(each, own, verified) for each in lossy):
            return False
        return spread.take_new_losses()

    def _may_carry(self, source: Source, own: Source, verified: int) -> bool:
        """For one that it has not been seen in. Trades and rejects may each have a topic."""
        if self._shares_topic(source):
            return verified < KEYED and not self._is_keyed(source)
        return not self._is_for_trades(own) or self._may_be_for_rejects(source)

    def _may_be_for_rejects(self, source: Source) -> bool:
        """Whether its topic may be for those alone, as that of a separate risk check is."""
        return not self._is_for_trades(source) and (source.has_rejects or not source.has_statements)

    def _is_for_trades(self, source: Source) -> bool:
        sources = self.outcomes.spread.sources()
        return any(each.has_trades and each.name == source.name for each in sources)

    def _shares_topic(self, source: Source) -> bool:
        """With another partition: the symbol's own, once that is known."""
        own = self.outcomes.origin.source
        if own is not None:
            return source.name == own.name
        return sum(each.name == source.name for each in self.outcomes.spread.sources()) > 1

    def _is_held_up(self, instruction: Instruction) -> bool:
        """Whether an outcome of its waits behind a fill whose other side has yet to be read."""
        return any(each.cause <= instruction.number for each in self.outcomes.halves.in_order())

    def _has_waited_enough(self, instruction: Instruction) -> bool:
        is_read = self.context.trades_ended or self.context.are_outcomes_read
        return is_read and self.window.has_passed(instruction, False)

    def _is_ruled_out(self, source: Source) -> bool:
        return self._is_keyed(source) or source in self.context.idle

    def _is_keyed(self, source: Source) -> bool:
        return source.outcomes >= KEYED and not self.context.has_spread
