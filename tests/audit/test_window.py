from support.scene import Scene, buy, cancel, sell, trade

CROSS = [sell("a", 5, 100), buy("x", 5, 100)]
ANOTHER = [sell("b", 5, 100), buy("y", 5, 100)]


def test_a_step_waits_for_a_later_trade_or_for_the_window():
    scene = Scene().instructions(*CROSS, *ANOTHER).trades(trade("x", "a", 5))
    assert scene.counts == (0, 0)
    assert scene.trades(trade("y", "b", 5)).counts == (1, 0)
    assert scene.wait(2).counts == (2, 0)


def test_missing_trades_are_overdue_and_clear_when_they_come():
    scene = Scene().instructions(*CROSS).wait(1)
    assert scene.overdue == []
    scene.wait(1).wait(57)
    assert (scene.overdue, scene.audit.statuses()[0].overdue) == ([2], True)
    scene.trades(trade("x", "a", 5)).wait(2)
    assert (scene.reasons, scene.divergences, scene.counts) == (["late_trades"], [], (1, 0))
    assert not scene.audit.statuses()[0].overdue


def test_a_later_trade_settles_a_missing_one_at_once():
    others = [buy("b", 5, 101), sell("y", 5, 101)]
    scene = Scene().instructions(*CROSS, *others).trades(trade("b", "y", 5))
    assert scene.verdicts == [(2, "positive_spread")]


def test_time_that_the_trade_topic_spends_lagging_does_not_count():
    scene = Scene().instructions(*CROSS)
    scene.audit.tick(0, 10**12)
    assert scene.wait(0).findings == []


def test_a_silent_feed_is_an_anomaly_and_its_steps_are_judged_when_it_returns():
    scene = Scene().instructions(*CROSS, *ANOTHER).wait(60).wait(3600)
    assert (scene.reasons, scene.divergences) == (["silent_trades"], [])
    assert scene.audit.statuses()[0].overdue
    scene.trades(trade("x", "a", 5), trade("y", "b", 5)).wait(2)
    assert (scene.divergences, scene.counts) == ([], (2, 0))


def test_missing_trades_are_one_divergence_once_their_partition_has_moved_on():
    elsewhere = [each | {"symbol": "OTHER"} for each in CROSS]
    live = Scene().instructions(*CROSS, *ANOTHER, *elsewhere)
    live.trades(trade("x", "a", 5, symbol="OTHER")).wait(59)
    assert live.divergences == []
    replay = Scene().instructions(*CROSS, *ANOTHER).finish()
    assert live.wait(1).divergences == replay.divergences
    assert (replay.verdicts, live.reasons) == ([(2, "positive_spread")], [])


def test_a_trade_from_before_the_step_does_not_show_that_the_partition_has_moved_on():
    elsewhere = [each | {"symbol": "OTHER"} for each in CROSS]
    scene = Scene().instructions(*elsewhere, *CROSS).wait(5)
    scene.trades(trade("x", "a", 5, symbol="OTHER")).wait(3).wait(600)
    assert (scene.divergences, scene.reasons[-1]) == ([], "silent_trades")


def test_a_surplus_trade_with_no_cause_waits_while_the_instructions_are_silent():
    steps = [each | {"ts": 1} for each in CROSS]
    scene = Scene().instructions(*steps).trades(*[trade("x", "a", 5, ts=2)] * 2).wait(600)
    assert (scene.reasons, scene.divergences) == (["late_instructions"], [])
    scene.instructions(cancel("z", ts=10**10))
    assert scene.verdicts == [(2, "conservation")]


def test_a_feed_that_is_far_behind_but_moving_is_not_given_up():
    scene = Scene().instructions(sell("a", 5, 100, ts=90), buy("x", 5, 100, ts=99))
    for ts in range(4):
        scene.wait(40).trades(trade(f"b{ts}", f"a{ts}", 1, symbol="OTHER", ts=ts))
    assert scene.divergences == []


def test_a_trade_waits_for_its_instruction_however_long_and_says_so():
    scene = Scene().trades(trade("x", "a", 5)).wait(3600)
    assert (scene.reasons, scene.divergences) == (["late_instructions"], [])
    assert scene.instructions(*CROSS).wait(2).counts == (1, 0)


def test_steps_cut_by_the_end_of_a_range_are_no_faults():
    assert Scene().instructions(*CROSS).finish(cut=True).divergences == []
    assert Scene().trades(trade("x", "a", 5)).finish(cut=True).counts == (0, 1)


def test_a_large_step_is_not_tried_anew_for_each_batch_of_its_trades():
    """That would take quadratic time."""
    asks = [sell(f"a{number}", 1, 100) for number in range(500)]
    trades = [trade("b", ask["id"], 1, 100) for ask in asks]
    scene = Scene().instructions(*asks, buy("b", 500, 100))
    window = scene.audit.symbol("ACME").aligner.window
    for first in range(0, 490, 10):
        scene.trades(*trades[first : first + 10])
        assert window.is_put_off()
    assert scene.trades(*trades[490:]).wait(3).counts == (500, 0)
