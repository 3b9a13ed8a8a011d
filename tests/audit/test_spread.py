"""Trades that are keyed by something other than the symbol."""

import pytest

from monitor.auction.messages import TRADES
from monitor.audit.intake.spread import KEYED
from support.scene import Scene, buy, cancel, fill, numbered, reject, sell, trade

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


def crosses(count):
    steps = numbered(*[m for n in range(count) for m in (sell(f"a{n}", 1, 9), buy(f"b{n}", 1, 9))])
    return steps, [trade(f"b{n}", f"a{n}", 1, cause=2 * n + 2) for n in range(count)]


def on_two_partitions():
    scene = Scene()
    return scene, [scene.audit.source("trades", number, TRADES) for number in range(2)]


def test_a_producer_with_no_key_may_fill_one_partition_for_a_long_time():
    (scene, _), (steps, trades) = on_two_partitions(), crosses(6 * KEYED)
    first, second, third = (trades[at : at + 2 * KEYED] for at in (0, 2 * KEYED, 4 * KEYED))
    scene.instructions(*steps).trades(*first, *third).trades(*second, partition=1).finish()
    assert (scene.findings, scene.counts) == ([], (len(trades), 0))


def test_a_missing_trade_is_reported_as_soon_as_the_other_partitions_have_nothing():
    (scene, sources), (steps, trades) = on_two_partitions(), crosses(2 * KEYED)
    del trades[-2]
    assert scene.instructions(*steps).trades(*trades).divergences == []
    scene.audit.throttle(set(sources))
    assert [found.seq for found in scene.wait(0).divergences] == [len(steps) - 2]


def test_and_at_once_if_they_are_full_of_other_symbols():
    (scene, _), (steps, trades) = on_two_partitions(), crosses(2 * KEYED)
    scene.instructions(*steps, *[each | {"symbol": "OTHER"} for each in steps])
    scene.trades(*[each | {"symbol": "OTHER"} for each in trades], partition=1)
    del trades[-2]
    assert [found.seq for found in scene.trades(*trades).divergences] == [len(steps) - 2]


def test_a_cancel_that_seems_ignored_may_have_its_reject_in_another_partition():
    scene, _ = on_two_partitions()
    scene.instructions(*numbered(sell("a", 1, 9), cancel("a"), buy("b", 1, 9), sell("y", 1, 9)))
    scene.trades(trade("b", "a", 1, cause=3), reject("y", cause=4))
    assert scene.trades(reject("a", cause=2), partition=1).finish().divergences == []


def test_a_wrong_trade_does_not_wait_for_a_quiet_partition_beyond_the_window():
    trades = right_trades()
    trades[-1]["qty"] = 2
    assert [found.seq for found in spread(trades).wait(2).wait(1).divergences] == [2 * COUNT]


@pytest.mark.parametrize(("quiet", "reasons"), [(61, []), (3, ["split_symbol"])])
def test_seq_may_begin_again_only_after_a_quiet(quiet, reasons):
    scene = spread(right_trades()).wait(quiet).instructions({"type": "reset"}, *STEPS)
    for number in range(3):
        scene.trades(*right_trades()[number::3], partition=number)
    assert (scene.finish().divergences, scene.reasons) == ([], reasons)
    assert scene.counts == ((COUNT, COUNT) if reasons else (2 * COUNT, 0))


def test_a_symbol_that_has_only_moved_is_audited_across_a_reset():
    trades = right_trades()
    scene = Scene().instructions(*STEPS).trades(*trades[:10]).trades(*trades[10:], partition=1)
    scene.wait(3).instructions({"type": "reset"}, *STEPS).trades(*trades, partition=1)
    assert (scene.finish().findings, scene.counts) == ([], (2 * COUNT, 0))


def test_a_trade_that_is_merged_before_later_ones_may_be_of_a_sequence_not_yet_read():
    trades = right_trades()
    scene = Scene().instructions(*STEPS[:-2]).trades(*trades).wait(3)
    scene.trades(trade("y", "x", 1, cause=2), partition=1).wait(3).instructions(*STEPS[-2:])
    scene.wait(61).instructions({"type": "reset"}, *numbered(sell("x", 1, 9), buy("y", 1, 9)))
    assert scene.finish().divergences == []


def test_a_trade_from_before_a_restart_does_not_show_that_its_partition_has_moved_on():
    scene = Scene(partial=True).instructions(*numbered(sell("a", 2, 9), first=50)).wait(61)
    scene.instructions({"type": "reset"}, *numbered(cancel("z"))).wait(3)
    for number in range(2):
        scene.trades(trade(f"old{number}", "a", 1, cause=50), partition=number).wait(61)
    scene.instructions(*numbered(sell("x", 1, 9), buy("y", 1, 9), first=2)).wait(61).wait(61)
    assert scene.divergences == []


def test_a_trade_cannot_be_merged_among_outcomes_that_have_no_cause():
    trades = right_trades()
    scene = Scene().trades(trades[1], reject("x"), reject("y"), trades[2])
    scene.trades(trades[0], partition=1).instructions(*STEPS[:6])
    assert (scene.finish().divergences, scene.reasons) == ([], ["split_symbol"])


def test_a_partition_that_had_nothing_may_have_more_once_another_has():
    scene, _ = on_two_partitions()
    trades = right_trades()
    scene.instructions(*STEPS[:6]).trades(trades[0]).wait(3)
    scene.trades({"type": "depth", "after": 3, "bids": [], "asks": []}).wait(3).wait(3)
    scene.trades(trades[2]).trades(trades[1], partition=1)
    assert scene.finish().verdicts == [(3, "published_book")]  # and nothing of the late trade


@pytest.mark.parametrize("is_restored", [False, True])
def test_rejects_with_no_cause_on_their_own_topic_have_no_order_even_once_taken(is_restored):
    steps = numbered(cancel("z"), sell("a", 1, 9), buy("b", 1, 9), sell("c", 1, 9), buy("d", 1, 9))
    scene = Scene(partial=True).instructions(steps[0]).wait(3).instructions(*steps[1:])
    scene.rejects(reject("c"))
    scene = scene.restart() if is_restored else scene
    scene.trades(trade("b", "a", 1, cause=3)).finish()
    assert (scene.divergences, scene.reasons) == ([], ["split_symbol"])


def test_a_reject_with_no_cause_has_no_place_once_another_partition_is_ahead():
    trades = right_trades()
    scene = Scene().trades(trades[0]).trades(trades[3], partition=1).trades(trades[1], reject("b2"))
    scene.instructions(*STEPS[:8]).finish()
    assert (scene.divergences, scene.reasons) == ([], ["split_symbol"])


def test_a_fill_that_was_given_up_may_have_its_other_side_in_another_partition():
    one, two = {"trade_id": "0", "cause": 2}, {"trade_id": "1", "cause": 4}
    scene = Scene().trades(fill("b0", "buy", **one), fill("b1", "buy", **two))
    scene.trades(fill("a1", "sell", **two))
    scene.wait(61).wait(61).trades(fill("a0", "sell", **one), partition=1).wait(61).wait(61)
    assert scene.instructions(*STEPS[:4]).finish().divergences == []


def test_a_fill_whose_other_side_another_partition_has_lost_is_no_fault():
    scene = Scene().trades(fill("b0", "buy", trade_id="1")).wait(1)
    scene.trades(fill("x", "buy", symbol="BOLT", trade_id="7")).wait(61).wait(61)
    scene.trades(b"{", partition=1).instructions(*STEPS[:2]).wait(61).wait(61)
    assert [each for each in scene.finish().divergences if each.symbol == "ACME"] == []


@pytest.mark.parametrize("is_stamped", [True, False])
def test_fills_that_were_given_up_at_one_move_are_not_forgotten_at_the_next(is_stamped):
    def sides(n):
        ts = {"ts": 10**9 + n} if is_stamped else {}
        return fill(f"b{n}", "buy", n + 1, **ts), fill(f"a{n}", "sell", n + 1, **ts)

    steps = [each | {"qty": int(each["id"][1:]) + 1} for each in STEPS[:10]]
    scene = Scene().instructions(*steps[:2]).trades(*sides(0)).wait(3).instructions(*steps[2:])
    scene.trades(*sides(4), partition=2).trades(b"{", *sides(1), *sides(2), *sides(3), partition=1)
    assert (scene.finish().verdicts, scene.counts) == ([], (1, 4))


def test_a_reset_is_abrupt_however_long_the_quiet_if_a_step_before_it_is_overdue():
    scene = Scene().instructions(*STEPS[:6]).wait(3).wait(61)
    scene.instructions({"type": "reset", "seq": 7}, *numbered(sell("c", 1, 9), buy("d", 1, 9)))
    first, second, third = right_trades()[:3]
    scene.trades(first, third).trades(second, partition=1).wait(3).wait(3)
    assert scene.trades(trade("d", "c", 1, cause=2)).finish().verdicts == []


def test_old_trades_are_no_copies_of_what_another_topic_has_brought_since():
    steps = numbered(sell("a", 1, 9), buy("b", 1, 9), *[buy(i, 1, 1) for i in range(30)])
    scene = Scene(remember=5).trades().instructions(*steps)
    scene.rejects(*[reject(each["id"], cause=each["seq"], ts=each["seq"]) for each in steps[2:]])
    scene.trades(trade("b", "a", 1, 9, cause=2, ts=2, trade_id="1"))
    assert (scene.finish().verdicts, scene.counts) == ([], (1, 0))
