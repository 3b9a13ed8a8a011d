"""Carries a simulated exchange's two streams to an audit, as roughly as Kafka might."""

from dataclasses import dataclass, field

import msgspec

from monitor.auction.messages import ABSENT, INSTRUCTIONS, TRADES, Lost, Source
from monitor.audit.audit import Audit
from monitor.audit.findings import Anomaly, Divergence
from monitor.audit.settings import SECOND, AuditSettings, Duration
from monitor.audit.snapshot import Loader, dump
from monitor.simulator.exchange import Exchange
from monitor.wire.native import NativeDecoder

WINDOW = AuditSettings().window
GIVE_UP = Duration(60 * SECOND)


@dataclass
class Step:
    """An instruction and what the exchange published for it, as native messages."""

    instructions: list
    trades: list


@dataclass
class Gone:
    """Stands in a stream for input that was lost. `known` is what can still be told of it."""

    reason: str
    known: dict = field(default_factory=dict)
    was: str | None = None  # its type, which only its topic can show


def play(exchange: Exchange, count):
    """The next steps, and the faults that they show."""
    steps, faults = [], []
    for _ in range(count):
        batch = exchange.play(1)
        steps.append(Step(*msgspec.to_builtins([batch.instructions, batch.trades])))
        faults += batch.faults
    return steps, faults


def streams(steps):
    return (
        [message for step in steps for message in step.instructions],
        [message for step in steps for message in step.trades],
    )


class Listener:
    """An audit, its two sources and all that it has found."""

    def __init__(self, rulebook, partial=False):
        self.rulebook = rulebook
        self.settings = AuditSettings(give_up=GIVE_UP, partial=partial)
        self.audit = Audit(rulebook, self.settings)
        self.findings = []
        self.offsets = {INSTRUCTIONS: 0, TRADES: 0}

    @property
    def divergences(self):
        return [finding for finding in self.findings if isinstance(finding, Divergence)]

    @property
    def anomalies(self):
        return [finding for finding in self.findings if isinstance(finding, Anomaly)]

    def load_book(self, entries):
        decoder = NativeDecoder(Source("book", ABSENT, INSTRUCTIONS))
        self.audit.load_book(decoder.lines(msgspec.json.Encoder().encode_lines(entries), 1))

    def feed(self, carries, messages):
        source = self.audit.source("in" if carries == INSTRUCTIONS else "out", 0, carries)
        self.feed_from(source, messages)

    def redeliver(self, carries, messages):
        self.feed(carries, messages)

    def feed_from(self, source, messages):
        decoder, decoded = NativeDecoder(source), []
        for message in messages:
            offset = self.offsets[source.carries]
            self.offsets[source.carries] += 1
            if isinstance(message, Gone):
                decoded.append(Lost(source, offset, message.reason, "lost by the test"))
                for name, value in message.known.items():
                    setattr(decoded[-1], name, value)
            else:
                decoder.read(msgspec.json.encode(message), offset, (), decoded)
        self.audit.feed(decoded)
        self.findings += self.audit.drain()

    def tick(self, nanoseconds):
        self.audit.tick(nanoseconds, nanoseconds)
        self.findings += self.audit.drain()

    def restart(self):
        loader = Loader(self.rulebook, self.settings)
        for chunk in dump(self.audit):
            loader.add(chunk)
        self.audit = loader.finish()

    def finish(self, cut=False):
        self.audit.finish(cut)
        self.findings += self.audit.drain()
        return self

    def replay(self, steps, cut=False):
        """Everything at once, with no clock."""
        instructions, trades = streams(steps)
        self.feed(INSTRUCTIONS, instructions)
        self.feed(TRADES, trades)
        return self.finish(cut)

    def live(self, steps, random, late=False, redeliver=False, restart=False, cut=False, scale=1):
        """Any interleaving and batching, in bursts with quiet spells between them.

        Inside a burst a stream falls behind by less than the window or, if `late`, by anything
        up to several times `give_up`. `scale` makes the bursts and the batches larger.
        """
        sent = {INSTRUCTIONS: [], TRADES: []}
        while steps:
            size = random.choice((1, 3, 10, 40)) * scale
            burst, steps = steps[:size], steps[size:]
            waiting = dict(zip((INSTRUCTIONS, TRADES), streams(burst), strict=True))
            patience = random.choice((1, 1, 6)) * GIVE_UP if late else WINDOW - 1
            eager = random.choice((0.1, 0.5, 0.9))
            while any(waiting.values()):
                carries = INSTRUCTIONS if random.random() < eager else TRADES
                size = random.choice((1, 1, 2, 20)) * scale
                if carries == INSTRUCTIONS and len(waiting[carries]) > 250 * scale:
                    size *= len(waiting[carries]) // 100  # a quiet spell would take too long
                batch, waiting[carries] = waiting[carries][:size], waiting[carries][size:]
                sent[carries] += batch
                self.feed(carries, batch)
                if redeliver and random.random() < 0.1:
                    self.redeliver(carries, sent[carries][-random.randint(1, 8) :])
                if restart and random.random() < 0.05:
                    self.restart()
                if random.random() < 0.2:
                    pause = random.randint(0, patience // 2)
                    patience -= pause
                    self.tick(pause)
            if random.random() < 0.5:
                self.tick(random.choice((WINDOW + 1, 2 * GIVE_UP)))
        return self.finish(cut)
