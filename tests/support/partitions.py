"""Carries an exchange's outcomes to an audit through several partitions or topics."""

from monitor.auction.messages import INSTRUCTIONS, TRADES
from support.delivery import Gone, Listener

# How many records a producer gives to a partition before the next. One stands for a key that is
# not the symbol, and the others for no key at all.
RUNS = (1, 1, 7, 100)
APART = (("depth", "snapshot"), ("depth", "snapshot", "status"), ("reject",))


class OneTopicListener(Listener):
    """Instructions and outcomes share a partition, so a loss may be of either."""

    def __init__(self, rulebook, partial):
        super().__init__(rulebook, partial)
        self.offsets[INSTRUCTIONS | TRADES] = 0

    def feed(self, carries, messages):
        self.feed_from(self.audit.source("both", 0, INSTRUCTIONS | TRADES), messages)


class SplitListener(Listener):
    """Each source keeps its order, and they are read in any."""

    def __init__(self, rulebook, partial, random, sources):
        super().__init__(rulebook, partial)
        self.random = random
        self.sources = sources
        self.unread, self.read = [[] for _ in sources], [[] for _ in sources]
        for number in range(len(sources)):
            self._source(number)

    def route(self, message):
        raise NotImplementedError

    def feed(self, carries, messages):
        if carries != TRADES:
            super().feed(carries, messages)
            return
        for message in messages:
            self.unread[self.route(message)].append(message)
        self._read(self.random.choice((0.7, 1)))

    def redeliver(self, carries, messages):
        if carries != TRADES:
            super().redeliver(carries, messages)
            return
        number = self.random.randrange(len(self.read))
        self.feed_from(self._source(number), self.read[number][-len(messages) :])

    def tick(self, nanoseconds):
        self._read(1)  # no time passes while a partition has more
        super().tick(nanoseconds)

    def finish(self, cut=False):
        self._read(1)
        return super().finish(cut)

    def _source(self, number):
        return self.audit.source(*self.sources[number], TRADES)

    def _read(self, eagerness):
        while any(self.unread) and self.random.random() < eagerness:
            number = self.random.randrange(len(self.unread))
            unread, size = self.unread[number], self.random.choice((1, 5, 1000))
            batch, unread[:size] = unread[:size], []
            self.read[number] += batch
            self.feed_from(self._source(number), batch)
            self.audit.throttle({self._source(n) for n, left in enumerate(self.unread) if not left})


class SpreadListener(SplitListener):
    """The outcomes are not keyed by symbol."""

    def __init__(self, rulebook, partial, random):
        self.run, self.produced = random.choice(RUNS), 0
        sources = [("out", number) for number in range(random.choice((2, 3)))]
        super().__init__(rulebook, partial, random, sources)

    def route(self, message):
        count = len(self.sources)
        turn = self.random.randrange(count) if self.run == 1 else self.produced // self.run
        self.produced += 1
        return turn % count


class TwoTopicListener(SplitListener):
    """Some kinds of outcome have a topic of their own."""

    def __init__(self, rulebook, partial, random):
        self.apart = random.choice(APART)
        super().__init__(rulebook, partial, random, [("out", 0), ("other", 0)])

    def route(self, message):
        return int(
            (message.was if isinstance(message, Gone) else message.get("type")) in self.apart
        )
