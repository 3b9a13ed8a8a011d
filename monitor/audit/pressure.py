"""Back-pressure: which sources to leave unread, so that memory is bounded and nothing deadlocks."""

from typing import Final

from monitor.auction.messages import ABSENT, INSTRUCTIONS, TRADES, Source
from monitor.audit.context import Context
from monitor.audit.symbol import Symbol

# Trades need to be only a little ahead. Instructions wait a whole window on a quiet symbol.
_TRADES_AHEAD: Final = 20_000


def throttle(context: Context, symbols: dict[str, Symbol], idle: set[Source]) -> set[Source]:
    sources, max_waiting = list(context.sources.values()), context.max_waiting
    limit = context.share_of_waiting()
    full = _full(sources, limit, min(limit, _TRADES_AHEAD))
    if not _is_stuck(sources, full, idle):
        return full
    waiting = list(symbols.values())
    if any(symbol.instructions.queue.size() for symbol in waiting):
        full = _full(sources, limit, limit)
    if not _is_stuck(sources, full, idle):
        return full
    # The trades are far ahead or all read, which says as much as the window does.
    for symbol in waiting:
        queue = symbol.instructions.queue
        symbol.aligner.window.forced_until = queue.taken() + queue.size()
        symbol.advance()
    if sum(source.waiting for source in sources) > max_waiting:
        _shed(max(waiting, key=_held), max_waiting)
    full = _full(sources, limit, limit)
    for symbol in waiting:
        if symbol.aligner.needs_instructions:
            _open(full, symbol.instructions.origin.source, INSTRUCTIONS)
        elif symbol.instructions.queue.size():
            outcomes = symbol.outcomes
            _open(full, None if outcomes.queue.size() else outcomes.origin.source, TRADES)
    return full


def _full(sources: list[Source], limit: int, trade_limit: int) -> set[Source]:
    return {s for s in sources if s.waiting > (trade_limit if s.carries == TRADES else limit)}


def _is_stuck(sources: list[Source], full: set[Source], idle: set[Source]) -> bool:
    return bool(full) and all(source in full or source in idle for source in sources)


def _open(full: set[Source], needed: Source | None, kind: int) -> None:
    for source in list(full):
        if source is needed or (needed is None and source.carries & kind):
            full.discard(source)


def _held(symbol: Symbol) -> int:
    return symbol.waiting()


def _shed(symbol: Symbol, max_waiting: int) -> None:
    for first in symbol.fronts()[:1]:
        text = (
            f"over {max_waiting} messages wait for the other stream, so {_held(symbol)} of "
            f"{symbol.name} go unverified; raise audit.max_waiting if memory allows"
        )
        symbol.context.anomaly("limit_exceeded", text, first, ABSENT)
        symbol.abandon()
        symbol.advance()
