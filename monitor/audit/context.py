"""What all the symbols of one audit share: its limits, its clocks and its findings."""

from hashlib import blake2b
from typing import Final

from monitor.auction.messages import ABSENT, TRADES, Message, Source
from monitor.audit.findings import Anomaly, Finding, Place
from monitor.audit.settings import AuditSettings

_FEWEST_SHARES: Final = 10


class Context:
    def __init__(self, settings: AuditSettings) -> None:
        self.window = int(settings.window)
        self.give_up = max(self.window, int(settings.give_up))
        self.tolerance = int(settings.clock_tolerance)
        self.lookahead = settings.lookahead
        self.remember = settings.remember
        self.max_waiting = settings.max_waiting
        self.partial = settings.partial
        self.joined_late = False
        self.may_have_statements = False  # one has been read, or a topic is yet to be heard from
        # Each clock runs only while its stream is known to be read to the end.
        self.trade_clock = 0
        self.instruction_clock = 0
        self.are_outcomes_read = False  # their clock has run since any last came
        # Losses on any source, for a symbol whose own source is not known yet.
        self.instruction_losses = 0
        self.trade_losses = 0
        self.trades_ended = False
        self.trades_cut = False
        self.instructions_ended = False
        self.instructions_cut = False
        self.sources: dict[tuple[str, int], Source] = {}
        self.statement_sources: list[Source] = []
        self.has_spread = False  # some symbol's outcomes have come from several partitions
        # The sources that have nothing to give, while `Audit.throttle` knows that; and whether a
        # step waits to be told.
        self.idle: set[Source] = set()
        self.awaits_idle = False
        self.findings: list[Finding] = []
        self.anomalies: dict[str, int] = {}
        self.reproduces = True  # false spares a step's reproduction, where nobody would see it
        # For `explain.archive`: the symbols share what may be kept, and the time to go through it.
        self.history = settings.history or 0
        self.history_of = settings.extraction()
        self.has_starting_book = settings.book is not None
        self.archives = 0
        self.effort = self.history

    def share_of_waiting(self) -> int:
        """How many of one source's messages may wait before it is paused."""
        return max(1, self.max_waiting // max(_FEWEST_SHARES, 2 * len(self.sources)))

    def review_sources(self) -> None:
        """A topic of its own may be market data, and must be heard from before steps are taken."""
        outcomes = [source for source in self.sources.values() if source.carries & TRADES]
        has_topics = len({source.name for source in outcomes}) > 1
        self.statement_sources = [
            source
            for source in outcomes
            if source.has_statements or (has_topics and not source.is_known)
        ]
        self.may_have_statements = bool(self.statement_sources)

    def anomaly(self, reason: str, text: str, about: Message, seq: int) -> None:
        count = self.anomalies.get(reason, 0)
        self.anomalies[reason] = count + 1
        # With no number of its own, only its place tells one such message from the next.
        key = [about.source.partition, about.offset, text] if seq == ABSENT else [seq, about.ts]
        self.findings.append(
            Anomaly(
                id=stable_id([reason, about.symbol, *key]),
                reason=reason,
                message=text,
                symbol=about.symbol or None,
                seq=None if seq == ABSENT else seq,
                where=place_of(about),
            )
        )


def stable_id(parts: list[object]) -> str:
    text = "\0".join([str(part) for part in parts])
    return blake2b(text.encode(errors="backslashreplace"), digest_size=8).hexdigest()


def place_of(message: Message) -> Place:
    source = message.source
    if source.partition == ABSENT:
        return Place(file=source.name, line=message.offset)
    return Place(topic=source.name, partition=source.partition, offset=message.offset)
