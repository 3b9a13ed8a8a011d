"""Which partition number each symbol lives in, shared by a group's replicas.

An audit that sees only a part of a symbol would accuse the exchange of what it cannot see. So a
symbol that shows in two numbers is named, and not audited.
"""

import time
from collections import Counter
from operator import attrgetter

from aiokafka import TopicPartition

from monitor.auction.messages import BOTH, Lost, Message
from monitor.runs.kafka.context import Context
from monitor.runs.kafka.lane import UNBROKEN, Lane
from monitor.streams.kafka.cursor import Cursor, Gap
from monitor.streams.kafka.producer import QueuedProducer

_SYMBOL = attrgetter("symbol")
_REMIND_EVERY_SECONDS = 60.0


class SymbolPartitions:
    """An announcement is an empty record with the key NUMBER/SYMBOL in the checkpoint topic."""

    def __init__(self, context: Context) -> None:
        topic = context.config.kafka.checkpoint_topic
        self.cursor = Cursor(TopicPartition(topic, 0), 0)
        self.producer = QueuedProducer(
            context.cluster, topic, context.publisher.failed, partition=0
        )
        self._limit = context.config.audit.max_symbols
        self._symbols: dict[int, set[str]] = {}
        self._numbers: dict[str, set[int]] = {}
        self._split: set[str] = set()
        self._unsaid: set[tuple[int, str]] = set()
        self._left_out: Counter[tuple[int, str]] = Counter()
        self._next_reminder = 0.0
        context.reader.cursors.add(self.cursor)

    @property
    def any_split(self) -> bool:
        return bool(self._split)

    def announce(self, number: int, messages: list[Message]) -> set[str]:
        """Tell the group that these messages are in that partition number. Gives their symbols."""
        symbols = set(map(_SYMBOL, messages))
        for symbol in symbols.difference(self._symbols.get(number, ()), [""]):
            if self._note(number, symbol):
                self.producer.put(f"{number}/{symbol}".encode(errors="replace"), b"")
        return symbols

    def screen(self, number: int, messages: list[Message]) -> list[Message]:
        """Announce the messages' symbols, and leave out those that are split."""
        if self.announce(number, messages).isdisjoint(self._split):
            return messages
        self._left_out.update((number, m.symbol) for m in messages if m.symbol in self._split)
        return [message for message in messages if message.symbol not in self._split]

    def tend(self, lanes: dict[int, Lane]) -> None:
        """Take in the other replicas' announcements, and tell our audits of split symbols."""
        while self.cursor.ready:
            records = self.cursor.take(UNBROKEN)
            for record in () if isinstance(records, Gap) else records:
                number, _, symbol = (record.key or b"").decode(errors="replace").partition("/")
                if number.isascii() and number.isdigit():
                    self._note(int(number), symbol)
        if time.monotonic() >= self._next_reminder:
            self._next_reminder = time.monotonic() + _REMIND_EVERY_SECONDS
            self._unsaid.update(self._left_out)
        for held, symbol in sorted(pair for pair in self._unsaid if pair[0] in lanes):
            self._unsaid.remove((held, symbol))
            self._say(lanes[held], symbol, self._left_out.pop((held, symbol), 0))

    def _note(self, number: int, symbol: str) -> bool:
        """True if it is news. Past the limit the audit refuses the symbol too."""
        symbols = self._symbols.setdefault(number, set())
        if symbol in symbols or len(symbols) >= self._limit:
            return False
        symbols.add(symbol)
        numbers = self._numbers.setdefault(symbol, set())
        numbers.add(number)
        if len(numbers) > 1:
            self._split.add(symbol)
            self._unsaid.update((each, symbol) for each in numbers)
        return True

    def _say(self, lane: Lane, symbol: str, left_out: int) -> None:
        numbers = " and ".join(map(str, sorted(self._numbers[symbol])))
        detail = (
            f"the symbol is in partitions {numbers}, so a group cannot audit it ({left_out} more "
            "messages left out); key both topics by symbol, or run one process without --group"
        )
        feed = next(iter(lane.feeds.values()))
        lost = Lost(feed.source, feed.cursor.position, "split_symbol", detail)
        lost.symbol, lost.carried = symbol, BOTH
        lane.audit.feed([lost])
        lane.report()
