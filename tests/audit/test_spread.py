"""Trades that are keyed by something other than the symbol."""

import pytest

from monitor.auction.messages import TRADES
from support.scene import Scene, buy, numbered, sell, trade

COUNT = 30
STEPS = numbered(*[m for n in range(COUNT) for m in (sell(f"a{n}", 1, 9), buy(f"b{n}", 1, 9))])


def spread(trades, partitions=3, pause=0):
    scene = Scene()
    for number in range(partitions):
        scene.audit.source("trades", number, TRADES)
    scene.instructions(*STEPS)
    for number in range(partitions):
        scene.trades(*trades[number::partitions], partition=number).wait(pause).restart()
    return scene


def right_trades(**fields):
    return [trade(f"b{n}", f"a{n}", 1, cause=2 * n + 2) | fields for n in range(COUNT)]


def test_with_a_cause_they_are_put_in_order_and_all_verified():
    scene = spread(right_trades()).wait(2)
    assert (scene.findings, scene.counts) == ([], (COUNT, 0))


@pytest.mark.parametrize("change", [[], [trade("b7", "a7", 2, cause=16)]], ids=["lost", "too big"])
def test_a_fault_among_them_is_one_finding(change):
    trades = right_trades()
    trades[7:8] = change
    assert [found.seq for found in spread(trades).finish().divergences] == [16]


def test_a_partition_that_stalls_is_waited_for():
    trades = right_trades()
    scene = Scene().instructions(*STEPS[:2]).trades(trades[0], partition=1)
    scene.instructions(*STEPS[2:]).trades(*trades[2::2]).trades(*trades[1:9:2], partition=1)
    assert (scene.wait(600).divergences, scene.reasons) == ([], ["silent_trades"])
    assert scene.trades(*trades[9::2], partition=1).wait(2).counts == (COUNT, 0)


@pytest.mark.parametrize("partitions", [2, 3])
def test_with_no_cause_nobody_is_accused_and_the_reason_is_given(partitions):
    scene = spread(right_trades(cause=None), partitions).finish()
    assert (scene.divergences, set(scene.reasons)) == ([], {"split_symbol"})
    assert "give trades a cause" in scene.findings[0].message
