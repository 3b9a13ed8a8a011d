"""One symbol's steps as the audit takes them: numbered, and each trade with its `cause`."""

from msgspec import Struct, field

from monitor.auction.messages import (
    ABSENT,
    CONTINUOUS,
    UNSTATED,
    Half,
    Instruction,
    Lost,
    Message,
    Source,
    Status,
    Trade,
)
from monitor.wire.fix.deals import NEAR_A_LOSS, Deal, Fill
from monitor.wire.fix.fills import Fills
from monitor.wire.fix.frames import Fields


class Refusal(Struct):
    fields: Fields
    offset: int


class Book(Struct):
    name: str
    security_id: str = ""
    phase: str = CONTINUOUS
    seq: int = 0
    ts: int = ABSENT
    losses: int = 0  # how often reports may have been lost
    stream_losses: int = 0  # how many of those of the whole stream have been noted
    stream_gaps: int = 0  # and of its gaps that were let pass
    lost_at: int = ABSENT - 1  # how many orders had entered by the latest
    gap_at: int = ABSENT - 1  # and by the latest pairing that such a gap may have spoilt
    floor: int = 0  # no trade to come is of an earlier step: an uncross, or a lost one
    taker: str = ""  # the key of the latest order to enter, if it could trade as it did
    latest_cause: int = 0
    has_stops: bool = False
    fills: Fills = field(default_factory=Fills)
    deals: list[Deal] = []  # they wait for the fills before them to be paired
    trade_ids: dict[str, int] = {}  # how often each has been used in the latest step
    refusals: list[Refusal] = []

    def note_earlier_loss(self) -> None:
        """A jump in `seq` is how the audit learns that a loss may have been this symbol's."""
        self.seq += 1
        self.losses += 1

    def note_loss(self) -> None:
        """The fills that are open, and those to come, may be of a step that was lost."""
        self.note_earlier_loss()
        self.floor, self.taker, self.lost_at = self.seq, "", self.fills.entries
        for fill in self.fills.bids + self.fills.asks:
            fill.floor = self.floor

    def note_pairing(self, deal: Deal) -> None:
        """A fill whose other side was lost may have taken a later one's, which is then alone."""
        first, last = deal.sides[0], deal.sides[-1]
        is_a_guess = first is not last and not (first.match_id and last.match_id)
        if is_a_guess and first.excuse == NEAR_A_LOSS:
            self.lost_at = self.fills.entries
        elif is_a_guess and first.excuse:
            self.gap_at = self.fills.entries

    def is_near_a_gap(self) -> bool:
        return self.fills.entries <= self.gap_at + 1

    def is_near_a_loss(self) -> bool:
        """A maker's fill may have come, and been lost, ahead of the next order's ack."""
        return self.fills.entries <= self.lost_at + 1

    def number(self, instruction: Instruction, ts: int) -> None:
        self.seq += 1
        self.ts = max(self.ts, ts)  # a gateway's stamps need not be in the engine's order
        instruction.seq, instruction.ts = self.seq, self.ts

    def ready(self) -> list[Deal]:
        """In the order of their steps."""
        oldest = self.fills.oldest()
        if oldest is None:
            ready, self.deals = self.deals, []
        else:
            ready = [deal for deal in self.deals if deal.sides[0].turn < oldest.turn]
            if ready:
                self.deals = [deal for deal in self.deals if deal.sides[0].turn >= oldest.turn]
        if len(ready) > 1:
            ready.sort(key=lambda deal: (deal.cause, deal.sides[0].turn))
        return ready

    def trade_id(self, deal: Deal) -> str:
        """One TrdMatchID may cover a whole step, and the audit would take its twins for copies."""
        first, last = deal.sides[0], deal.sides[-1]
        trade_id = first.match_id or last.match_id or first.exec_id
        if deal.cause != self.trade_ids.get(""):
            self.trade_ids = {"": deal.cause}
        if not trade_id:
            return ""
        uses = self.trade_ids[trade_id] = self.trade_ids.get(trade_id, 0) + 1
        return trade_id if uses == 1 else f"{trade_id}/{uses}"

    def outcomes(self, deal: Deal, trade_id: str, source: Source, is_last: bool) -> list[Message]:
        first, last = deal.sides[0], deal.sides[-1]
        if first is last and first.excuse:
            detail = f"a report that goes with a fill of order {first.name} is not in the log"
            lost = Lost(source, first.offset, "sequence_gap", detail)
            lost.symbol = self.name
            return [lost]
        ids = {fill.is_bid: fill.name for fill in deal.sides}
        bid_id, ask_id = ids.get(True, ""), ids.get(False, "")
        trade = Trade(source, first.offset, self.name, bid_id, ask_id, deal.qty)
        trade.price = last.price if first.price is None else first.price
        self.ts = max(self.ts, first.ts)
        trade.trade_id, trade.cause, trade.ts = trade_id, deal.cause, self.ts
        if first is last and is_last and first.entries == self.fills.entries:
            return [_half(first, trade)]  # only the audit knows whether the stream was cut here
        if not deal.agrees:
            trade.sides = [_half(fill, trade) for fill in deal.sides]
        out: list[Message] = [trade]
        for fill in deal.sides:
            if fill.leaves != UNSTATED:
                status = Status(source, fill.offset, self.name, fill.name, fill.leaves)
                status.cause, status.ts, fill.leaves = deal.cause, self.ts, UNSTATED
                out.append(status)
        return out


def _half(fill: Fill, trade: Trade) -> Half:
    half = Half(trade.source, fill.offset, trade.symbol, fill.name, fill.is_bid, fill.qty)
    half.price, half.trade_id = fill.price, trade.trade_id
    half.cause, half.ts = trade.cause, trade.ts
    return half
