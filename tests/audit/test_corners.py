"""Cases that the property tests found, each shrunk to a few messages."""

import pytest

from monitor.audit.settings import SECOND
from support.scene import Scene, amend, buy, cancel, phase, reject, sell, trade

UNREADABLE = b"{"


def test_a_trade_waits_for_its_taker_though_its_maker_has_just_been_filled():
    scene = Scene(partial=True).instructions(
        buy("a", 5, 10, ts=0), sell("m", 5, 10, ts=SECOND), buy("t", 1, 10, ts=9 * SECOND)
    )
    scene.trades(trade("a", "m", 5, 10, ts=SECOND), trade("t", "m", 1, 10, ts=9 * SECOND))
    assert scene.finish().verdicts == [(3, "conservation")]


def test_a_stray_is_blamed_on_the_step_that_its_stamp_follows():
    scene = Scene().instructions(buy("a", 1, 9, ts=10), sell("b", 1, 11, ts=20))
    scene.instructions(buy("c", 1, 8, ts=30), buy("d", 1, 8, ts=40)).wait(3)
    assert scene.trades(trade("a", "b", 1, 11, ts=31)).finish().verdicts == [(3, "conservation")]


def test_a_lost_message_may_be_the_first_reject_ever():
    scene = Scene().instructions(buy("a", 1, 10), buy("b", 1, 9), sell("c", 1, 9))
    assert scene.trades(UNREADABLE, trade("b", "c", 1, 9)).finish().verdicts == []


def test_an_uncertain_stop_trades_straight_after_an_uncross():
    scene = Scene().instructions(
        phase("auction"),
        *(sell("a", 3, 10), buy("b", 1, 10), sell("c", 2, 10)),
        buy("stop", 2, 11, stop_price=10),
        b'{"type":"order","symbol":"ACME","id":"odd","qty":"unreadable"}',
        phase("continuous"),
        {"type": "mass_cancel", "side": "buy"},
    )
    scene.trades(trade("b", "a", 1, 10), trade("odd", "a", 2, 10), trade("stop", "c", 2, 10))
    assert scene.finish().verdicts == []


def test_a_post_only_order_rests_after_an_opening_stop_at_a_free_price():
    scene = Scene({"trade_price": "within_limits"}).instructions(
        *(phase("auction"), sell("a", 1, 10), sell("stop", 1, 10, stop_price=10), buy("b", 2, 10)),
        *(phase("continuous"), sell("p", 1, 10, post_only=True), buy("c", 1, 10)),
    )
    scene.trades(trade("b", "a", 1, 10), trade("b", "stop", 1, 10), trade("c", "p", 1, 10))
    assert scene.finish().verdicts == []


def test_a_reject_is_for_the_retry_when_the_venue_prevented_the_first_order():
    scene = Scene({"stp": "cancel_both"}).instructions(
        buy("a", 1, 10, account="x", ts=0),
        sell("r", 1, 10, account="x", ts=2 * SECOND),
        buy("r", 1, 9, ts=4 * SECOND),
        sell("c", 1, 10, ts=6 * SECOND),
    )
    assert scene.trades(reject("r", ts=4 * SECOND)).finish().verdicts == []


def test_a_late_trade_of_an_unseen_order_whose_id_has_since_returned():
    scene = Scene(partial=True).instructions(sell("s", 6, 10, seq=4), sell("x", 9, 11, seq=5))
    scene.trades(trade("y", "s", 4, 10, cause=4)).wait(3).trades(trade("x", "s", 2, 10, cause=4))
    assert scene.finish().verdicts == []


def test_a_trade_from_the_future_says_that_the_phase_may_yet_be_told():
    scene = Scene(partial=True).instructions(buy("a", 1, 10, seq=7), sell("b", 1, 10, seq=8))
    scene.trades(trade("c", "d", 1, 10, cause=12)).wait(10)
    scene.instructions(cancel("b", seq=9), buy("c", 1, 11, seq=10), sell("d", 1, 10, seq=11))
    assert scene.instructions(phase("continuous", seq=12)).finish().verdicts == []


def test_a_trade_that_another_step_may_own_does_not_end_a_loss():
    scene = Scene(partial=True)
    scene.audit.join_late()
    scene.instructions(sell("a", 9, 10), amend("a", qty=10), buy("b", 1, 10))
    scene.instructions(sell("c", 1, 9, tif="ioc")).trades(trade("d", "a", 1, 10)).wait(3)
    assert scene.instructions(buy("d", 1, 10)).finish().verdicts == []


def test_trades_from_before_the_join_name_an_id_that_returns():
    scene = Scene(partial=True)
    scene.audit.join_late()
    scene.instructions(buy("a", 3, 9)).trades(trade("a", "x", 2, 10), trade("a", "y", 3, 10))
    assert scene.finish().verdicts == []


def test_a_wrong_trade_read_before_its_instruction_goes_to_that_instruction():
    scene = Scene().instructions(buy("b", 1, 9), cancel("b"), sell("a", 1, 10), cancel("a")).wait(3)
    scene.trades(trade("b", "a", 1, 10)).instructions(buy("b", 1, 10))
    assert scene.finish().verdicts == [(5, "conservation")]


def test_an_uncertain_order_trades_in_the_uncross_and_not_before():
    scene = Scene().instructions(sell("odd", 1, 10, tif="pegged"), phase("auction"))
    scene.instructions(sell("a", 1, 11), buy("b", 1, 12), buy("stop", 1, 11, stop_price=9))
    scene.instructions(phase("continuous"))
    scene.trades(trade("b", "odd", 1, 10), trade("stop", "a", 1, 11))
    assert scene.finish().verdicts == []


def test_with_no_lot_set_an_order_by_funds_may_trade_less_than_one_unit():
    scene = Scene().instructions(sell("a", 1, 30), buy("f", None, funds=10))
    assert scene.trades(trade("f", "a", "0.333333", 30)).wait(3).counts == (1, 0)


def test_a_symbol_that_goes_back_in_another_partition_is_split():
    scene = Scene().instructions(sell("a", 1, 10, seq=1), buy("c", 1, 10, seq=3))
    scene.instructions(cancel("a", seq=2), partition=1).trades(trade("c", "b", 1, 10))
    assert (scene.finish().verdicts, scene.reasons) == ([], ["split_symbol"])


def test_trades_are_verified_again_after_a_missing_one_with_no_cancel():
    scene = Scene().instructions(sell("a", 5, 10), buy("x", 5, 10)).wait(60)
    for ask, bid in ("bw", "cv"):
        scene.instructions(sell(ask, 1, 10), buy(bid, 1, 10)).trades(trade(bid, ask, 1)).wait(3)
    assert (scene.verdicts, scene.counts) == ([(2, "positive_spread")], (2, 0))


@pytest.mark.parametrize("own", [[], [buy("odd", 1, 9, post_only=True), cancel("odd")]])
def test_a_trade_ahead_of_its_instruction_leaves_its_maker_for_the_steps_before(own):
    scene = Scene().instructions(buy("a", 1, 10), sell("odd", 1, 12)).wait(3).trades(reject("odd"))
    scene.instructions(*own, sell("p", 1, 10, post_only=True)).trades(trade("a", "odd", 1, 10))
    scene.wait(3).instructions(cancel("odd"), sell("odd", 1, 10), cancel("odd"), buy("b", 1, 10))
    assert scene.finish().verdicts == []


def test_after_a_join_the_closing_auction_keeps_its_own_trades():
    scene = Scene(partial=True).instructions(sell("a", 1, 10, ts=0), buy("b", 1, 10, ts=1))
    scene.instructions(phase("auction", ts=9 * SECOND), sell("c", 1, 10, ts=10 * SECOND))
    scene.instructions(buy("d", 1, 10, ts=11 * SECOND), phase("halted", ts=20 * SECOND))
    scene.trades(trade("b", "a", 1, 10, ts=1), trade("d", "c", 1, 10, ts=20 * SECOND))
    assert scene.finish().counts == (2, 0)


def test_a_stop_is_cancelled_after_a_late_trade_has_triggered_it():
    scene = Scene().instructions(buy("a", 2, 10), sell("stop", 1, 10, stop_price=10))
    scene.instructions(sell("odd", 1, 10, tif="pegged"), cancel("stop")).wait(3)
    assert scene.trades(trade("a", "odd", 1, 10), trade("a", "stop", 1, 10)).finish().verdicts == []


def test_an_id_known_only_from_an_early_trade_is_no_repeat():
    scene = Scene({"repeated_ids": "drop"}, partial=True).instructions(cancel("x"))
    scene.trades(trade("b", "a", 1, 10)).wait(3)
    scene.instructions({"type": "mass_cancel"}, sell("a", 2, 10), buy("b", 1, 10))
    scene.instructions(buy("c", 1, 10)).trades(trade("c", "a", 1, 10))
    assert (scene.finish().verdicts, scene.reasons) == ([], [])


def test_an_order_that_trades_past_its_limit_may_have_a_late_amend():
    scene = Scene(partial=True).instructions(buy("a", 1, 9)).wait(3)
    scene.trades(trade("a", "unseen", 1, 10)).wait(3)
    scene.instructions(amend("a", price=10), sell("x", 1, 9)).finish()
    assert scene.verdicts == []


def test_a_lost_reject_does_not_excuse_orders_that_did_trade():
    scene = Scene().instructions(sell("a", 5, 10), buy("x", 2, 10))
    scene.trades(UNREADABLE, trade("x", "a", 3, 10))
    assert scene.finish().verdicts == [(2, "conservation")]


def test_an_amend_does_not_take_the_trade_of_an_order_that_is_placed_after_it():
    steps = [sell("a", 5, 10), sell("b", 5, 10), amend("a", qty=9), buy("x", 5, 10)]
    scene = Scene(partial=True).instructions(*steps).trades(trade("x", "a", 5, 10))
    assert scene.finish().verdicts == [(4, "price_time_priority")]
