"""With no `cause` and orders in doubt, a trade still needs a taker whose terms allow it."""

import pytest

from support.scene import Scene, amend, buy, cancel, numbered, phase, reject, sell, trade

OWN = {"account": "north", "stp": "cancel_taker"}
FORBIDDEN = {
    "post-only": buy("b", 1, 100, post_only=True),
    "self-trade": buy("b", 1, 100, **OWN),
    "part of a FOK": buy("b", 2, 100, tif="fok"),
}
TRADE = trade("b", "a", 1, 100)


def joined(*steps):
    """The unseen orders that may be anywhere let `b` lawfully make no trade with `a`."""
    opening = [sell("a", 2, 100, account="north"), buy("x", 1, 90)]
    scene = Scene({"unique_ids": True}, partial=True).instructions(*numbered(*opening, *steps))
    return scene.trades(trade("x", "unseen", 1, 90))


@pytest.mark.parametrize("later", [[], [buy("c", 1, 80), cancel("c")]])
@pytest.mark.parametrize("name", FORBIDDEN)
def test_a_trade_that_its_takers_terms_forbid_is_caught(name, later):
    scene = joined(FORBIDDEN[name], *later).trades(TRADE).finish()
    assert scene.verdicts == [(3, "order_terms")]


@pytest.mark.parametrize("name", ["post-only", "self-trade"])
def test_a_later_uncross_may_have_made_it(name):
    assert joined(FORBIDDEN[name], phase("continuous")).trades(TRADE).finish().verdicts == []


def test_the_other_order_may_have_taken_it_when_it_was_amended():
    steps = [FORBIDDEN["post-only"], amend("a", price=99)]
    assert joined(*steps).trades(TRADE).finish().verdicts == []


def test_a_reduce_takes_nothing():
    steps = [FORBIDDEN["post-only"], {"type": "reduce", "id": "a", "qty": 1}]
    assert [verdict[0] for verdict in joined(*steps).trades(TRADE).finish().verdicts] == [3]


@pytest.mark.parametrize("rest", [[reject("c"), TRADE], [b"{"]])
def test_the_rest_of_a_foks_trades_may_follow_a_reject_or_be_lost(rest):
    scene = joined(FORBIDDEN["part of a FOK"], buy("c", 1, 80)).trades(TRADE, *rest)
    assert scene.finish().verdicts == []


def test_the_rest_of_a_foks_trades_may_be_late():
    scene = joined(FORBIDDEN["part of a FOK"]).trades(TRADE).wait(600).trades(TRADE)
    assert scene.finish().verdicts == []


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("has_gone_wrong", "verdicts"), [(False, [(5, "conservation")]), (True, [])]
)
def test_uncertain_orders_trade_with_no_taker_only_after_a_fault(
    has_gone_wrong, verdicts, restarts
):
    """An order that is placed twice while it lives is uncertain."""
    scene = Scene().instructions(*numbered(*[sell("a", 1, 100)] * 2, *[buy("b", 1, 100)] * 2))
    scene.trades(*[trade("y", "z", 1, 50, cause=4, trade_id=1)] * has_gone_wrong)
    scene = scene.wait(5).restart() if restarts else scene
    scene.instructions(buy("c", 1, 80, seq=5)).trades(TRADE | {"cause": 5}).finish()
    assert scene.verdicts[has_gone_wrong:] == verdicts


def test_a_stops_trade_may_be_listed_among_the_late_trades_of_a_fok():
    asks = [sell(key, 1, 9, tif="not modelled") for key in "abc"]
    steps = [*asks, buy("s", 1, 9, stop_price=9), buy("f", 2, 9, tif="fok")]
    scene = Scene().instructions(*steps).wait(3)
    scene.trades(trade("f", "a", 1, 9), trade("s", "c", 1, 9), trade("f", "b", 1, 9))
    assert scene.finish().verdicts == []
