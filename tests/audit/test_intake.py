import pytest

from monitor.audit.settings import SECOND
from support.scene import Scene, buy, cancel, sell, trade


def test_redeliveries_are_dropped_and_counted():
    steps = [sell("a", 5, 100, seq=1), buy("x", 2, seq=2)]
    scene = Scene().instructions(*steps, *steps).trades(*[trade("x", "a", 2, trade_id=1)] * 2)
    summary = scene.finish().audit.summary()
    assert scene.findings == []
    assert (summary.instructions, summary.trades, summary.redelivered) == (2, 1, 3)


def test_with_no_trade_id_a_repeat_is_a_second_trade():
    scene = Scene().instructions(sell("a", 5, 100), buy("x", 2)).trades(*[trade("x", "a", 2)] * 2)
    assert scene.finish().verdicts == [(2, "conservation")]


def test_a_feed_sent_again_from_its_start_is_known_by_its_timestamps():
    steps = [sell("a", 99, 100, ts=0), *[buy(n, 1, ts=n) for n in range(1, 50)]]
    trades = [trade(n, "a", 1, trade_id=n, ts=n) for n in range(1, 50)]
    scene = Scene(remember=4).instructions(*steps).trades(*trades, *trades).finish()
    assert (scene.findings, scene.counts) == ([], (49, 0))


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([cancel("a"), sell("a", 1, 100)], "cancel_before_order"),
        ([sell("a", 1, 100), sell("a", 2, 100)], "duplicate_id"),
        ([sell("a", 1, 100, ts=5), cancel("a", ts=3), cancel("b", ts=4)], "timestamp_regression"),
        ([cancel("a", seq=9, ts=0), cancel("b", seq=1, ts=9 * SECOND)], "sequence_reset"),
        ([{"type": "replace", "id": "a"}], "unsupported"),
        ([sell("a", -1, 100)], "malformed"),
    ],
)
def test_anomalies(steps, reason):
    scene = Scene().instructions(*steps).finish()
    assert (scene.reasons, scene.divergences) == ([reason], [])


def test_cancelling_a_filled_order_and_using_its_id_again_is_ordinary():
    steps = [sell("a", 1, 100), buy("x", 1), cancel("a"), sell("a", 1, 100)]
    assert Scene().instructions(*steps).trades(trade("x", "a", 1)).finish().findings == []


def test_a_jump_in_seq_is_a_gap_only_where_seq_is_contiguous():
    steps = [sell("a", 1, 100, seq=1), buy("x", 1, seq=3)]
    assert Scene().instructions(*steps).finish().verdicts == [(3, "positive_spread")]
    scene = Scene({"contiguous_seq": True}).instructions(*steps).finish()
    assert (scene.reasons, scene.divergences) == (["sequence_gap"], [])


def test_a_symbol_spread_over_partitions_is_named_and_left_unverified():
    scene = Scene()
    for n in range(10):
        scene.instructions((sell if n % 2 else buy)(n, 1, 100), partition=n % 2)
    scene.trades(trade(0, 1, 1)).finish()
    assert (set(scene.reasons), scene.divergences, scene.counts) == ({"split_symbol"}, [], (0, 1))


def test_symbols_past_the_limit_are_refused():
    scene = Scene(max_symbols=2).instructions(*[cancel("a", symbol=name) for name in "ABCA"])
    assert (scene.reasons, scene.audit.summary().instructions) == (["limit_exceeded"], 3)


def test_a_mass_cancel_with_no_symbol_reaches_every_symbol_of_its_partition():
    asks = [sell("a", 1, 100, symbol=name, account="p") for name in "AB"]
    bids = [buy("x", 1, symbol=name) for name in "AB"]
    everywhere = b'{"type": "mass_cancel", "account": "p"}'
    assert Scene().instructions(*asks, everywhere, *bids).finish().findings == []


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("ids", [("8", "9", "10"), ("c", "b", "a"), ("5", "40", "6")])
def test_a_redelivered_trade_is_known_whether_or_not_ids_count_up(ids, restarts):
    steps = [sell("a", 9, 100), *[buy(f"x{key}", 1) for key in ids]]
    trades = [trade(f"x{key}", "a", 1, trade_id=key) for key in ids]
    scene = Scene(remember=2).instructions(*steps).trades(*trades)
    scene = scene.restart() if restarts else scene
    summary = scene.trades(*trades).finish().audit.summary()
    assert (scene.findings, summary.trades, summary.redelivered) == ([], 3, 3)
