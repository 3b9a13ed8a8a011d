import pytest

from monitor.errors import MonitorError
from support.scene import Scene, amend, buy, cancel, numbered, phase, sell, trade


def test_a_starting_book_keeps_its_order_its_slices_and_its_stops():
    book = [sell("ice", 9, 100, display_qty=3, shown_qty=1), sell("b", 2, 100)]
    scene = Scene().book(*book, buy("stop", 1, stop_price=100)).instructions(buy("x", 2))
    scene.trades(trade("x", "ice", 1), trade("x", "b", 1), trade("stop", "b", 1)).finish()
    assert (scene.findings, scene.counts) == ([], (3, 0))


def test_it_may_be_crossed_only_in_an_auction():
    orders = [sell("a", 1, 100), buy("b", 1, 101)]
    with pytest.raises(
        MonitorError, match=r"@1: .* is crossed: b at 101 is tradable with a at 100"
    ):
        Scene().book(*orders)
    scene = Scene().book(phase("auction"), *orders).instructions(phase("continuous"))
    assert scene.trades(trade("b", "a", 1, 100)).finish().counts == (1, 0)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (sell("a", 1, 101), "has the id a twice"),
        (sell("b", 1), "cannot rest"),
        (cancel("a"), "holds orders that rest"),
        (phase("halted"), "phase before its orders"),
        (sell("b", 5, 100, display_qty=1, shown_qty=2), "shown_qty"),
    ],
)
def test_what_no_book_can_hold_is_refused(entry, cause):
    with pytest.raises(MonitorError, match=cause):
        Scene().book(sell("a", 1, 100), entry)


@pytest.mark.parametrize(("rule", "verdicts"), [("drop", []), ("allow", [(8, "positive_spread")])])
def test_an_order_may_be_dropped_for_an_id_that_was_used_before_the_book(rule, verdicts):
    scene = Scene({"repeated_ids": rule}).book(sell("a", 1, 100))
    scene.instructions(*numbered(cancel("x"), buy("b", 1, 100), first=7))
    assert scene.finish().verdicts == verdicts


def test_but_not_in_a_reproduction_which_has_no_past():
    scene = Scene({"repeated_ids": "drop"}).book(sell("a", 1, 100))
    scene.audit.end_trades()
    assert scene.instructions(buy("b", 1, 100)).finish().verdicts == [(1, "positive_spread")]


def test_and_one_that_trades_was_not_dropped():
    scene = Scene({"repeated_ids": "drop"}).book(sell("a", 1, 100))
    scene.instructions(cancel("x"), buy("b", 1, 101)).trades(trade("b", "a", 1, 101))
    assert scene.finish().verdicts == [(2, "trade_price")]


@pytest.mark.parametrize("cause", [None, 6])
@pytest.mark.parametrize("later", [[], [sell("b", 1, 105)]], ids=["in the book", "placed later"])
def test_a_trade_from_before_the_book_may_name_an_id_that_has_been_used_again(later, cause):
    scene = Scene().book(sell("a", 1, 100), *([] if later else [sell("b", 1, 105)]))
    scene.audit.join_late()
    scene.instructions(*numbered(cancel("x"), *later, first=7))
    assert scene.trades(trade("b", "a", 5, 100, cause=cause)).finish().verdicts == []


def test_a_message_that_is_lost_before_the_first_instruction_may_have_emptied_the_book():
    scene = Scene().book(sell("a", 1, 100)).instructions(b"{", *numbered(buy("b", 1, 100)))
    assert (scene.finish().verdicts, scene.reasons) == ([], ["malformed"])


def test_a_cancel_that_found_nothing_does_not_rule_out_a_trade_from_before_the_book():
    scene = Scene({"repeated_ids": "drop", "unique_ids": True}).book(buy("a", 1, 100))
    scene.audit.join_late()
    scene.instructions(cancel("filled"), amend("a", price=100))
    assert scene.trades(trade("a", "filled", 2, 100)).finish().verdicts == []
