"""Flows that break order books, each at two sizes to show how its cost grows."""

import math
import random

import msgspec

from benchmark.measure import check, row

GROWTH = 4


def order(order_id, side, qty, price, **terms):
    fields = {"id": order_id, "side": side, "qty": qty, "price": price}
    return {"type": "order", "symbol": "X", **fields, **terms}


def cancel(order_id):
    return {"type": "cancel", "symbol": "X", "id": order_id}


def trade(bid_id, ask_id, price):
    return {"symbol": "X", "bid_id": bid_id, "ask_id": ask_id, "qty": 1, "price": price}


def write(path, messages):
    with path.open("wb") as file:
        file.writelines(msgspec.json.encode(message) + b"\n" for message in messages)


def one_level(n):
    middle_first = sorted(range(n), key=lambda i: abs(2 * i - n))
    return [order(i, "buy", 1, 100) for i in range(n)] + [cancel(i) for i in middle_first], [], 0


def many_levels(n):
    prices = random.Random(1).sample(range(n), n)
    return [order(i, "buy", 1, prices[i]) for i in range(n)] + [cancel(i) for i in range(n)], [], 0


def sweep(n):
    asks = [order(i, "sell", 1, 100 + i // 10) for i in range(n)]
    return [*asks, order("x", "buy", n, n)], [trade("x", i, 100 + i // 10) for i in range(n)], 0


def killed_foks(n):
    """Each FOK falls one short, and the book changes between them."""
    instructions = [order(i, "sell", 1, i) for i in range(n)]
    for i in range(n):
        instructions += [order(f"f{i}", "buy", n - i + 1, n, tif="fok"), cancel(i)]
    return instructions, [], 0


def always_wrong(n):
    asks = [order(i, "sell", 1, 100) for i in range(n)]
    bids = [order(f"b{i}", "buy", 1, 101) for i in range(n)]
    return asks + bids, [trade(f"b{i}", i, 101) for i in range(n)], n


def wrong_in_every_symbol(n):
    instructions, trades, _ = always_wrong(1)
    symbols = [{"symbol": f"S{i}"} for i in range(n)]
    return *([m | s for s in symbols for m in messages] for messages in (instructions, trades)), n


def venue_wide_cancels(n):
    """Each account has one order in one of many symbols, and cancels it on all of them."""
    orders = [order(i, "buy", 1, 100, account=i, symbol=f"S{i % (n // 10)}") for i in range(n)]
    return orders + [{"type": "mass_cancel", "account": i} for i in range(n)], [], 0


def venue_wide_resets(n):
    steps = [
        (order(i, "buy", 1, 100, symbol=f"S{i}"), {"type": "reset", "ts": i}) for i in range(n)
    ]
    return [step for pair in steps for step in pair], [], 0


def two_ids(n):
    """With no cause and no stamps, every trade looks like one more of each step's."""
    return (
        [order("a", "sell", 1, 100), order("b", "buy", 1, 100)] * n,
        [trade("b", "a", 100)] * n,
        0,
    )


def auctions_among_presumed(n):
    """When `seq` begins again unsaid, every order is presumed."""
    asks = [order(i, "sell", 1, 100 + i, seq=i + 1, ts=i) for i in range(n)]
    phases = [{"type": "phase", "symbol": "X", "phase": name} for name in ("auction", "continuous")]
    return [*asks, cancel("x") | {"seq": 1, "ts": n}, *phases * n], [], 0


def stop_cascade(n):
    asks = [order(f"a{i}", "sell", 1, 100 + i) for i in range(n + 1)]
    stops = [order(i, "buy", 1, 101 + i, stop_price=100 + i) for i in range(n)]
    trades = [trade("x", "a0", 100)] + [trade(i, f"a{i + 1}", 101 + i) for i in range(n)]
    return [*asks, *stops, order("x", "buy", 1, 100)], trades, 0


def cancels_among_uncertain(n):
    """An order whose id is placed again while it rests is uncertain."""
    orders = [order(i // 2, "buy", 1, 100, account=i // 2) for i in range(2 * n)]
    return orders + [{"type": "mass_cancel", "symbol": "X", "account": i} for i in range(n)], [], 0


def depth_after_each(n):
    depths = [
        {"type": "depth", "symbol": "X", "after": i + 1, "levels": 5, "asks": []}
        | {"bids": [[price, 1] for price in range(i, max(-1, i - 5), -1)]}
        for i in range(n)
    ]
    return [order(i, "buy", 1, i, seq=i + 1) for i in range(n)], depths, 0


SHAPES = [
    ("{:,} orders at one price, cancelled from the middle", one_level, 1),
    ("{:,} price levels, made and removed in random order", many_levels, 1),
    ("one order that sweeps {:,}", sweep, 10),
    ("{0:,} FOKs killed by a book of {0:,} levels", killed_foks, 10),
    ("a divergence on each of {:,} steps", always_wrong, 10),
    ("a divergence in each of {:,} symbols", wrong_in_every_symbol, 100),
    ("{:,} cancels for every symbol, over a tenth as many symbols", venue_wide_cancels, 20),
    ("{0:,} resets for every symbol, over {0:,} symbols", venue_wide_resets, 100),
    ("{:,} trades between the same two ids", two_ids, 100),
    ("{0:,} auctions among {0:,} presumed orders", auctions_among_presumed, 10),
    ("one cascade of {:,} stops", stop_cascade, 10),
    ("{0:,} mass cancels among {0:,} uncertain orders", cancels_among_uncertain, 10),
    ("a depth of five levels after each of {:,} steps", depth_after_each, 10),
]


def shapes(folder, options):
    for name, shape, smaller in SHAPES:
        size = options.size // smaller
        results = []
        for n in (size // GROWTH, size):
            instructions, trades, divergences = shape(n)
            write(folder / "i.jsonl", instructions)
            write(folder / "t.jsonl", trades)
            results.append(check(folder, "i.jsonl", "t.jsonl", repeat=3, divergences=divergences))
        small, large = results
        bound = GROWTH * math.log(size) / math.log(size // GROWTH)
        growth = f"{large.seconds / small.seconds:.1f} times (n log n: {bound:.1f})"
        row(name.format(size), large, f"a quarter the size: {small.seconds:.2f} s", growth)
