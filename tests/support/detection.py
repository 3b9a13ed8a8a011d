"""How well single faults on a whole log are caught, by what the trades carry.

    PYTHONPATH=tests python -m support.detection 3600

A fault that leaves streams which a correct exchange could have published is counted apart: to
report it would be to accuse that exchange. The reference engine decides which those are.
"""

import multiprocessing
import sys
from collections import Counter
from fractions import Fraction
from itertools import takewhile
from random import Random

from msgspec.structs import replace

from monitor.simulator.exchange import Exchange
from monitor.simulator.faults.catalogue import FAULTS
from monitor.simulator.faults.misstatements import MISSTATEMENTS
from monitor.simulator.publisher import KINDS
from support.delivery import Listener, Step, play, streams
from support.reference import Reference
from support.venues import SIZES, any_flow, any_rules, any_scenario

AFTERWARDS = 60
LEFT_OUT = {
    "cause": (),
    "ts": ("cause",),
    "neither": ("cause", "ts"),
    "bare rejects": ("cause", "ts", "of"),
}


def faulty_exchange(name, random, needs=None, **fixed):
    """Steps with the fault among them. Some flows give it no chance, and then there are none."""
    # A free price, or funds with no lot size, makes orders uncertain, and they can hide any fault.
    needs = FAULTS[name].needs if needs is None else needs
    rules = any_rules(random, **{"trade_price": "resting"} | SIZES | needs)
    flow = any_flow(random)
    # Faults are placed by `seq`, and the orders that they damage by id.
    moves = {
        move: weight for move, weight in flow.moves.items() if move not in ("reset", "replace")
    }
    flow = replace(flow, moves=moves, refuses_anything=False)
    scenario = any_scenario(random, rules, flow=flow, faults=(name,), fault_every=25, **fixed)
    exchange, steps, faults = Exchange(scenario), [], []
    while not faults and len(steps) < 600:
        more, faults = play(exchange, 1)
        steps += more
    steps += play(exchange, AFTERWARDS if faults else 0)[0]
    return scenario, steps, faults


def misstated(seed):
    """Plant a wrong status, depth, snapshot or fill: its name, any problem, and if it came."""
    name, random = list(MISSTATEMENTS)[seed % len(MISSTATEMENTS)], Random(seed)
    fault = MISSTATEMENTS[name]
    kinds = tuple(kind for kind in KINDS if kind == fault.needs or random.random() < 0.5)
    needs = {"ties": "arrival"} if fault.needs == "snapshot" else {}
    # A cancel for every symbol has no `seq`, so a statement may be from before it or after.
    fixed = {"cause": True, "publishes": kinds, "cross_symbol": False}
    scenario, steps, faults = faulty_exchange(name, random, needs, **fixed)
    found = Listener(scenario.rulebook).replay(steps).divergences
    firsts = [(each.symbol, each.seq, fault.violates in each.violates) for each in found[:1]]
    is_right = firsts == [(each.symbol, each.seq, True) for each in faults]
    return name, "" if is_right else f"{name} at {faults} was found as {firsts}", len(faults)


def without(steps, fields):
    """With no cause, a reject says what kind of instruction it refuses, unless that goes too."""

    def stripped(message, step):
        kind = step.instructions[0]["type"]
        extra = {"of": kind} if message.get("type") == "reject" else {}
        return {key: value for key, value in (message | extra).items() if key not in fields}

    return [
        Step([stripped(m, s) for m in s.instructions], [stripped(m, s) for m in s.trades])
        for s in steps
    ]


def totals(trades, is_uncross):
    """By pair, or in an uncross by order."""
    traded = Counter()
    for bid_id, ask_id, qty, price in trades:
        keys = [bid_id, ask_id] if is_uncross else [(bid_id, ask_id)]
        traded.update({(key, price): qty for key in keys})
    return traded


def is_lawful(rules, steps):
    """Whether a correct exchange could have published these outcomes, in this order.

    With no cause, a reject may be that of any instruction with its id and kind, so each is tried.
    """
    instructions, outcomes = streams(steps)
    readings = [(Reference(rules), outcomes)]
    for instruction in instructions:
        readings = [after for each in readings for after in outcomes_left(*each, instruction)]
    return any(not unexplained for _, unexplained in readings)


def outcomes_left(reference, outcomes, instruction):
    """For each thing that can have become of the instruction: the engine, and what is to come."""
    if outcomes and refuses(outcomes[0], instruction):
        yield reference.copy(), outcomes[1:]
    published = [
        (trade["bid_id"], trade["ask_id"], Fraction(trade["qty"]), Fraction(trade["price"]))
        for trade in takewhile(lambda outcome: "bid_id" in outcome, outcomes)
    ]
    if instruction["type"] == "order" and reference.is_taken(instruction):
        return
    try:
        right = reference.apply(instruction, published[0][3] if published else None)
    except AssertionError:  # no uncross has that price
        return
    taken = []
    while published and sum(trade[2] for trade in taken) < sum(trade[2] for trade in right):
        taken.append(published.pop(0))
    is_uncross = instruction["type"] == "phase"
    if totals(taken, is_uncross) == totals(right, is_uncross):
        yield reference, outcomes[len(taken) :]


def refuses(outcome, instruction):
    is_its_kind = outcome.get("of", instruction["type"]) == instruction["type"]
    return (
        outcome.get("type") == "reject" and is_its_kind and outcome["id"] == instruction.get("id")
    )


def score(seed):
    """Counts by (what the trades carry, what became of the fault)."""
    name = list(FAULTS)[seed % len(FAULTS)]
    scenario, steps, faults = faulty_exchange(name, Random(seed), cause=True, ts=True)
    counts = Counter()
    for fault in faults:
        own = [s for s in steps if s.instructions[0].get("symbol", fault.symbol) == fault.symbol]
        for mode, fields in LEFT_OUT.items():
            found = Listener(scenario.rulebook).replay(without(steps, fields)).divergences
            rules = scenario.rulebook.default
            is_hidden = not found and bool(fields) and is_lawful(rules, without(own, fields))
            counts[mode, "faults"] += 1
            counts[mode, "lawful"] += is_hidden
            counts[mode, "caught"] += bool(found)
            counts[mode, "once"] += len(found) == 1
            counts[mode, "placed"] += [(f.symbol, f.seq) for f in found[:1]] == [
                (fault.symbol, fault.seq)
            ]
    return counts


def shares(counts, mode):
    faults, lawful, caught = (counts[mode, key] for key in ("faults", "lawful", "caught"))
    return {
        "caught, of all": caught / faults,
        "caught, of those that show": caught / (faults - lawful),
        "one finding": counts[mode, "once"] / caught,
        "right step": counts[mode, "placed"] / caught,
    }


def main():
    with multiprocessing.Pool() as pool:
        counts = sum(pool.imap_unordered(score, range(int(sys.argv[1])), 20), Counter())
    for mode in LEFT_OUT:
        figures = ", ".join(f"{key} {share:.1%}" for key, share in shares(counts, mode).items())
        print(f"{mode}: {counts[mode, 'faults']:,} faults, {figures}")


if __name__ == "__main__":
    main()
