"""Whether trades name the symbols and the orders that the instructions do, and if not, why."""

from collections import Counter
from collections.abc import Iterator
from statistics import median_low

from monitor.auction.exact import to_text
from monitor.auction.messages import ABSENT, INSTRUCTIONS, ORDER, Instruction, Trade
from monitor.doctor.documents import documents, word
from monitor.doctor.flow import Flow
from monitor.doctor.sample import Note, Sample
from monitor.report.text import counted, share
from monitor.runs.files.pairing import near_miss
from monitor.runs.files.spellings import Twins

_FEW = 3  # fewer strays than this may well be the exchange's faults
_FEEDS = "a public feed is read with --venue databento, itch, lobster or shanghai"


class Joins:
    """What the sampled trades' ids lead to."""

    def __init__(self, flows: dict[str, Flow]) -> None:
        self.trades = [trade for flow in flows.values() for trade in flow.trades]
        self.known = set[str]().union(*(flow.known_ids() for flow in flows.values()))
        self.counts: Counter[str] = Counter()
        self.strangers: list[str] = []
        for flow in flows.values():
            self._count_sides(flow)
            self._count_roles(flow)

    def is_most(self, kind: str) -> bool:
        return 2 * self.counts[kind] > len(self.trades)

    def is_common(self, kind: str) -> bool:
        return self.counts[kind] >= _FEW and 5 * self.counts[kind] > len(self.trades)

    def _count_sides(self, flow: Flow) -> None:
        known, counts = flow.known_ids(), self.counts
        sides = {(m.id, m.is_bid) for m in flow.instructions + flow.resting if m.kind == ORDER}
        for at, trade in enumerate(flow.trades):
            ids = ((trade.bid_id, True), (trade.ask_id, False))
            strangers = [name for name, _ in ids if name not in known]
            wrong = sum((n, not side) in sides and (n, side) not in sides for n, side in ids)
            self.strangers += strangers
            if "" in strangers:
                counts["one_sided"] += 1
            elif wrong:
                counts["swapped" if wrong + len(strangers) == 2 else "one_side"] += 1
            else:
                counts[("joined", "half", "none")[len(strangers)]] += 1
            if 3 * at >= 2 * len(flow.trades):
                counts["late"] += 1
                counts["late_joined"] += not (strangers or wrong)

    def _count_roles(self, flow: Flow) -> None:
        """Where one order of a trade is known: had it just come, or was it resting?"""
        known, (plain, _) = flow.known_ids(), flow.plain_orders()
        latest = ABSENT
        for trade in flow.trades:
            indexes = [plain[name] for name in (trade.bid_id, trade.ask_id) if name in plain]
            if indexes and (trade.bid_id in known) != (trade.ask_id in known):
                self.counts[_role(trade, flow.instructions, indexes[0], latest)] += 1
            latest = max([latest, *indexes])


def _role(trade: Trade, instructions: list[Instruction], index: int, latest: int) -> str:
    order = instructions[index]
    if ABSENT not in (trade.cause, order.seq):
        return "took" if trade.cause == order.seq else "rested"
    if order.price is None or trade.price not in (None, order.price):
        return "took"
    if index < latest:
        return "rested"  # a later order has traded already
    following = instructions[min(index + 1, len(instructions) - 1)]
    return "waited" if ABSENT < order.ts < following.ts <= trade.ts else "untold"


def check_joins(flows: dict[str, Flow], samples: list[Sample], is_partial: bool) -> Iterator[Note]:
    joins = Joins(flows)
    if not joins.trades or not any(flow.instructions for flow in flows.values()):
        return
    joined, total = joins.counts["joined"], len(joins.trades)
    figure = f"{joined:,} of {counted(total, 'trade')} ({share(joined, total)}) join two orders"
    cause = _symbols(flows, total) or _sides(joins) or _takers(joins) or _ids(joins, samples)
    cause = cause or _scale(flows)
    if cause:
        yield Note("joins", True, f"{figure}; {cause}")
    elif 10 * joined >= 9 * total or total - joined < _FEW:
        yield Note("joins", False, figure)
    elif is_partial and joins.is_most("joined"):
        yield Note("joins", False, f"{figure}; the rest name orders from before the start")
    else:
        yield Note(
            "joins",
            True,
            f"{figure}; the rest name orders that seem to have rested since before the "
            "instructions start; start from an empty book, or give a --book of those orders",
            is_fatal=False,
        )


def _symbols(flows: dict[str, Flow], total: int) -> str:
    placing = {symbol for symbol, flow in flows.items() if flow.instructions or flow.resting}
    idle = {symbol for symbol, flow in flows.items() if flow.trades} - placing
    stray = sum(len(flows[symbol].trades) for symbol in idle)
    placed = Twins(placing)
    twins = [(other, symbol) for symbol in sorted(idle) if (other := placed.of(symbol))]
    if not twins and (stray < min(_FEW, total) or 10 * stray < total):
        return ""
    quiet = sorted(symbol for symbol in placing if not flows[symbol].trades)
    ours, theirs = twins[0] if twins else ((quiet or sorted(placing))[0], min(idle))
    return (
        f"{counted(stray, 'trade')} have the symbol of no instruction: {ours!r} there, "
        f"{theirs!r} here; map `symbol` so that both read alike, and read every topic of orders"
    )


def _sides(joins: Joins) -> str:
    counts = joins.counts
    if joins.is_most("one_sided") or joins.is_common("one_sided"):
        return (
            f"{counts['one_sided']:,} fills have no other side, so this is a market-by-order feed "
            f"or one firm's reports, or the sides have different trade ids; {_FEEDS}"
        )
    if counts["swapped"] > 4 * (counts["joined"] + counts["half"] + counts["one_side"]):
        return (
            f"{counts['swapped']:,} have a sell as the bid and a buy as the ask; exchange "
            "`taker_side` and `maker_side`, or `bid_id` and `ask_id`, or check the values of `side`"
        )
    if (
        joins.is_common("swapped")
        and 5 * counts["one_side"] < counts["swapped"]
        and counts["joined"]
    ):
        return (
            f"{counts['swapped']:,} have their sides reversed, so the two ids are the taker's and "
            "the maker's; map them as `taker_id` and `maker_id`, with `taker_side`"
        )
    return ""


def _takers(joins: Joins) -> str:
    counts = joins.counts
    rested = counts["rested"] + (0 if counts["took"] else counts["waited"])
    is_chance = 4 * (counts["swapped"] + counts["one_side"]) > counts["half"]
    is_common = counts["half"] >= _FEW or joins.is_most("half")
    if is_chance or not is_common or rested <= counts["took"] or 5 * rested < counts["half"]:
        return ""
    text = f"in {counts['half']:,} only the resting order is known, so the takers are missing"
    if joins.is_most("joined"):
        return f"{text}; orders that never rest, such as market and IOC orders, must be read too"
    return (
        f"{text}: this looks like a market-by-order feed, which shows only what rests. No setting "
        f"mends that: read the engine's own input, with every order as it was sent; {_FEEDS}"
    )


def _ids(joins: Joins, samples: list[Sample]) -> str:
    counts, total = joins.counts, len(joins.trades)
    wrong = counts["swapped"] + counts["one_side"]
    named = set(joins.strangers) - {""}
    alike = near_miss(joins.known, named) or _with_affix(joins.known, named)
    catches_up = 2 * counts["late_joined"] > counts["late"]
    is_chance = wrong >= _FEW and 5 * wrong > total
    is_apart = not catches_up and (joins.is_most("none") or not counts["joined"] + counts["took"])
    if not joins.known or not (is_chance or is_apart or (alike and len(named) >= _FEW)):
        return ""
    ours, theirs = alike or (min(joins.known), min(named or {joins.trades[0].bid_id}))
    advice = "map `id` and the trade's ids to the same kind of id (not a client's id or an account)"
    if path := _holder(samples, {name for t in joins.trades for name in (t.bid_id, t.ask_id)}):
        advice += f": the instructions have such ids in `{path}`"
    elif not alike:
        advice += ", or if the streams cover different times, raise --sample"
    return (
        f"ids differ between the streams: orders have ids such as {ours!r}, and trades name "
        f"{theirs!r}; {advice}"
    )


def _with_affix(known: set[str], named: set[str]) -> tuple[str, str] | None:
    """A pair such as ``O-17`` and ``17``, if most strangers have one."""

    def core(name: str) -> str:
        return "".join(filter(str.isdigit, name)).lstrip("0")

    cores = {core(name): name for name in sorted(known) if core(name)}
    pairs = [(cores[core(name)], name) for name in sorted(named) if core(name) in cores]
    return pairs[0] if 10 * len(pairs) > 9 * len(named) else None


def _holder(samples: list[Sample], named: set[str]) -> str:
    """A field of the instructions that has more of these ids than `id` does."""
    found: dict[str, set[str]] = {}
    ids: set[str] = set()
    for sample in (each for each in samples if each.source.carries & INSTRUCTIONS):
        placed = {m.offset: m.id for m in sample.messages if isinstance(m, Instruction)}
        for offset, flat in documents(sample):
            for path, value in flat.items() if offset in placed else ():
                found.setdefault(path, set()).add(word(value))
                ids.add(placed[offset])
    best = max(found, key=lambda path: len(found[path] & named), default="")
    hits = len(found.get(best, set()) & named)
    return best if hits > 2 * len(ids & named) and 5 * hits > min(len(ids), len(named)) else ""


def _scale(flows: dict[str, Flow]) -> str:
    """Each trade is at one order's price, and uses up an order sooner or later."""
    prices: list[tuple[int, int]] = []
    sizes: list[tuple[int, int]] = []
    for flow in flows.values():
        plain, _ = flow.plain_orders()
        for trade, _ in flow.takers():
            maker, taker = (
                flow.instructions[at] for at in sorted((plain[trade.bid_id], plain[trade.ask_id]))
            )
            prices.append((trade.price or 0, maker.price or 0))
            sizes.append((trade.qty, min(maker.qty, taker.qty)))
    for field, pairs in (("price", prices), ("qty", sizes)):
        pairs = [(theirs, ours) for theirs, ours in pairs if theirs > 0 and ours > 0]
        if len(pairs) >= _FEW and (_far(pairs, True) or _far(pairs, False)):
            theirs, ours = median_low(pairs)
            return (
                f"the streams are on different scales: a trade's `{field}` is {to_text(theirs)} "
                f"where its order's is {to_text(ours)}; check the path and `scale` of each"
            )
    return ""


def _far(pairs: list[tuple[int, int]], is_larger: bool) -> bool:
    far = sum(one > 3 * other if is_larger else other > 3 * one for one, other in pairs)
    return 10 * far > 9 * len(pairs)
