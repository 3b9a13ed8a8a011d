"""Uncertain orders: after a divergence, after joining late and after losing input."""

from support.scene import Scene, buy, cancel, numbered, sell, trade


def test_after_a_divergence_its_orders_are_unverified_and_the_rest_are_checked():
    asks = [sell(name, 5, 100) for name in "abcd"]
    scene = Scene().instructions(*asks, buy("x", 2), buy("y", 7), buy("z", 1))
    scene.trades(trade("x", "b", 2), trade("y", "a", 5), trade("y", "c", 2), trade("z", "d", 1))
    assert scene.finish().verdicts == [(5, "price_time_priority"), (7, "price_time_priority")]
    assert scene.counts == (1, 1)


def test_a_cancel_ends_the_uncertainty():
    steps = [sell("a", 5, 100), buy("x", 2), cancel("a"), buy("y", 1)]
    scene = Scene().instructions(*steps).trades(trade("x", "a", 1), trade("y", "a", 1)).finish()
    assert scene.verdicts == [(2, "positive_spread"), (4, "conservation")]


def test_a_trade_with_an_unseen_order_comes_off_the_taker_however_late():
    scene = Scene(partial=True).instructions(buy("x", 10, 100), sell("y", 10, 100)).wait(30)
    scene.trades(trade("x", "unseen", 4), trade("x", "y", 6)).finish()
    assert (scene.divergences, scene.counts) == ([], (1, 1))


def test_priority_among_known_orders_is_checked_in_a_partial_book():
    scene = Scene(partial=True).instructions(sell("a", 5, 100), sell("b", 5, 100), buy("x", 7))
    scene.trades(trade("x", "unseen", 2), trade("x", "b", 5)).finish()
    assert scene.verdicts == [(3, "price_time_priority")]


def test_a_post_only_order_in_a_partial_book_is_never_guessed():
    steps = [buy("p", 5, 100, post_only=True), sell("x", 5, 100, tif="ioc")]
    dropped = Scene(partial=True).instructions(*steps).finish()
    rested = Scene(partial=True).instructions(*steps).trades(trade("p", "x", 5)).finish()
    assert dropped.divergences == rested.divergences == []
    assert (rested.counts, rested.audit.summary().conditional_trades) == ((1, 0), 1)


def test_with_no_stops_a_trade_shows_where_unseen_orders_cannot_be():
    steps = [sell("a", 1, 100), buy("w", 1), buy("p", 5, 99, post_only=True), sell("x", 5)]
    scene = Scene({"stops": "none"}, partial=True).instructions(*numbered(*steps))
    scene.trades(trade("w", "a", 1, cause=2), trade("p", "x", 5, cause=4))
    assert scene.finish().counts == (2, 0)


def test_an_unreadable_instruction_may_have_cancelled_anything():
    scene = Scene().instructions(sell("a", 5, 100), b"{oops", buy("x", 5, 100)).finish()
    assert (scene.reasons, scene.divergences) == (["malformed"], [])
    assert scene.audit.summary().exit_code == 3


def test_unless_seq_shows_that_this_symbol_lost_nothing():
    steps = [sell("a", 5, 100, seq=1), b"{oops", buy("x", 5, 100, seq=2)]
    assert Scene().instructions(*steps).finish().verdicts == [(2, "positive_spread")]


def test_an_unmodelled_term_makes_only_its_own_order_uncertain():
    steps = [sell("odd", 5, 99, tif="at_the_close"), sell("a", 5, 100), buy("x", 7)]
    scene = Scene().instructions(*steps).trades(trade("x", "odd", 2), trade("x", "a", 5)).finish()
    assert (scene.reasons, scene.divergences, scene.counts) == (["unsupported"], [], (1, 1))


def test_cancelling_everything_makes_a_partial_book_whole():
    scene = Scene(partial=True).instructions({"type": "mass_cancel", "ts": 1}, buy("x", 1, ts=2))
    assert scene.trades(trade("x", "ghost", 1, ts=3)).finish().verdicts == [(2, "conservation")]
