"""Doubt must end, and must not spread to orders that it cannot have touched."""

from decimal import Decimal

import pytest

from support.scene import Scene, amend, buy, cancel, numbered, sell, trade

UNREADABLE = b"{"


def after_a_loss(before, later, outcomes, rules=None):
    """An outcome is lost after the first steps. The later ones are numbered from 11."""
    scene = Scene(rules).instructions(*numbered(*before, cancel("x"))).wait(3)
    scene.trades(UNREADABLE).instructions(*numbered(cancel("y"), first=9)).wait(3)
    scene.trades({"type": "reject", "id": "y", "cause": 9})
    scene.instructions(*numbered(*later, first=11)).trades(*outcomes)
    return scene


def crossing(name, price, first):
    """Two steps from that number on, and their trade."""
    steps = [sell(f"{name}-ask", 1, price), buy(f"{name}-bid", 1, price)]
    return steps, trade(f"{name}-bid", f"{name}-ask", 1, price, cause=first + 1)


@pytest.mark.parametrize(("price", "is_caught"), [(105, True), (104, False)])
@pytest.mark.parametrize("is_restored", [False, True])
def test_an_uncertain_stop_waits_only_until_a_trade_reaches_it(price, is_caught, is_restored):
    (first, one), (second, other) = crossing("p", price, 11), crossing("q", 104, 13)
    scene = after_a_loss([buy("stop", 1, stop_price=105)], first + second, [one, other]).wait(3)
    scene = scene.restart() if is_restored else scene
    scene.instructions(*numbered(sell("a", 2, 106), buy("b", 1, 106), first=15))
    scene.trades(trade("b", "a", 1, 106, cause=16), trade("stop", "a", 1, 106, cause=16))
    assert scene.finish().verdicts == ([(16, "conservation")] if is_caught else [])


def test_what_a_stop_with_a_limit_leaves_may_rest():
    steps, made = crossing("p", 105, 11)
    outcomes = [made, trade("stop", "a", 1, 103, cause=13)]
    scene = after_a_loss(
        [buy("stop", 1, 103, stop_price=105)], [*steps, sell("a", 1, 103)], outcomes
    )
    assert (scene.finish().verdicts, scene.counts) == ([], (1, 1))


def test_the_trades_of_a_stop_may_come_after_the_window():
    steps, made = crossing("p", 105, 12)
    scene = after_a_loss([buy("stop", 1, stop_price=105)], [sell("a", 1, 106), *steps], [made])
    scene.wait(3).trades(trade("stop", "a", 1, 106, cause=13))
    assert (scene.finish().verdicts, scene.counts) == ([], (1, 1))


@pytest.mark.parametrize(("price", "conditional"), [(101, 1), (100, 2)])
@pytest.mark.parametrize("is_restored", [False, True])
def test_an_order_with_no_one_price_is_no_better_than_the_trades_since(
    price, conditional, is_restored
):
    rules = {"post_only": "reprice", "tick": Decimal(1)}
    before = [sell("gone", 1, 110), buy("u", 1, 120, post_only=True)]
    later = [cancel("gone"), buy("a", 1, 100), sell("b", 1, 100)]
    scene = after_a_loss(before, later, [trade("a", "b", 1, 100, cause=13)], rules).wait(3)
    scene = scene.restart() if is_restored else scene
    scene.instructions(*numbered(buy("c", 1, price), sell("d", 1, price), first=14))
    scene.trades(trade("c", "d", 1, price, cause=15)).finish()
    assert (scene.verdicts, scene.audit.summary().conditional_trades) == ([], conditional)


def with_an_uncertain_ask(account, *later):
    """A wrong trade leaves `u` uncertain at 100."""
    steps = [sell("u", 5, 100, account=account), buy("w", 1, 100), cancel("w"), *later]
    return Scene().instructions(*numbered(*steps)).trades(trade("w", "u", 2, 100, cause=2))


@pytest.mark.parametrize(
    ("account", "stp", "may_be_gone"),
    [
        ("north", "cancel_taker", True),
        ("north", "decrement", True),
        ("north", "cancel_maker", False),
        ("south", "cancel_taker", False),
    ],
)
def test_only_an_uncertain_order_of_its_own_account_can_stop_a_taker(account, stp, may_be_gone):
    taker = buy("t", 1, 100, account="north", stp=stp)
    scene = with_an_uncertain_ask(account, taker, cancel("u"), sell("a", 1, 100)).finish()
    assert [seq for seq, *_ in scene.verdicts] == ([2] if may_be_gone else [2, 6])


@pytest.mark.parametrize("later", [[], [amend("p", qty=1)]])
@pytest.mark.parametrize("has_rested", [False, True])
def test_a_post_only_order_near_an_uncertain_one_is_presumed(has_rested, later):
    steps = [buy("p", 1, 100, post_only=True), *later, cancel("u"), sell("a", 1, 100)]
    scene = with_an_uncertain_ask("", *steps)
    scene.trades(*[trade("p", "a", 1, 100, cause=3 + len(steps))] * has_rested).finish()
    assert ([seq for seq, *_ in scene.verdicts], scene.counts) == ([2], (has_rested, 0))


def test_an_order_that_was_taken_for_refused_may_have_its_trade_listed_after_a_worse_one():
    scene = Scene().instructions(buy("a", 1, 100), cancel("a"), buy("b", 1, 99), sell("c", 2))
    scene.trades({"type": "reject", "id": "a"}, trade("b", "c", 1, 99), trade("a", "c", 1, 100))
    assert scene.finish().verdicts == []


def test_an_uncertain_order_of_its_own_may_shrink_a_taker_that_then_trades_behind_it():
    later = [
        sell("a", 1, 101),
        buy("t", 4, 101, account="north", stp="decrement"),
        sell("b", 1, 101),
    ]
    scene = with_an_uncertain_ask("north", *later).trades(trade("t", "a", 1, 101, cause=5))
    assert [seq for seq, *_ in scene.finish().verdicts] == [2]
