"""Mass cancels and resets with no symbol: which symbols each concerns, and whether it is a copy."""

from typing import Final

from monitor.auction.messages import ABSENT, RESET, Instruction, Source

FIRST: Final = 0
COPY: Final = 1
PERHAPS_COPY: Final = 2

Key = tuple[str, int, str, str, int, int]


class VenueWide:
    def __init__(self, remember: int) -> None:
        # The symbols where an account may have orders, by account and side. It is kept only from
        # the first such cancel, so that other venues do not pay for it.
        self.symbols: dict[tuple[str, bool], dict[str, None]] | None = None
        self.active: dict[str, None] = {}  # the symbols with instructions since their last reset
        self.reset_sources: dict[Source, Instruction] = {}  # the latest reset of each
        self.seen: dict[Key, None] = {}
        self._remember = remember

    def note(self, account: str, is_bid: bool, symbol: str) -> None:
        if self.symbols is not None:
            self.symbols.setdefault((account, is_bid), {})[symbol] = None

    def likeness(self, cancel: Instruction) -> int:
        """It has no place in a symbol's sequence, so only its own fields can show a copy."""
        source = cancel.source
        key = (source.name, source.partition, cancel.account, cancel.detail, cancel.seq, cancel.ts)
        if key in self.seen and cancel.kind == RESET:
            return COPY if ABSENT < cancel.ts < source.latest_ts else PERHAPS_COPY
        if key in self.seen:
            return COPY if _is_known_copy(cancel, source) else PERHAPS_COPY
        if len(self.seen) >= self._remember:
            del self.seen[next(iter(self.seen))]
        self.seen[key] = None
        return FIRST

    def accounts(self) -> set[str]:
        """Those that a recent cancel has named."""
        return {key[2] for key in self.seen}

    def concerned(self, cancel: Instruction) -> list[str]:
        found: dict[str, None] = {}
        for is_bid in sides_of(cancel):
            found.update((self.symbols or {}).get((cancel.account, is_bid), {}))
        return list(found)

    def forget(self, cancel: Instruction, symbol: str) -> None:
        index = self.symbols or {}
        for is_bid in sides_of(cancel):
            names = index.get((cancel.account, is_bid))
            if names is not None:
                names.pop(symbol, None)
                if not names:
                    del index[cancel.account, is_bid]


def sides_of(cancel: Instruction) -> list[bool]:
    return [cancel.detail == "buy"] if cancel.detail else [True, False]


def _is_known_copy(cancel: Instruction, source: Source) -> bool:
    return cancel.seq != ABSENT or ABSENT < cancel.ts < source.latest_ts
