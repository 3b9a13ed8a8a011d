"""Correct exchanges of a few steps, four ids and three prices, matched by the reference engine.

Most false alarms shrink to such a day, and these are far likelier to hit one than the soak's are.

    PYTHONPATH=tests python -m support.small_days 0 100000
"""

import multiprocessing
import sys
from decimal import Decimal
from itertools import count
from random import Random

from monitor.auction.rules import Rulebook, Rules
from support.delivery import Listener, Step
from support.reference import Reference
from support.soak import losing

PRICES = (99, 100, 100, 101)
SIZES = (1, 2, 3)
ACCOUNTS = ("north", "north", "east")
PREVENTIONS = ("cancel_maker", "cancel_taker", "cancel_both", "decrement")
RULES = {"post_only": ("reprice",), "stp": PREVENTIONS, "amend_qty": ("total",)}
TERMS = {
    "post_only": (True,),
    "stp": PREVENTIONS,
    "tif": ("ioc", "fok"),
    "stop_price": PRICES,
    "display_qty": (1,),
    "price": (None,),
}
KINDS = ("amend", "reduce", "mass_cancel")


def any_instruction(random, features, new_id, old_id):
    kind = random.choice(["order"] * 5 + ["cancel", *[each for each in KINDS if each in features]])
    qty, price, account = map(random.choice, (SIZES, PRICES, ACCOUNTS))
    fields = {
        "cancel": {"id": old_id},
        "amend": {"id": old_id} | random.choice(({"qty": qty}, {"price": price})),
        "reduce": {"id": old_id, "qty": qty},
        "mass_cancel": {"account": account},
        "order": {"id": new_id, "side": random.choice(("buy", "sell"))}
        | {"qty": qty, "price": price, "account": account},
    }[kind]
    for term in features if kind == "order" else []:
        if term in TERMS and random.random() < 0.3:
            fields[term] = random.choice(TERMS[term])
    return {"type": kind} | {name: value for name, value in fields.items() if value is not None}


def outcomes_of(engine, instruction, is_refused, trade_ids):
    kind = instruction["type"]
    if "id" in instruction and (is_refused or (kind == "order" and engine.is_taken(instruction))):
        return [
            {"type": "reject", "id": instruction["id"], "of": None if kind == "order" else kind}
        ]
    return [
        {"bid_id": bid, "ask_id": ask, "qty": int(qty), "price": int(price)}
        | {"trade_id": next(trade_ids)}
        for bid, ask, qty, price in engine.apply(instruction)
    ]


def any_day(random):
    chosen = {name: random.choice(choices) for name, choices in RULES.items()}
    rules = Rules(tick=Decimal(1), **{k: v for k, v in chosen.items() if random.random() < 0.25})
    features = random.sample([*TERMS, *KINDS], random.randrange(4))
    has_fresh_ids, has_cause = random.random() < 0.4, random.random() < 0.25
    engine, trade_ids, refusals = Reference(rules), count(1), random.choice((0, 0.1, 0.25))
    steps = []
    for seq in range(1, random.choice((8, 12, 16))):
        old_id = str(random.randrange(seq if has_fresh_ids else 4))
        new_id = str(seq) if has_fresh_ids else old_id
        instruction = any_instruction(random, features, new_id, old_id)
        outcomes = outcomes_of(engine, instruction, random.random() < refusals, trade_ids)
        marks = {"symbol": "ACME", "cause": seq if has_cause else None}
        instruction |= {"symbol": "ACME", "seq": seq}
        steps.append(Step([instruction], [outcome | marks for outcome in outcomes]))
    return rules, steps


def audited(seed):
    """Whole or with a loss, and replayed or late."""
    random = Random(seed)
    rules, steps = any_day(random)
    if stream := random.choice(("", "", "instructions", "trades")):
        steps = losing(stream)(steps, random)
    listener = Listener(Rulebook(rules))
    return listener.live(steps, random, late=True) if seed % 3 == 0 else listener.replay(steps)


def accusations(seed):
    return [f"seed {seed}, seq {each.seq}: {each.message}" for each in audited(seed).divergences]


def main():
    seeds = range(*map(int, sys.argv[1:]))
    with multiprocessing.Pool() as pool:
        failed = [found[0] for found in pool.imap(accusations, seeds, 500) if found]
    print(*failed, f"{len(failed)} of {len(seeds):,} runs failed", sep="\n")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
