"""The audit of a whole exchange: messages and time in, findings out."""

from monitor.auction.messages import (
    ABSENT,
    INSTRUCTIONS,
    ORDER,
    PHASE,
    RESET,
    TRADES,
    Instruction,
    Lost,
    Message,
    Source,
    Trade,
)
from monitor.auction.rules import Rulebook
from monitor.audit import pressure
from monitor.audit.context import Context
from monitor.audit.findings import Finding, Summary, SymbolStatus
from monitor.audit.freeing import InOrderFreeing
from monitor.audit.intake.venue_wide import COPY, PERHAPS_COPY, VenueWide
from monitor.audit.settings import AuditSettings
from monitor.audit.share import Share
from monitor.audit.start import bounds_of_entry, seed
from monitor.audit.symbol import Symbol
from monitor.audit.totals import Totals


class Audit:
    """Synchronous, with no I/O and no clock of its own. Not safe to share between threads."""

    def __init__(self, rulebook: Rulebook, settings: AuditSettings) -> None:
        self.rulebook = rulebook
        self.context = Context(settings)
        self.anomalies = self.context.anomalies
        self.symbols: dict[str, Symbol] = {}
        self.sources = self.context.sources
        self.venue_wide = VenueWide(settings.remember)
        self.waiting: dict[str, Symbol] = {}  # those with messages that are not judged yet
        self.share: Share | None = None  # of the symbols, if other processes audit the rest
        self._max_symbols = settings.max_symbols
        self._picks = set(settings.picks())
        self._looked_at = 0
        self._freeing = InOrderFreeing(self.context.history)

    def source(self, name: str, partition: int, carries: int) -> Source:
        """The one `Source` for a partition of a topic, or for a file (partition `ABSENT`)."""
        source = self.sources.get((name, partition))
        if source is None:
            source = self.sources[name, partition] = Source(name, partition, carries)
            self.context.review_sources()
        return source

    def symbol(self, name: str) -> Symbol:
        if name not in self.symbols:
            self.symbols[name] = Symbol(name, self.rulebook.of(name), self.context, self.venue_wide)
        return self.symbols[name]

    def load_book(self, entries: list[Instruction]) -> None:
        """Start from these resting orders. Raises `MonitorError` if no book can be like that."""
        self.context.has_starting_book = True
        by_symbol: dict[str, list[Instruction]] = {}
        for entry in entries:
            by_symbol.setdefault(entry.symbol, []).append(entry)
        for name, own in by_symbol.items():
            book = self.symbol(name).book
            seed(book.engine, own)
            book.knows_phase = book.knows_phase or own[0].kind == PHASE
            self.symbol(name).instructions.has_accounts = any(entry.account for entry in own)
            for entry in own:
                if entry.terms is not None and entry.terms.uncertain:
                    book.uncertain.put(entry.id, bounds_of_entry(book.engine, entry))

    def keep_to(self, share: Share) -> None:
        """Call before the first message."""
        self.share = share
        self.symbols = {name: each for name, each in self.symbols.items() if share.holds(name)}

    def names(self) -> list[str]:
        """The symbols that have been met, whichever process audits them."""
        others = [] if self.share is None else [name for name in self.share.owners if name]
        return [*self.symbols, *[name for name in others if name not in self.symbols]]

    def join_late(self) -> None:
        """The streams start after their beginning: a step cut by that edge is no fault."""
        self.context.joined_late = True
        for symbol in self.symbols.values():
            symbol.join_late()

    def feed(self, messages: list[Message]) -> None:
        """Take messages in their sources' order, and judge all that can be judged."""
        touched: list[Symbol] = []
        symbol: Symbol | None = None
        if messages:
            self._note_read(messages[0].source)
        for message in messages:
            if isinstance(message, Lost):
                self._note_loss(message)
            if symbol is None or message.symbol != symbol.name:
                symbol = self.symbols.get(message.symbol) or self._admit(message, touched)
                if symbol is None:
                    continue
            message.symbol = symbol.name  # frees its own copy while that is still in the cache
            if isinstance(message, Instruction):
                if symbol.instructions.origin.source is None:
                    self._catch_up_on_reset(symbol, message.source)
                symbol.instructions.accept(message)
                if message.account and message.kind == ORDER:
                    symbol.instructions.has_accounts = True
                    self.venue_wide.note(message.account, message.is_bid, symbol.name)
                if not (self.venue_wide.reset_sources or symbol.may_advance()):
                    continue
            elif isinstance(message, Trade):
                symbol.outcomes.accept_trade(message)
            else:
                symbol.accept(message)
            _touch(symbol, touched)
        self._advance(touched)
        self._freeing.hold(messages, len(self.symbols))

    def suspect_loss(self, source: Source, kinds: int) -> None:
        """Messages of these kinds may be missing at this point, for any symbol of the source."""
        source.losses += 1
        self.context.instruction_losses += bool(kinds & INSTRUCTIONS)
        self.context.trade_losses += bool(kinds & TRADES)
        for symbol in self.waiting.values() if kinds & TRADES else []:
            symbol.outcomes.note_loss()

    def tick(self, trades_ns: int, instructions_ns: int) -> None:
        """Let time pass, for each stream only as long as it was known to be read to its end."""
        context = self.context
        context.trade_clock += trades_ns
        context.are_outcomes_read = context.are_outcomes_read or trades_ns > 0
        context.instruction_clock += instructions_ns
        now = context.trade_clock + context.instruction_clock
        # Deadlines need no finer grain than this, and a loop may tick very often.
        if now - self._looked_at >= context.window // 20:
            self._looked_at = now
            self._advance(list(self.waiting.values()))

    def throttle(self, idle: set[Source]) -> set[Source]:
        """The sources to leave unread for now. `idle` ones have nothing more at present."""
        context = self.context
        if self._note_known(list(idle)) or context.awaits_idle:
            context.idle, context.awaits_idle = idle, False
            self._advance(list(self.waiting.values()))
            context.idle = set()
        return pressure.throttle(context, self.waiting, idle)

    def end_trades(self, cut: bool = False) -> None:
        """No more trades will come. `cut`: the exchange made more, so none missing is a fault."""
        if not self.context.trades_ended:
            self.context.trades_ended, self.context.trades_cut = True, cut
            self._advance(list(self.waiting.values()))

    def end_instructions(self, cut: bool = False) -> None:
        """No more instructions will come. `cut`: there were more, which may own the last trades."""
        if not self.context.instructions_ended:
            self.context.instructions_ended, self.context.instructions_cut = True, cut
            for symbol in self.symbols.values():
                symbol.instructions.end_untold_run()
                if symbol.feed is not None:
                    symbol.feed.end()
            self._advance(list(self.waiting.values()))

    def finish(self, cut: bool = False) -> None:
        self.end_instructions(cut)
        self.end_trades(cut)

    def drain(self) -> list[Finding]:
        """The findings since the last call."""
        findings, self.context.findings = self.context.findings, []
        return findings

    def statuses(self) -> list[SymbolStatus]:
        return [symbol.status() for symbol in self.symbols.values()]

    def oldest_waiting(self) -> dict[Source, int]:
        """For each source with a message that is not judged yet, the lowest such offset."""
        oldest: dict[Source, int] = {}
        for symbol in self.waiting.values():
            for first in symbol.fronts():
                oldest[first.source] = min(first.offset, oldest.get(first.source, first.offset))
        return oldest

    def summary(self) -> Summary:
        return Totals(self.statuses(), self.anomalies).summary()

    def _advance(self, symbols: list[Symbol]) -> None:
        for symbol in symbols:
            if symbol.is_touched and self.venue_wide.reset_sources and not symbol.was_just_reset():
                self.venue_wide.active[symbol.name] = None
            symbol.is_touched = False
            symbol.advance()
            if symbol.waiting():
                self.waiting[symbol.name] = symbol
            else:
                self.waiting.pop(symbol.name, None)

    def _note_read(self, source: Source) -> None:
        self._note_known([source])
        if source.carries & TRADES:
            self.context.are_outcomes_read = False

    def _note_known(self, sources: list[Source]) -> bool:
        fresh = [source for source in sources if not source.is_known]
        for source in fresh:
            source.is_known = True
        if fresh:
            self.context.review_sources()
        return bool(fresh)

    def _note_loss(self, lost: Lost) -> None:
        if self.share is None or self.share.holds(lost.symbol):
            self.context.anomaly(lost.reason, lost.detail, lost, ABSENT)
        if not lost.symbol and lost.carried:
            self.suspect_loss(lost.source, lost.carried)

    def _admit(self, message: Message, touched: list[Symbol]) -> Symbol | None:
        """The symbol of a message that names a new one, or none."""
        if not message.symbol:
            if isinstance(message, Instruction) and message.kind == RESET:
                self._reset_everywhere(message, touched)
            elif isinstance(message, Instruction):
                self._cancel_everywhere(message, touched)
        elif not self._is_wanted(message.symbol):
            return None
        elif len(self.symbols) < self._max_symbols:
            return self.symbol(message.symbol)
        else:
            text = f"there are over {self._max_symbols} symbols; raise audit.max_symbols"
            self.context.anomaly("limit_exceeded", text, message, ABSENT)
        return None

    def _is_wanted(self, name: str) -> bool:
        if self._picks and name.partition(" #")[0] not in self._picks:
            return False
        return self.share is None or self.share.holds(name)

    def _reset_everywhere(self, reset: Instruction, touched: list[Symbol]) -> None:
        venue_wide = self.venue_wide
        likeness = venue_wide.likeness(reset)
        if likeness == COPY:
            return
        reset.may_be_copy = likeness == PERHAPS_COPY  # the instructions after it will show
        self._advance(touched)  # which lists the active ones
        touched.clear()
        names = list(venue_wide.active if venue_wide.reset_sources else self.symbols)
        venue_wide.reset_sources[reset.source] = reset
        for name in names:
            symbol = self.symbols[name]
            if symbol.instructions.is_reached_by(reset):
                symbol.instructions.accept_reset_for_all(reset)
                venue_wide.active.pop(name, None)
                _touch(symbol, touched)
            else:
                venue_wide.active[name] = None

    def _catch_up_on_reset(self, symbol: Symbol, source: Source) -> None:
        """A symbol that is first heard of after a reset has nothing unseen."""
        reset = self.venue_wide.reset_sources.get(source)
        if reset is not None and symbol.book.is_partial:
            symbol.instructions.accept_reset_for_all(reset)

    def _cancel_everywhere(self, cancel: Instruction, touched: list[Symbol]) -> None:
        venue_wide = self.venue_wide
        likeness = venue_wide.likeness(cancel)
        if likeness == COPY:
            return
        if venue_wide.symbols is None:
            self._index_accounts()
        for name in venue_wide.concerned(cancel):
            symbol = self.symbols[name]
            if symbol.instructions.origin.source in (None, cancel.source):
                own = symbol.instructions.stand_in(cancel, cancel.kind)
                own.account, own.detail, own.ts = cancel.account, cancel.detail, cancel.ts
                own.may_be_copy = likeness == PERHAPS_COPY
                symbol.instructions.enqueue(own)
                _touch(symbol, touched)
                if likeness != PERHAPS_COPY:
                    venue_wide.forget(cancel, name)

    def _index_accounts(self) -> None:
        self.venue_wide.symbols = {}
        for name, symbol in self.symbols.items():
            book, queue = symbol.book, symbol.instructions.queue
            origins = [bounds.origin for bounds in book.uncertain.orders.values()]
            for order in [*book.holdings.all(), *origins]:
                if order is not None and order.account:
                    self.venue_wide.note(order.account, order.is_bid, name)
            for waiting in queue.upcoming(0, queue.size()):
                if waiting.account and waiting.kind == ORDER:
                    self.venue_wide.note(waiting.account, waiting.is_bid, name)


def _touch(symbol: Symbol, touched: list[Symbol]) -> None:
    if not symbol.is_touched:
        symbol.is_touched = True
        touched.append(symbol)
