import json
import re
from collections import defaultdict
from fractions import Fraction

import msgspec
import pytest

from monitor.auction.rules import Rules
from monitor.simulator.exchange import Exchange, Scenario
from monitor.simulator.faults.catalogue import FAULTS
from monitor.simulator.faults.misstatements import MISSTATEMENTS
from support.needs import ROOT, outside_data
from support.reference import Reference


def first_wrong_step(batch):
    """By the naive reference, which knows nothing of faults."""
    published = defaultdict(list)
    for message in msgspec.to_builtins(batch.trades):
        published[message["cause"]].append(message)
    reference = Reference(Rules())
    for instruction in msgspec.to_builtins(batch.instructions):
        outputs = published[instruction["seq"]]
        trades = [
            (trade["bid_id"], trade["ask_id"], Fraction(trade["qty"]), Fraction(trade["price"]))
            for trade in outputs
            if "bid_id" in trade
        ]
        rejected, price = len(trades) < len(outputs), trades[0][3] if trades else None
        try:
            right = [] if rejected else reference.apply(instruction, price)
        except AssertionError:  # no uncross has that price
            right = None
        if trades != right:
            return instruction["seq"]
    return None


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_first_shows_where_the_exchange_says(name):
    batch = Exchange(Scenario(faults=(name,), fault_every=50)).play(1_000)
    (fault,) = batch.faults
    assert (fault.name, fault.seq) == (name, first_wrong_step(batch))


def test_every_kind_reported_against_public_engines_is_here():
    lines = outside_data("../cases/faults.jsonl").read_text().splitlines()
    cases = {case["name"]: case["violates"] for case in map(json.loads, lines)}
    assert cases == {name: FAULTS[name].violates for name in cases}


def test_the_page_lists_each_fault():
    page = (ROOT / "docs" / "simulator.md").read_text()
    rows = re.findall(r"^\| `([a-z-]+)` \| `([a-z_]+)` \| (.*) \|$", page, re.MULTILINE)
    faults = FAULTS | MISSTATEMENTS
    assert rows == [(name, fault.violates, fault.summary) for name, fault in faults.items()]
