import pytest

from support.scene import Scene, buy, numbered, phase, sell, trade

CALL = [
    phase("auction"),
    *(buy("b1", 5, 103), buy("b2", 5, 102), buy("b3", 5, 102)),
    *(sell("a1", 4, 99), sell("a2", 4, 100), sell("a3", 9, 104)),
    phase("continuous"),
]


def uncross(*trades):
    return Scene().instructions(*CALL).trades(*[trade(*each) for each in trades]).finish()


@pytest.mark.parametrize("price", [100, "101.5", 102])
def test_any_pairing_at_any_price_inside_the_limits_is_right(price):
    scene = uncross(("b2", "a1", 3, price), ("b1", "a2", 4, price), ("b1", "a1", 1, price))
    assert (scene.findings, scene.counts) == ([], (3, 0))


@pytest.mark.parametrize(
    ("last", "violates"),
    [
        (("b2", "a2", 2, 101), ["positive_spread"]),
        (("b2", "a2", 4, 101), ["conservation"]),
        (("b3", "a2", 3, 101), ["price_time_priority"]),
        (("b2", "a2", 3, 102), ["trade_price"]),
        (("b2", "a2", 3, 103), ["conservation", "trade_price"]),
    ],
)
def test_each_way_to_get_it_wrong(last, violates):
    assert uncross(("b1", "a1", 4, 101), ("b1", "a2", 1, 101), last).verdicts == [(8, *violates)]


@pytest.mark.parametrize("name", ["halted", "auction"])
def test_trading_while_paused_breaks_the_terms(name):
    steps = [sell("a", 1, 100), phase(name), buy("x", 1, 100)]
    scene = Scene().instructions(*steps).trades(trade("x", "a", 1)).finish()
    assert scene.verdicts == [(3, "order_terms")]


def test_a_market_order_in_an_auction_goes_first_and_does_not_outlast_it():
    steps = [
        phase("auction"),
        sell("a", 1, 100),
        buy("b", 1, 101),
        buy("x", 2),
        phase("continuous"),
    ]
    steps.append(sell("c", 1, 101))
    scene = Scene().instructions(*steps).trades(trade("x", "a", 1, 101), trade("b", "c", 1, 101))
    assert (scene.finish().findings, scene.counts) == ([], (2, 0))
    scene = Scene().instructions(*steps[:-1]).trades(trade("b", "a", 1, 101))
    assert scene.finish().verdicts == [(5, "price_time_priority")]


def test_an_ioc_order_in_an_auction_is_not_guessed_at():
    steps = [phase("auction"), sell("a", 1, 100), buy("x", 1, 100, tif="ioc"), phase("continuous")]
    scene = Scene().instructions(*steps).trades(trade("x", "a", 1, 100)).finish()
    assert (scene.reasons, scene.divergences, scene.counts) == (["unsupported"], [], (0, 1))


def test_joining_in_the_middle_of_an_auction_raises_no_alarm():
    scene = Scene(partial=True).instructions(*CALL[1:-1]).wait(600).instructions(CALL[-1])
    scene.trades(trade("b1", "a1", 4, 101), trade("b1", "a2", 1, 101), trade("b2", "a2", 3, 101))
    assert (scene.finish().divergences, scene.counts) == ([], (0, 3))


def test_an_ioc_order_in_an_auction_is_noted_though_an_unreadable_instruction_had_its_id():
    unreadable = {"type": "order", "id": "x", "side": "buy", "qty": "many"}
    scene = Scene({"repeated_ids": "drop"}).instructions(phase("auction"), unreadable)
    scene.instructions(buy("x", 1, 100, tif="ioc")).finish()
    assert scene.reasons == ["malformed", "unsupported"]


def test_a_stops_trade_may_be_listed_before_an_uncross_that_has_only_uncertain_orders():
    steps = [phase("auction"), sell("a", 2, 9), sell("b", 1, 10), buy("s", 1, 10, stop_price=9)]
    later = phase("continuous"), sell("c", 1, 5), buy("d", 1, 5)
    scene = Scene(partial=True).instructions(*numbered(*steps, *later))
    trades = trade("s", "b", 1, 10, cause=5), trade("unseen", "a", 2, 9, cause=5)
    assert scene.trades(*trades, trade("d", "c", 1, 5, cause=7)).finish().verdicts == []


@pytest.mark.parametrize(("removed", "is_caught"), [(3, False), (4, True)])
def test_a_market_to_limit_order_is_dropped_by_an_auction_that_has_no_price(removed, is_caught):
    steps = numbered(phase("auction"), buy("m", 3), phase("continuous"))
    status = {"type": "status", "id": "m", "leaves": 0, "removed": removed, "cause": 3}
    scene = Scene({"market_orders": "to_limit"}).instructions(*steps).trades(status).finish()
    assert bool(scene.verdicts) == is_caught
