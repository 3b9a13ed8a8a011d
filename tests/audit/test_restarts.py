"""Outcomes that are read before the `reset` that they follow, or are repeated around one."""

from functools import partial

import pytest

from monitor.auction.messages import BOTH
from support.scene import Scene, amend, buy, cancel, fill, numbered, phase, reject, sell, trade

RESET = {"type": "reset"}
side = partial(fill, trade_id="1")  # each sequence numbers its trades anew


def status(order_id, leaves, **fields):
    return {"type": "status", "id": order_id, "leaves": leaves, **fields}


@pytest.mark.parametrize("is_reset", [True, False])
def test_a_second_trade_with_the_same_ids_waits_for_a_reset(is_reset):
    first = trade("a", "b", 7, 100, cause=2, trade_id="1")
    scene = Scene().trades(first, first | {"qty": 3, "price": 99})
    scene.instructions(*numbered(buy("a", 9, 100), sell("b", 7, 100))).wait(10)
    if is_reset:
        scene.instructions(RESET | {"seq": 3}, *numbered(sell("b", 11, 99), buy("a", 3, 100)))
    assert [seq for seq, *_ in scene.finish().verdicts] == ([] if is_reset else [2])


@pytest.mark.parametrize("is_reset", [True, False])
def test_a_late_trade_that_its_cause_cannot_have_made_waits_for_a_reset(is_reset):
    scene = Scene().instructions(*numbered(buy("x", 1, 90), sell("b", 1, 101), buy("a", 1, 99)))
    scene.wait(3).trades(trade("a", "b", 1, 100, cause=2)).wait(3)
    if is_reset:
        scene.instructions(RESET | {"seq": 4}, *numbered(buy("a", 1, 100), sell("b", 1, 100)))
    assert [seq for seq, *_ in scene.finish().verdicts] == ([] if is_reset else [2])


def test_what_passed_for_an_unseen_stops_trade_may_be_the_next_sequences():
    scene = Scene(partial=True).instructions(sell("b", 6, 99, seq=2))
    scene.trades(trade("unseen", "b", 6, 99, cause=2), trade("c", "d", 5, 100, cause=2)).wait(3)
    scene.instructions(RESET | {"seq": 3}, *numbered(buy("c", 5, 100), sell("d", 7, 100)))
    assert scene.finish().verdicts == []


def test_a_resets_depth_may_come_again_after_that_of_the_next_step_with_its_number():
    empty = {"type": "depth", "after": 1, "bids": [], "asks": []}
    scene = Scene().trades(*[empty, empty | {"bids": [[100, 2]]}] * 2)
    scene.instructions(RESET | {"seq": 1}, buy("a", 2, 100, seq=1))
    assert scene.finish().verdicts == []


def test_a_wrong_status_is_not_excused_by_its_own_copy():
    scene = Scene().trades(*[status("a", 3, cause=1), status("b", 0, cause=1)] * 2)
    scene.instructions(buy("a", 4, 100, seq=1))
    assert scene.finish().verdicts == [(1, "order_status")]


@pytest.mark.parametrize(("resets", "count"), [(0, 1), (2, 0)])
def test_a_status_that_names_no_step_is_not_placed_among_several_restarts(resets, count):
    scene = Scene().trades(status("a", 3))
    scene.instructions(*[RESET] * resets, *numbered(buy("a", 4, 100), cancel("a")))
    assert len(scene.finish().verdicts) == count


def test_a_trade_with_an_old_cause_may_follow_a_reset_that_was_lost():
    steps = numbered(cancel("x"), RESET, cancel("x"), buy("y", 1, 90), sell("z", 1, 90))
    scene = Scene().instructions(*steps, b"{", *numbered(buy("a", 2, 100), sell("b", 2, 100)))
    scene.trades(trade("y", "z", 1, 90, cause=5), trade("a", "b", 2, 100, cause=2))
    assert (scene.finish().verdicts, scene.counts) == ([], (2, 0))


def test_a_new_fill_does_not_pair_for_certain_with_an_old_one_that_comes_again():
    scene = Scene().instructions(sell("a", 1, 100), buy("b", 1, 100))
    scene.trades(side("b", "buy"), side("a", "sell"), side("d", "buy"), side("a", "sell"))
    scene.instructions(RESET, sell("c", 1, 100), buy("d", 1, 100))
    assert scene.trades(side("c", "sell")).finish().verdicts == []


def test_a_status_may_be_that_of_a_step_just_beyond_the_last_one_read():
    scene = Scene().trades(status("a", 3, cause=2))
    scene.instructions(*numbered(buy("a", 4, 100), sell("b", 1, 101), RESET)).wait(3)
    scene.instructions(*numbered(sell("x", 1, 101), buy("a", 3, 100)))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize(("is_reset", "verdicts"), [(True, []), (False, [(1, "published_book")])])
def test_a_depth_whose_number_goes_back_waits_for_a_reset(is_reset, verdicts):
    scene = Scene().trades(trade("a", "b", 1, 100, cause=2))
    scene.trades({"type": "depth", "after": 1, "bids": [], "asks": []})
    scene.instructions(buy("a", 4, 100, seq=1)).wait(3).instructions(sell("b", 1, 100, seq=2))
    if is_reset:
        scene.instructions(RESET | {"seq": 3}, cancel("x", seq=1))
    assert scene.finish().verdicts == verdicts


def test_a_depth_may_come_again_between_a_checkpoint_and_a_reset():
    depth = {"type": "depth", "after": 1, "bids": [[100, 1]], "asks": []}
    scene = Scene().instructions(buy("a", 1, 100, seq=1)).trades(depth).wait(3).restart()
    scene.instructions(RESET | {"seq": 2})
    scene.trades({"type": "depth", "after": 2, "bids": [], "asks": []}, depth)
    assert scene.instructions(buy("b", 1, 99, seq=1)).finish().verdicts == []


def test_a_trade_that_was_taken_as_late_may_follow_a_reset():
    scene = Scene(partial=True).instructions(*numbered(sell("x", 5, 9), sell("y", 3, 9)))
    scene.wait(3).trades(trade("b", "a", 2, 10, cause=2)).wait(3)
    scene.instructions(RESET | {"seq": 3}, *numbered(sell("a", 2, 10), buy("b", 3, 10)))
    assert scene.finish().verdicts == []


def test_a_trade_after_a_reset_does_not_show_the_phase_before_it():
    scene = Scene(partial=True).instructions(
        sell("a", 1, 10), buy("b", 1, 10), RESET, buy("c", 1, 10), sell("d", 1, 10)
    )
    assert scene.trades(trade("c", "d", 1, 10)).finish().verdicts == []


def test_one_side_of_a_new_trade_may_be_just_like_an_old_one():
    def sides(ask_id):
        fill = {"type": "fill", "qty": 1, "price": 10, "trade_id": "1", "cause": 2}
        return fill | {"id": "a", "side": "buy"}, fill | {"id": ask_id, "side": "sell"}

    scene = Scene().trades(*sides("b"), *sides("c"))
    scene.instructions(*numbered(buy("a", 1, 10), sell("b", 1, 10), RESET))
    scene.instructions(*numbered(buy("a", 1, 10), sell("c", 1, 10))).finish()
    assert (scene.verdicts, scene.counts) == ([], (2, 0))


def test_causes_that_go_back_with_no_stamps_may_be_of_a_sequence_not_yet_read():
    old = numbered(buy("a", 1, 9), cancel("a"), buy("b", 1, 10), sell("c", 1, 10), RESET)
    scene = Scene().instructions(*old[:4]).trades(trade("b", "c", 1, 10, cause=4))
    scene.trades(trade("c", "a", 2, 10, cause=2)).wait(200)
    scene.instructions(old[4], *numbered(sell("a", 2, 10), buy("c", 2, 10)))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize(("end", "verdicts"), [([RESET], []), ([], [(2, "positive_spread")])])
def test_a_whole_sequence_may_be_redelivered_just_after_its_reset(end, verdicts):
    pair = [sell("a", 1, 10), buy("b", 1, 10)]
    scene = Scene().instructions(*numbered(*pair, RESET), *numbered(*pair, *end))
    assert scene.trades(trade("b", "a", 1, 10, cause=2)).finish().verdicts == verdicts


def test_a_repeat_that_may_be_of_the_next_sequence_does_not_show_that_a_trade_is_missing():
    scene = Scene().instructions(*numbered(sell("a", 1, 100), buy("b", 1, 100)))
    first = trade("b", "a", 1, 100, cause=2, trade_id="1")
    scene.trades(first).wait(3).trades(first)
    crossing = numbered(sell("c", 1, 100), buy("d", 1, 100), {"type": "reset"}, first=3)
    scene.instructions(*crossing, *numbered(sell("a", 2, 101), buy("b", 2, 99))).wait(3)
    assert scene.verdicts == []
    assert scene.trades(trade("d", "c", 1, 100, cause=4, trade_id="2")).finish().verdicts == []


def test_trades_of_two_sequences_with_one_cause_wait_for_the_reset_between_them():
    scene = Scene().trades(
        trade("b", "a", 1, 100, cause=2),
        trade("b", "c", 1, 101, cause=2),
        trade("d", "c", 1, 101, cause=3),
    )
    scene.instructions(*numbered(sell("a", 1, 100), buy("b", 1, 101))).wait(10)
    again = numbered(sell("c", 2, 101), buy("b", 1, 101), buy("d", 1, 101))
    assert scene.instructions({"type": "reset", "seq": 3}, *again).finish().verdicts == []


def test_under_contiguous_seq_a_reset_whose_seq_goes_back_may_follow_a_loss():
    scene = Scene({"contiguous_seq": True})
    scene.instructions(*numbered(buy("x", 1, 90), sell("a", 1, 100)), {"type": "reset", "seq": 1})
    assert scene.trades(trade("lost", "a", 1, 100)).finish().verdicts == []


def test_a_side_whose_partner_is_lost_does_not_pair_with_the_next_sequences():
    scene = Scene().instructions(
        sell("a", 1, 100), buy("b", 1, 100), {"type": "reset"}, sell("c", 2, 100), buy("d", 2, 100)
    )
    scene.trades(b"{", side("a", "sell", 1), side("d", "buy", 2), side("c", "sell", 2))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize(("resets", "verdicts"), [(1, [(1, "order_status")]), (2, [])])
def test_a_statement_is_placed_among_one_restart_but_not_among_several(resets, verdicts):
    scene = Scene().instructions(*[{"type": "reset"}] * resets, *numbered(buy("a", 4, 100)))
    scene.trades({"type": "status", "id": "a", "leaves": 3, "cause": 1})
    assert scene.finish().verdicts == verdicts


@pytest.mark.parametrize(("seconds", "verdicts"), [(0, []), (60, [(1, "conservation")])])
def test_a_cut_excuses_a_late_impossible_trade_only_if_a_reset_may_lie_beyond_it(seconds, verdicts):
    steps = numbered(sell("b", 1, 100, ts=5), buy("a", 1, 100, ts=6))
    scene = Scene().instructions(*steps, buy("c", 1, 90, seq=3, ts=7 + seconds * 10**9))
    scene.audit.end_instructions(cut=True)
    scene.trades(trade("a", "b", 1, 100, cause=2, ts=6), trade("a", "b", 9, 100, cause=1, ts=7))
    assert scene.finish(cut=True).verdicts == verdicts


def test_trade_ids_that_go_back_show_that_those_before_were_from_before_the_reset():
    same = trade("a", "b", 1, 100, trade_id="2")
    scene = Scene(partial=True).instructions(RESET | {"seq": 20}).wait(3)
    scene.instructions(*numbered(buy("c", 1, 100))).wait(3)
    scene.trades(same, trade("c", "d", 1, 100, trade_id="1"), same).wait(3)
    scene.instructions(*numbered(sell("d", 1, 100), first=2)).wait(3)
    scene.instructions(*numbered(buy("a", 1, 100), sell("b", 1, 100), first=3)).finish()
    assert (scene.verdicts, scene.audit.summary().trades) == ([], 3)


@pytest.mark.parametrize("first", [1, 6])
def test_a_reset_further_on_does_not_excuse_an_impossible_trade_before_it(first):
    before = [sell("a", 1, 100), buy("b", 2, 100), cancel("b"), buy("c", 1, 90), {"type": "reset"}]
    after = numbered(sell("d", 1, 100), buy("e", 1, 90), buy("f", 1, 100), first=first)
    scene = Scene(partial=True).instructions(*numbered(*before), *after)
    scene.trades(
        trade("x", "y", 1, 95, cause=1),
        trade("b", "a", 1_000_000, 100, cause=2),
        trade("f", "d", 1, 100, cause=first + 2),
    )
    assert scene.finish().verdicts == [(2, "conservation")]


def test_a_cause_that_has_gone_by_is_the_next_sequences_if_its_orders_are_placed_again():
    before = [sell("a", 1, 100), buy("b", 2, 90), cancel("b"), {"type": "reset"}]
    scene = Scene(partial=True).instructions(*numbered(*before))
    scene.instructions(*numbered(sell("a", 9, 100), buy("b", 9, 100)))
    scene.trades(trade("b", "a", 9, 100, cause=2)).finish()
    assert (scene.verdicts, scene.counts) == ([], (1, 0))


def test_a_cause_that_only_one_step_has_is_trusted_next_to_a_reset():
    steps = [buy("x", 1, 90), {"type": "reset"}, sell("a", 2, 100), buy("b", 1, 100)]
    scene = Scene(partial=True).instructions(*numbered(*steps))
    scene.trades(trade("x", "y", 1, 90, cause=1), b"{", trade("b", "a", 2, 100, cause=4))
    assert scene.finish().verdicts == [(4, "conservation")]


def test_a_stop_may_trade_with_an_unseen_order_after_an_uncross_near_a_reset():
    call = [phase("auction"), buy("a", 1, 100), sell("s", 1, 99, stop_price=100)]
    steps = numbered(*call, phase("continuous"), cancel("a"), RESET)
    scene = Scene(partial=True).instructions(*steps)
    scene.trades(trade("a", "x", 1, 100, cause=4), trade("y", "s", 1, 99, cause=4))
    assert scene.finish().verdicts == []


def test_a_trade_that_is_placed_just_as_an_order_takes_a_new_id_may_be_a_namesakes():
    steps = [sell("a", 1, 100), sell("b", 1, 105), amend("b", qty=1, new_id="x"), RESET]
    scene = Scene(partial=True).instructions(*numbered(*steps, sell("a", 1, 200)))
    assert scene.trades(trade("x", "a", 1, 100, cause=1)).finish().verdicts == []


def test_an_unreadable_instruction_beyond_a_reset_may_place_a_trades_order():
    before = numbered(buy("x", 1, 90), cancel("x"), cancel("x"), RESET)
    after = numbered(buy("a", 1, 100), sell("b", "many", 100), cancel("a"))
    scene = Scene().trades(trade("a", "b", 1, 100, cause=2))
    assert scene.instructions(*before, *after).finish().verdicts == []


def test_a_sequence_with_a_new_id_in_it_may_be_redelivered_too():
    day = numbered(
        sell("a", 1, 100), buy("b", 1, 100), buy("c", 1, 9), amend("c", qty=1, new_id="d")
    )
    day += numbered(RESET, first=5)
    scene = Scene().instructions(*day).trades(trade("b", "a", 1, 100))
    assert scene.instructions(*day).finish().verdicts == []


def test_a_trade_of_another_order_waits_for_a_reset_while_instructions_are_behind():
    first = numbered(sell("a", 2, 100), sell("c", 1, 100, tif="ioc"), buy("b", 1, 100), RESET)
    second = numbered(sell("a", 1, 100), cancel("z"), buy("c", 1, 100), buy("d", 1, 9))
    scene = Scene().instructions(*first[:-1])
    scene.trades(trade("b", "a", 1, 100, cause=3), trade("c", "a", 1, 100, cause=3))
    scene.trades(reject("d", cause=4)).wait(30)
    assert scene.instructions(first[-1], *second).finish().verdicts == []


@pytest.mark.parametrize("is_refused", [True, False])
def test_a_copy_does_not_hide_the_outcome_behind_it_because_its_ids_return(is_refused):
    """They return before the reset, or else the reject shows that the copy is in the way."""
    again = [buy("b", 1, 9), sell("a", 1, 200)]
    later = [RESET, *again] if is_refused else [*again, RESET]
    steps = [sell("a", 1, 100), buy("b", 1, 100), sell("c", 1, 100), buy("d", 1, 100)]
    scene = Scene().instructions(*numbered(*steps, sell("e", 1, 9), buy("f", 1, 9), *later))
    first = trade("b", "a", 1, 100, trade_id="1")
    behind = reject("d") if is_refused else trade("f", "e", 1, 9, trade_id="3")
    scene.trades(first, first, behind, *[trade("f", "e", 1, 9, trade_id="2")] * is_refused)
    assert scene.finish().verdicts == ([] if is_refused else [(4, "positive_spread")])


def test_a_repeat_is_not_the_next_sequences_if_a_trade_of_this_one_is_behind_it():
    first = [
        sell("a", 1, 100),
        sell("c", 1, 101),
        buy("s", 1, 101, stop_price=101),
        buy("b", 1, 101),
    ]
    steps = [*first, sell("e", 1, 9), buy("f", 1, 9), RESET, sell("a", 1, 200), buy("b", 1, 9)]
    old = trade("b", "a", 1, 101, trade_id="1")
    scene = Scene({"trade_price": "within_limits"}).instructions(*numbered(*steps))
    scene.trades(old).wait(3).trades(old, trade("s", "c", 1, 101, trade_id="2"))
    assert scene.wait(3).trades(trade("f", "e", 1, 9, trade_id="3")).finish().verdicts == []


def test_a_loss_reaches_past_a_late_trade_that_may_be_the_next_sequences():
    first = [buy("x", 1, 9), sell("a", 1, 100), buy("b", 1, 100)]
    day = numbered(*first, sell("g", 1, 100), buy("c", 1, 100), RESET)
    scene = Scene(partial=True).instructions(*day[:3])
    scene.trades(trade("b", "a", 1, 100, cause=3), b"{", trade("e", "d", 1, 9, cause=2)).wait(90)
    later = numbered(sell("d", 2, 9), buy("e", 1, 9), *[cancel("z")] * 4, buy("f", 1, 9))
    scene.instructions(*day[3:], *later).trades(trade("f", "d", 1, 9, cause=7))
    assert scene.finish().verdicts == []


def test_a_snapshot_that_may_be_true_is_not_put_off_to_the_next_step_with_its_number():
    snapshot = {"type": "snapshot", "after": 1, "orders": [buy("a", 1, 100)]}
    scene = Scene({"silent_rejects": True}).trades(snapshot)
    scene.instructions(*numbered(buy("a", 1, 100), cancel("z"), RESET))
    scene.instructions(*numbered(sell("b", 1, 100), buy("c", 1, 100)))
    assert scene.finish().verdicts == []


def test_a_loss_reaches_past_a_reject_that_names_another_order_than_its_cause():
    day = numbered(buy("x", 1, 9), buy("y", 1, 9), sell("a", 1, 100), buy("b", 1, 100), RESET)
    later = numbered(
        cancel("z"), buy("c", 1, 9), sell("d", 1, 9), *[cancel("z")] * 2, buy("e", 1, 9)
    )
    scene = Scene().trades(b"{", reject("c", cause=2), trade("e", "d", 1, 9, cause=6))
    assert scene.instructions(*day[:2]).instructions(*day[2:], *later).finish().verdicts == []


def test_a_resting_order_that_may_be_a_copy_is_not_taken_as_firm():
    """The redelivered reset happens to have the next number, so it may also be a new one."""
    first = numbered(buy("x", 1, 9), buy("y", 1, 9), RESET)
    second = numbered(buy("a", 1, 100), sell("b", 1, 100))
    scene = Scene().instructions(*first, *second, first[-1], *second)
    scene.instructions(*numbered(buy("c", 1, 99), sell("d", 1, 99), first=3))
    scene.trades(trade("a", "b", 1, 100, cause=2), trade("c", "d", 1, 99, cause=4))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize("hides_a_reset", ["cut", "gap", None])
def test_a_reject_does_not_undo_a_trade_if_its_own_step_may_be_unread(hides_a_reset):
    steps = numbered(sell("a", 1, 100), buy("b", 1, 100), sell("c", 1, 100), buy("d", 1, 100))
    scene = Scene().instructions(*steps)
    scene.trades(trade("b", "a", 1, 100, cause=2), trade("d", "c", 1, 100, cause=4))
    if hides_a_reset == "gap":
        scene.instructions(b"{", buy("e", 1, 9) | {"seq": 9})
    scene.wait(3).trades(reject("a", cause=1)).finish(cut=hides_a_reset == "cut")
    assert [seq for seq, *_ in scene.verdicts] == ([] if hides_a_reset else [1])


@pytest.mark.parametrize("is_reset", [True, False])
def test_a_trade_waits_for_a_reset_while_a_statement_shows_instructions_to_be_unread(is_reset):
    empty = {"type": "depth", "bids": [], "asks": [], "after": 3}
    scene = Scene().instructions(*numbered(cancel("z"), buy("a", 1, 100, tif="ioc")))
    scene.trades(empty, trade("a", "b", 1, 100, cause=2)).wait(10)
    if is_reset:
        scene.instructions(RESET | {"seq": 3}, *numbered(sell("b", 1, 100), buy("a", 1, 100)))
    assert [seq for seq, *_ in scene.finish().verdicts] == ([] if is_reset else [2])


def test_a_copy_that_a_reset_brings_back_does_not_hide_the_reject_behind_it():
    steps = numbered(sell("a", 2, 100), buy("b", 1, 100), amend("a", price=99), RESET, cancel("z"))
    first = trade("b", "a", 1, 100, cause=2, trade_id="1")
    depth = {"type": "depth", "bids": [], "asks": [[100, 1]], "after": 3}
    scene = Scene().instructions(*steps[:2]).trades(first, first, reject("a", cause=3), depth)
    assert scene.wait(3).instructions(*steps[2:]).finish().verdicts == []


@pytest.mark.parametrize("is_restarted", [True, False])
def test_a_statement_from_before_a_checkpoint_may_come_again_across_a_reset(is_restarted):
    def depth(after, *bids):
        return {"type": "depth", "bids": bids, "asks": [], "after": after}

    depths = [depth(1, [99, 1]), depth(2), depth(1, [100, 1])]
    scene = Scene().instructions(*numbered(buy("a", 1, 99))).trades(*depths).wait(3)
    scene = scene.restart() if is_restarted else scene
    scene.trades(*depths).instructions(RESET | {"seq": 2}, *numbered(buy("b", 1, 100)))
    assert scene.finish().verdicts == []


@pytest.mark.parametrize("is_restarted", [True, False])
@pytest.mark.parametrize("is_reset", [True, False])
def test_a_reject_read_before_its_reset_does_not_refuse_the_step_with_its_number(
    is_reset, is_restarted
):
    day = numbered(buy("a", 1, 100), sell("b", 1, 100, post_only=True), buy("c", 1, 100))
    later = [cancel("y"), sell("d", 1, 90), buy("e", 1, 90)]
    scene = Scene().trades(reject("a", cause=1), trade("e", "d", 1, 90, cause=5))
    scene.instructions(*day).wait(3)
    scene = scene.restart() if is_restarted else scene
    if is_reset:
        scene.instructions(RESET | {"seq": 4}, *numbered(buy("a", 1, 95), cancel("x"), *later))
    else:
        scene.instructions(*numbered(*later[1:], first=4))
    assert [seq for seq, *_ in scene.finish().verdicts] == ([] if is_reset else [3])


def test_a_fill_that_repeats_an_old_one_is_new_if_its_other_side_follows_the_reset():
    scene = Scene().instructions(*numbered(sell("a", 1, 9), buy("b", 1, 9)))
    bid = side("b", "buy", price=9)
    scene.trades(bid, side("a", "sell", price=9)).wait(3).trades(bid)
    scene.instructions(RESET | {"seq": 3}, *numbered(buy("b", 1, 9), sell("c", 1, 9)))
    assert scene.trades(side("c", "sell", price=9)).finish().verdicts == []


FOR_ALL = b'{"type":"reset"}'


@pytest.mark.parametrize("name", ["auction", "halted"])
def test_an_engine_that_starts_again_unsaid_may_trade_at_once(name):
    scene = Scene().instructions(*numbered(cancel("x"), cancel("y"), phase(name)))
    scene.instructions(*numbered(sell("a", 1, 100), buy("b", 1, 100)))
    assert scene.trades(trade("b", "a", 1, 100)).finish().verdicts == []


def test_a_number_from_before_a_reset_with_other_content_is_no_copy():
    before = numbered(cancel("x"), cancel("y"), RESET, cancel("z"))
    again = numbered(sell("a", 1, 100), buy("b", 1, 100))
    scene = Scene().instructions(*[each | {"ts": 10**9} for each in before + again])
    scene.trades(trade("b", "a", 1, 100)).finish()
    assert (scene.verdicts, scene.audit.summary().instructions) == ([], 6)


def test_a_redelivery_may_begin_at_the_second_number_of_a_sequence_that_began_unsaid():
    before = numbered(cancel("x"), sell("a", 1, 100), buy("b", 1, 100))
    first = numbered(cancel("y"))
    scene = Scene().instructions(*before, *first, *before[1:], *first)
    assert scene.trades(trade("b", "a", 1, 100)).finish().verdicts == []


def test_a_reset_for_every_symbol_may_be_redelivered_with_what_follows_it():
    steps = numbered(cancel("x"), sell("a", 1, 100), buy("b", 1, 100))
    scene = Scene().instructions(steps[0], FOR_ALL, steps[1], FOR_ALL, *steps[1:])
    assert scene.trades(trade("b", "a", 1, 100)).finish().verdicts == []


def test_an_instruction_that_is_lost_just_before_such_a_reset_may_have_traded():
    scene = Scene().instructions(*numbered(sell("a", 1, 100)), b"{", FOR_ALL)
    scene.instructions(*numbered(cancel("x")))
    assert scene.trades(trade("b", "a", 1, 100)).finish().verdicts == []


@pytest.mark.parametrize("numbers", [(1, 2, 3, 4, 5), (1, 2, 5, 8, 9)])
def test_a_sequence_that_comes_again_ends_with_its_reset_however_it_is_numbered(numbers):
    steps = [sell("a", 4, 100), buy("b", 1, 100), RESET, buy("c", 1, 100), cancel("c")]
    steps = [each | {"seq": seq} for each, seq in zip(steps, numbers, strict=True)]
    made = trade("b", "a", 1, 100, trade_id="1")
    scene = Scene().instructions(*steps[:3], *steps).trades(made, made)
    assert scene.finish().verdicts == []


def test_a_snapshot_and_its_copy_do_not_show_that_numbers_began_again():
    orders = [{"id": "b", "side": "buy", "qty": 1, "price": 99}]
    snapshot = {"type": "snapshot", "after": 1, "orders": orders}
    scene = Scene().trades(snapshot, snapshot)
    scene.instructions(*numbered(sell("a", 1, 100), RESET), *numbered(buy("b", 1, 99)))
    assert scene.finish().verdicts == []


def test_the_sides_of_a_trade_may_each_have_a_stamp_though_one_is_like_an_old_one():
    scene = Scene().instructions(sell("a", 1, 9), buy("b", 1, 9), RESET)
    scene.instructions(sell("a", 1, 9), buy("c", 1, 9))
    scene.trades(
        side("b", "buy", ts=10**9 + 1),
        side("a", "sell", ts=10**9 + 2),
        side("c", "buy", ts=10**9 + 3),
    )
    scene.trades(side("a", "sell", ts=10**9 + 4)).finish()
    assert (scene.verdicts, scene.counts) == ([], (2, 0))


@pytest.mark.parametrize("is_reset", [True, False])
def test_a_trade_of_strangers_with_the_number_of_an_uncross_waits_for_a_reset(is_reset):
    scene = Scene().trades(trade("a", "b", 1, 100, cause=2))
    scene.instructions(*numbered(phase("auction"), phase("continuous"), cancel("x"))).wait(10)
    if is_reset:
        scene.instructions(RESET | {"seq": 4}, *numbered(buy("a", 1, 100), sell("b", 1, 100)))
    assert [seq for seq, *_ in scene.finish().verdicts] == ([] if is_reset else [2])


def test_a_gap_is_one_though_the_sequence_before_had_it_too():
    before = [cancel("x", seq=1, ts=1), cancel("y", seq=3, ts=3), RESET | {"seq": 4, "ts": 4}]
    again = [cancel("x", seq=1, ts=5), buy("b", 1, 100, seq=3, ts=7)]
    scene = Scene({"contiguous_seq": True}).instructions(*before, *again)
    scene.trades(trade("b", "lost", 1, 100, ts=7)).finish()
    assert (scene.verdicts, scene.reasons) == ([], ["sequence_gap"] * 2)


@pytest.mark.parametrize(("earlier", "is_caught"), [([FOR_ALL], False), ([], True)])
def test_a_venue_that_resets_every_symbol_may_have_done_so_in_a_loss(earlier, is_caught):
    ask, bid = numbered(sell("a", 1, 100), buy("b", 1, 100))
    scene = Scene().instructions(*earlier, ask).restart().instructions(b"{", bid)
    assert bool(scene.finish().verdicts) == is_caught


def test_numbers_may_go_on_from_a_reset_with_what_an_older_sequence_had_there():
    older = numbered(cancel("x"), cancel("y"), phase("auction"), RESET)
    steps = numbered(cancel("z"), RESET, phase("auction"), sell("a", 1, 9), buy("b", 1, 9))
    scene = Scene().instructions(*older, *steps).finish()
    assert (scene.verdicts, scene.audit.summary().instructions) == ([], 9)


@pytest.mark.parametrize("last", [cancel("a"), amend("a", qty=1), phase("halted")])
@pytest.mark.parametrize("is_restored", [False, True])
def test_copies_that_go_on_with_other_content_began_a_new_sequence(last, is_restored):
    first = buy("a", 2, 100)
    scene = Scene().instructions(*numbered(first, cancel("a"), last)).instructions(*numbered(first))
    scene = scene.restart() if is_restored else scene
    scene.instructions(sell("b", 2, 100, seq=2)).trades(trade("a", "b", 2, 100)).finish()
    assert (scene.verdicts, scene.reasons) == ([], ["sequence_reset"])


def test_a_redelivery_that_runs_to_its_end_costs_nothing_at_the_next_restart():
    steps = numbered(buy("a", 2, 100), cancel("a"))
    scene = Scene().instructions(*steps, *steps, *numbered(sell("b", 1, 9), buy("c", 1, 9)))
    assert scene.trades(trade("c", "a", 1, 9)).finish().verdicts != []


@pytest.mark.parametrize("is_reset", [True, False])
def test_a_wrong_depth_waits_while_another_names_a_step_that_is_unread(is_reset):
    depth = {"type": "depth", "after": 1, "bids": [[100, 1]], "asks": []}
    scene = Scene().trades(depth, depth | {"after": 2}).instructions(cancel("x", seq=1)).wait(61)
    if is_reset:
        scene.instructions(RESET | {"seq": 2}, *numbered(buy("a", 1, 100), cancel("x")))
    assert scene.finish().verdicts == ([] if is_reset else [(1, "published_book")])


def test_a_cause_is_not_given_up_for_a_reset_before_what_follows_that_is_read():
    steps = [sell("a", 1, 9), buy("b", 1, 9), buy("c", 1, 9, account="north", stp="cancel_taker")]
    scene = Scene(partial=True).instructions(*numbered(cancel("x"), *steps, RESET))
    scene.trades(trade("b", "a", 1, 9, cause=3), trade("c", "a", 1, 9, cause=4))
    assert scene.finish().verdicts == [(4, "conservation")]


@pytest.mark.parametrize(("named", "verdicts"), [("xa", []), ("ax", [(2, "order_status")])])
def test_a_denial_is_that_of_a_step_beyond_the_reset_if_it_fits_one(named, verdicts):
    scene = Scene().instructions(*numbered(sell("a", 1, 9), cancel("a"), RESET))
    scene.instructions(*numbered(*map(cancel, named)))
    scene.trades(reject("a", of="cancel", reason="unknown_order", cause=2))
    assert scene.finish().verdicts == verdicts


@pytest.mark.parametrize(("parts", "is_caught"), [(2, False), (3, True)])
def test_a_copy_that_was_taken_stands_for_as_many_parts_of_a_trade_as_it_has(parts, is_caught):
    pair, old = [sell("a", 2, 9), buy("b", 2, 9)], trade("b", "a", 2, 9, trade_id="1")
    scene = Scene().trades(old).instructions(*numbered(cancel("x"), RESET), *numbered(*pair))
    scene.wait(3).instructions(*numbered(*pair, first=3)).trades(old)
    scene.trades(*[trade("b", "a", 1, 9, trade_id=f"2{part}") for part in range(parts)])
    assert bool(scene.finish().verdicts) == is_caught


def test_a_reset_for_all_is_known_as_a_copy_on_a_topic_that_carries_trades_too():
    steps = [*numbered(cancel("x")), RESET | {"symbol": None}]
    steps += numbered(sell("a", 1, 9), buy("b", 1, 9), first=3)
    steps = [each | {"ts": at * 10**9} for at, each in enumerate(steps, 1)]
    scene = Scene()
    scene.audit.feed(scene.decode([*steps, *steps, trade("b", "a", 1, 9)], "both", BOTH))
    assert (scene.finish().verdicts, scene.audit.summary().instructions) == ([], 3)


def test_a_status_keeps_its_place_behind_a_repeat_that_a_reset_shows_to_be_new():
    day = numbered(sell("a", 1, 9), buy("b", 1, 9))
    made = trade("b", "a", 1, 9, trade_id="1")
    scene = Scene().trades(status("a", 1), made, made, status("c", 1))
    scene.instructions(*day, RESET | {"seq": 3}, *day).wait(3)
    assert scene.instructions(sell("c", 1, 9, seq=3)).finish().verdicts == []


def test_a_reject_that_is_set_aside_outlasts_another_order_with_its_number():
    before = numbered(cancel("x"), buy("y", 1, 1), buy("z", 1, 1), RESET)
    again = [sell("a", 1, 9), buy("b", 1, 9), sell("refused", 1, 9), sell("c", 1, 8)]
    again += [buy("d", 1, 8), sell("e", 1, 9), buy("f", 1, 9)]
    scene = Scene().instructions(*before[:3])
    scene.trades(trade("b", "a", 1, 9, cause=2), reject("refused", cause=3))
    scene.trades(trade("d", "c", 1, 8, cause=5), trade("f", "e", 1, 9, cause=7)).wait(3)
    assert scene.instructions(before[3], *numbered(*again)).finish().verdicts == []


def test_a_status_is_not_judged_by_a_reject_that_may_follow_the_reset():
    def status(order_id, leaves, cause):
        return {"type": "status", "id": order_id, "leaves": leaves, "cause": cause}

    first_day = numbered(buy("a", 2, 9), buy("b", 1, 8), {"type": "reset"})
    scene = Scene().trades(status("a", 2, 1), status("b", 1, 2))
    scene.trades(reject("a", cause=1), status("a", 0, 1), status("c", 1, 2))
    scene.instructions(first_day[0]).wait(3).instructions(*first_day[1:])
    scene.instructions(*numbered(buy("a", 1, 9), buy("c", 1, 8), cancel("x")))
    assert scene.finish().verdicts == []
