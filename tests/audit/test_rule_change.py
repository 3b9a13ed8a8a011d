"""A checkpoint under rules that have changed since."""

from decimal import Decimal

import pytest

from monitor.auction.messages import INSTRUCTIONS, TRADES
from monitor.auction.rules import Rulebook, Rules
from monitor.audit.snapshot import Loader, dump
from support.delivery import Listener
from support.traffic import order, trade


def restored(rulebook):
    """Two asks rest in each of two symbols. Then a buyer passes over the first in both."""
    listener = Listener(Rulebook(Rules()))
    symbols = ("ACME", "BOLT")
    asks = [order(seq, name, "sell", symbol=s) for s in symbols for seq, name in enumerate("ab", 1)]
    listener.feed(INSTRUCTIONS, asks)
    listener.tick(10**12)
    loader = Loader(rulebook, listener.settings)
    for chunk in dump(listener.audit):
        loader.add(chunk)
    listener.audit = loader.finish()
    listener.feed(INSTRUCTIONS, [order(3, "c", "buy", symbol=s) for s in symbols])
    listener.feed(TRADES, [trade("c", "b", symbol=s, cause=3) for s in symbols])
    return loader.rule_changes, sorted(each.symbol for each in listener.finish().divergences)


def test_a_new_symbol_changes_nothing_for_the_others():
    assert restored(Rulebook(Rules(), {"NEW": Rules(stp="decrement")})) == ([], ["ACME", "BOLT"])


@pytest.mark.parametrize(
    ("change", "kept", "accused"),
    [
        ({"lot": Decimal(1)}, "(lot): its book is kept", ["ACME", "BOLT"]),
        ({"amend_keeps_priority": "never"}, "passing over one of those orders", ["ACME"]),
        ({"stp": "decrement"}, "its resting orders are now unseen", ["ACME"]),
    ],
)
def test_a_symbol_keeps_what_its_new_rules_leave_true(change, kept, accused):
    (message,), found = restored(Rulebook(Rules(), {"BOLT": Rules(**change)}))
    assert "BOLT" in message
    assert kept in message
    assert found == accused
