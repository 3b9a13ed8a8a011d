"""Lawful streams that invite a wrong reading, each beside a fault that must still be found."""

from decimal import Decimal

import pytest

from support.scene import Scene, amend, buy, cancel, numbered, phase, reject, sell, trade

UNREADABLE = b"{"


def test_a_late_trade_names_an_order_by_its_old_id():
    scene = Scene(partial=True).instructions(
        *numbered(buy("a", 3, 10), amend("a", new_id="b"), sell("c", 3, 10))
    )
    assert scene.wait(3).trades(trade("a", "unseen", 3, 10, cause=1)).finish().verdicts == []


@pytest.mark.parametrize(("account", "verdicts"), [("north", []), (None, [(2, "positive_spread")])])
def test_a_loss_between_two_numbers_may_be_a_cancel_for_every_symbol(account, verdicts):
    first, second = numbered(buy("a", 1, 10, account=account), sell("b", 1, 10))
    assert Scene().instructions(first, UNREADABLE, second).finish().verdicts == verdicts


def test_a_cancel_for_every_symbol_takes_orders_that_only_a_snapshot_showed():
    mass_cancel = b'{"type":"mass_cancel","account":"north"}'
    first, second = numbered(cancel("x"), sell("b", 1, 10))
    scene = Scene(partial=True).instructions(first, mass_cancel, second)
    orders = [{"id": "a", "side": "buy", "qty": 1, "price": 10, "account": "north"}]
    scene.trades({"type": "snapshot", "after": 1, "orders": orders})
    scene.trades({"type": "depth", "after": 2, "bids": [], "asks": [[10, 1]]})
    assert scene.finish().verdicts == []


def test_an_expiry_uses_up_an_id_that_may_not_be_repeated():
    scene = Scene({"repeated_ids": "drop"})
    scene.instructions({"type": "expire", "id": "b"}, buy("a", 1, 10), sell("b", 1, 10))
    assert scene.finish().verdicts == []


def test_the_lot_of_an_order_by_funds_shows_only_in_its_last_trade():
    scene = Scene().instructions(sell("a", 13, 8, display_qty=1), buy("b", None, funds=62))
    scene.trades(*[trade("b", "a", qty, 8) for qty in [1] * 7 + ["0.75"]]).finish()
    assert (scene.verdicts, scene.counts) == ([], (8, 0))


def test_a_post_only_order_may_rest_crossed_while_the_phase_is_unknown():
    scene = Scene(partial=True).instructions(
        *numbered(cancel("x"), sell("b", 1, 9, post_only=True))
    )
    orders = [{"id": "a", "side": "buy", "qty": 1, "price": 10}]
    scene.trades({"type": "snapshot", "after": 1, "orders": orders})
    scene.trades({"type": "status", "id": "b", "leaves": 1, "cause": 2})
    assert scene.finish().verdicts == []


def test_a_status_may_speak_of_the_unseen_order_that_a_repeat_was_dropped_for():
    scene = Scene({"repeated_ids": "drop"}, partial=True)
    scene.instructions(*numbered(buy("a", 4, 100), {"type": "mass_cancel"}, first=2))
    scene.trades({"type": "status", "id": "a", "leaves": 0, "removed": 8, "cause": 3})
    assert scene.finish().verdicts == []


def test_a_known_stop_may_have_eaten_into_the_first_slice_of_the_iceberg_that_let_it_in():
    scene = Scene({"trade_price": "unchecked"}).instructions(
        buy("a", 4, 100),
        buy("stop", 1, 100, stop_price=100),
        sell("iceberg", 12, 100, display_qty=3),
        sell("behind", 7, 100),
        buy("b", 5, 100),
    )
    scene.trades(trade("a", "iceberg", 4, 100), trade("stop", "iceberg", 1, 100))
    scene.trades(trade("b", "iceberg", 2, 100), trade("b", "behind", 3, 100))
    assert scene.finish().verdicts == []


def test_an_id_that_an_unreadable_instruction_had_shows_that_ids_are_used_again():
    scene = Scene().instructions({"type": "order", "id": "a", "side": "up"}, UNREADABLE)
    scene.instructions(buy("c", 3, 100), sell("a", 2, 101), buy("b", 3, 99))
    scene.trades(trade("b", "a", 1, 100), trade("c", "a", 2, 100))
    assert scene.finish().verdicts == []


def test_an_unreadable_order_may_rest_where_trades_have_shown_that_no_unseen_one_did():
    unreadable = b'{"symbol": "ACME", "seq": 4, "id": "u", "type": "order"}'
    steps = numbered(sell("a", 1, 102), buy("b", 1, 102), buy("far", 1, 90))
    later = numbered(buy("c", 1, 100, post_only=True), sell("d", 1, 100), first=5)
    scene = Scene({"stops": "none"}, partial=True).instructions(*steps, unreadable, *later)
    assert scene.trades(trade("b", "a", 1, 102, cause=2)).finish().verdicts == []


def test_an_unseen_stop_does_not_pass_over_a_market_order_that_the_uncross_dropped():
    call = [phase("auction"), buy("m", 5), buy("a", 1, 100), sell("b", 1, 101), phase("continuous")]
    scene = Scene(partial=True).instructions(*numbered(*call))
    scene.trades(trade("m", "b", 1, 101, cause=5), trade("a", "stop", 1, 100, cause=5))
    assert scene.finish().verdicts == []


def test_an_order_that_may_not_have_traded_is_there_to_take_a_new_id():
    """The first trade may be that of the second order with its id."""
    first = [buy("x", 1, 100, tif="unmodelled"), sell("a", 1, 100), amend("a", qty=1, new_id="b")]
    scene = Scene().trades(trade("x", "a", 1, 100), trade("y", "b", 1, 100))
    scene.instructions(*first, sell("a", 1, 99), buy("y", 1, 100))
    assert scene.finish().verdicts == []


def test_a_trade_stamped_before_a_gap_does_not_show_the_phase_after_it():
    """An unseen "a" made the trade, and the gap hides a halt."""
    before = [sell("b", 1, 100), cancel("z")]
    after = [buy("a", 1, 100), sell("b", 1, 100), cancel("z"), buy("c", 1, 100), sell("d", 1, 100)]
    steps = [*numbered(*before), *numbered(*after, phase("auction"), first=4)]
    steps = [each | {"ts": each["seq"] * 10**10} for each in steps]
    scene = Scene(partial=True).trades(trade("a", "b", 1, 100, ts=10**10))
    assert scene.instructions(*steps[:2], b"{", *steps[2:]).finish().verdicts == []


@pytest.mark.parametrize(
    ("other", "is_accused"),
    [
        (trade("a", "z", 1, 100), False),  # this "a" buys too, and the one that was seen sells
        (trade("z", "b", 1, 100), False),  # this "b" sells below the limit of the one seen
        (trade("y", "z", 1, 100), True),
    ],
)
def test_two_namesakes_can_have_traded_if_another_trade_needs_one_of_them(other, is_accused):
    scene = Scene(partial=True).instructions(cancel("x"), sell("a", 1, 110), sell("b", 1, 110))
    scene.trades(trade("a", "b", 1, 100), other)
    scene.audit.join_late()
    assert bool(scene.finish().verdicts) == is_accused


def test_an_amend_does_not_give_a_market_to_limit_order_the_price_of_its_next_trade():
    steps = numbered(sell("y", 1, 101), buy("m", 5), amend("m", price=102), sell("z", 1, 101))
    trades = [("unseen", 100, 2), ("y", 101, 3), ("z", 102, 4)]
    scene = Scene({"market_orders": "to_limit", "stops": "none"}, partial=True).instructions(*steps)
    scene.trades(*[trade("m", ask, 1, price, cause=cause) for ask, price, cause in trades])
    assert scene.finish().verdicts == []


@pytest.mark.parametrize(("stp", "is_wrong"), [("cancel_maker", False), ("cancel_taker", True)])
def test_near_unseen_orders_a_taker_still_stops_at_its_own(stp, is_wrong):
    makers = [sell("own", 1, 100, account="east"), sell("x", 1, 100)]
    steps = numbered(*makers, buy("b", 1, 100, account="east", stp=stp))
    scene = Scene(partial=True).instructions(*steps).trades(trade("b", "x", 1, 100, cause=3))
    assert bool(scene.finish().verdicts) == is_wrong


def test_an_order_that_seemed_used_up_keeps_the_price_of_one_amend_through_the_next():
    scene = Scene({"trade_price": "within_limits", "unique_ids": True}, partial=True)
    scene.instructions(buy("a", 1, 99)).trades(trade("a", "x", 1, 99)).wait(3)
    scene.instructions(amend("a", price=100), amend("a", qty=2), sell("x", 1, 98), sell("y", 1, 99))
    assert scene.trades(trade("a", "y", 1, 100)).finish().verdicts == []


CASCADE = [buy("a", 2, 100), sell("stop", 1, 100, stop_price=100), sell("b", 1, 100)]


def test_the_trade_of_a_stop_may_be_listed_before_the_one_that_let_it_in():
    scene = Scene().instructions(*CASCADE).trades(trade("a", "stop", 1, 100)).wait(3)
    assert scene.trades(trade("a", "b", 1, 100)).finish().verdicts == []
    assert scene.counts == (2, 0)


@pytest.mark.parametrize(("rest", "is_fault"), [([UNREADABLE], False), ([], True)])
def test_and_that_one_may_be_lost(rest, is_fault):
    scene = Scene().instructions(*CASCADE, sell("x", 1, 101), buy("y", 1, 101))
    scene.trades(trade("a", "stop", 1, 100), *rest, trade("y", "x", 1, 101))
    assert bool(scene.finish().verdicts) == is_fault


def test_and_a_copy_may_come_between_the_two():
    scene = Scene().instructions(buy("x", 1, 90), *CASCADE)
    scene.trades(reject("x"), trade("a", "stop", 1, 100), reject("x"), trade("a", "b", 1, 100))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize("early", [1, 2])
def test_a_stops_trade_may_be_listed_before_the_last_of_the_uncross(early):
    orders = [buy("a", 3, 100), sell("b", 1, 100), sell("c", 1, 100)]
    scene = Scene().instructions(phase("auction"), *orders, CASCADE[1], phase("continuous"))
    trades = [trade("a", key, 1, 100) for key in ("stop", "b", "c")]
    assert scene.trades(*trades[:early]).wait(3).trades(*trades[early:]).finish().verdicts == []


def test_a_status_may_come_after_the_snapshot_that_made_its_book_whole():
    steps = numbered(sell("a", 1, 9), buy("b", 1, 9), {"type": "mass_cancel", "account": "north"})
    status = {"type": "status", "id": "unseen", "leaves": 0, "removed": 2, "cause": 3}
    snapshot = {"type": "snapshot", "after": 3, "orders": []}
    later = trade("d", "c", 1, 9, cause=5)
    scene = Scene(partial=True).trades(trade("b", "a", 1, 9, cause=2), snapshot, status, later)
    scene.instructions(*steps, *numbered(sell("c", 1, 9), buy("d", 1, 9), first=4))
    assert scene.finish().verdicts == []


def test_an_instruction_that_cannot_be_read_need_not_have_used_up_its_id():
    unreadable = {"type": "amend", "id": "a", "qty": "?"}
    steps = numbered(unreadable, {"type": "mass_cancel"}, sell("a", 1, 100), buy("b", 1, 100))
    scene = Scene({"repeated_ids": "drop"}).instructions(*steps)
    assert scene.trades(trade("b", "a", 1, 100, cause=4)).finish().verdicts == []


def test_a_trade_with_an_order_that_is_unread_shows_that_a_namesake_may_be_too():
    """Order `a` may be there, since the id is placed twice, and so takes its namesake's trades."""
    doubtful = [buy("a", 2, 100), buy("a", 2, 100)]
    early = [*doubtful, sell("x", 1, 100), buy("post", 1, 100, post_only=True), sell("y", 2, 100)]
    trades = [trade(bid, ask, 1, 100) for bid, ask in ("ax", "ay", "by")]
    scene = Scene().instructions(*early).trades(*trades).wait(3).wait(3)
    assert scene.instructions(buy("a", 2, 100), buy("b", 1, 100)).finish().verdicts == []


def test_a_late_trade_stays_late_before_a_step_that_has_no_number():
    unreadable = {"type": "order", "id": "z", "side": "up"}
    scene = Scene({"silent_rejects": True}).instructions(*numbered(buy("a", 1, 100), sell("b", 1)))
    scene.wait(3).instructions(unreadable).trades(trade("a", "b", 1, 100, cause=2))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize("more", [0, 20])
def test_a_stops_trade_may_be_listed_before_those_of_an_uncross_with_unseen_orders(more):
    orders = [sell("s", 1 + more, 100), sell("t", 1, 100), buy("b", 1, 100), sell("far", 1, 101)]
    steps = [phase("auction"), *orders, buy("stop", 1, stop_price=100), phase("continuous")]
    scene = Scene(partial=True).instructions(*numbered(*steps))
    unseen = [(f"unseen{number}", "s", 1, 100) for number in range(1 + more)]
    trades = [("stop", "far", 1, 101), *unseen, ("b", "t", 1, 100)]
    assert scene.trades(*[trade(*each, cause=7) for each in trades]).finish().verdicts == []


def test_an_uncertain_stop_that_is_used_up_may_have_removed_the_order_that_let_it_in():
    stop = buy("s", 1, 101, stop_price=100, account="north", stp="cancel_maker", uncertain=True)
    scene = Scene().book(buy("x", 1, 100), sell("y", 1, 101), stop)
    scene.instructions(sell("a", 2, 100, account="north"), sell("b", 1, 100), buy("c", 1, 100))
    scene.trades(trade("x", "a", 1, 100), trade("s", "y", 1, 101), trade("c", "b", 1, 100))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize("post_only", ["drop", "reprice"])
def test_an_order_that_was_refused_unsaid_did_not_stop_a_post_only_one(post_only):
    steps = [sell("a", 5, 100), buy("b", 2, 100), buy("p", 3, 100, post_only=True)]
    steps += [sell("a", 2, 100, tif="fok"), sell("c", 3, 100)]
    scene = Scene({"silent_rejects": True, "post_only": post_only, "tick": Decimal(1)})
    scene.instructions(*steps).trades(trade("b", "a", 2, 100), trade("p", "c", 3, 100))
    assert scene.finish().verdicts == []


def test_a_stops_trade_is_not_that_of_its_maker_coming_in():
    steps = [
        sell("t", 1, 10),
        buy("stop", 2, 9, stop_price=10, account="north", stp="cancel_maker"),
    ]
    steps += [sell("a", 2, 9, display_qty=1), sell("own", 1, 9, account="north")]
    steps += [sell("x", 1, 8), buy("b", 1, 8), buy("c", 1, 9)]
    scene = Scene({"trade_price": "unchecked"}).instructions(*steps)
    scene.trades(trade("stop", "a", 1, 9), trade("stop", "a", 1, 9), trade("b", "x", 1, 10))
    assert scene.finish().verdicts == []
