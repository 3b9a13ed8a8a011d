"""When to stop waiting. Silence is never evidence: only a stream that has moved on is."""

from typing import Final

from monitor.auction.messages import ABSENT, TRADES, Instruction, Outcome, Source, Trade
from monitor.audit.context import Context, place_of
from monitor.audit.findings import Overdue
from monitor.audit.intake.instructions import Instructions
from monitor.audit.intake.outcomes import Outcomes

_LARGE_STEP: Final = 64


class Window:
    def __init__(self, instructions: Instructions, outcomes: Outcomes, context: Context) -> None:
        self.instructions = instructions
        self.outcomes = outcomes
        self.context = context
        self.forced_until = 0  # back-pressure lets steps before this position go early
        self.is_waiting = False  # the current step has been tried, and is not the fast path's
        self.is_overdue = False
        self.is_silent = False  # it has been said that the trade feed is
        self.is_stalled = False  # and that the instructions are
        # A large step is not tried anew for every batch of its trades, or at every tick.
        self._retry_size = 0
        self._retry_at = 0

    def has_passed(self, instruction: Instruction, has_trades: bool) -> bool:
        """Whether the window has passed since the step, and since the last of its trades."""
        context = self.context
        if self.outcomes.halves.waiting.size() and not context.trades_ended:
            return False  # a trade is half read
        since = instruction.arrived
        if has_trades:
            since = max(since, self.outcomes.heard_at)
        return context.trades_ended or context.trade_clock - since >= context.window

    def is_forced(self) -> bool:
        return self.instructions.queue.taken() < self.forced_until

    def is_due(self, instruction: Instruction, has_trades: bool) -> bool:
        return self.is_forced() or self.has_passed(instruction, has_trades)

    def is_ready(self, instruction: Instruction, head: Outcome | None) -> bool:
        """Whether it is worth trying the step."""
        spread = self.outcomes.spread
        if head is not None and not (spread.is_on and spread.behind(instruction)):
            return True
        return self.is_due(instruction, False) and not self.outcomes.halves.waiting.size()

    def put_off(self, work: int) -> None:
        """The step must wait, and trying it took this many trades' work."""
        if work > _LARGE_STEP:
            self.is_waiting = True
            self._retry_size = max(work, 2 * self.outcomes.queue.size() + 1)
            self._retry_at = self.context.trade_clock + self.context.window

    def is_put_off(self) -> bool:
        context = self.context
        if self.outcomes.queue.size() >= self._retry_size or context.trades_ended:
            return False
        return context.trade_clock < self._retry_at and not self.is_forced()

    def gives_up_on_trades(self, instruction: Instruction, has_trades: bool) -> bool:
        """For a step that more trades could still make right."""
        context = self.context
        if context.trades_ended:
            return True
        if not self.has_passed(instruction, has_trades):
            return False
        self._note_overdue(instruction)
        since = instruction.arrived
        if not self.outcomes.spread.is_on:
            since = max(since, self.outcomes.heard_at)
        if context.trade_clock - since < context.give_up:
            return False
        sources = self._trade_sources(instruction)
        if (sources or self.outcomes.spread.is_on) and all(
            self.has_moved_on(source, instruction) for source in sources
        ):
            return True
        heard_at = min([source.heard_at for source in sources], default=0)
        if context.trade_clock - heard_at >= context.give_up and not self.is_silent:
            self.is_silent = True
            text = (
                "this instruction must trade, but the trade feed has not moved since: "
                "the engine, its publisher or a broker has stopped"
            )
            context.anomaly("silent_trades", text, instruction, instruction.number)
        return False

    def gives_up_on_instructions(self, trade: Trade, is_contiguous: bool) -> bool:
        """For a trade that no instruction read so far can own."""
        context, source = self.context, self.instructions.origin.source
        if context.instructions_ended:
            return True
        if context.instruction_clock - trade.arrived < context.give_up:
            return False
        latest = self.instructions.sequence.latest_ts
        # Where a jump in `seq` means loss, only the symbol's next instruction can rule one out.
        if source is not None and not is_contiguous and not source.carries & TRADES:
            latest = max(latest, source.latest_ts)
        if ABSENT < trade.ts < latest - context.tolerance:
            return True
        if not self.is_stalled and not trade.may_be_copy:
            self.is_stalled = True
            pair = f"buy {trade.bid_id} and sell {trade.ask_id}"
            text = f"the trade of {pair} still has no instruction"
            context.anomaly("late_instructions", text, trade, ABSENT)
        return False

    def end_step(self, instruction: Instruction | None, agrees: bool) -> None:
        if self.is_overdue and agrees and instruction is not None:
            text = "the trades of this instruction came after the window, and agree"
            self.context.anomaly("late_trades", text, instruction, instruction.number)
        self.is_waiting = self.is_overdue = self.is_silent = False
        self._retry_size = 0

    def _note_overdue(self, instruction: Instruction) -> None:
        if not self.is_overdue:
            self.is_overdue = self.is_waiting = True
            self.context.findings.append(
                Overdue(
                    symbol=self.instructions.name,
                    seq=instruction.number,
                    message="the trades of this instruction are not all there after the window",
                    where=place_of(instruction),
                )
            )

    def _trade_sources(self, instruction: Instruction) -> list[Source]:
        spread = self.outcomes.spread
        return spread.behind(instruction) if spread.is_on else self.outcomes.sources()

    def has_moved_on(self, source: Source, instruction: Instruction) -> bool:
        """Whether it has carried something that the exchange did after this instruction."""
        later = source.latest_step
        is_comparable = later is not None and later.source is instruction.source
        if later is not None and is_comparable and later.offset > instruction.offset:
            return True
        return ABSENT < instruction.ts < source.latest_ts - self.context.tolerance
