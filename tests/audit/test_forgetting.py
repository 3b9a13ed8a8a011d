"""Either stream can be further from the other than the audit remembers or reads ahead."""

import pytest

from monitor.audit.bounds.trail import MAX_STEPS
from monitor.audit.settings import SECOND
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


def test_more_wrong_steps_than_are_remembered_are_no_loss():
    steps, trades = pairs(200)
    steps = [step | {"price": 10} if step["side"] == "buy" else step for step in steps]
    scene = Scene(remember=20).instructions(*steps).trades(*[t | {"price": 10} for t in trades])
    assert len(scene.finish().verdicts) == 200


def test_more_rejects_than_are_remembered_may_come_while_the_instructions_stall():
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


@pytest.mark.parametrize("spell", [SPELL, CHURN])
def test_an_impossible_trade_is_not_excused_by_a_long_spell_after_it(spell):
    steps = [sell("a", 2, 9, account="north"), buy("x", 1, 8), buy("b", 1, 9), cancel("a")]
    scene = Scene(partial=True).instructions(*steps, cancel("b"), *spell)
    scene.trades(trade("x", "unseen", 1, 8), trade("b", "a", 1_000_000, 9))
    assert scene.finish().verdicts == [(3, "conservation")]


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


def test_ids_that_prove_fresh_do_not_show_which_instruction_a_bare_reject_refused():
    pair, trades = pairs(2)
    far = [buy(f"far {i}", 1, 1) for i in range(70)]
    steps = numbered(
        *pair[:2], buy("b", 1, 8), amend("b", price=7), *pair[2:], *far, sell("a", 1, 8)
    )
    scene = Scene(partial=True).instructions(*steps[:2])
    scene.trades(trades[0] | {"cause": 2}).wait(3).trades(reject("b")).wait(3)
    scene.instructions(*steps[2:])
    scene.trades(trades[1] | {"cause": 6}, trade("b", "a", 1, 8, cause=len(steps)))
    assert scene.finish().verdicts == []


def test_trades_that_are_stamped_later_are_not_all_spent_on_a_step_in_an_unknown_auction():
    reuse = [buy("x", 1, 1), cancel("x"), buy("x", 1, 1)]
    auction = [
        *reuse,
        sell("a", 1, 9),
        buy("b", 1, 9),
        cancel("a"),
        phase("continuous"),
        cancel("b"),
    ]
    more, trades = pairs(500)
    steps = [step | {"ts": (at + 1) * 2 * SECOND} for at, step in enumerate(auction + more)]
    takers = steps[len(auction) + 1 :: 2]
    trades = [each | {"ts": step["ts"]} for each, step in zip(trades, takers, strict=True)]
    scene = Scene({"stops": "none"}, partial=True).instructions(*steps).trades(*trades).finish()
    assert scene.verdicts == []
    assert scene.counts[0] >= 400


def test_losses_do_not_multiply_what_a_reject_with_no_id_has_left_on_the_trail():
    scene = Scene().instructions(cancel("x"), b"{", cancel("y"), b"{", cancel("y"))
    scene.trades({"type": "reject", "of": "mass_cancel"})
    for i in range(12):
        scene.instructions(b"{", buy(i, 1, 9)).trades(b"{").wait(3)
    assert "" not in scene.audit.symbols["ACME"].book.trail.index().formers


@pytest.mark.parametrize("qty", [1, 1_000_000])
def test_a_late_trade_from_before_the_cut_leaves_the_orders_since_their_bounds(qty):
    steps = [buy("old", 5, 5), amend("old", qty=1), *SPELL, sell("a", 1, 9)]
    scene = Scene({"unique_ids": True}, partial=True).instructions(*steps).wait(3)
    scene.trades(trade("old", "unseen", 1, 5)).wait(3).instructions(buy("b", 1_000_000, 9))
    assert bool(scene.trades(trade("b", "a", qty, 9)).finish().verdicts) == (qty > 1)


@pytest.mark.parametrize("is_pinned", [False, True])
def test_a_denial_may_answer_a_cancel_beyond_the_lookahead(is_pinned):
    pair, trades = pairs(int(is_pinned))
    scene = Scene(lookahead=100).instructions(sell("a", 1, 20), cancel("a"), *pair, *SPELL)
    scene.instructions(cancel("a")).trades(
        reject("a", of="cancel", reason="unknown_order"), *trades
    )
    assert scene.finish().verdicts == ([(2, "order_status")] if is_pinned else [])


@pytest.mark.parametrize("spell", [SPELL, CHURN])
@pytest.mark.parametrize("fields", [{}, {"cause": 3}])
@pytest.mark.parametrize("then", [[], [cancel("a"), cancel("b")]])
def test_a_trade_from_before_the_cut_still_has_the_bounds_of_its_orders(spell, fields, then):
    steps = [buy("x", 1, 1, post_only=True), sell("a", 1, 9), buy("b", 1, 8), *then, *spell]
    scene = Scene(partial=True).instructions(*numbered(*steps)).wait(3)
    scene.trades(trade("b", "a", 1_000_000, 9, **fields)).finish()
    assert [kinds for _, *kinds in scene.verdicts] == [["conservation"]]


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("fields", [{}, {"cause": 3}])
@pytest.mark.parametrize(("qty", "is_caught"), [(1, False), (1_000_000, True)])
def test_one_late_trade_does_not_cost_the_bounds_of_the_next(restarts, fields, qty, is_caught):
    steps = [buy("x", 1, 7, account="north"), sell("a", 1, 9), buy("b", 1, 8), cancel("b"), *CHURN]
    scene = Scene({"unique_ids": True}, partial=True).instructions(*numbered(*steps)).wait(3)
    scene = scene.restart() if restarts else scene
    first = {"cause": 1} if fields else {}
    scene.trades(trade("x", "unseen", 1, 7, **first), trade("b", "other", qty, 8, **fields))
    assert bool(scene.finish().verdicts) == is_caught


@pytest.mark.parametrize(
    "said",
    [
        [trade("d", "c", 1, 9, cause=2)],
        [{"type": "status", "id": "c", "leaves": 1, "cause": 1}, trade("d", "c", 1, 9, cause=2)],
    ],
)
@pytest.mark.parametrize("first", [1, 3])
def test_the_next_days_outcomes_may_be_read_far_ahead_of_its_reset(said, first):
    day = [*[cancel("nobody")] * (first - 1), sell("a", 1, 9), buy("b", 1, 9), *SPELL]
    scene = Scene(lookahead=100).trades(trade("b", "a", 1, 9, cause=first + 1), *said)
    scene.instructions(*numbered(*day))
    scene.instructions(RESET | {"seq": len(day) + 1}, *numbered(sell("c", 1, 9), buy("d", 1, 9)))
    assert (scene.finish().verdicts, scene.counts) == ([], (2, 0))


def test_but_no_further_than_memory_allows():
    scene = Scene(lookahead=100, max_waiting=5000).trades(trade("d", "c", 1, 9, cause=2))
    assert scene.instructions(*numbered(*SPELL)).verdicts == [(2, "conservation")]


@pytest.mark.parametrize(("is_from_before", "is_caught"), [(True, False), (False, True)])
def test_statements_may_fall_a_whole_sequence_behind(is_from_before, is_caught):
    def status(seq, leaves):
        return {"type": "status", "id": "a", "leaves": leaves, "cause": seq}

    idle = SPELL[:400]
    scene = Scene().instructions(*numbered(buy("a", 7, 9), *idle, RESET)).wait(3)
    scene.instructions(*numbered(buy("a", 1, 9), *idle[:100])).wait(3)
    scene.trades(*[status(seq, 7) for seq in range(300, 400)], *[status(1, 1)] * is_from_before)
    assert bool(scene.instructions(*numbered(*idle, first=102)).finish().verdicts) == is_caught


def test_a_trade_may_be_read_any_time_before_the_reset_that_it_follows():
    first_day = numbered(*SPELL[:100], RESET)
    scene = Scene().trades(trade("b", "a", 1, 9, cause=2)).instructions(*first_day[:-1])
    scene.wait(3).wait(61).instructions(first_day[-1], *numbered(sell("a", 1, 9), buy("b", 1, 9)))
    assert (scene.finish().verdicts, scene.reasons) == ([], ["late_instructions"])


def test_unless_a_later_trade_shows_that_no_reset_came_first():
    scene = Scene().instructions(*numbered(*SPELL[:100], sell("c", 1, 9), buy("d", 1, 9)))
    scene.trades(trade("b", "a", 1, 9, cause=2), trade("d", "c", 1, 9, cause=102))
    assert scene.wait(3).verdicts == [(2, "conservation")]


def test_an_auction_that_was_joined_may_end_beyond_the_lookahead():
    steps = numbered(
        sell("a", 1, 9), buy("b", 1, 9), *SPELL[:200], phase("continuous"), cancel("x")
    )
    steps = [step | {"ts": step["seq"] * 2 * SECOND} for step in steps]
    scene = Scene(partial=True, lookahead=100).instructions(*steps)
    assert (
        scene.trades(trade("b", "old", 1, 9, ts=steps[-2]["ts"], cause=203)).finish().verdicts == []
    )
