"""Files that each read well can still disagree with each other, which would look like faults."""

from collections.abc import Iterable

from monitor.auction.messages import ABSENT, ORDER, Instruction, Lost, Message, Trade
from monitor.errors import MonitorError
from monitor.runs.files.formats import MAPPED, TABLE
from monitor.runs.files.input_file import InputFile
from monitor.runs.files.spellings import REMEDY, Twins, loose

_COMPARED_TRADES = 200


def share_symbol(files: list[InputFile]) -> None:
    """A file that names no symbol is about the one symbol that the others name."""
    for file in files[1:]:
        file.spellings = files[0].spellings
    files = [file for file in files if file.first]
    naming = [file for file in files if file.names_symbols]
    if naming and len(naming) < len(files):
        symbol = next((m.symbol for m in _understood(naming[0].first) if m.symbol), "")
        for file in files:
            file.hold_to(symbol)


def check_pair(instructions: InputFile, trades: InputFile, has_start: bool) -> None:
    """Compares the files' first batches. `has_start`: orders may rest from before the files."""
    if not instructions.first and trades.first:
        raise MonitorError(
            f"{instructions.source.name} holds no instructions, yet there are trades"
        )
    names = f"{instructions.source.name} and {trades.source.name}"
    if TABLE in (instructions.form, trades.form):
        ours, theirs = _clock(instructions), _clock(trades)
        if ours and theirs and ours != theirs:
            raise MonitorError(
                f"{names} have times that cannot be compared: {ours}, and {theirs}; set "
                'files.timezone or files.time_unit, or else ts = "" in [files.trades]'
            )
    orders = [m for m in instructions.first if isinstance(m, Instruction)]
    fills = [m for m in trades.first[:_COMPARED_TRADES] if isinstance(m, Trade)]
    if not instructions.names_symbols or not trades.names_symbols:
        symbols = None
    else:
        symbols = near_miss({m.symbol for m in orders}, {m.symbol for m in fills})
    if instructions.form == MAPPED and not has_start and lack_prices(orders):
        raise MonitorError(
            f"{instructions.source.name}: none of the first orders has a price; "
            "check the path of `price` in [mapping] with `exchange-monitor doctor`"
        )
    pairs = {
        "symbol": symbols,
        "order": near_miss(
            {m.id for m in orders}, {name for m in fills for name in (m.bid_id, m.ask_id)}
        ),
    }
    for what, pair in pairs.items():
        if pair is not None:
            raise MonitorError(
                f"{names} spell the same {what} as {pair[0]!a} and as {pair[1]!a}; "
                "case, accents and leading zeros count, so export both files alike"
            )


def lack_prices(instructions: list[Instruction]) -> bool:
    """With `price` mapped to the wrong path, every order would pass for a market order."""
    prices = [m.price for m in instructions if m.kind == ORDER]
    return len(prices) > 1 and prices.count(None) == len(prices)


def near_miss(known: set[str], named: set[str]) -> tuple[str, str] | None:
    """If none of `named` is known but for its case or leading zeros: one such pair."""
    if not known.isdisjoint(named):
        return None
    loosely = {loose(name): name for name in sorted(known) if name}
    pairs = [(loosely[loose(name)], name) for name in sorted(named) if loose(name) in loosely]
    return pairs[0] if pairs and len(pairs) >= min(2, len(named)) else None


def refuse_clash(symbol: str, twins: Twins) -> None:
    """For a symbol that diverges. A program's files may well mean two spellings as two symbols."""
    other = twins.of(symbol)
    if other is not None:
        raise MonitorError(f"the symbol {symbol!a} diverges, and clashes with {other!a}; {REMEDY}")


def _understood(messages: Iterable[Message]) -> Iterable[Message]:
    return (message for message in messages if not isinstance(message, Lost))


def _clock(file: InputFile) -> str:
    from monitor.wire.tables.clock import kind_of

    if file.table is not None:
        return file.table.cells.clock.kind
    return next((kind_of(m.ts) for m in file.first if m.ts != ABSENT), "")
