"""Opens a snapshot of format 1, which knew an uncertain order by its id and last price only.

All that it holds is kept: books, counts, pending messages and what is remembered. Where it knew
less than the audit now does, the bounds are made wide enough for anything that it allowed.
"""

from typing import Any

import msgspec

from monitor.auction.exact import INFINITY
from monitor.auction.messages import ABSENT, AMEND, ORDER, Outcome, Reject
from monitor.audit.accuser import Suspicion
from monitor.audit.bounds.order import Bounds, bounds_of, unbounded
from monitor.audit.bounds.trail import Former
from monitor.audit.findings import Divergence
from monitor.audit.follow import hindsight, widen
from monitor.audit.intake.copies import FORGOTTEN
from monitor.audit.snapshot import rows, tables
from monitor.audit.snapshot.rows import Reader, Row
from monitor.audit.symbol import Symbol

_RENAMED = {
    "moves": ("moves", "count"),
    "instruction_count": ("instructions", "count"),
    "redelivered_instructions": ("instructions", "copies"),
    "last_instruction_at": ("instructions", "heard_at"),
    "instruction_losses": ("instructions.origin", "losses"),
    "lost_instructions": ("instructions.origin", "is_lost"),
    "last_seq": ("instructions.sequence", "last_seq"),
    "latest_ts": ("instructions.sequence", "latest_ts"),
    "redelivered_trades": ("outcomes", "copies"),
    "last_trade_at": ("outcomes", "heard_at"),
    "trade_losses": ("outcomes.origin", "losses"),
    "lost_trades": ("outcomes.origin", "is_lost"),
    "overdue": ("aligner.window", "is_overdue"),
    "stalled": ("aligner.window", "is_stalled"),
    "reuses_ids": ("book", "reuses_ids"),
    "knows_phase": ("book", "knows_phase"),
    "first_verified_ts": ("book", "first_agreement_ts"),
    "verified_trades": ("tally", "verified_trades"),
    "unverified_trades": ("tally", "unverified_trades"),
    "divergent_trades": ("tally", "divergent_trades"),
    "unverified_steps": ("tally", "unverified_steps"),
    "divergences": ("tally", "divergences"),
}
_SAME = {"residents": "bids", "stops": "stops"}
_SETS = {"departed": "book.engine.departed.young", "departed_before": "book.engine.departed.old"}


class Migration:
    """Takes one symbol's parts, and is finished when the last has come."""

    def __init__(self, symbol: Symbol, state: dict[str, Any], reader: Reader) -> None:
        self.symbol = symbol
        self.state = state
        self.reader = reader
        self.kept: dict[str, list[Any]] = {}
        tables.restore_values(symbol, _as_format_2(state), reader)

    def add(self, kind: str, content: list[Any]) -> None:
        symbol, reader = self.symbol, self.reader
        if kind in _SAME or kind in _SETS:
            tables.load(symbol, (_SAME | _SETS)[kind], content, reader)
        elif kind in ("past", "instructions", "early_cancels"):
            # A step's clock included its own stamp, which only makes its namesakes likelier.
            steps = [[*row, False] for row in content]
            tables.load(symbol, "past_instructions" if kind == "past" else kind, steps, reader)
        elif kind in ("trade_keys", "trade_keys_before"):
            recent = [[*key, *FORGOTTEN] for key in content]
            tables.load(symbol, kind.replace("trade_keys", "recent"), recent, reader)
        else:
            self.kept.setdefault(kind, []).extend(content)

    def finish(self) -> None:
        self._merge_outcomes()
        self._widen_orders()
        self._lay_trail()
        suspicion = self.state["suspicion"]
        if suspicion is not None:
            self.symbol.accuser.surplus = Suspicion(msgspec.convert(suspicion, Divergence), 0, 1)

    def _rows(self, *kinds: str) -> list[Any]:
        return [row for kind in kinds for row in self.kept.get(kind, [])]

    def _merge_outcomes(self) -> None:
        """Trades and rejects had a queue each, and a reject knew how many trades were before it."""
        taken = self.state["fields"]["trades_taken"]
        placed = [(row[6] - taken, 0, _reject_row(row)) for row in self._rows("rejects")]
        placed += [(n, 1, _trade_row(row)) for n, row in enumerate(self._rows("trades"))]
        placed.sort(key=lambda each: each[:2])
        tables.load(self.symbol, "outcomes", [row for _, _, row in placed], self.reader)
        for row in self._rows("refused"):
            reject: Outcome = self.reader.outcome(_reject_row(row))
            assert isinstance(reject, Reject)
            self.symbol.aligner.refusals.add(reject, True)

    def _widen_orders(self) -> None:
        book = self.symbol.book
        for order_id, where, row, _ in self._rows("uncertain"):
            book.engine.departed.add(order_id)
            widen.put(book, order_id, _bounds(where, row))
        for order_id in self._rows("maybe_rejected", "maybe_rejected_before"):
            held = book.holdings.get(order_id)
            if held is not None:
                widen.presume(book, held)
        if book.is_partial:
            widen.note_trading(book)
            book.may_repeat = book.remember if book.engine.drops_repeats else 0

    def _lay_trail(self) -> None:
        """Steps that were taken before their trades could be known complete become the trail."""
        book, fields = self.symbol.book, self.state["fields"]
        trail = book.trail
        trail.had_unseen = book.is_partial
        for order_id, until in self.state["uncertain"]["tainted"].items():
            if until > fields["steps"]:
                adrift = hindsight.set_adrift(book, order_id, None)
                adrift.has_trades, adrift.refusable = True, [ORDER, AMEND]
        if not fields["hurried"]:
            return
        trail.steps += self.symbol.instructions.queue.past()
        trail.is_open = book.is_partial or bool(book.uncertain.orders)
        trail.is_wild = trail.is_open
        for order_id in self._rows("lingering", "lingering_before"):
            trail.changes.append(Former(order_id, unbounded(True), True))
            trail.is_open = True
        for order in map(rows.order_of, self._rows("assumed")):
            trail.changes.append(Former(order.id, bounds_of(order, order.is_stop()), False))
            assert isinstance(trail.changes[-1], Former)
            trail.changes[-1].hung_on_others = True


def _as_format_2(state: dict[str, Any]) -> dict[str, Any]:
    fields, uncertain = state["fields"], state["uncertain"]
    values: dict[str, dict[str, Any]] = {
        "outcomes.recent": state["recent_trades"],
        "book.engine": {
            "phase": state["phase"],
            "is_open": state["phase"] == "continuous",
            "opening_price": state["opening_price"],
        },
        "book.engine.matcher": {"arrivals": state["arrivals"]},
        "book.trail": {"is_open": False, "is_wild": False, "is_at_edge": False},
        "aligner.window": {"is_waiting": fields["overdue"]},
        "book": {
            "is_partial": uncertain["partial"],
            "best_unseen_bid": uncertain["best_unseen_bid"],
            "best_unseen_ask": uncertain["best_unseen_ask"],
            "agreements": int(fields["first_verified_step"] != ABSENT),
        },
    }
    for old, (path, name) in _RENAMED.items():
        values.setdefault(path, {})[name] = fields[old]
    return {
        "values": values,
        "sources": state["sources"],
        "causes": [],
        "singles": [None, None],
        "dropped": [0, 0],
        "trail": [(0, 0), (0, 0), []],
        "suspicions": [None, None],
    }


def _bounds(where: str, row: Row | None) -> Bounds:
    """Its size was not kept up, and its price may have been a trade's, so only its side holds."""
    if row is None:
        return unbounded(where == "anywhere")
    order = rows.order_of(row)
    bounds = unbounded(where == "lasting")
    if where != "anywhere":
        bounds.bid, bounds.ask = (INFINITY, None) if order.is_bid else (None, -INFINITY)
        bounds.origin = order if order.qty and order.may_rest() else None
        bounds.is_priced = where != "lasting"
    return bounds


def _trade_row(row: Row) -> Row:
    bid_id, ask_id, qty, price, trade_id, cause, after_loss = row[4:]
    return [*row[:4], cause, after_loss, False, "trade", bid_id, ask_id, qty, price, trade_id]


def _reject_row(row: Row) -> Row:
    return [*row[:4], row[5], False, False, "reject", row[4], ABSENT]
