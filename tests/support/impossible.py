"""Trades that are impossible by what was seen, planted in a log that was joined late.

Each is between two orders that were placed after the join, under ids that are used only once.

    PYTHONPATH=tests python -m support.impossible 0 20000
    PYTHONPATH=tests python -m support.impossible 0 6000 --quiet    # with long quiet spells
"""

import argparse
import multiprocessing
import sys
from collections import Counter, defaultdict
from decimal import Decimal
from functools import partial
from random import Random

from msgspec.structs import replace

from monitor.simulator.exchange import Exchange
from support.delivery import Listener, play, streams
from support.dialects import is_trade
from support.soak import STAMPS, restamp
from support.spells import add_quiet_spells
from support.venues import any_flow, any_rules, any_scenario

STEPS = 160
PAST_THE_TRAIL = 1_100
SELECTORS = {"account", "side"}
PAUSES = ("auction", "halt", "reset")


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


def beyond_the_takers_limit(trade, taker, maker, gone):
    short = -1 if taker["side"] == "buy" else 1
    price = str(Decimal(trade["price"]) + short)
    return {"taker": {"price": price}} if "price" in taker else None


def with_a_cancelled_order(trade, taker, maker, gone):
    return in_place_of(maker, trade, gone["cancel"])


def with_a_mass_cancelled_order(trade, taker, maker, gone):
    return in_place_of(maker, trade, gone["mass_cancel"])


def with_an_expired_order(trade, taker, maker, gone):
    return in_place_of(maker, trade, gone["expire"])


def with_a_filled_order(trade, taker, maker, gone):
    return in_place_of(maker, trade, gone["filled"])


def with_what_an_ioc_left(trade, taker, maker, gone):
    return in_place_of(maker, trade, gone["ioc"])


def with_a_refused_order(trade, taker, maker, gone):
    return in_place_of(maker, trade, gone["refused"])


def more_than_an_amend_left(trade, taker, maker, gone):
    before = maker.get("before", maker)
    qty = min(before["qty"], taker["qty"], key=Decimal)
    return {"qty": qty} if Decimal(qty) > Decimal(maker["qty"]) else None


def at_the_limit_before_an_amend(trade, taker, maker, gone):
    price, sign = maker.get("before", {}).get("price"), 1 if maker["side"] == "buy" else -1
    is_beyond = price is not None and sign * Decimal(price) > sign * Decimal(maker["price"])
    return {"price": price} if is_beyond else None


def in_place_of(maker, trade, others):
    """The latest that would have fitted the trade, so that only its absence is wrong."""
    is_bid, price = maker["side"] == "buy", Decimal(trade["price"])
    for other in reversed(others):
        limit = Decimal(other.get("price", price))
        fits = limit >= price if is_bid else limit <= price
        if (
            other["side"] == maker["side"]
            and fits
            and Decimal(other["qty"]) >= Decimal(trade["qty"])
        ):
            return {"bid_id" if is_bid else "ask_id": other["id"]}
    return None


def part_of_a_fok(trade, taker, maker, gone):
    is_whole = taker.get("tif") == "fok" and Decimal(trade["qty"]) == Decimal(taker["qty"])
    return {"qty": str(Decimal(trade["qty"]) / 2)} if is_whole else None


def taken_by_a_post_only_order(trade, taker, maker, gone):
    return {"taker": {"post_only": True}} if "price" in taker else None


def with_its_own_account(trade, taker, maker, gone):
    own = {"account": maker.get("account"), "stp": "cancel_taker"}
    return {"taker": own} if own["account"] else None


OF_THE_MAKER = (million_lots, more_than_the_maker_has, sides_swapped, beyond_the_makers_limit)
OF_THE_TAKER = (more_than_the_taker_has, beyond_the_takers_limit)
OF_THE_GONE = (
    with_a_cancelled_order,
    with_a_mass_cancelled_order,
    with_an_expired_order,
    with_a_filled_order,
    with_a_refused_order,
)
OF_TERMS = (part_of_a_fok, taken_by_a_post_only_order, with_its_own_account, with_what_an_ioc_left)
OF_AMENDS = (more_than_an_amend_left, at_the_limit_before_an_amend)
KINDS = OF_THE_MAKER + OF_THE_TAKER + OF_THE_GONE + OF_AMENDS + OF_TERMS


def is_due(kind, stamps, unique_ids):
    """False where an unseen namesake could have made the trade, or the one that filled an order."""
    telling = ("cause",) if kind is with_a_filled_order else ("cause", "exact")
    if kind is with_a_refused_order:
        return False  # refusing it may be how the venue keeps its ids unique
    return kind in OF_THE_MAKER or unique_ids or stamps in telling


def chances(steps, kind):
    """Each trade that the kind can spoil: its step's place, the trade, and the change."""
    placed, gone, traded = {}, defaultdict(list), Counter()
    for place, step in enumerate(steps):
        instruction = step.instructions[0]
        is_placement = instruction["type"] == "order" and "qty" in instruction
        if instruction["type"] == "reset":
            return
        if any(outcome.get("type") == "reject" for outcome in step.trades):
            gone["refused"] += [instruction] if is_placement else []
            continue
        if is_placement:
            placed[instruction["id"]] = instruction
        elif instruction["type"] in ("cancel", "mass_cancel", "expire"):
            for order in [each for each in placed.values() if withdraws(instruction, each)]:
                gone[instruction["type"]].append(placed.pop(order["id"]))
        elif (order := placed.pop(instruction.get("id"), None)) and kind in OF_AMENDS:
            terms = {key: instruction[key] for key in instruction.keys() & {"qty", "price"}}
            if instruction["type"] == "amend" and "new_id" not in instruction and not step.trades:
                placed[order["id"]] = order | terms | {"before": order}
        for trade in step.trades:
            ids = {trade.get("bid_id"), trade.get("ask_id")}
            if is_placement and instruction["id"] in ids and ids <= placed.keys():
                maker = placed[(ids - {instruction["id"]}).pop()]
                if kind in OF_TERMS and "stop_price" in maker:
                    continue  # it may be the taker, and have other terms
                change = kind(trade, instruction, maker, gone)
                if change and not is_explained(steps, place, trade, change, kind):
                    yield place, trade, change
        for trade in filter(is_trade, step.trades):
            traded.update(dict.fromkeys((trade["bid_id"], trade["ask_id"]), Decimal(trade["qty"])))
        for order in list(placed.values()):
            if traded[order["id"]] == Decimal(order["qty"]):
                gone["filled"].append(placed.pop(order["id"]))
            elif order.get("tif") == "ioc" and "stop_price" not in order:
                gone["ioc"].append(placed.pop(order["id"]))


def withdraws(instruction, order):
    if "id" in instruction:
        return instruction["id"] == order["id"]
    if instruction["type"] == "expire":
        return order.get("tif") == "day"
    return all(instruction[key] == order.get(key) for key in instruction.keys() & SELECTORS)


def is_explained(steps, place, trade, change, kind):
    """With no cause, a trade may be a later step's, and some of those make this one possible."""
    if "cause" in trade:
        return False
    if kind is with_a_filled_order:
        return may_be_filled_after_an_amend(steps, *change.values())
    return is_amended_to_fit(steps[place:], trade, change)


def may_be_filled_after_an_amend(steps, order_id):
    """By an unseen stop or in an uncross, so that it was there to be given more."""
    instructions, outcomes = streams(steps)
    amends = [e for e in instructions if e["type"] == "amend" and e["id"] == order_id]
    if not amends:
        return False
    seen = {each["id"] for each in instructions if each["type"] == "order"}
    pairs = [{each["bid_id"], each["ask_id"]} for each in filter(is_trade, outcomes)]
    has_unseen_partner = any(order_id in pair and not pair <= seen for pair in pairs)
    later = instructions[instructions.index(amends[0]) :]
    return has_unseen_partner or any(each["type"] == "phase" for each in later)


def is_amended_to_fit(steps, trade, change):
    """Then it is no impossible trade, but one that the amend may have made."""
    if not change.keys() & {"qty", "taker"}:
        return False
    return any(
        each["type"] == "amend"
        and each["id"] in (trade["bid_id"], trade["ask_id"])
        and Decimal(each.get("qty", 0)) >= Decimal(change.get("qty", 0))
        for each in streams(steps)[0]
    )


def spoilt(seed, kind, unique_ids):
    """The stamps, the rules and the steps with a wrong trade, if there is a chance."""
    random = Random(seed)
    stamps = random.choice(STAMPS)
    # Under the other choices an order that was seen may have been dropped, or may trade anywhere.
    rules = any_rules(random, repeated_ids="allow", trade_price="resting", unique_ids=unique_ids)
    flow = replace(any_flow(random), reused_ids=0, refuses_anything=False)
    if kind in OF_TERMS:  # an uncross is bound by none of them
        flow = replace(flow, moves={k: v for k, v in flow.moves.items() if k not in PAUSES})
    marks = {"cause": stamps == "cause", "ts": stamps not in ("cause", "none")}
    scenario = any_scenario(random, rules, flow=flow, symbols=1, **marks)
    steps = play(Exchange(scenario), STEPS)[0][random.randrange(60) :]
    restamp(steps, stamps, random)
    ids = [each["id"] for each in streams(steps)[0] if each["type"] == "order"]
    found = list(chances(steps, kind))
    if not found or len(ids) > len(set(ids)):
        return None
    place, trade, change = random.choice(found)
    steps[place].instructions[0] |= change.pop("taker", {})
    trade |= change
    return stamps, scenario.rulebook, steps[: place + random.choice((1, 3, STEPS))]


def outcome_of(seed, kind=None, is_quiet=False):
    """The kind, whether it is due and whether it was caught, for each choice of `unique_ids`."""
    results, kind = [], kind or KINDS[seed % len(KINDS)]
    for unique_ids in (False, True):
        if case := spoilt(seed, kind, unique_ids):
            stamps, rulebook, steps = case
            if is_quiet and len(steps) > 1:
                add_quiet_spells(steps, Random(seed), lengths=[PAST_THE_TRAIL])
            is_caught = bool(Listener(rulebook, partial=True).replay(steps).divergences)
            results.append((kind.__name__, is_due(kind, stamps, unique_ids), is_caught))
    return results


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("first", type=int)
    parser.add_argument("end", type=int)
    parser.add_argument("--quiet", action="store_true")
    options = parser.parse_args()
    seeds, tried, missed = range(options.first, options.end), Counter(), defaultdict(list)
    run = partial(outcome_of, is_quiet=options.quiet)
    with multiprocessing.Pool() as pool:
        for seed, results in zip(seeds, pool.imap(run, seeds, 50), strict=True):
            for kind, due, is_caught in results:
                tried[due, kind] += 1
                missed[due, kind] += [] if is_caught else [seed]
    for (due, kind), count in sorted(tried.items()):
        name = kind if due else f"{kind}, where a namesake may explain it"
        lacking = missed[due, kind]
        print(f"{name}: {count - len(lacking):,} of {count:,} caught; missed", *lacking[:8])
    return int(any(lacking for (due, _), lacking in missed.items() if due))


if __name__ == "__main__":
    sys.exit(main())
