"""Short ways to write messages and play them to an audit."""

import json

from monitor.auction.messages import INSTRUCTIONS, TRADES
from monitor.auction.rules import Rulebook, Rules
from monitor.audit.audit import Audit
from monitor.audit.findings import Anomaly, Divergence, Overdue
from monitor.audit.settings import SECOND, AuditSettings
from monitor.audit.snapshot import Loader, dump
from monitor.wire.native import NativeDecoder


def order(side, order_id, qty, price=None, **terms):
    return {"type": "order", "id": order_id, "side": side, "qty": qty, "price": price, **terms}


def buy(*args, **terms):
    return order("buy", *args, **terms)


def sell(*args, **terms):
    return order("sell", *args, **terms)


def cancel(order_id, **fields):
    return {"type": "cancel", "id": order_id, **fields}


def amend(order_id, **fields):
    return {"type": "amend", "id": order_id, **fields}


def phase(name, **fields):
    return {"type": "phase", "phase": name, **fields}


def trade(bid_id, ask_id, qty, price=None, **fields):
    return {"bid_id": bid_id, "ask_id": ask_id, "qty": qty, "price": price, **fields}


def reject(order_id, **fields):
    return {"type": "reject", "id": order_id, **fields}


def fill(order_id, side, qty=1, **fields):
    return {"type": "fill", "id": order_id, "side": side, "qty": qty, **fields}


def numbered(*instructions, first=1):
    return [each | {"seq": seq} for seq, each in enumerate(instructions, first)]


class Scene:
    """An audit of two topics. Messages are for ACME unless they say otherwise; bytes go as is."""

    def __init__(self, rules=None, **settings):
        self.rulebook = Rulebook(Rules(**(rules or {})))
        self.settings = AuditSettings(**settings)
        self.audit = Audit(self.rulebook, self.settings)
        self.findings = []
        self.offset = 0

    def decode(self, messages, topic="instructions", carries=INSTRUCTIONS, partition=0):
        decoder = NativeDecoder(self.audit.source(topic, partition, carries))
        out = []
        for message in messages:
            if not isinstance(message, bytes):
                message = json.dumps({"symbol": "ACME"} | message).encode()
            decoder.read(message, self.offset, (), out)
            self.offset += 1
        return out

    def book(self, *orders):
        self.audit.load_book(self.decode(orders, "book"))
        return self

    def instructions(self, *messages, partition=0):
        self.audit.feed(self.decode(messages, partition=partition))
        return self._drain()

    def trades(self, *messages, partition=0):
        self.audit.feed(self.decode(messages, "trades", TRADES, partition))
        return self._drain()

    def rejects(self, *messages):
        """On a topic of their own."""
        self.audit.feed(self.decode(messages, "rejects", TRADES))
        return self._drain()

    def wait(self, seconds):
        self.audit.tick(seconds * SECOND, seconds * SECOND)
        return self._drain()

    def restart(self):
        loader = Loader(self.rulebook, self.settings)
        for chunk in dump(self.audit):
            loader.add(chunk)
        self.audit = loader.finish()
        return self

    def finish(self, cut=False):
        self.audit.finish(cut)
        return self._drain()

    def _drain(self):
        self.findings += self.audit.drain()
        return self

    def _of(self, kind):
        return [finding for finding in self.findings if isinstance(finding, kind)]

    @property
    def divergences(self):
        return self._of(Divergence)

    @property
    def verdicts(self):
        return [(each.seq, *each.violates) for each in self.divergences]

    @property
    def reasons(self):
        return [anomaly.reason for anomaly in self._of(Anomaly)]

    @property
    def overdue(self):
        return [each.seq for each in self._of(Overdue)]

    @property
    def counts(self):
        """Verified and unverified trades."""
        summary = self.audit.summary()
        return summary.verified_trades, summary.unverified_trades
