"""Other ways in which the formats let a correct exchange say the same thing."""

from decimal import Decimal
from itertools import groupby

from support.delivery import streams

NUMBERS = ("seq", "cause", "after")
LATE = 900_000_000  # within the tolerance of the clocks


def is_trade(message):
    return "bid_id" in message


def is_fill(message):
    return message.get("type") == "fill"


def no_trade_ids(steps, random):
    for step in steps:
        step.trades[:] = [each for each in step.trades if each.get("type") != "bust"]
        for outcome in step.trades:
            outcome.pop("trade_id", None)


def no_prices(steps, random):
    for outcome in streams(steps)[1]:
        outcome.pop("price", None)


def no_numbers(steps, random):
    instructions, outcomes = streams(steps)
    for message in instructions + outcomes:
        for name in NUMBERS:
            message.pop(name, None)


def one_sequence(steps, random):
    """All symbols draw on one counter, which a reset does not start again."""
    number = random.choice((0, 1000))
    for step in steps:
        number += random.choice((1, 1, 3))
        for message in step.instructions + step.trades:
            message.update({name: number for name in NUMBERS if message.get(name) is not None})


def some_causes(steps, random):
    """Only some kinds of outcome name their step."""
    keeps = random.choice((is_trade, lambda outcome: not (is_trade(outcome) or is_fill(outcome))))
    for outcome in streams(steps)[1]:
        if not keeps(outcome):
            outcome.pop("cause", None)
            outcome.pop("after", None)


def split_trades(steps, random):
    for step in steps:
        step.trades[:] = [
            part
            for each in step.trades
            for part in (halves(each) if is_trade(each) and random.random() < 0.5 else [each])
        ]


def halves(trade):
    half = str(Decimal(trade["qty"]) / 2)
    return [trade | {"qty": half, "trade_id": trade["trade_id"] + part} for part in "ab"]


def shuffled_trades(steps, random):
    for step in steps:
        runs = [(are_trades, list(run)) for are_trades, run in groupby(step.trades, is_trade)]
        step.trades[:] = [
            each
            for are_trades, run in runs
            for each in (random.sample(run, len(run)) if are_trades else run)
        ]


def summed_trades(steps, random):
    """One for each pair and price, as in canonical form."""
    for step in steps:
        first, kept = {}, []
        for each in step.trades:
            key = (each["bid_id"], each["ask_id"], each["price"]) if is_trade(each) else None
            if key in first:
                first[key]["qty"] = str(Decimal(first[key]["qty"]) + Decimal(each["qty"]))
            else:
                first.update({key: each} if key else {})
                kept.append(each)
        step.trades[:] = kept


def either_side_first(steps, random):
    for step in steps:
        places = [at for at, each in enumerate(step.trades) if is_fill(each)]
        for at in places[::2]:
            step.trades[at : at + 2] = random.sample(step.trades[at : at + 2], 2)


def late_stamps(steps, random):
    """A publisher stamps each outcome when it gets to it."""
    outcomes, latest = [each for each in streams(steps)[1] if each.get("ts") is not None], 0
    for outcome in outcomes:
        latest = outcome["ts"] = max(latest + 1, outcome["ts"] + random.randrange(LATE))


def resets_for_all(steps, random):
    """At a venue with one symbol, a reset need not name it."""
    instructions = streams(steps)[0]
    if len({each["symbol"] for each in instructions if each.get("symbol")}) == 1:
        for step in resets(steps):
            del step.instructions[0]["symbol"], step.instructions[0]["seq"]
            step.trades.clear()


def unsaid_resets(steps, random):
    """The engine starts again with an empty book, and only `seq` shows it."""
    for step in resets(steps):
        reset, later = step.instructions[0], streams(steps[steps.index(step) + 1 :])[0]
        numbers = [each["seq"] for each in later if each.get("symbol") == reset["symbol"]]
        if numbers and numbers[0] < reset["seq"] - 1:
            step.instructions.clear()
            step.trades.clear()


def resets(steps):
    return [step for step in steps if step.instructions[0]["type"] == "reset"]


DIALECTS = {
    each.__name__.replace("_", " "): each
    for each in (
        no_trade_ids,
        no_prices,
        no_numbers,
        one_sequence,
        some_causes,
        split_trades,
        shuffled_trades,
        summed_trades,
        either_side_first,
        late_stamps,
        resets_for_all,
        unsaid_resets,
    )
}
# A gap shows only where each symbol counts its own instructions, and a copy only by its number.
WITHOUT_GAPS = ("no numbers", "one sequence", "resets for all", "unsaid resets")
WITHOUT_COPIES = ("no numbers", "no trade ids")
