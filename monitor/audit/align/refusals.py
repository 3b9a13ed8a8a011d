"""Rejects that came before their turn, set aside until their instruction is taken."""

from monitor.auction.messages import ABSENT, Instruction, Reject
from monitor.audit.align.past import may_refuse


class Refusals:
    def __init__(self, remember: int) -> None:
        self.by_cause: dict[int, Reject] = {}
        self.by_id: dict[str, list[Reject]] = {}
        self.size = 0
        self._remember = remember

    def add(self, reject: Reject, trusts_cause: bool) -> Reject | None:
        """Gives one that is forgotten to make room."""
        if trusts_cause and reject.cause != ABSENT:
            self.by_cause[reject.cause] = reject
        else:
            self.by_id.setdefault(reject.id, []).append(reject)
        forgotten: Reject | None = None
        if len(self.by_id) > self._remember:
            forgotten = self.by_id.pop(next(iter(self.by_id)))[-1]
        if len(self.by_cause) > self._remember:
            forgotten = self.by_cause.pop(next(iter(self.by_cause)))
        self._count()
        return forgotten

    def of(self, instruction: Instruction) -> Reject | None:
        reject = self.by_cause.get(instruction.seq)
        if reject is not None:
            return reject
        for reject in self.by_id.get(instruction.id, []):
            is_its_cause = (
                ABSENT in (reject.cause, instruction.seq) or reject.cause == instruction.seq
            )
            if is_its_cause and may_refuse(reject, instruction):
                return reject
        return None

    def remove(self, reject: Reject) -> None:
        if self.by_cause.get(reject.cause) is reject:
            del self.by_cause[reject.cause]
        else:
            self.by_id[reject.id].remove(reject)
            if not self.by_id[reject.id]:
                del self.by_id[reject.id]
        self._count()

    def has_cause_beyond(self, seq: int) -> bool:
        return bool(self.by_cause) and next(reversed(self.by_cause.keys())) > seq

    def all(self) -> list[Reject]:
        return [*self.by_cause.values(), *[r for each in self.by_id.values() for r in each]]

    def _count(self) -> None:
        self.size = len(self.by_cause) + len(self.by_id)
