"""An outcome that misses its window while the book is in doubt buys the benefit of one doubt."""

import pytest

from support.scene import Scene, buy, cancel, numbered, sell, trade

PASSES_OVER = (sell("late", 5, 100), buy("taker", 5, 100))


def joined(lateness, partial=True):
    """`first` is firm, and an unseen order has traded with `low`."""
    scene = Scene({"stops": "none"}, partial=partial)
    scene.instructions(*numbered(sell("first", 6, 100), buy("b", 1, 100), buy("low", 5, 99)))
    scene.trades(trade("b", "first", 1, 100, cause=2)).wait(lateness)
    return scene.trades(trade("low", "unseen", 1, 99, cause=3)) if partial else scene


def then(scene, *steps, first=4, qty=5):
    cause = first + len(steps) - 1
    scene.instructions(*numbered(*steps, first=first))
    return scene.trades(trade("taker", "late", qty, 100, cause=cause)).finish()


@pytest.mark.parametrize("restarts", [False, True])
def test_a_step_that_seems_wrong_just_after_is_an_anomaly_and_exits_3(restarts):
    scene = joined(lateness=5)
    scene = then(scene.restart() if restarts else scene, *PASSES_OVER)
    assert (scene.reasons, scene.verdicts) == (["inconclusive"], [])
    assert scene.audit.summary().exit_code == 3


def test_inside_the_window_the_same_step_is_a_divergence():
    assert then(joined(lateness=1), *PASSES_OVER).verdicts == [(5, "price_time_priority")]


def test_so_it_is_on_a_whole_log():
    scene = then(joined(lateness=5, partial=False), *PASSES_OVER)
    assert scene.verdicts == [(5, "price_time_priority")]


def test_so_it_is_some_way_on():
    padding = [cancel(f"gone{number}") for number in range(70)]
    assert then(joined(lateness=5), *padding, *PASSES_OVER).verdicts == [
        (75, "price_time_priority")
    ]


def test_a_trade_of_more_than_was_placed_is_a_divergence_even_then():
    scene = then(joined(lateness=5), *PASSES_OVER, qty=6)
    assert [verdict[:2] for verdict in scene.verdicts] == [(5, "conservation")]
