"""Whether trades name the symbols and the orders that the instructions do."""

from collections.abc import Iterator

from monitor.auction.messages import ORDER, Instruction
from monitor.doctor.flow import Flow
from monitor.doctor.sample import Note
from monitor.report.text import counted
from monitor.runs.files.pairing import near_miss


def check_joins(flows: dict[str, Flow], book: list[Instruction]) -> Iterator[Note]:
    placing = {symbol for symbol, flow in flows.items() if flow.instructions}
    trading = {symbol for symbol, flow in flows.items() if flow.trades}
    if not placing or not trading:
        return
    if placing.isdisjoint(trading):
        ours, theirs = near_miss(placing, trading) or (min(placing), min(trading))
        yield Note(
            "joins",
            True,
            f"no trade has the symbol of any instruction: {ours!r} there, {theirs!r} here; "
            "map `symbol` so that both read alike",
        )
        return
    orders = [m for flow in flows.values() for m in flow.instructions if m.kind == ORDER] + book
    is_bid = {(order.symbol, order.id): order.is_bid for order in orders}
    trades = [trade for symbol in sorted(placing & trading) for trade in flows[symbol].trades]
    sides = [(is_bid.get((t.symbol, t.bid_id)), is_bid.get((t.symbol, t.ask_id))) for t in trades]
    right, swapped = sides.count((True, False)), sides.count((False, True))
    if swapped > right:
        yield Note(
            "joins",
            True,
            f"{counted(swapped, 'trade')} of {len(trades):,} have a sell as the bid and a buy as "
            "the ask; exchange `taker_side` and `maker_side`, or `bid_id` and `ask_id`, or check "
            "the values of `side`",
        )
    elif not right and orders:
        named = {name for trade in trades for name in (trade.bid_id, trade.ask_id)}
        known = {order.id for order in orders}
        ours, theirs = near_miss(known, named) or (orders[0].id, min(named - known or named))
        yield Note(
            "joins",
            True,
            f"no trade joins a sampled buy and sell: orders have ids such as {ours!r}, and trades "
            f"name {theirs!r}; map `id` and the trade's ids to the same kind of id (not a client's "
            "id or an account), or if the streams start at different times, raise --sample",
        )
    else:
        yield Note("joins", False, f"{right:,} of {counted(len(trades), 'trade')} join two orders")
