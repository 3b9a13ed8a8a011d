"""Outcomes that are read before the `reset` that they follow, or are repeated around one."""

import pytest

from support.scene import Scene, buy, cancel, numbered, sell, trade

RESET = {"type": "reset"}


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
    assert (scene.finish().verdicts, scene.counts) == ([], (1, 1))


def test_a_new_fill_does_not_pair_for_certain_with_an_old_one_that_comes_again():
    def fill(order_id, side):
        return {"type": "fill", "id": order_id, "side": side, "qty": 1, "trade_id": "1"}

    scene = Scene().instructions(sell("a", 1, 100), buy("b", 1, 100))
    scene.trades(fill("b", "buy"), fill("a", "sell"), fill("d", "buy"), fill("a", "sell"))
    scene.instructions(RESET, sell("c", 1, 100), buy("d", 1, 100))
    assert scene.trades(fill("c", "sell")).finish().verdicts == []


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
