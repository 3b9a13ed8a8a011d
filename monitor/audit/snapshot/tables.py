"""One symbol's state: the single values of each stage, and its tables."""

from collections.abc import Callable, Iterable
from itertools import chain, starmap
from operator import attrgetter, concat
from typing import Any, Final

import msgspec

from monitor.auction.messages import Reject
from monitor.audit.accuser import Suspicion
from monitor.audit.bounds.trail import as_former
from monitor.audit.findings import Case, Divergence
from monitor.audit.intake.copies import Seen, key_of, rest_of
from monitor.audit.snapshot import feed, rows
from monitor.audit.snapshot.rows import Reader, Row, Writer
from monitor.audit.symbol import Symbol

# By the path from the symbol to their holder. The names are part of the stored format.
_VALUES: Final = {
    "moves": "count",
    "instructions": "count copies heard_at ambiguous_until has_accounts",
    "instructions.caveats": "gaps guesses gap_detail guess_detail heeded_at",
    "instructions.origin": "losses is_lost",
    "instructions.sequence": "last_seq latest_ts began_at began_ts epoch earlier_ts has_own_start "
    "copied_to",
    "outcomes": "rejects copies heard_at latest_ts epoch began_ts unpaired busts",
    "outcomes.halves": "is_lost since_loss",
    "statements": "count",
    "book.published": "omits_stops is_logging has_every_step logged_from matched_at matches",
    "outcomes.origin": "losses is_lost",
    "outcomes.recent": "latest old_until forgotten_until",
    "outcomes.spread": "is_on is_mixed unordered lossy_until losses has_lost is_near_restart",
    "aligner": "fate last_to_trade last_refused unowned_ts trusted_reject_ts outcomes_at_restart "
    "loss_reaches_to",
    "aligner.window": "forced_until is_waiting is_overdue is_silent is_stalled",
    "book": "is_partial best_unseen_bid best_unseen_ask has_presumed presumed_through "
    "accounts_presumed_through account_presumed_through placements reuses_ids may_repeat "
    "knows_phase agreements first_agreement_ts",
    "book.engine": "phase is_open opening_price",
    "book.engine.matcher": "arrivals",
    "book.trail": "is_open is_wild had_unseen is_at_edge is_unsettled is_cut has_cut_conditions "
    "has_cut_forms has_dormant after_loss drifted refused",
    "tally": "verified_trades conditional_trades unverified_trades divergent_trades "
    "unverified_steps unverified_statements latest_fault divergences suspects",
}
# Format 2 has the first, and `epoch` says the same. Up to format 3 the second could be false.
_RETIRED: Final = ("may_repeat_ids", "has_bare_refusals")
_DEPARTED: Final = ("book.engine.departed.young", "book.engine.departed.old")
_SETS: Final = (
    "book.uncertain.passed",
    "aligner.spared",
    "aligner.released",
)
# These are loaded after the uncertain orders, which would widen them.
_UNPRICED: Final = ("best_unpriced_bid", "best_unpriced_ask")
_QUEUES: Final = ("instructions", "outcomes")
_SUSPICIONS: Final = ("surplus", "first_impression")


def fields(holder: object, names: str) -> dict[str, Any]:
    return {name: getattr(holder, name) for name in names.split()}


def assign(holder: object, values: dict[str, Any]) -> None:
    for name, value in values.items():
        if name not in _RETIRED:
            setattr(holder, name, value)


def values_of(symbol: Symbol, writer: Writer) -> dict[str, Any]:
    trail, instructions = symbol.book.trail, symbol.instructions
    own = (instructions.origin.source, symbol.outcomes.origin.source)
    singles = (instructions.sequence.first, instructions.untold)
    queues = [attrgetter(name)(symbol).queue for name in _QUEUES]
    return {
        "values": {path: fields(attrgetter(path)(symbol), n) for path, n in _VALUES.items()},
        "sources": [None if source is None else writer.numbers[source] for source in own],
        "causes": [
            (writer.numbers[s], cause) for s, cause in symbol.outcomes.spread.causes.items()
        ],
        "last": symbol.book.published.last,
        "singles": [None if step is None else writer.instruction(step) for step in singles],
        "dropped": [queue.dropped + queue.oldest() for queue in queues],
        "trail": [trail.unsettled, trail.lost, trail.marks],
        "suspicions": [_suspicion_row(getattr(symbol.accuser, name)) for name in _SUSPICIONS],
    }


def restore_values(symbol: Symbol, state: dict[str, Any], reader: Reader) -> None:
    trail, instructions = symbol.book.trail, symbol.instructions
    trail.refused = state["values"].get("aligner", {}).pop("refused", [])  # as in format 7
    for path, values in state["values"].items():
        assign(attrgetter(path)(symbol), values)
    own = [None if number is None else reader.sources[number] for number in state["sources"]]
    instructions.origin.source, symbol.outcomes.origin.source = own
    symbol.outcomes.spread.causes = {reader.sources[n]: cause for n, cause in state["causes"]}
    symbol.context.has_spread = symbol.context.has_spread or symbol.outcomes.spread.is_on
    symbol.book.published.last = state["last"]
    singles = [None if row is None else reader.instruction(row) for row in state["singles"]]
    instructions.sequence.first, instructions.untold = singles
    instructions.queue.dropped, symbol.outcomes.queue.dropped = state["dropped"]
    unsettled, lost, marks = state["trail"]
    trail.unsettled, trail.lost = tuple(unsettled), tuple(lost)
    trail.marks = [tuple(mark) for mark in marks]
    for name, row in zip(_SUSPICIONS, state["suspicions"], strict=True):
        setattr(symbol.accuser, name, None if row is None else _suspicion(row))


def settled_tables(symbol: Symbol, writer: Writer) -> dict[str, Iterable[Any]]:
    """Those that are quick to copy or never change. The audit may go on while they are read."""
    engine = symbol.book.engine
    steps, recent = symbol.instructions.queue, symbol.outcomes.recent
    return {
        "trail": map(writer.instruction, symbol.book.trail.steps.copy()),
        "past_instructions": map(writer.instruction, steps.past()),
        "instructions": map(writer.instruction, steps.upcoming(0, steps.size())),
        "past_outcomes": map(writer.outcome, symbol.outcomes.queue.past()),
        "recent": _seen_rows(recent.young),
        "recent_before": _seen_rows(recent.old),
        "bids": map(rows.order_row, engine.book.bids.copies()),
        "asks": map(rows.order_row, engine.book.asks.copies()),
        "book.engine.departed.young": engine.departed.young.ids(),
        "book.engine.departed.old": engine.departed.old.ids(),
    }


def _seen_rows(seen: Seen) -> Iterable[Any]:
    listed = (key_of(trade) + rest_of(trade) for trade in seen.listed.copy())
    return chain(starmap(concat, seen.table.copy().items()), listed)


def live_tables(symbol: Symbol, writer: Writer) -> dict[str, Iterable[Any]]:
    """These must be read before the audit goes on."""
    book, outcomes = symbol.book, symbol.outcomes.queue
    preventers = book.uncertain.preventers.items()
    return {
        "stops": map(rows.order_row, book.holdings.stops.values()),
        "book.uncertain.passed": book.uncertain.passed,
        "uncertain": ([key, rows.bounds_row(b)] for key, b in book.uncertain.orders.items()),
        "unpriced": [[getattr(book.uncertain.where, name) for name in _UNPRICED]],
        "preventers": ([key, *victim] for victim, keys in preventers for key in keys),
        "namesakes": ([key, rows.bounds_row(b)] for key, b in book.otherwise.items()),
        "adrift": ([key, *rows.adrift_row(each)] for key, each in book.trail.adrift.items()),
        "changes": (rows.former_row(as_former(change)) for change in book.trail.changes),
        "cut_forms": (rows.former_row(as_former(form)) for form in book.trail.cut_forms.values()),
        "early_cancels": map(writer.instruction, book.early_cancels.values()),
        "outcomes": map(writer.outcome, outcomes.upcoming(0, outcomes.size())),
        "refusals": (
            [writer.outcome(reject), reject.cause in symbol.aligner.refusals.by_cause]
            for reject in symbol.aligner.refusals.all()
        ),
        "halves": map(writer.outcome, symbol.outcomes.halves.in_order()),
        "repeats": ([at, writer.outcome(each)] for at, each in symbol.outcomes.repeats),
        "fresh": symbol.outcomes.fresh,
        "statements": map(writer.outcome, symbol.statements.all()),
        "feed": feed.rows_of(symbol, writer),
        "wrong_levels": book.published.wrong,
        "cases": symbol.tally.casebook.cases.values(),
        "damage": symbol.tally.casebook.damage.items(),
        "level_changes": book.published.changes,
        "recent_statuses": ([key, list(seen)] for key, seen in book.published.statuses.items()),
    } | {path: attrgetter(path)(symbol) for path in _SETS}


def load(symbol: Symbol, kind: str, content: list[Any], reader: Reader) -> None:
    if kind in _SETS:
        attrgetter(kind)(symbol).update(content)
    elif kind in _DEPARTED:
        symbol.book.engine.departed.restore(attrgetter(kind)(symbol), content)
    else:
        load_row = _loaders(symbol, reader)[kind]
        for row in content:
            load_row(row)


def _loaders(symbol: Symbol, reader: Reader) -> dict[str, Callable[[Row], object]]:
    book, trail, recent = symbol.book, symbol.book.trail, symbol.outcomes.recent
    where = book.uncertain.where

    def enqueue(name: str, is_past: bool) -> Callable[[Row], None]:
        queue = attrgetter(name)(symbol).queue
        read = reader.instruction if name == "instructions" else reader.outcome

        def add(row: Row) -> None:
            if is_past:
                queue.items.insert(queue.start, read(row))
                queue.pop()
            else:
                queue.items.append(read(row))
                queue.items[-1].source.waiting += 1

        return add

    def uncertain(row: Row) -> None:
        was_passed = row[0] in book.uncertain.passed
        book.uncertain.put(row[0], rows.bounds_from(row[1]), was_passed)

    def refusal(row: Row) -> None:
        reject = reader.outcome(row[0])
        assert isinstance(reject, Reject)
        symbol.aligner.refusals.add(reject, row[1])

    return {
        "bids": lambda row: book.holdings.rest(rows.order_of(row)),
        "asks": lambda row: book.holdings.rest(rows.order_of(row)),
        "stops": lambda row: book.holdings.park(rows.order_of(row)),
        "uncertain": uncertain,
        "unpriced": lambda row: assign(where, dict(zip(_UNPRICED, row, strict=True))),
        "preventers": lambda row: book.uncertain.note_preventer(*row),
        "namesakes": lambda row: book.otherwise.update({row[0]: rows.bounds_from(row[1])}),
        "adrift": lambda row: trail.adrift.update({row[0]: rows.adrift_of(row[1:])}),
        "trail": lambda row: trail.steps.append(reader.instruction(row)),
        "changes": lambda row: trail.changes.append(rows.former_of(row)),
        "cut_forms": lambda row: trail.cut_forms.update({row[0]: rows.former_of(row)}),
        "early_cancels": lambda row: book.early_cancels.update({row[5]: reader.instruction(row)}),
        "past_instructions": enqueue("instructions", True),
        "instructions": enqueue("instructions", False),
        "past_outcomes": enqueue("outcomes", True),
        "outcomes": enqueue("outcomes", False),
        "refusals": refusal,
        "halves": lambda row: symbol.outcomes.halves.restore(reader.outcome(row)),
        "repeats": lambda row: symbol.outcomes.repeats.append((row[0], reader.outcome(row[1]))),
        "fresh": lambda row: symbol.outcomes.fresh.add((row[0], row[1])),
        "statements": lambda row: symbol.statements.restore(reader.outcome(row)),
        "cases": lambda row: symbol.tally.casebook.restore(msgspec.convert(row, Case)),
        "damage": lambda row: symbol.tally.casebook.damage.update({row[0]: tuple(row[1])}),
        "feed": lambda row: feed.load(symbol, row, reader),
        "wrong_levels": lambda row: book.published.wrong.add(tuple(row)),
        "level_changes": lambda row: book.published.changes.append(tuple(row)),
        "recent_statuses": lambda row: book.published.statuses.update(
            {row[0]: set(map(tuple, row[1]))}
        ),
        "recent": lambda row: recent.restore(recent.young, tuple(row[:4]), tuple(row[4:])),
        "recent_before": lambda row: recent.restore(recent.old, tuple(row[:4]), tuple(row[4:])),
    }


def _suspicion_row(suspicion: Suspicion | None) -> Row | None:
    if suspicion is None:
        return None
    return [suspicion.divergence, fields(suspicion, "position count ts is_likely")]


def _suspicion(row: Row) -> Suspicion:
    suspicion = Suspicion(msgspec.convert(row[0], Divergence), 0, 0)
    assign(suspicion, row[1])
    return suspicion
