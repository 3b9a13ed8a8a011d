"""One fault gives one finding, at the step that shows it, live as in a replay."""

from collections import Counter

import pytest
from msgspec.structs import replace

from monitor.simulator.exchange import Exchange, Scenario
from monitor.simulator.faults.catalogue import FAULTS
from support import impossible
from support.delivery import Listener, Step, play, streams
from support.detection import faulty_exchange, score, shares
from support.venues import any_flow, any_rules, any_scenario, seed_numbers, seeds

OF_TIME = ("late_trades", "late_instructions", "silent_trades")


@pytest.mark.parametrize("name", FAULTS)
def test_with_causes_each_fault_is_found_at_its_step(name):
    shown = 0
    for random in seeds(8):
        scenario, steps, faults = faulty_exchange(name, random, cause=True)
        for fault in faults:
            first = Listener(scenario.rulebook).replay(steps).divergences[0]
            assert (first.symbol, first.seq) == (fault.symbol, fault.seq)
            assert fault.violates in first.violates
            shown += 1
    assert shown


def test_the_share_that_is_caught_once_and_at_the_right_step():
    counts = sum(map(score, seed_numbers(720)), Counter())
    caught = [shares(counts, mode)["caught, of all"] for mode in ("cause", "ts", "neither")]
    assert caught[0] == 1
    assert sum(caught) / len(caught) >= 0.975
    assert shares(counts, "bare rejects")["caught, of those that show"] >= 0.96
    for mode, right_step in (("cause", 0.995), ("ts", 0.975), ("neither", 0.945)):
        found = shares(counts, mode)
        assert found["caught, of those that show"] >= 0.975
        assert found["one finding"] >= 0.975
        assert found["right step"] >= right_step


def verdicts(listener):
    """All but the anomalies about time, which a replay cannot have."""
    findings = listener.divergences + [a for a in listener.anomalies if a.reason not in OF_TIME]
    return sorted((found.id, found.symbol, found.seq, found.message) for found in findings)


@pytest.mark.parametrize("cause", [True, False])
def test_live_equals_replay_when_both_streams_arrive_inside_the_window(cause):
    for random in seeds(100):
        scenario, steps, _ = faulty_exchange(random.choice(list(FAULTS)), random, cause=cause)
        # With no cause, any step can be a trade's, so no pause may come between the two.
        bursts = steps if cause else [Step(*streams(steps))]
        live = Listener(scenario.rulebook).live(bursts, random, restart=random.random() < 0.3)
        assert verdicts(live) == verdicts(Listener(scenario.rulebook).replay(steps))


def test_every_fault_in_turn_on_one_exchange():
    for random in seeds(2):
        scenario = Scenario(seed=random.getrandbits(32), faults=tuple(FAULTS), fault_every=60)
        steps, faults = play(Exchange(scenario), 6_000)
        findings = Listener(scenario.rulebook).replay(steps).divergences
        assert [finding.seq for finding in findings] == [fault.seq for fault in faults]
        assert len(faults) > len(FAULTS) // 2


def test_every_impossible_trade_between_seen_orders_of_a_partial_book_is_caught():
    for random in seeds(200):
        flow = replace(any_flow(random), reused_ids=0, refuses_anything=False)
        scenario = any_scenario(
            random, any_rules(random, repeated_ids="allow"), flow=flow, symbols=1
        )
        steps = play(Exchange(scenario), 200)[0][random.randrange(60) :]
        instructions, outcomes = streams(steps)
        seen = {each["id"] for each in instructions if each["type"] == "order"}
        known = [t for t in outcomes if {t.get("bid_id"), t.get("ask_id")} <= seen]
        for trade in random.sample(known, min(1, len(known))):
            trade["qty"] = "1000000"
            found = Listener(scenario.rulebook, partial=True).replay(steps).divergences
            assert any("conservation" in each.violates for each in found)


def test_a_long_quiet_spell_hides_no_trade_of_a_million_lots():
    kind = impossible.million_lots
    results = [r for seed in seed_numbers(150) for r in impossible.outcome_of(seed, kind, True)]
    assert {is_caught for _, _, is_caught in results} == {True}


def test_a_trade_that_no_namesake_explains_is_caught_in_a_partial_book():
    results = [result for seed in seed_numbers(1700) for result in impossible.outcome_of(seed)]
    due = [(kind, is_caught) for kind, is_due, is_caught in results if is_due]
    kinds = [kind for kind in impossible.KINDS if impossible.is_due(kind, "cause", True)]
    assert set(due) == {(kind.__name__, True) for kind in kinds}


@pytest.mark.parametrize(
    ("seed", "kind"),
    [
        (20327, impossible.at_the_limit_before_an_amend),
        (24472, impossible.with_a_filled_order),
        (28365, impossible.with_a_filled_order),
        (29201, impossible.at_the_limit_before_an_amend),
        (33663, impossible.beyond_the_makers_limit),
        (55963, impossible.with_what_an_ioc_left),
        (68706, impossible.with_a_filled_order),
    ],
)
def test_so_is_each_that_the_longer_search_has_seen_missed(seed, kind):
    results = impossible.outcome_of(seed, kind)
    assert {is_caught for _, is_due, is_caught in results if is_due} == {True}
