from decimal import Decimal

import pytest

import monitor
from support.inputs import blocks, day

SELL = {"type": "order", "symbol": "X", "id": 1, "side": "sell", "qty": 5, "price": Decimal("1.5")}
BUY = SELL | {"id": 2, "side": "buy"}
TRADE = {"symbol": "X", "bid_id": 2, "ask_id": 1, "qty": 5}


def documented_test(engine):
    scope = {"my_engine": engine}
    exec(blocks("api.md", "python")[0], scope)
    scope["test_the_older_order_trades_first"]()


def test_the_documented_test_passes_a_right_engine_and_fails_a_wrong_one():
    documented_test(monitor.match)
    with pytest.raises(AssertionError, match=r"^instructions:3: .*\(price_time_priority\)$"):
        documented_test(lambda _: [{"symbol": "ACME", "bid_id": 3, "ask_id": 2, "qty": 4}])


def test_rules_and_a_book_apply():
    instructions, trades = day(rules={"amend_qty": "total"}, amends=True)
    assert monitor.check(instructions, trades).divergences
    verdict = monitor.check(iter(instructions), iter(trades), rules={"amend_qty": "total"})
    verdict.assert_correct()
    assert verdict.summary.verified_trades == len(trades)
    assert monitor.check([BUY], [TRADE], book=[SELL]).summary.verified_trades == 1


@pytest.mark.parametrize(
    ("instructions", "trades", "cause"),
    [
        ([SELL | {"price": 1.5}], [], "instructions:1: `price` is a binary float"),
        ([SELL, BUY], [TRADE, (2, 1, 5)], "trades:2: a message must be a dict"),
        ([SELL, SELL, BUY], [TRADE], "could not be verified"),
        ([], [], "no instructions"),
    ],
)
def test_what_was_not_judged_never_passes(instructions, trades, cause):
    with pytest.raises(AssertionError, match=cause):
        monitor.check(instructions, trades).assert_correct()


def test_mistakes_in_using_it_are_loud():
    with pytest.raises(TypeError, match="assert_correct"):
        assert monitor.check([SELL, BUY], [])
    with pytest.raises(monitor.MonitorError, match="did you mean 'total'"):
        monitor.check([], [], rules={"amend_qty": "totl"})
    with pytest.raises(monitor.MonitorError, match="crossed"):
        monitor.match([], book=[SELL, BUY])
    with pytest.raises(monitor.MonitorError, match="instructions:2: `side`"):
        monitor.match([SELL, BUY | {"side": "long"}])
    assert not hasattr(monitor, "Audit")


def test_each_fault_is_found_after_a_long_run_with_no_trade():
    sell = {"type": "order", "symbol": "X", "side": "sell", "qty": 1, "price": 100}
    asks = [sell | {"id": n} for n in range(1500)]
    bids = [sell | {"id": f"b{n}", "side": "buy", "price": 101} for n in range(5)]
    trades = [
        {"symbol": "X", "bid_id": f"b{n}", "ask_id": n, "qty": 1, "price": 101} for n in range(5)
    ]
    found = monitor.check(asks + bids, trades).divergences
    assert [each.seq for each in found] == [1501, 1502, 1503, 1504, 1505]
