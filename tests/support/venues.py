"""Seeded simulated venues for the properties: every rule choice, and flows where things collide."""

import os
from decimal import Decimal
from random import Random
from typing import get_args, get_type_hints

from msgspec.structs import replace

from monitor.auction.rules import Rulebook, Rules
from monitor.simulator.exchange import Scenario
from monitor.simulator.flow import FLOWS

SIZES = {"tick": Decimal("0.05"), "lot": Decimal("0.25")}
NOT_OF_MATCHING = ("contiguous_seq", "silent_rejects", "unique_ids", "feed_priority")
UPHEAVALS = ("reset", "auction", "halt", "mass_cancel", "reject", "end_of_day")
CHOICES = {
    key: get_args(hint)
    for key, hint in get_type_hints(Rules).items()
    if key not in (*SIZES, *NOT_OF_MATCHING)
}
# The defaults, and each departure from them alone.
EACH_RULE_CHOICE = {"defaults": Rules(), "tick-and-lot": Rules(**SIZES)} | {
    f"{key}={choice}": Rules(**{key: choice}, **SIZES)
    for key, choices in CHOICES.items()
    for choice in choices[1:]
}


def seed_numbers(count):
    """MONITOR_TEST_SEEDS=FIRST:END tries those seeds instead."""
    chosen = os.environ.get("MONITOR_TEST_SEEDS")
    return range(*map(int, chosen.split(":"))) if chosen else range(count)


def seeds(count):
    """Generators to draw cases from."""
    for seed in seed_numbers(count):
        print(f"seed {seed}")  # pytest shows it after a failure
        yield Random(seed)


def any_rules(random, **fixed):
    chosen = {
        key: random.choice(choices) for key, choices in CHOICES.items() if random.random() < 0.35
    }
    sizes = SIZES if random.random() < 0.6 else {"tick": SIZES["tick"]}
    return Rules(**(chosen | sizes | fixed))


def any_flow(random):
    """Few prices, small sizes and ids that come back, so that steps look alike."""
    flow = FLOWS[random.choice(("plain", "mixed", "mixed", "everything", "everything"))]
    return replace(
        flow,
        mid=random.choice((10_000, 10_000, 10_000, 0)),
        levels=random.choice((1, 2, 5)),
        max_qty=random.choice((2, 5, 12)),
        depth=random.choice((6, 15, 40)),
        reused_ids=random.choice((0, 0, 0.3, 0.3, 0.03)),
        reused_from=random.choice((6, 6, 60)),
        refuses_anything=random.random() < 0.3,
    )


def denser(flow, random):
    """Every move there is, and a few of the rare ones four times as often."""
    everything = FLOWS["everything"]
    rare = [move for move, weight in everything.moves.items() if weight < 30]
    chosen = random.sample(rare, 3) + random.sample(UPHEAVALS, 2)
    return replace(
        flow,
        moves=everything.moves | {move: 4 * everything.moves[move] for move in chosen},
        extra_terms=everything.extra_terms,
        auctions_take_market_orders=True,
    )


def any_scenario(random, rules=None, **fixed):
    chosen = {
        "seed": random.getrandbits(32),
        "symbols": random.choice((1, 1, 2)),
        "flow": any_flow(random),
        "rulebook": Rulebook(rules or any_rules(random)),
        "cause": random.random() < 0.5,
        "ts": random.random() < 0.5,
        # Inside and outside the tolerance of the clocks.
        "interval_ns": random.choice((10**6, 2 * 10**9)),
        "cross_symbol": True,
    }
    return Scenario(**(chosen | fixed))
