"""Where a fault and a lawful history give the same messages, the docs name a remedy.

Each test publishes one history twice. As it stands it cannot be told from the fault, which is
reported. With the remedy, nothing is.
"""

import pytest

from monitor.audit.settings import SECOND
from support.scene import Scene, buy, cancel, numbered, sell, trade

FAR = [buy(f"far {i}", 1, 1) for i in range(70)]
RESET = {"type": "reset"}


def remedies(*names):
    return pytest.mark.parametrize("remedy", [None, *names])


@remedies("cause", "book")
def test_both_orders_of_a_trade_from_before_the_join_have_namesakes(remedy):
    scene = Scene().book(buy("old", 1, 2)) if remedy == "book" else Scene(partial=True)
    scene.audit.join_late()
    scene.trades(trade("b", "a", 1_000_000, 9, cause=3 if remedy == "cause" else None))
    scene.instructions(*numbered(sell("a", 1, 9), buy("b", 1, 8), *FAR, first=10))
    assert bool(scene.finish().verdicts) == (remedy is None)


@remedies("seq starts again", "symbol")
def test_the_first_reset_for_every_symbol_is_lost(remedy):
    lost = b'{"type":"reset","symbol":"ACME","seq":2,"ts":"?"}' if remedy == "symbol" else b"?"
    seq = {None: 2, "seq starts again": 1, "symbol": 3}[remedy]
    scene = Scene().instructions(sell("a", 1, 9, seq=1), lost, buy("b", 1, 9, seq=seq))
    assert bool(scene.finish().verdicts) == (remedy is None)


@remedies("seq runs on")
def test_a_reset_vanishes_with_no_sign_from_kafka(remedy):
    sent = [sell("a", 1, 9), RESET, cancel("x"), buy("b", 1, 9)]
    sent = numbered(*sent) if remedy else numbered(*sent[:2]) + numbered(*sent[2:])
    scene = Scene({"contiguous_seq": True}).instructions(sent[0], sent[3])
    assert bool(scene.finish().verdicts) == (remedy is None)


@remedies("keyed")
def test_the_first_outcome_in_another_partition_is_overtaken(remedy):
    steps = [step for i in range(72) for step in (sell(f"a{i}", 1, 9), buy(f"b{i}", 1, 9))]
    trades = [trade(f"b{i}", f"a{i}", 1, 9, cause=2 * i + 2) for i in range(72)]
    scene = Scene().trades(partition=1).instructions(*numbered(*steps)).trades(*trades[:70])
    if remedy:
        scene.wait(3).trades(*trades[70:])
    else:
        scene.trades(trades[71]).wait(3).trades(trades[70], partition=1)
    assert bool(scene.finish().verdicts) == (remedy is None)


@remedies("ts", "window")
def test_a_status_is_read_long_before_the_reset_that_it_follows(remedy):
    first_day = numbered(*FAR, RESET)
    second_day = numbered(sell("a", 1, 9), buy("b", 1, 8))
    status = {"type": "status", "id": "b", "leaves": 1, "cause": 2}
    if remedy == "ts":
        first_day = [each | {"ts": SECOND + each["seq"]} for each in first_day]
        second_day = [each | {"ts": 100 * SECOND + each["seq"]} for each in second_day]
        status["ts"] = 100 * SECOND + 2
    scene = Scene(window=(10 if remedy == "window" else 2) * SECOND).trades(status)
    scene.instructions(*first_day[:-1]).wait(3).instructions(first_day[-1], *second_day)
    assert bool(scene.finish().verdicts) == (remedy is None)
