"""Lawful streams in which a reject may be taken for the wrong step, or come late, or be lost."""

from decimal import Decimal
from itertools import pairwise

import pytest

from monitor.auction.messages import TRADES
from support.scene import Scene, amend, buy, cancel, numbered, phase, reject, sell, trade

UNREADABLE = b"{"


def denial(order_id, **fields):
    return reject(order_id, of="cancel", reason="unknown_order", **fields)


def test_a_rejected_order_leaves_its_id_to_an_unseen_one():
    scene = Scene(partial=True).instructions(buy("a", 1, 9), sell("b", 5, 10))
    assert scene.trades(reject("a"), trade("a", "b", 5, 10)).finish().verdicts == []


def test_so_does_one_whose_reject_comes_late():
    first, second = numbered(buy("a", 1, 9), buy("b", 5, 10))
    scene = Scene(partial=True).instructions(first).wait(3).trades(reject("a", cause=1))
    assert (
        scene.instructions(second).trades(trade("b", "a", 5, 10, cause=2)).finish().verdicts == []
    )


@pytest.mark.parametrize(("qty", "is_wrong"), [(4, False), (5, True)])
def test_a_reject_may_be_that_of_a_later_order_while_the_first_is_amended(qty, is_wrong):
    scene = Scene().instructions(
        buy("a", 1, 9), amend("a", qty=4, price=10), buy("a", 1, 8), sell("b", 5, 10)
    )
    scene.trades(reject("a"), trade("a", "b", qty, 10))
    assert bool(scene.finish().verdicts) == is_wrong


@pytest.mark.parametrize(("next_seq", "verdicts"), [(4, []), (3, [(2, "order_status")])])
def test_a_denial_with_no_cause_may_be_that_of_a_lost_cancel(next_seq, verdicts):
    scene = Scene({"contiguous_seq": True})
    scene.instructions(*numbered(buy("a", 1, 10), cancel("a")), sell("b", 1, 11, seq=next_seq))
    assert scene.trades(denial("a")).finish().verdicts == verdicts


def test_an_unknown_phase_may_have_dropped_the_order_that_is_denied():
    scene = Scene({"halted_orders": "drop"}, partial=True)
    scene.instructions(*numbered(buy("a", 1, 10), cancel("a")))
    assert scene.trades(denial("a", cause=2)).finish().verdicts == []


def test_a_gap_does_not_take_the_reject_of_a_later_mass_cancel():
    scene = Scene({"contiguous_seq": True}).instructions(
        cancel("x", seq=1),
        *numbered(buy("a", 1, 9), {"type": "mass_cancel"}, sell("b", 1), first=3),
    )
    scene.trades({"type": "reject", "cause": 4}, trade("a", "b", 1, 9, cause=5))
    assert scene.finish().verdicts == []


def test_a_reject_does_not_go_back_to_an_order_that_has_just_traded():
    scene = Scene().instructions(
        cancel("x"), sell("m", 2, 10), buy("a", 1, 10), phase("continuous"), buy("a", 1, 10)
    )
    scene.trades(trade("a", "m", 1, 10), reject("a"), trade("a", "m", 1, 10))
    assert [kind for _, kind in scene.finish().verdicts] == ["conservation"]


def test_a_silent_refusal_leaves_the_first_order_with_the_id():
    scene = Scene({"silent_rejects": True})
    scene.instructions(sell("a", 5, 10), buy("a", 1, 9), buy("b", 5, 10))
    assert scene.trades(trade("b", "a", 5, 10)).finish().verdicts == []


def test_a_cancel_for_every_symbol_does_not_take_the_reject_of_a_numbered_one():
    first, *rest = numbered(
        sell("x", 1, 10, account="east"), sell("a", 1, 10), {"type": "mass_cancel"}, buy("b", 1, 10)
    )
    scene = Scene().instructions(first, b'{"type":"mass_cancel","account":"east"}', *rest)
    scene.trades({"type": "reject", "cause": 3}, trade("b", "a", 1, 10, cause=4)).finish()
    assert (scene.verdicts, scene.counts) == ([], (1, 0))


def test_a_late_reject_leaves_an_order_to_take_a_new_id():
    scene = Scene().instructions(
        *numbered(sell("a", 1, 10), amend("a", qty=0), amend("a", qty=3, new_id="b"))
    )
    scene.wait(3).trades(reject("a", cause=2))
    scene.trades({"type": "depth", "after": 3, "bids": [], "asks": [[10, 3]]})
    assert scene.finish().verdicts == []


@pytest.mark.parametrize(("later", "verdicts"), [("a", []), ("c", [(4, "positive_spread")])])
def test_a_reject_stamped_beyond_the_instructions_may_be_an_unread_ones(later, verdicts):
    second = 10**9
    *first, last = numbered(
        sell("x", 1, 10, ts=second),
        buy("a", 2, 10, ts=second),
        cancel("a", ts=3 * second),
        sell("b", 1, 10, ts=5 * second),
        cancel(later, ts=9 * second),
    )
    refusal = reject("a", of="cancel", ts=9 * second)
    scene = Scene().trades(trade("a", "x", 1, 10, ts=second), refusal)
    assert scene.instructions(*first).wait(200).verdicts == []
    assert scene.instructions(last).finish().verdicts == verdicts


def test_an_iceberg_that_seemed_a_taker_may_have_been_a_maker():
    scene = Scene().instructions(
        buy("a", 1, 10), cancel("a"), sell("x", 5, 10), sell("a", 5, 10), buy("a", 5, 10),
        sell("ice", 4, 10, display_qty=1), sell("y", 5, 10), buy("a", 4, 10), buy("b", 1, 10),
    )  # fmt: skip
    made = [("a", "x", 5), ("a", "ice", 1), ("a", "y", 3), ("b", "y", 1)]
    assert scene.trades(reject("a"), *[trade(*each, 10) for each in made]).finish().verdicts == []


@pytest.mark.parametrize(("is_silent", "is_wrong"), [(True, False), (False, True)])
def test_an_order_that_is_refused_in_silence_removes_none_of_its_own(is_silent, is_wrong):
    scene = Scene({"silent_rejects": is_silent, "stp": "cancel_maker"})
    scene.instructions(sell("a", 1, 10, account="east"), buy("b", 1, 10, account="east"))
    scene.instructions(buy("c", 1, 10)).trades(trade("c", "a", 1, 10))
    assert bool(scene.finish().verdicts) == is_wrong


def test_a_cancel_that_finds_no_order_may_use_up_its_id_or_not():
    for trades in ([], [trade("b", "a", 1, 100, cause=3)]):
        scene = Scene({"repeated_ids": "drop"})
        scene.instructions(*numbered(cancel("a"), sell("a", 1, 100), buy("b", 1, 100)))
        scene.trades(reject("a", cause=1, reason="unknown_order"), *trades)
        assert scene.finish().verdicts == []


def test_a_misplaced_reject_sways_an_order_through_another():
    scene = Scene({"ties": "lower_id"}).instructions(
        buy("12", 4, 500),
        sell("14", 3, 500, post_only=True),
        buy("9", 5, 500, post_only=True),
        buy("12", 3, 501),
        buy("10", 5, 500),
        sell("22", 4, 499),
    )
    assert scene.trades(reject("12"), trade("9", "22", 4, 500)).finish().verdicts == []


def test_a_numbered_reject_that_comes_early_is_not_a_cancel_for_every_symbols():
    everywhere = {"type": "mass_cancel", "account": "south", "symbol": None}
    resting = numbered(sell("a", 1, 100, account="north"), sell("s", 1, 105, account="south"))
    scene = Scene().trades({"type": "reject", "cause": 3}, trade("b", "a", 1, 100, cause=4))
    scene.instructions(*resting, everywhere)
    refused = {"type": "mass_cancel", "account": "north"}
    scene.instructions(*numbered(refused, buy("b", 1, 100), first=3))
    assert (scene.finish().verdicts, scene.counts) == ([], (1, 0))


def test_where_rejects_go_unsaid_a_trade_may_be_a_later_namesakes():
    scene = Scene({"silent_rejects": True}).instructions(
        buy("3", 10, 100), sell("4", 12, 100), buy("5", 9, 101), sell("7", 7, 100), buy("5", 3)
    )
    scene.trades(trade("3", "4", 10, 100), trade("5", "4", 2, 100), trade("5", "7", 1, 100))
    assert scene.finish().verdicts == []


def test_an_amend_may_not_have_been_repriced_if_a_reject_is_lost():
    scene = Scene({"post_only": "reprice", "tick": Decimal(1)})
    steps = buy("p", 1, 99, post_only=True), sell("s", 1, 100), amend("p", price=100)
    scene.instructions(*numbered(*steps)).wait(3)
    depth = {"type": "depth", "after": 3, "bids": [[100, 1]], "asks": []}
    assert scene.trades(b"{", depth).finish().verdicts == []


@pytest.mark.parametrize(("lost", "verdicts"), [([UNREADABLE], []), ([], [(2, "order_status")])])
def test_a_reject_with_no_cause_may_be_that_of_an_instruction_that_is_lost_later(lost, verdicts):
    steps = numbered(sell("a", 1, 100), cancel("a"), buy("b", 1, 100))
    scene = Scene().instructions(*steps, *lost, buy("c", 1, 90, seq=5)).trades(denial("a"))
    assert scene.finish().verdicts == verdicts


@pytest.mark.parametrize("post_only", ["drop", "reprice"])
def test_an_order_taken_for_refused_may_have_removed_what_stopped_a_post_only_one(post_only):
    scene = Scene({"post_only": post_only, "stp": "cancel_maker", "tick": Decimal(1)})
    scene.instructions(sell("own", 1, 100, account="east"), buy("a", 1, 100, account="east"))
    scene.instructions(buy("p", 1, 100, post_only=True), cancel("a"), buy("a", 1, 90))
    scene.instructions(sell("b", 1, 99)).trades(reject("a"), trade("p", "b", 1, 100))
    assert scene.finish().verdicts == []


def test_a_reject_of_any_kind_may_be_that_of_an_unreadable_instruction_with_its_id():
    unreadable = {"type": "order", "id": "a", "side": "up"}
    scene = Scene().instructions(unreadable, sell("a", 1, 100), cancel("a"))
    assert scene.trades(denial("a")).finish().verdicts == []


def test_a_trade_with_a_stranger_waits_while_a_reject_may_be_an_unread_orders():
    scene = Scene().instructions(buy("a", 2, 100), sell("b", 1, 100))
    scene.trades(trade("a", "b", 1, 100), reject("b"), trade("a", "b", 1, 100))
    scene.trades(trade("c", "d", 1, 100)).wait(3)
    scene.instructions(sell("b", 2, 100)).wait(3).instructions(buy("c", 2, 100)).wait(3)
    assert scene.instructions(sell("b", 1, 100), sell("d", 1, 100)).finish().verdicts == []


def test_a_reject_behind_a_steps_trades_may_still_be_a_later_steps():
    scene = Scene().instructions(buy("a", 3, 100), buy("b", 2, 101), sell("b", 1, 100))
    scene.instructions(sell("c", 3, 100), sell("b", 3, 100))
    scene.trades(reject("b"), trade("b", "c", 2, 101), trade("a", "c", 1, 100), reject("b"))
    assert scene.finish().verdicts == []


def test_the_next_trade_may_be_that_of_an_order_that_is_taken_for_refused():
    scene = Scene({"stp": "cancel_maker"})
    scene.instructions(sell("own", 2, 101, account="east"), buy("a", 2, 101, account="east"))
    scene.instructions(buy("b", 2, 101), cancel("c"), sell("a", 2, 101), sell("c", 2, 100))
    assert scene.trades(reject("a"), trade("a", "c", 2, 101)).finish().verdicts == []


@pytest.mark.parametrize(("lost", "count"), [([UNREADABLE], 0), ([], 1)])
def test_a_depth_that_names_no_step_may_follow_a_reject_that_is_lost(lost, count):
    scene = Scene().trades({"type": "status", "id": "a", "leaves": 4})
    scene.instructions(sell("a", 4, 100), sell("refused", 10, 100), buy("b", 5, 99)).wait(3)
    scene.trades(*lost, {"type": "depth", "bids": [[99, 5]], "asks": [[100, 4]]})
    assert len(scene.finish().verdicts) == count


def test_a_trade_that_fits_a_later_order_may_be_that_of_a_namesake_taken_for_refused():
    scene = Scene().instructions(buy("a", 2, 100), buy("a", 3, 99, tif="ioc"), sell("b", 3, 100))
    scene.instructions(buy("a", 2, 101))
    scene.trades(reject("a"), trade("a", "b", 2, 100), trade("a", "b", 1, 100))
    assert scene.finish().verdicts == []


def test_a_reject_that_names_no_kind_may_be_an_unreadable_orders():
    unreadable = {"type": "order", "id": "a", "side": "up"}
    scene = Scene().instructions(unreadable, cancel("a"), sell("a", 1, 100), buy("b", 1, 100))
    assert scene.trades(reject("a"), trade("b", "a", 1, 100)).finish().verdicts == []


def test_where_ids_are_used_again_an_order_whose_reject_is_lost_leaves_its_id_to_an_unseen_one():
    reuse = buy("x", 1, 90), cancel("x"), buy("x", 1, 90)
    scene = Scene(partial=True)
    scene.instructions(*numbered(*reuse, sell("a", 2, 100), sell("b", 2, 100)))
    assert scene.trades(UNREADABLE, trade("a", "b", 1, 100, cause=5)).finish().verdicts == []


@pytest.mark.parametrize("cause", [None, 2])
def test_a_lost_outcome_excuses_no_trade_beyond_what_both_seen_orders_have(cause):
    scene = Scene(partial=True).instructions(*numbered(sell("a", 2, 100), buy("b", 9, 100)))
    scene.trades(UNREADABLE, trade("b", "a", 10**6, 100, cause=cause))
    assert scene.finish().verdicts == [(2, "conservation")]


def test_a_reject_of_another_order_does_not_let_a_lost_outcome_excuse_such_a_trade():
    steps = numbered(buy("c", 1, 80), sell("a", 2, 100), buy("b", 9, 100))
    scene = Scene(partial=True).instructions(*steps)
    scene.trades(reject("c"), UNREADABLE, trade("b", "a", 10**6, 100))
    assert scene.finish().verdicts == [(3, "conservation")]


@pytest.mark.parametrize(("fresh_ids", "verdicts"), [(0, []), (70, [(72, "conservation")])])
def test_a_lost_reject_leaves_an_id_to_the_unseen_until_ids_are_seen_to_be_fresh(
    fresh_ids, verdicts
):
    far = [buy(f"far{number}", 1, 1) for number in range(fresh_ids)]
    scene = Scene(partial=True).instructions(*numbered(*far, sell("a", 2, 100), buy("b", 9, 100)))
    scene.trades(UNREADABLE, trade("b", "a", 7, 100, cause=fresh_ids + 2))
    assert scene.finish().verdicts == verdicts


def test_an_order_keeps_its_id_when_the_reject_of_a_replace_that_must_trade_comes_late():
    steps = buy("a", 3, 99), sell("b", 1, 100), amend("b", price=99, new_id="c"), buy("d", 1, 100)
    scene = Scene().instructions(*numbered(*steps)).wait(3)
    scene.trades(reject("b", cause=3), trade("d", "b", 1, 100, cause=4))
    assert scene.finish().verdicts == []


def test_an_order_whose_replace_was_refused_may_have_been_replaced_since():
    steps = buy("a", 2, 100), amend("a", new_id="b"), amend("a", new_id="c"), sell("d", 3, 100)
    scene = Scene().instructions(*numbered(*steps)[:3]).wait(3).instructions(numbered(*steps)[3])
    scene.trades(reject("a", cause=2), trade("c", "d", 2, 100, cause=4))
    assert scene.finish().verdicts == []


def test_a_trade_of_a_refused_order_waits_while_its_reject_may_be_an_unread_orders():
    scene = Scene().trades(reject("a"), trade("a", "b", 1, 100))
    scene.instructions(buy("a", 3, 100), sell("b", 3, 100, post_only=True), buy("c", 2, 100)).wait(
        3
    )
    assert scene.instructions(sell("a", 2, 100), sell("b", 1, 100)).finish().verdicts == []


def test_an_order_that_seemed_to_trade_in_spite_of_a_reject_waits_for_a_later_namesake():
    scene = Scene().trades(reject("b"), trade("a", "b", 1, 101), trade("c", "b", 2, 101))
    scene.instructions(buy("a", 1, 101), buy("b", 2, 100), sell("b", 2, 101), buy("c", 2, 101))
    assert scene.wait(3).instructions(cancel("b"), sell("b", 3, 100)).finish().verdicts == []


@pytest.mark.parametrize(("lost", "verdicts"), [([UNREADABLE], []), ([], [(3, "positive_spread")])])
def test_a_reject_may_be_that_of_an_instruction_that_is_lost_at_the_very_end(lost, verdicts):
    steps = [buy("a", 2, 100, account="n"), sell("b", 2, 100, account="n"), buy("c", 2, 100)]
    scene = Scene({"stp": "cancel_taker"}).instructions(*numbered(*steps), *lost)
    assert scene.trades(reject("a")).finish().verdicts == verdicts


def test_a_gap_that_may_own_a_reject_does_not_excuse_an_impossible_trade():
    steps = numbered(buy("a", 2, 100), sell("b", 2, 101), buy("c", 2, 101))
    scene = Scene().instructions(*steps, UNREADABLE, buy("d", 1, 90, seq=5))
    scene.trades(reject("a"), trade("c", "b", 1_000_000, 101))
    assert scene.finish().verdicts == [(3, "conservation")]


def test_a_late_trade_is_not_taken_off_a_later_order_if_an_earlier_one_may_have_made_it():
    scene = Scene().instructions(
        sell("a", 2, 101, display_qty=1),
        sell("a", 1, 101),
        buy("b", 2, 101),
        buy("b", 1, 100),
        buy("c", 1, 99),
        sell("a", 2, 99),
    )
    scene.trades(reject("a"), trade("b", "a", 1, 101), trade("b", "a", 1, 101))
    scene.trades(trade("b", "a", 1, 100), trade("c", "a", 1, 99))
    assert scene.finish().verdicts == []


def test_a_denial_is_the_first_cancels_if_that_order_may_have_gone():
    """What is unreadable may be a cancel of its account's orders in every symbol."""
    later = numbered(cancel("a"), buy("a", 1, 9), cancel("a"), first=2)
    scene = Scene().instructions(buy("a", 1, 10, account="north", seq=1), UNREADABLE, *later)
    assert scene.trades(denial("a")).finish().verdicts == []


@pytest.mark.parametrize(
    ("later", "verdicts"), [(buy("b", 5, 100), []), (buy("c", 1, 90), [(2, "positive_spread")])]
)
def test_the_trade_of_an_order_refused_unsaid_may_be_that_of_a_namesake_still_to_be_read(
    later, verdicts
):
    scene = Scene({"silent_rejects": True})
    scene.instructions(*numbered(sell("a", 9, 100), buy("x", 1, 100), buy("b", 7, 100), first=0))
    scene.trades(trade("x", "a", 1, 100), trade("b", "a", 5, 100), trade("z", "a", 1, 100))
    scene.wait(30).instructions(*numbered(later, buy("z", 1, 100), first=3))
    assert scene.finish().verdicts == verdicts


def test_a_refused_mass_cancel_gives_back_each_order_that_has_had_an_id():
    before = [buy("a", 1, 90), amend("a", qty=1, new_id="b"), sell("a", 1, 200)]
    steps = numbered(*before, {"type": "mass_cancel"}, amend("b", price=100), sell("c", 1, 100))
    scene = Scene().instructions(*steps[:-1]).wait(3).trades(reject("", cause=4))
    scene.instructions(steps[-1]).trades(trade("b", "c", 1, 100, cause=6))
    assert scene.finish().verdicts == []


def test_where_orders_are_refused_unsaid_an_unseen_namesake_is_not_forgotten():
    far = [buy(f"far{number}", 1, 1) for number in range(70)]
    scene = Scene({"silent_rejects": True}, partial=True)
    scene.instructions(sell("a", 1, 110, ts=1), buy("b", 1, 100, ts=5), *far).wait(3)
    assert scene.trades(trade("b", "a", 1, 100, ts=5)).finish().verdicts == []


@pytest.mark.parametrize(("first", "verdicts"), [(3, []), (2, [(6, "positive_spread")])])
def test_a_reject_that_has_waited_across_a_gap_may_be_a_lost_instructions(first, verdicts):
    trading = [sell("c", 1, 200), buy("d", 1, 200)]
    later = numbered(buy("a", 1, 100), cancel("a"), *trading, sell("b", 1, 100), first=first)
    scene = Scene({"contiguous_seq": True, "stops": "none"})
    scene.trades(reject("a", of="cancel"), trade("d", "c", 1, 200))
    assert scene.instructions(buy("x", 1, 1, seq=1), *later).finish().verdicts == verdicts


def test_a_repriced_order_that_has_taken_a_new_id_may_have_kept_its_price():
    rules = {"post_only": "reprice", "tick": Decimal(1)}
    before = [buy("a", 1, 100), sell("b", 1, 95, post_only=True), amend("b", qty=1, new_id="c")]
    steps = numbered(*before, buy("d", 1, 96))
    scene = Scene(rules).instructions(*steps[:-1]).wait(3).trades(reject("a", cause=1))
    scene.instructions(steps[-1]).trades(trade("d", "c", 1, 95, cause=4))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize("names", ["bc", "bcd"])
def test_a_late_trade_reaches_an_order_that_has_since_taken_a_new_id(names):
    renames = [amend(old, price=100, new_id=new) for old, new in pairwise(names)]
    steps = numbered(buy("a", 1, 100), cancel("a"), sell("b", 1, 100), *renames)
    scene = Scene().instructions(*steps).wait(3)
    scene.trades(reject("a", cause=2), trade("a", "b", 1, 100, cause=3))
    scene.instructions(*numbered(sell("e", 1, 100), buy("f", 1, 100), first=len(steps) + 1))
    assert scene.trades(trade("f", "e", 1, 100, cause=len(steps) + 2)).finish().verdicts == []


@pytest.mark.parametrize("between", [[], [amend("a", qty=2)], [cancel("a")]])
def test_an_order_refused_unsaid_may_be_named_before_its_id_is_placed_again(between):
    resting = [buy("x", 2, 100), buy("y", 1, 100), sell("z", 1, 100)]
    again = [cancel("x"), sell("a", 3, 100)]
    scene = Scene({"silent_rejects": True})
    scene.instructions(*resting, sell("a", 3, 100), *between, *again)
    assert scene.trades(trade("x", "z", 1, 100), trade("y", "a", 1, 100)).finish().verdicts == []


@pytest.mark.parametrize("refused", [cancel("a"), amend("a", price=105), amend("a", qty=1)])
@pytest.mark.parametrize(("of", "is_wrong"), [({}, False), ({"of": "order"}, True)])
def test_a_reject_that_names_no_kind_may_refuse_a_later_cancel_or_amend(refused, of, is_wrong):
    scene = Scene().instructions(sell("a", 5, 100), refused, buy("b", 4, 100))
    scene.trades(reject("a", **of), trade("b", "a", 4, 100))
    assert bool(scene.finish().verdicts) == is_wrong


def test_it_may_refuse_a_cancel_though_a_later_order_has_the_id():
    scene = Scene().instructions(sell("x", 1, 100), cancel("a"), buy("a", 1, 100))
    assert scene.trades(reject("a"), trade("a", "x", 1, 100)).finish().verdicts == []


def test_it_may_refuse_the_cancel_of_a_later_namesake():
    first = [buy("b", 5, 100), buy("a", 1, 90), amend("a", qty=1, new_id="z")]
    second = [sell("a", 5, 105), cancel("a"), amend("a", price=100, new_id="n")]
    scene = Scene().instructions(*first, *second).trades(reject("a"), trade("b", "n", 5, 100))
    assert scene.finish().verdicts == []


def test_an_order_that_had_to_trade_cannot_leave_its_reject_to_a_later_amend():
    doubt = [sell("y", 1, 200), amend("y", qty=2)]
    scene = Scene().instructions(sell("x", 1, 100), *doubt, buy("a", 1, 100), amend("a", qty=2))
    scene.trades(reject("y", of="amend"), reject("a"), trade("a", "x", 1, 100))
    assert [kind for _, kind in scene.finish().verdicts] == ["conservation"]


def test_an_order_that_is_refused_in_silence_may_seem_to_make_its_namesakes_trade():
    makers = [sell("x", 2, 100), buy("first", 1, 100), sell("y", 1, 100)]
    scene = Scene({"silent_rejects": True})
    scene.instructions(*makers, buy("a", 1, 100), buy("a", 2, 100), cancel("a"))
    scene.trades(
        *[trade(bid, ask, 1, 100) for bid, ask in (("first", "x"), "ax", "ay")], denial("a")
    )
    assert scene.finish().verdicts == []


def test_an_order_that_a_late_reject_spares_may_have_taken_another_id_before_a_cancel():
    own = [buy("a", 5, 100, account="east"), sell("x", 5, 100, account="east")]
    steps = numbered(*own, amend("a", price=101, new_id="n"), sell("s", 5, 100), cancel("a"))
    scene = Scene({"stp": "cancel_maker"}).instructions(*steps).wait(3)
    scene.trades(reject("x", cause=2), trade("n", "s", 5, 101, cause=4))
    assert scene.finish().verdicts == []


def test_a_bare_reject_of_a_cancel_leaves_its_order_free_to_have_removed_its_own():
    own = [sell("a", 1, 100, account="east"), buy("x", 1, 100, account="east")]
    scene = Scene({"stp": "cancel_both"})
    scene.instructions(*own, cancel("x"), sell("y", 1, 100), buy("b", 1, 100))
    assert scene.trades(reject("x"), trade("b", "y", 1, 100)).finish().verdicts == []


@pytest.mark.parametrize("mode", ["cancel_both", "decrement"])
def test_an_order_whose_bare_reject_is_its_cancels_may_have_stopped_a_later_one(mode):
    own = [sell("a", 1, 100, account="east"), buy("x", 1, 100, account="east", stp=mode)]
    scene = Scene().instructions(*own, cancel("a"), sell("y", 1, 100))
    assert scene.trades(reject("a")).finish().verdicts == []


def test_an_amend_meets_the_earlier_order_if_its_namesakes_reject_is_lost():
    doubted = [sell("a", 1, 10, stop_price=9), buy("b", 1, 9), sell("c", 1, 9, stop_price=9)]
    later = [buy("a", 1, 5), buy("d", 1, 8), amend("a", price=8)]
    steps = numbered(*doubted, sell("e", 1, 9), *later)
    scene = Scene({"trade_price": "unchecked"}).instructions(*steps)
    scene.trades(trade("b", "e", 1, 9, cause=4)).wait(3)
    assert scene.trades(UNREADABLE, trade("d", "a", 1, 8, cause=7)).finish().verdicts == []


def test_a_late_trade_of_an_order_taken_for_refused_leaves_its_namesake_whole():
    first = [sell("a", 1, 99), cancel("a"), buy("b", 1, 99)]
    later = [sell("a", 2, 101), sell("x", 1, 100), buy("c", 1, 100), buy("d", 2, 101)]
    scene = Scene().instructions(*first, *later)
    scene.trades(reject("a"), trade("b", "a", 1, 99), trade("c", "x", 1, 100))
    assert scene.trades(trade("d", "a", 2, 101)).finish().verdicts == []


OVERTAKEN = numbered(sell("a", 1, 100), buy("refused", 1, 100), buy("b", 1, 100))


def test_a_later_trade_may_overtake_the_reject_of_an_order():
    scene = Scene().instructions(*OVERTAKEN)
    scene.trades(trade("b", "a", 1, 100, cause=3), reject("refused", cause=2))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize(
    ("rest", "verdicts"), [([reject("again", cause=5)], []), ([], [(5, "positive_spread")])]
)
def test_once_that_has_happened_a_wrong_step_waits_out_the_window_for_one(rest, verdicts):
    scene = Scene().instructions(*OVERTAKEN)
    scene.trades(trade("b", "a", 1, 100, cause=3), reject("refused", cause=2)).restart()
    scene.instructions(
        *numbered(sell("c", 1, 100), buy("again", 1, 100), buy("d", 1, 100), first=4)
    )
    assert scene.trades(trade("d", "c", 1, 100, cause=6)).wait(1).verdicts == []
    assert scene.trades(*rest).wait(2).verdicts == verdicts


def test_a_reject_that_comes_early_does_not_hide_one_that_is_in_its_turn():
    steps = numbered(sell("a", 1, 100), cancel("a"), buy("b", 1, 100), buy("refused", 1, 90))
    scene = Scene().instructions(*steps)
    scene.trades(reject("refused", cause=4), reject("a", cause=2), trade("b", "a", 1, 100, cause=3))
    assert (scene.finish().verdicts, scene.counts) == ([], (1, 0))


def test_a_stop_whose_bare_reject_is_its_cancels_may_enter_after_any_trade():
    stop = [sell("stop", 1, 101, stop_price=101), cancel("stop")]
    later = [sell("b", 1, 100), cancel("a"), buy("c", 1, 101), buy("d", 1, 90)]
    scene = Scene().instructions(buy("a", 2, 101), buy("z", 1, 100), *stop, *later)
    scene.trades(reject("stop"), trade("a", "b", 1, 101), trade("a", "stop", 1, 101))
    assert scene.finish().verdicts == []


def test_a_late_reject_is_no_fault_if_its_orders_trades_may_be_a_namesakes():
    scene = Scene(partial=True).instructions(*numbered(cancel("x"), sell("a", 3, 100), cancel("y")))
    scene.trades(trade("unseen", "a", 1, 100), reject("a", cause=2))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize(("lost", "is_fault"), [([UNREADABLE], False), ([], True)])
def test_what_is_lost_on_a_topic_of_rejects_may_be_that_of_a_symbol_that_had_none(lost, is_fault):
    pairs = [each for n in range(70) for each in (sell(f"a{n}", 1, 9), buy(f"b{n}", 1, 9))]
    scene = Scene().instructions(*numbered(*pairs, sell("a", 1, 9), buy("refused", 1, 9)))
    scene.trades(*[trade(f"b{n}", f"a{n}", 1, 9, cause=2 * n + 2) for n in range(70)])
    scene.rejects(reject("x", symbol="BOLT"), *lost)
    assert bool(scene.finish().verdicts) == is_fault


def test_what_is_lost_on_a_topic_of_depths_excuses_no_trade():
    scene = Scene().instructions(*numbered(sell("a", 1, 9), sell("b", 1, 9), buy("c", 1, 9)))
    depth = {"type": "depth", "after": 1, "bids": [], "asks": [[9, 1]]}
    scene.audit.feed(scene.decode([depth, UNREADABLE], "depths", TRADES))
    scene.trades(trade("c", "b", 1, 9, cause=3))
    assert scene.finish().verdicts == [(3, "price_time_priority")]


def test_nor_does_what_is_lost_on_the_topic_of_other_symbols():
    scene = Scene().instructions(*numbered(sell("a", 1, 9), sell("b", 1, 9), buy("c", 1, 9)))
    others = [trade("x", "y", 1, 9, symbol="BOLT"), reject("z", symbol="BOLT"), UNREADABLE]
    scene.audit.feed(scene.decode(others, "others", TRADES))
    scene.trades(trade("c", "b", 1, 9, cause=3)).finish()
    assert [found.seq for found in scene.divergences if found.symbol == "ACME"] == [3]


def test_a_wrong_step_does_not_wait_for_the_topic_of_other_symbols():
    scene = Scene().instructions(*numbered(*[sell("a", 1, 9), buy("b", 1, 9)] * 2))
    others = [trade("x", "y", 1, 9, symbol="BOLT"), reject("z", symbol="BOLT")]
    scene.audit.feed(scene.decode(others, "others", TRADES))
    scene.trades(trade("b", "a", 1, 8, cause=2), trade("b", "a", 1, 9, cause=4))
    assert [seq for seq, *_ in scene.verdicts] == [2]


def test_a_reject_that_came_before_a_trade_is_not_that_of_a_cancel_after_it():
    steps = [buy("a", 2, 100), sell("b", 1, 100), buy("c", 1, 100), cancel("a")]
    scene = Scene().instructions(*steps).trades(reject("a"), trade("a", "b", 1, 100))
    assert scene.finish().verdicts[0] == (2, "conservation")


def test_an_uncross_among_uncertain_orders_does_not_make_a_reject_an_earlier_steps():
    doubt = [buy("u", 1, 1, tif="unheard of"), phase("auction"), phase("continuous")]
    scene = Scene().instructions(*doubt, buy("a", 1, 100), sell("b", 1, 100), buy("c", 1, 100))
    scene.trades(reject("a", of="order"), trade("a", "b", 1, 100))
    assert scene.finish().verdicts[0] == (5, "conservation")


@pytest.mark.parametrize("lost", [UNREADABLE, {"type": "reject", "id": "a", "cause": "two"}])
@pytest.mark.parametrize("has_used_it", [False, True])
def test_what_is_lost_on_a_topic_that_lags_may_be_a_step_from_before_the_trail(lost, has_used_it):
    steps = [cancel("z"), sell("a", 1, 9), cancel("a"), sell("b", 1, 8), buy("c", 1, 8)]
    scene = Scene().instructions(*numbered(*steps))
    scene.rejects(*[reject("z", cause=1)] * has_used_it)
    scene.trades(trade("c", "b", 1, 8, cause=5)).wait(3).rejects(lost).restart()
    later = numbered(sell("e", 1, 8), buy("f", 1, 8), buy("d", 1, 9), first=6)
    scene.wait(3).instructions(*later)
    scene.trades(trade("f", "e", 1, 8, cause=7), trade("d", "a", 1, 9, cause=8))
    assert scene.finish().verdicts == []


def test_a_late_denial_may_be_of_a_stop_that_entered_and_was_filled():
    steps = [buy("stop", 1, 9, stop_price=9), sell("a", 2, 9), buy("b", 1, 9), cancel("stop")]
    scene = Scene().instructions(*numbered(*steps))
    scene.trades(trade("b", "a", 1, 9, cause=3), trade("stop", "a", 1, 9, cause=3)).wait(3)
    assert scene.trades(denial("stop") | {"cause": 4}).finish().verdicts == []


@pytest.mark.parametrize("is_restored", [False, True])
def test_an_order_whose_terms_are_no_longer_known_may_have_been_repriced(is_restored):
    steps = [sell("x", 2, 99), buy("p", 2, 100, post_only=True), amend("p", qty=1, price=100)]
    steps += [sell("b", 1, 100), {"type": "mass_cancel"}]
    scene = Scene({"post_only": "reprice", "tick": Decimal(1)}).instructions(*steps[:2]).wait(3)
    scene = scene.restart() if is_restored else scene
    scene.instructions(*steps[2:]).wait(3)
    scene = scene.restart() if is_restored else scene
    assert scene.trades(reject("x"), trade("p", "b", 1, 100)).finish().verdicts == []


@pytest.mark.parametrize("after", [{"after": 3}, {}])
@pytest.mark.parametrize(("lost", "is_caught"), [([b"{"], False), ([], True)])
def test_a_wrong_depth_may_show_a_reject_that_their_own_topic_has_lost(after, lost, is_caught):
    scene = Scene().instructions(*numbered(sell("a", 1, 9), buy("b", 1, 9), buy("c", 1, 8)))
    scene.rejects(reject("x", symbol="BOLT"), *lost)
    empty = {"type": "depth", "bids": [], "asks": []}
    scene.trades(empty, trade("b", "a", 1, 9), empty | after | {"bids": [[7, 1]]})
    assert bool(scene.finish().verdicts) == is_caught


@pytest.mark.parametrize("after", [{"after": 4}, {}])
def test_such_a_loss_excuses_nothing_more_once_the_book_is_whole_again(after):
    scene = Scene().instructions(*numbered(sell("a", 1, 9), buy("b", 1, 9), buy("c", 1, 8)))
    scene.rejects(reject("x", symbol="BOLT"), b"{")
    wrong = {"type": "depth", "bids": [[7, 1]], "asks": []}
    scene.trades(trade("b", "a", 1, 9, cause=2), wrong | after, trade("c", "d", 1, 8, cause=4))
    scene.instructions(sell("d", 1, 8, seq=4)).wait(61).wait(61)
    steps = {"type": "mass_cancel"}, sell("e", 1, 9), buy("f", 1, 9), buy("g", 1, 8)
    scene.instructions(*numbered(*steps, first=5))
    scene.trades(trade("f", "e", 1, 9, cause=7), wrong | {"after": 8})
    assert scene.finish().verdicts == [(8, "published_book")]


@pytest.mark.parametrize("other", [cancel("x"), sell("x", 1, 90, tif="not modelled")])
def test_a_late_reject_reaches_a_repriced_order_whose_amend_was_refused(other):
    steps = [buy("a", 1, 100), other, sell("p", 1, 95, post_only=True), amend("p", price=110)]
    scene = Scene({"post_only": "reprice", "tick": Decimal(1)}).instructions(*numbered(*steps))
    scene.trades(reject("p", cause=4)).wait(3).trades(reject("a", cause=1))
    scene.instructions(buy("b", 1, 96, seq=5)).trades(trade("b", "p", 1, 95, cause=5))
    assert scene.finish().verdicts == []


def test_an_amend_that_is_refused_late_does_not_bind_a_late_trade():
    steps = [sell("a", 2, 100, account="north"), amend("a", price=101), buy("b", 1, 100)]
    scene = Scene({"unique_ids": True}, partial=True)
    scene.instructions(*numbered(buy("x", 1, 90), *steps, cancel("b")))
    scene.trades(trade("x", "unseen", 1, 90, cause=1)).wait(3)
    scene.trades(reject("a", cause=3), trade("b", "a", 1, 100))
    assert scene.finish().verdicts == []


def test_a_bare_reject_may_be_for_the_cancel_of_an_order_that_has_taken_the_id_since():
    scene = Scene().instructions(buy("a", 1, 9), buy("behind", 1, 9), sell("x", 1, 20))
    scene.instructions(amend("a", qty=1, new_id="x"), cancel("x"), sell("b", 1, 9))
    scene.trades(reject("x"))
    assert scene.trades(trade("x", "b", 1, 9)).finish().verdicts == []


def test_a_reject_from_before_the_join_does_not_surely_refuse_a_cancel_for_every_symbol():
    scene = Scene(partial=True)
    scene.audit.join_late()
    opening = [sell("a", 2, 9), buy("x", 1, 9), buy("y", 1, 9)]
    steps = [*opening, sell("c", 1, 9, account="east"), sell("d", 1, 9)]
    scene.instructions(*numbered(*steps, first=100))
    scene.instructions(b'{"type":"mass_cancel","account":"east"}', buy("z", 1, 9, seq=105))
    scene.trades({"type": "reject", "cause": 7}, trade("x", "a", 1, 9, cause=101))
    scene.trades(trade("y", "a", 1, 9, cause=102), trade("z", "d", 1, 9, cause=105))
    assert scene.finish().verdicts == []


def test_nor_the_step_that_has_its_number_in_a_later_sequence():
    scene = Scene(partial=True)
    scene.audit.join_late()
    scene.trades({"type": "reject", "cause": 104}).wait(3)
    steps = [sell("a", 3, 9), buy("x", 1, 9), buy("y", 1, 9), cancel("other"), buy("z", 1, 9)]
    scene.instructions(*numbered(*steps, first=100))
    trades = [trade(key, "a", 1, 9, cause=seq) for key, seq in (("x", 101), ("y", 102), ("z", 104))]
    assert scene.trades(*trades).finish().verdicts == []


def test_a_bare_reject_behind_an_orders_own_trade_is_that_of_its_cancel():
    steps = [sell("c", 1, 10), buy("c", 1, 5), buy("b", 4, 10), cancel("b"), sell("d", 2, 10)]
    scene = Scene().instructions(*numbered(*steps))
    scene.trades(reject("c"), trade("b", "c", 1, 10, cause=3), reject("b"))
    assert scene.trades(trade("b", "d", 2, 10, cause=5)).finish().verdicts == []


def test_a_trade_proves_nothing_if_an_order_taken_for_refused_may_have_removed_its_maker():
    steps = [sell("a", 1, 9, account="north"), buy("s", 1, 9, account="north", stp="cancel_maker")]
    steps[1] |= {"tif": "ioc"}
    steps += [buy("b", 1, 9), sell("s", 1, 9), sell("a", 1, 9), buy("c", 1, 9)]
    scene = Scene().instructions(*steps).trades(reject("s"), trade("b", "a", 1, 9))
    assert scene.finish().verdicts == []


def test_a_depth_on_its_own_topic_may_be_ahead_of_the_first_reject_ever():
    scene = Scene().trades().instructions(buy("a", 1, 9, seq=1)).wait(3)
    scene.rejects({"type": "depth", "bids": [], "asks": [], "after": 1}).wait(3)
    assert scene.trades(reject("a", cause=1)).finish().verdicts == []


def test_the_id_of_a_refused_order_may_trade_once_an_amend_has_taken_it():
    steps = numbered(
        buy("b", 1, 8), sell("a", 1, 9), sell("c", 1, 9), amend("a", new_id="c", price=8)
    )
    scene = Scene(partial=True).instructions(*steps).wait(3).trades(trade("b", "c", 1, 8, cause=4))
    assert scene.wait(3).rejects(reject("c", cause=3)).finish().verdicts == []
