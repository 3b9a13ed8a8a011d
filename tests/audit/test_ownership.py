from monitor.audit.settings import SECOND
from support.scene import Scene, amend, buy, cancel, reject, sell, trade


def stamped(*messages, apart=10 * SECOND):
    return [message | {"ts": n * apart} for n, message in enumerate(messages, 1)]


def test_a_trade_of_the_order_just_placed_may_be_a_later_amend_s():
    scene = Scene().instructions(sell("a", 5, 101), buy("x", 5, 100))
    scene.trades(trade("x", "a", 5, 100)).wait(30)
    assert scene.instructions(amend("a", price=100)).finish().counts == (1, 0)
    assert scene.findings == []


def test_a_stamp_never_makes_a_finding_where_a_lawful_reading_exists():
    steps = stamped(sell("a", 5, 101), buy("x", 5, 100), amend("a", price=100))
    scene = Scene().instructions(*steps).trades(trade("x", "a", 5, 100, ts=steps[1]["ts"]))
    assert (scene.finish().findings, scene.counts) == ([], (1, 0))


def test_but_it_chooses_the_blame_where_none_does():
    steps = stamped(sell("a", 5, 101), buy("x", 5, 100), amend("a", price=100))
    early = trade("x", "a", 4, 101, ts=steps[1]["ts"])
    scene = Scene().instructions(*steps).trades(early, trade("x", "a", 5, 100, ts=steps[2]["ts"]))
    assert scene.finish().verdicts == [(2, "conservation")]


def test_clocks_far_apart_raise_no_alarm_for_new_orders():
    steps = stamped(sell("a", 5, 100), sell("b", 5, 100), cancel("b"), buy("x", 5), apart=SECOND)
    scene = Scene().instructions(*steps).trades(trade("x", "a", 5, ts=0)).finish()
    assert (scene.findings, scene.counts) == ([], (1, 0))


def test_cause_overrules_every_other_reading():
    steps = [sell("a", 5, 101, seq=1), buy("x", 5, 100, seq=2), amend("a", price=100, seq=3)]
    scene = Scene().instructions(*steps).trades(trade("x", "a", 5, cause=2)).finish()
    assert scene.verdicts == [(2, "conservation")]


def test_a_trade_that_nothing_owns_does_not_block_those_behind_it():
    scene = Scene().instructions(sell("a", 5, 100), cancel("none"), buy("x", 5, 100))
    scene.trades(trade("ghost", "phantom", 1), trade("x", "a", 5)).finish()
    assert (scene.verdicts, scene.counts) == ([(2, "conservation")], (1, 0))


def test_an_owner_beyond_the_look_ahead_is_still_found():
    steps = [sell("a", 5, 100), *[cancel(n) for n in range(20)], buy("x", 5, 100)]
    scene = Scene(lookahead=5).instructions(*steps).trades(trade("x", "a", 5)).finish()
    assert (scene.findings, scene.counts) == ([], (1, 0))


def test_and_if_there_is_none_the_step_that_it_names_is_blamed():
    steps = [sell("a", 5, 100), *[cancel(n) for n in range(20)]]
    scene = Scene(lookahead=5).instructions(*steps).trades(trade("x", "a", 5)).finish()
    assert scene.verdicts == [(1, "conservation")]


def test_7_and_the_text_7_are_one_order():
    scene = Scene().instructions(sell(7, 5, 100), buy("8", 5)).trades(trade(8, "7", "5.0"))
    assert scene.finish().counts == (1, 0)


def test_a_rejected_order_never_entered():
    steps = [sell("r", 5, 99), sell("a", 5, 100), buy("x", 5)]
    scene = Scene().instructions(*steps).trades(reject("r"), trade("x", "a", 5)).finish()
    assert (scene.findings, scene.counts) == ([], (1, 0))
    scene = Scene().instructions(*steps).trades(reject("r"), trade("x", "r", 5)).finish()
    assert scene.verdicts == [(3, "conservation")]


def test_a_reject_may_come_after_the_window_or_after_later_trades():
    steps = [sell("r", 5, 99), sell("a", 5, 100), buy("x", 5)]
    late = Scene().instructions(*steps).wait(30).trades(reject("r"), trade("x", "a", 5))
    out_of_turn = Scene().instructions(*steps).trades(trade("x", "a", 5), reject("r"))
    assert late.finish().divergences == out_of_turn.finish().divergences == []
