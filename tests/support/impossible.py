"""Trades that are impossible by what was seen, planted in a log that was joined late.

Each is between two orders that were placed after the join, under ids that are used only once.

    PYTHONPATH=tests python -m support.impossible 0 20000
"""

import multiprocessing
import sys
from collections import Counter
from decimal import Decimal
from random import Random

from msgspec.structs import replace

from monitor.simulator.exchange import Exchange
from support.delivery import Listener, play, streams
from support.soak import STAMPS, restamp
from support.venues import any_flow, any_rules, any_scenario

STEPS = 160


def million_lots(trade, taker, maker, gone):
    return {"qty": "1000000"}


def more_than_the_maker_has(trade, taker, maker, gone):
    return {"qty": taker["qty"]} if Decimal(taker["qty"]) > Decimal(maker["qty"]) else None


def more_than_the_taker_has(trade, taker, maker, gone):
    return {"qty": maker["qty"]} if Decimal(maker["qty"]) > Decimal(taker["qty"]) else None


def sides_swapped(trade, taker, maker, gone):
    return {"bid_id": trade["ask_id"], "ask_id": trade["bid_id"]}


def beyond_the_makers_limit(trade, taker, maker, gone):
    beyond = 1 if maker["side"] == "buy" else -1
    return {"price": str(Decimal(maker["price"]) + beyond)} if "price" in maker else None


def with_a_cancelled_order(trade, taker, maker, gone):
    party = "bid_id" if maker["side"] == "buy" else "ask_id"
    others = [each["id"] for each in gone if each["side"] == maker["side"]]
    return {party: others[-1]} if others else None


KINDS = (
    million_lots,
    more_than_the_maker_has,
    more_than_the_taker_has,
    sides_swapped,
    beyond_the_makers_limit,
    with_a_cancelled_order,
)


def is_due(kind, stamps):
    """False where an unseen order with the taker's id could have made the trade before it."""
    is_of_the_taker = kind in (more_than_the_taker_has.__name__, with_a_cancelled_order.__name__)
    return stamps in ("cause", "exact") or not is_of_the_taker


def chances(steps, kind):
    """Each trade that the kind can spoil: its step's place, the trade, and the change."""
    placed, gone = {}, []
    for place, step in enumerate(steps):
        instruction = step.instructions[0]
        if instruction["type"] == "reset":
            return
        if any(outcome.get("type") == "reject" for outcome in step.trades):
            continue  # its id may be an unseen order's
        if instruction["type"] == "order" and "qty" in instruction:
            placed[instruction["id"]] = instruction
        elif (order := placed.pop(instruction.get("id"), None)) and instruction["type"] == "cancel":
            gone.append(order)
        for trade in step.trades:
            ids = {trade.get("bid_id"), trade.get("ask_id")}
            if instruction.get("id") in ids and ids <= placed.keys():
                maker = placed[(ids - {instruction["id"]}).pop()]
                change = kind(trade, instruction, maker, gone)
                if change and not is_amended_to_fit(steps[place:], trade, change):
                    yield place, trade, change


def is_amended_to_fit(steps, trade, change):
    """Then it is no impossible trade, but one that the amend may have made."""
    if "cause" in trade or "qty" not in change:
        return False
    return any(
        each["type"] == "amend"
        and each["id"] in (trade["bid_id"], trade["ask_id"])
        and Decimal(each.get("qty", 0)) >= Decimal(change["qty"])
        for each in streams(steps)[0]
    )


def spoilt(seed):
    """The kind, the stamps, the rules, the steps and the wrong trade, if there is a chance."""
    random, kind = Random(seed), KINDS[seed % len(KINDS)]
    stamps = random.choice(STAMPS)
    # Under the other choices an order that was seen may have been dropped, or may trade anywhere.
    rules = any_rules(random, repeated_ids="allow", trade_price="resting")
    flow = replace(any_flow(random), reused_ids=0, refuses_anything=False)
    marks = {"cause": stamps == "cause", "ts": stamps not in ("cause", "none")}
    scenario = any_scenario(random, rules, flow=flow, symbols=1, **marks)
    steps = play(Exchange(scenario), STEPS)[0][random.randrange(60) :]
    restamp(steps, stamps, random)
    ids = [each["id"] for each in streams(steps)[0] if each["type"] == "order"]
    found = list(chances(steps, kind))
    if not found or len(ids) > len(set(ids)):
        return None
    place, trade, change = random.choice(found)
    trade |= change
    return kind, stamps, scenario.rulebook, steps[: place + random.choice((1, 3, STEPS))], trade


def outcome_of(seed):
    """The kind, the stamps and whether it was caught. None if there is no chance."""
    case = spoilt(seed)
    if case is None:
        return None
    kind, stamps, rulebook, steps, _ = case
    return kind.__name__, stamps, bool(Listener(rulebook, partial=True).replay(steps).divergences)


def main():
    seeds = range(*map(int, sys.argv[1:]))
    with multiprocessing.Pool() as pool:
        results = {s: r for s, r in zip(seeds, pool.imap(outcome_of, seeds, 50), strict=True) if r}
    for case, count in sorted(Counter(result[:2] for result in results.values()).items()):
        missed = [seed for seed, result in results.items() if result == (*case, False)]
        print(*case, f"{count - len(missed):,} of {count:,} caught; missed", *missed[:8])


if __name__ == "__main__":
    main()
