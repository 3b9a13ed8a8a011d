"""In a partial book with no `cause`, two orders can have traded only while both were there."""

from decimal import Decimal

import pytest

from support.scene import Scene, amend, buy, cancel, numbered, phase, reject, sell, trade

UNREADABLE = b"{"
# A trade with an unseen order may let in a stop that removes any account's orders, so `a` need
# not be there, and `b` may lawfully rest.
OPENING = [sell("a", 2, 100, account="north"), buy("x", 1, 90)]
OPENED = [trade("x", "unseen", 1, 90)]


def audited(steps, outcomes, rules=None):
    scene = Scene(rules, partial=True).instructions(*numbered(*OPENING, *steps))
    return scene.trades(*OPENED, *outcomes).finish()


def test_a_namesake_of_the_earlier_order_cannot_have_met_the_later_one():
    scene = audited([buy("b", 9, 100)], [trade("b", "a", 9, 100)])
    assert scene.verdicts == [(3, "conservation")]


def test_a_namesake_of_the_later_order_can_have_met_the_earlier_one():
    scene = audited([buy("b", 1, 100)], [trade("b", "a", 2, 100)])
    assert (scene.verdicts, scene.counts) == ([], (0, 2))


def test_an_unseen_order_keeps_its_id_if_the_venue_may_have_refused_the_new_one_unsaid():
    scene = audited([buy("b", 9, 100)], [trade("b", "a", 9, 100)], {"silent_rejects": True})
    assert scene.verdicts == []


@pytest.mark.parametrize("refusal", [reject("a"), UNREADABLE])
def test_an_unseen_order_keeps_its_id_if_a_reject_is_read_or_lost(refusal):
    scene = Scene(partial=True).instructions(*numbered(*OPENING, buy("b", 9, 100)))
    assert scene.trades(refusal, *OPENED, trade("b", "a", 9, 100)).finish().verdicts == []


@pytest.mark.parametrize(
    ("refusals", "is_caught"),
    [([], True), ([reject("a", of="cancel")], False), ([reject("a", cause=3)], False)],
)
def test_an_order_has_left_by_its_cancel_unless_that_is_refused(refusals, is_caught):
    steps = [cancel("a", ts=30), buy("b", 2, 100, ts=40), cancel("b", ts=50)]
    scene = audited(steps, [*refusals, trade("b", "a", 2, 100, ts=41)])
    assert bool(scene.verdicts) == is_caught


@pytest.mark.parametrize(("price", "is_caught"), [(99, False), (98, True)])
def test_an_amend_widens_a_limit_only_to_the_price_that_it_asks_for(price, is_caught):
    steps = [buy("b", 2, 100, ts=30), amend("a", price=99, ts=40), cancel("a", ts=50)]
    scene = audited(steps, [trade("b", "a", 2, price, ts=31)], {"trade_price": "within_limits"})
    assert bool(scene.verdicts) == is_caught


def test_a_reject_of_another_order_does_not_leave_an_id_to_the_unseen():
    steps = [buy("c", 1, 80), buy("b", 9, 100)]
    scene = audited(steps, [reject("c"), trade("b", "a", 9, 100)])
    assert scene.verdicts == [(4, "conservation")]


@pytest.mark.parametrize(("qty", "is_caught"), [(3, False), (4, True)])
def test_one_trade_cannot_take_what_an_order_had_before_an_amend_and_after_it(qty, is_caught):
    steps = [buy("b", 9, 100, ts=30), amend("a", qty=3, ts=40), cancel("a", ts=50)]
    scene = audited(steps, [trade("b", "a", qty, 100, ts=31)])
    assert bool(scene.verdicts) == is_caught


@pytest.mark.parametrize("refusal", [reject("c"), reject("c", cause=4)])
def test_a_reject_of_another_order_does_not_keep_a_cancelled_one_there(refusal):
    steps = [cancel("a", ts=30), buy("c", 1, 80, ts=35), buy("b", 2, 100, ts=40)]
    assert audited(steps, [refusal, trade("b", "a", 2, 100, ts=41)]).verdicts != []


def test_a_new_id_does_not_widen_the_limit_of_the_old_one():
    steps = [buy("b", 2, 100, ts=30), amend("a", qty=1, new_id="c", ts=40), cancel("b", ts=50)]
    scene = audited(steps, [trade("b", "a", 2, 98, ts=31)], {"trade_price": "within_limits"})
    assert [verdict[:2] for verdict in scene.verdicts] == [(3, "conservation")]


def test_with_unique_ids_no_namesake_explains_a_trade():
    scene = audited([buy("b", 1, 100)], [trade("b", "a", 2, 100)], {"unique_ids": True})
    assert scene.verdicts == [(3, "conservation")]


def test_unique_ids_are_not_believed_once_an_id_is_placed_twice():
    steps = [buy("c", 1, 80), cancel("c"), buy("c", 1, 80), buy("b", 1, 100)]
    assert audited(steps, [trade("b", "a", 2, 100)], {"unique_ids": True}).verdicts == []


def test_a_new_id_that_has_been_used_shows_that_ids_are_not_unique():
    steps = [buy("a", 1, 9), cancel("a"), buy("b", 1, 9), amend("b", qty=1, new_id="a")]
    scene = Scene({"unique_ids": True}, partial=True).instructions(*steps, buy("c", 1, 9))
    assert scene.trades(trade("c", "x", 5, 100)).finish().verdicts == []


def test_a_cancel_that_finds_nothing_does_not_rule_out_a_trade_in_a_gap_before_it():
    later = numbered({"type": "mass_cancel"}, cancel("a"), first=4)
    scene = Scene({"unique_ids": True, "repeated_ids": "drop"})
    scene.instructions(*numbered(buy("a", 1, 9), sell("b", 1, 10)), b"{", *later).wait(3)
    assert scene.trades(trade("a", "b", 1, 10)).finish().verdicts == []


FRESH = {"unique_ids": True}
# It may have met an unseen order of its own, so it is in doubt and may have trades to come.
LATER = [buy("b", 2, 100, account="east", stp="cancel_taker", tif="ioc")]


@pytest.mark.parametrize(
    ("withdrawal", "is_caught"),
    [
        ({"type": "mass_cancel", "account": "north"}, True),
        ({"type": "mass_cancel", "side": "sell"}, True),
        ({"type": "expire", "id": "a"}, True),
        ({"type": "mass_cancel", "account": "south"}, False),
        ({"type": "mass_cancel", "side": "buy"}, False),
        ({"type": "expire"}, False),
    ],
)
def test_an_order_has_left_by_any_withdrawal_that_selects_it(withdrawal, is_caught):
    scene = audited([withdrawal, *LATER, cancel("a")], [trade("b", "a", 2, 100)], FRESH)
    assert bool(scene.verdicts) == is_caught


@pytest.mark.parametrize("refusal", [reject("", of="mass_cancel"), reject("", cause=3), UNREADABLE])
def test_unless_that_may_have_been_refused(refusal):
    steps = [{"type": "mass_cancel", "account": "north"}, *LATER, cancel("a")]
    assert audited(steps, [refusal, trade("b", "a", 2, 100)], FRESH).verdicts == []


@pytest.mark.parametrize("earlier", [[], [trade("unseen", "a", 1, 100)]])
def test_an_amend_does_not_bring_back_an_order_that_has_left(earlier):
    steps = [cancel("a"), amend("a", qty=2), *LATER]
    assert audited(steps, [*earlier, trade("b", "a", 1, 100)], FRESH).verdicts != []


@pytest.mark.parametrize("terms", [{"price": None}, {"price": 100, "post_only": True}])
def test_an_ioc_order_does_not_stay_though_the_book_would_choose_its_price(terms):
    rules = {"market_orders": "to_limit", "post_only": "reprice", "tick": Decimal(1)}
    scene = audited([sell("i", 1, tif="ioc") | terms, *LATER], [], FRESH | rules)
    assert scene.verdicts == []
    outcomes = [trade("b", "i", 1, 100, cause=4)]
    scene = audited([sell("i", 1, tif="ioc") | terms, *LATER], outcomes, FRESH | rules)
    assert [verdict[:2] for verdict in scene.verdicts] == [(4, "conservation")]


def test_a_reset_does_not_make_a_cancelled_order_an_unseen_one():
    steps = [buy("a", 2, 80), cancel("a"), sell("c", 1, 95), buy("d", 1, 95)]
    steps = numbered(
        *steps, sell("b", 2, 80, account="east", stp="cancel_taker"), {"type": "reset"}
    )
    scene = Scene(FRESH, partial=True).instructions(*steps[:4])
    scene.trades(trade("d", "c", 1, 95, cause=4)).wait(3).instructions(*steps[4:])
    assert scene.trades(trade("a", "b", 2, 80)).finish().verdicts == [(5, "conservation")]


@pytest.mark.parametrize("earlier", [[], [trade("unseen", "a", 1, 100)]])
@pytest.mark.parametrize(
    ("amends", "refusals", "is_caught"),
    [
        ([amend("a", price=101)], [], True),
        ([amend("a", price=101), amend("a", qty=2)], [], True),
        ([amend("a", price=101), amend("a", price=100)], [], False),
        ([amend("a", price=101)], [reject("a", of="amend")], False),
    ],
)
def test_an_order_is_bound_by_an_amend_from_before_the_other_came(
    earlier, amends, refusals, is_caught
):
    taker = LATER[0] | {"price": 101}
    scene = audited([*amends, taker], [*earlier, *refusals, trade("b", "a", 1, 100)], FRESH)
    assert bool(scene.verdicts) == is_caught


def test_a_venue_may_keep_ids_unique_by_refusing_that_of_an_unseen_order():
    scene = Scene(FRESH, partial=True).instructions(*numbered(sell("a", 1, 9), buy("b", 1, 9)))
    scene.trades(reject("a", cause=1), trade("b", "a", 1, 9, cause=2)).finish()
    assert (scene.verdicts, scene.counts) == ([], (0, 1))


@pytest.mark.parametrize(("own", "verdicts"), [(1, []), (0, [(3, "positive_spread")])])
def test_a_trade_ahead_of_a_steps_own_is_a_namesakes_however_late_its_stamp(own, verdicts):
    steps = [buy("a", 1, 100), buy("b", 1, 99), sell("c", 2, 99), sell("again", 1, 100)]
    steps = [each | {"ts": each["seq"]} for each in numbered(*steps)]
    scene = Scene(partial=True).instructions(*steps)
    owed = [trade("b", "c", 1, 99, ts=10)] * own
    assert scene.trades(trade("a", "again", 1, 100, ts=9), *owed).finish().verdicts == verdicts


@pytest.mark.parametrize(("stamp", "is_caught"), [(21, True), (31, False)])
def test_a_stamp_rules_out_a_namesake_only_if_it_falls_at_a_step_of_the_trade(stamp, is_caught):
    steps = [buy("a", 1, 100), buy("again", 1, 99), cancel("x"), cancel("y")]
    steps = [each | {"ts": 10 * each["seq"]} for each in numbered(*steps)]
    scene = Scene(partial=True).instructions(*steps).trades(trade("a", "again", 1, 100, ts=stamp))
    assert bool(scene.finish().verdicts) == is_caught


def test_a_second_cancel_does_not_make_a_cancelled_order_an_unseen_one():
    steps = [buy("a", 2, 80), cancel("a"), sell("c", 1, 95), buy("d", 1, 95)]
    steps += [sell("b", 2, 80, account="east", stp="cancel_taker"), cancel("a")]
    scene = Scene(FRESH, partial=True).instructions(*numbered(*steps)[:4])
    scene.trades(trade("d", "c", 1, 95, cause=4)).wait(3).instructions(*numbered(*steps)[4:])
    scene.trades(trade("a", "b", 2, 80))
    assert scene.finish().verdicts == [(5, "conservation")]


@pytest.mark.parametrize("terms", [{"price": 100}, {"price": 100, "tif": "ioc"}, {}])
@pytest.mark.parametrize(("rules", "is_caught"), [(FRESH, True), (None, False)])
def test_an_amend_does_not_bring_back_an_order_that_was_filled(terms, rules, is_caught):
    steps = [buy("t", 2, **terms, account="east", stp="cancel_taker"), amend("a", qty=5), *LATER]
    scene = audited(steps, [trade("t", "a", 2, 100), trade("b", "a", 1, 100)], rules)
    assert bool(scene.verdicts) == is_caught


def test_unless_an_uncross_may_have_filled_it_afterwards():
    steps = [buy("t", 2, 100), amend("a", qty=5), *LATER, phase("continuous")]
    scene = audited(steps, [trade("t", "a", 2, 100), trade("b", "a", 1, 100)], FRESH)
    assert scene.verdicts == []


@pytest.mark.parametrize(("tif", "is_caught"), [("ioc", True), ("gtc", False)])
def test_an_amend_from_after_the_other_order_left_does_not_widen_a_limit(tif, is_caught):
    taker = buy("b", 1, 101, tif=tif, account="east", stp="cancel_taker")
    steps = [phase("continuous"), amend("a", price=101), taker, amend("a", price=99)]
    steps += [cancel("b"), sell("c", 1, 95), buy("d", 1, 95)]
    scene = audited(steps, [trade("b", "a", 1, 100), trade("d", "c", 1, 95)], FRESH)
    assert bool(scene.verdicts) == is_caught


@pytest.mark.parametrize(
    ("refusals", "is_caught"),
    [([], True), ([reject("p", of="amend")], False), ([UNREADABLE], False)],
)
def test_a_repriced_order_is_bound_by_the_price_that_it_last_asked_for(refusals, is_caught):
    rules = FRESH | {"post_only": "reprice", "tick": Decimal(1)}
    steps = [sell("p", 1, 95, post_only=True), amend("p", price=99), phase("continuous")]
    scene = audited([*steps, buy("b", 1, 99)], [*refusals, trade("b", "p", 1, 95)], rules)
    assert bool(scene.verdicts) == is_caught


@pytest.mark.parametrize(("last_qty", "is_caught"), [(1, False), (1_000_000, True)])
def test_a_large_step_may_own_some_of_the_trades_that_a_namesake_could_have_made(
    last_qty, is_caught
):
    asks = [sell(f"a{i}", 1, 100) for i in range(100)]
    scene = Scene(partial=True).instructions(*asks, buy("b", 100, 100))
    namesakes = [trade("b", f"unseen {i}", 1, 101) for i in range(3)]
    own = [trade("b", f"a{i}", 1, 100) for i in range(99)]
    scene.trades(*namesakes, *own, trade("b", "a99", last_qty, 100)).finish()
    assert bool(scene.verdicts) == is_caught
