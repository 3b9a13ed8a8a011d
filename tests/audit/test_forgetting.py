"""Either stream can be further from the other than the audit remembers or reads ahead."""

import pytest

from monitor.audit.bounds.trail import MAX_STEPS
from support.scene import Scene, amend, buy, cancel, numbered, phase, reject, sell, trade

RESET = {"type": "reset"}
SPELL = [cancel("nobody")] * (MAX_STEPS + 100)
CHURN = [step for i in range(2 * MAX_STEPS) for step in (buy(i, 1, 1), cancel(i))]


def pairs(count):
    """Instructions, and the trade that each two of them make."""
    steps = [step for i in range(count) for step in (sell(f"a{i}", 1, 9), buy(f"b{i}", 1, 9))]
    return steps, [trade(f"b{i}", f"a{i}", 1, 9) for i in range(count)]


def depth(price, **fields):
    return {"type": "depth", "bids": [[price, 1]], "asks": [], "levels": 1, **fields}


def test_more_trades_than_are_remembered_may_come_while_the_instructions_stall():
    steps, trades = pairs(100)
    scene = Scene(partial=True, remember=20).trades(*trades).wait(61).wait(61)
    assert scene.instructions(phase("continuous"), *steps).finish().verdicts == []


def test_and_so_may_more_rejects():
    refused = [buy(f"b{i}", 1, 9) for i in range(30)]
    scene = Scene(remember=20).instructions(sell("a", 1, 9)).wait(3)
    scene.trades(*[reject(each["id"]) for each in refused]).wait(61)
    assert scene.instructions(*refused).finish().verdicts == []


def test_rejects_of_nothing_excuse_nothing_while_instructions_come():
    scene = Scene(remember=20)
    for i in range(30):
        scene.trades(reject(f"nobody {i}")).wait(3).instructions(cancel("x")).wait(3)
    scene.instructions(sell("a", 1, 9), buy("b", 1, 9))
    assert scene.finish().verdicts == [(32, "positive_spread")]


@pytest.mark.parametrize(("is_stamped", "least_verified"), [(True, 500), (False, 400)])
def test_the_trades_beyond_a_long_quiet_spell_are_not_taken_for_late_ones(
    is_stamped, least_verified
):
    steps, trades = pairs(500)
    steps = [cancel("nobody")] * 3000 + steps
    if is_stamped:
        steps = [step | {"ts": at + 1} for at, step in enumerate(steps)]
        trades = [each | {"ts": 3002 + 2 * at} for at, each in enumerate(trades)]
    scene = Scene(partial=True, lookahead=1500).instructions(*steps).trades(*trades).finish()
    assert scene.verdicts == []
    assert scene.counts[0] >= least_verified


def test_nor_for_those_of_stops_that_the_last_trade_before_it_let_in():
    steps, trades = pairs(500)
    scene = Scene(partial=True, lookahead=1500)
    scene.instructions(*steps[:2], *[cancel("nobody")] * 3000, *steps[2:]).trades(*trades).finish()
    assert scene.verdicts == []
    assert scene.counts[0] >= 400


@pytest.mark.parametrize("fields", [{}, {"cause": 1}])
@pytest.mark.parametrize("then", [[], [RESET]])
@pytest.mark.parametrize("rules", [{}, {"unique_ids": True}])
def test_a_late_trade_may_be_from_before_an_amend_that_the_trail_has_forgotten(fields, then, rules):
    steps = numbered(buy("b", 5, 9), amend("b", qty=1), *CHURN, *then, cancel("x"))
    scene = Scene(rules, partial=True).instructions(*steps).wait(3)
    assert scene.trades(trade("b", "unseen", 4, 9, **fields)).finish().verdicts == []


def test_or_from_before_a_reset_that_it_has_forgotten():
    before = numbered(buy("b", 5, 9), RESET, first=5000)
    scene = Scene(partial=True).instructions(*before, *numbered(*SPELL)).wait(3)
    assert scene.trades(trade("b", "unseen", 4, 9, cause=5000)).finish().verdicts == []


def test_a_new_orders_trade_is_not_from_before_such_an_amend():
    steps = [sell("a", 5, 9), amend("a", qty=1), *CHURN, buy("b", 5, 9)]
    scene = Scene(partial=True).instructions(*steps).trades(trade("b", "a", 1_000_000, 9))
    assert scene.finish().verdicts == [(len(steps), "conservation")]


def test_one_old_depth_that_matches_by_chance_does_not_show_the_next_to_be_recent():
    steps = [buy("a", 1, 5), cancel("a"), buy("b", 1, 6), cancel("b"), buy("c", 1, 4)]
    scene = Scene().instructions(*steps).wait(3).trades(depth(5))
    scene.instructions(*SPELL, buy("d", 1, 5)).wait(3).trades(depth(6))
    assert scene.finish().verdicts == []


def test_many_that_match_in_a_row_do():
    scene = Scene().instructions(buy("first", 1, 1)).wait(3).trades(depth(1))
    for price in range(2, 42):
        scene.trades(depth(price)).instructions(buy(price, 1, price), *SPELL[:20]).wait(3)
    assert [kinds for _, *kinds in scene.trades(depth(99)).finish().verdicts] == [
        ["published_book"]
    ]


@pytest.mark.parametrize(("is_from_before", "is_caught"), [(True, False), (False, True)])
def test_statements_may_be_joined_a_whole_sequence_earlier(is_from_before, is_caught):
    def status(seq, leaves):
        return {"type": "status", "id": "a", "leaves": leaves, "cause": seq}

    scene = Scene().book(buy("a", 1, 9))
    scene.audit.join_late()
    before = [status(seq, 7) for seq in range(100, 300)]
    scene.trades(*before, *[status(1, 1)] * is_from_before)
    assert bool(scene.instructions(*numbered(*SPELL[:150])).finish().verdicts) == is_caught


def test_a_snapshot_that_many_taken_trades_have_followed_is_an_earlier_sequences():
    steps, trades = pairs(100)
    steps = numbered(*steps, sell("c", 1, 9), buy("d", 1, 9))
    scene = Scene(partial=True)
    scene.audit.join_late()
    scene.trades({"type": "snapshot", "after": 201, "orders": []}, *trades, trade("d", "c", 1, 9))
    assert scene.instructions(*steps).finish().verdicts == []
