"""A correct exchange gets no divergence, however its streams arrive."""

import pytest
from msgspec.structs import replace

from monitor.simulator.exchange import Exchange
from monitor.simulator.publisher import KINDS
from support.delivery import Listener, play, streams
from support.dialects import shuffled_trades, split_trades
from support.venues import EACH_RULE_CHOICE, any_flow, any_scenario, seeds

STEPS = 150
# While its reject is late, an order's id seems to be taken.
WHEN_LATE = ("late_trades", "late_instructions", "silent_trades", "duplicate_id")


def assert_clean(listener, steps, anomalies=()):
    assert listener.divergences == []
    if listener.rulebook.default.repeated_ids == "drop":  # there the flow does send orders twice
        anomalies = (*anomalies, "duplicate_id")
    assert [found for found in listener.anomalies if found.reason not in anomalies] == []
    instructions, outputs = streams(steps)
    summary = listener.audit.summary()
    assert summary.trades == sum("bid_id" in message for message in outputs)
    assert summary.instructions >= sum("symbol" in message for message in instructions)
    assert summary.verified_trades + summary.unverified_trades == summary.trades


def correct_exchange(random, rules=None, **fixed):
    scenario = any_scenario(random, rules, **fixed)
    return play(Exchange(scenario), STEPS)[0], Listener(scenario.rulebook)


@pytest.mark.parametrize("rules", EACH_RULE_CHOICE.values(), ids=EACH_RULE_CHOICE)
def test_with_causes_every_trade_is_verified(rules):
    for random in seeds(6):
        steps, listener = correct_exchange(random, rules, cause=True)
        assert_clean(listener.replay(steps), steps)
        # The shadow cannot foresee stops where the price is free, nor funds with no lot size.
        if rules.trade_price == "resting" and rules.lot:
            assert listener.audit.summary().unverified_trades == 0


def test_replay():
    for random in seeds(100):
        steps, listener = correct_exchange(random)
        assert_clean(listener.replay(steps), steps)


def test_any_interleaving_inside_the_window():
    for random in seeds(100):
        steps, listener = correct_exchange(random)
        assert_clean(listener.live(steps, random), steps)


def test_either_stream_late_by_any_time():
    for random in seeds(100):
        steps, listener = correct_exchange(random)
        listener.live(steps, random, late=True)
        assert_clean(listener, steps, WHEN_LATE)


def test_redelivery():
    for random in seeds(100):
        steps, listener = correct_exchange(random)
        assert_clean(listener.live(steps, random, redeliver=True), steps)


def test_restarts_with_lateness_and_redelivery():
    for random in seeds(80):
        steps, listener = correct_exchange(random)
        listener.live(steps, random, late=True, redeliver=True, restart=True)
        assert_clean(listener, steps, WHEN_LATE)


def test_splitting_and_reordering_the_trades_of_a_step():
    for random in seeds(100):
        steps, listener = correct_exchange(random)
        split_trades(steps, random)
        shuffled_trades(steps, random)
        assert_clean(listener.replay(steps), steps)


def rejects_out_of_turn(steps, random):
    """A separate risk check refuses orders, and publishes a little before or after the engine."""
    refused = [
        at
        for at, step in enumerate(steps)
        if step.instructions[0]["type"] == "order"
        and [each.get("type") for each in step.trades[:1]] == ["reject"]
    ]
    moved = [(at, steps[at].trades.pop(0)) for at in refused]
    for at, reject in moved:
        steps[max(0, min(len(steps) - 1, at + random.randint(-3, 3)))].trades.append(reject)


def test_rejects_with_a_cause_that_come_out_of_turn():
    """Within one sequence, where a cause means one instruction."""
    for random in seeds(200):
        flow, publishes = any_flow(random), tuple(k for k in KINDS if random.random() < 0.3)
        flow = replace(flow, moves={move: n for move, n in flow.moves.items() if move != "reset"})
        steps, listener = correct_exchange(random, cause=True, publishes=publishes, flow=flow)
        rejects_out_of_turn(steps, random)
        assert listener.replay(steps).divergences == []
