"""What an instruction's `seq` says: that it is new, a copy, or the start of another sequence."""

from itertools import pairwise
from typing import Final

from monitor.auction.messages import ABSENT, RENAME, RESET, UNKNOWN, Instruction
from monitor.auction.native_form import as_native
from monitor.audit.backlog import Backlog

NEXT: Final = 0
JUMP: Final = 1
COPY: Final = 2
SHARED: Final = 3  # the last one's `seq`, with other content
RESTARTED: Final = 4
RERUN: Final = 5  # a restart whose first instructions were taken for copies
UNTOLD: Final = 6  # from before all that is remembered, with no stamp to say which it is

_RECENT: Final = 256


class Sequence:
    def __init__(self, queue: Backlog[Instruction], tolerance: int) -> None:
        self.last_seq = ABSENT
        self.latest_ts = ABSENT
        self.first: Instruction | None = None  # a restart would most likely collide with it
        self.began_at = 0  # the position in the queue
        self.began_ts = ABSENT
        self.epoch = 0  # how many sequences came before this one
        self.earlier_ts = ABSENT  # and their latest stamp
        # It is no mere rerun after a reset that is surely new, so a repeat in it may be a copy.
        self.has_own_start = False
        self.copied_to = ABSENT  # the `seq` of the last instruction read, if that was a copy
        self._is_going_over = False  # a redelivery of an earlier sequence is under way
        self._queue = queue
        self._tolerance = tolerance

    def advance(self, instruction: Instruction) -> None:
        if instruction.seq != ABSENT:
            self.last_seq, self.copied_to = instruction.seq, ABSENT
            if self.first is None:
                self.first = instruction
        if instruction.ts > self.latest_ts:
            self.latest_ts = instruction.ts

    def restart(self, at: Instruction) -> None:
        self.has_own_start = at.may_be_copy or at.kind != RESET  # which only other content shows
        self.epoch += 1
        self.began_ts, self.earlier_ts = at.ts, self.latest_ts
        self.first, self.last_seq, self.copied_to = None, ABSENT, ABSENT
        self.began_at = self._queue.taken() + self._queue.size()

    def relate(self, instruction: Instruction) -> int:
        seq, last = instruction.seq, self.last_seq
        is_next = seq == last + 1 or (last == ABSENT and seq == 1)
        is_old = ABSENT < instruction.ts <= self.began_ts and instruction.ts < self.latest_ts
        if not (self._is_going_over or is_old) and (is_next or self._goes_on_as_before(seq)):
            if self._has_just_begun_again() and instruction.ts <= self.began_ts:
                self._note_if_repeated(instruction)
            return NEXT if is_next else JUMP
        self._is_going_over = self.epoch > 0 and self._is_of_an_earlier_sequence(instruction)
        if self._is_going_over:
            self._is_going_over = instruction.kind != RESET
            return COPY
        if seq > last:
            return NEXT if is_next else JUMP
        return self._going_back(instruction)

    def _has_just_begun_again(self) -> bool:
        queue = self._queue
        return self.epoch > 0 and queue.taken() + queue.size() - self.began_at <= _RECENT

    def _goes_on_as_before(self, seq: int) -> bool:
        """Numbers may go on from a reset's, and a rerun goes on over the jumps of the first."""
        if self.epoch and self.last_seq == ABSENT:
            return any(ABSENT < step.seq == seq - 1 for step in self._just_before_restart()[-1:])
        if self.has_own_start or not (self._has_just_begun_again() and self.last_seq < seq):
            return False
        numbers = [step.seq for step in self._just_before_restart() if _was_sent(step)]
        return (self.last_seq, seq) in pairwise(numbers)

    def _note_if_repeated(self, instruction: Instruction) -> None:
        """A redelivery of the sequence before may happen to begin at the next number."""
        is_repeated = self._is_of_an_earlier_sequence(instruction)
        instruction.may_be_copy = is_repeated and self.has_own_start
        self.has_own_start = self.has_own_start or not is_repeated

    def _going_back(self, instruction: Instruction) -> int:
        seq, last = instruction.seq, self.last_seq
        earlier = self.find(seq)
        if any(self._is_copy(each, instruction) for each in earlier):
            self.copied_to = seq
            return COPY
        if ABSENT < self.copied_to < seq and self.remembers(seq):
            return RERUN  # a redelivery would have gone on with copies
        if earlier:
            is_later = ABSENT < self.latest_ts < instruction.ts - self._tolerance
            return SHARED if seq == last and not is_later else RESTARTED
        if self.remembers(seq):
            return RESTARTED
        if ABSENT in (instruction.ts, self.latest_ts) or instruction.ts == self.latest_ts:
            return RESTARTED if self._was_used_before_restart(seq) else UNTOLD
        return RESTARTED if instruction.ts > self.latest_ts else COPY

    def _was_used_before_restart(self, seq: int) -> bool:
        """And not since, for this sequence began at a higher number."""
        return self.first is not None and seq < self.first.seq and bool(self._before_restart(seq))

    def goes_back(self, instruction: Instruction) -> bool:
        is_older = ABSENT < instruction.ts < self.latest_ts - self._tolerance
        return is_older or ABSENT < instruction.seq <= self.last_seq

    def remembers(self, seq: int) -> bool:
        """Whether an instruction with this `seq`, had it been read, would still be at hand."""
        items = self._queue.items
        index = self._oldest()
        if index >= len(items) or items[index].number > seq:
            return False
        at = self._search(seq)
        if at < len(items) and items[at].seq == seq:
            return True
        # Only a gap there can have hidden it.
        return not any(step.is_gap() for step in items[max(0, at - 2) : at])

    def find(self, seq: int) -> list[Instruction]:
        """The remembered instructions with this `seq`, taken or waiting."""
        end = self._search(seq + 1)
        numbered = self._queue.items[max(self._search(seq), end - _RECENT) : end]
        found = [step for step in numbered if step.seq == seq]
        first = self.first
        return [first] if not found and first is not None and first.seq == seq else found

    def latest_with(self, seq: int) -> Instruction | None:
        found = self.find(seq)
        return found[-1] if found else None

    def _is_of_an_earlier_sequence(self, instruction: Instruction) -> bool:
        """A new sequence may repeat an old one's very instructions, but only from its start."""
        if instruction.ts > self.began_ts > ABSENT:
            return False
        return any(_is_same(s, instruction, True) for s in self._before_restart(instruction.seq))

    def _before_restart(self, seq: int) -> list[Instruction]:
        """The remembered instructions of earlier sequences with this `seq`."""
        return [step for step in self._just_before_restart() if step.seq == seq]

    def _just_before_restart(self) -> list[Instruction]:
        end = max(0, self.began_at - self._queue.dropped)
        return self._queue.items[max(0, end - _RECENT) : end]

    def may_be_redelivered(self, places: list[int]) -> bool:
        """Whether the waiting instructions repeat those taken, up to a reset among `places`."""
        queue = self._queue
        resets = [at for at in places if queue.upcoming(at, 1)[0].kind == RESET]
        if not resets:
            return False
        past = {step.seq: step for step in queue.past() if _was_sent(step)}
        run = [step for step in queue.upcoming(0, resets[0] + 1) if _was_sent(step)]
        return bool(run) and all(s.seq in past and _is_same(past[s.seq], s, True) for s in run)

    def _oldest(self) -> int:
        return max(self._queue.oldest(), self.began_at - self._queue.dropped)

    def _search(self, seq: int) -> int:
        items = self._queue.items
        low, high = self._oldest(), len(items)
        while low < high:
            middle = (low + high) // 2
            if items[middle].number < seq:
                low = middle + 1
            else:
                high = middle
        return low

    def _is_copy(self, earlier: Instruction, later: Instruction) -> bool:
        """A producer that sends an instruction again may stamp it anew, but not much later."""
        if UNKNOWN in (earlier.kind, later.kind):
            return earlier.id == later.id
        is_later = ABSENT < self.latest_ts < later.ts - self._tolerance
        if is_later and later.seq < self.last_seq:
            return False
        return _is_same(earlier, later, False)


def _was_sent(step: Instruction) -> bool:
    """With its own number. A rename borrows that of its amend."""
    return step.seq != ABSENT and step.kind != RENAME


def _is_same(one: Instruction, other: Instruction, by_stamp_too: bool) -> bool:
    if one.id != other.id:
        return False
    ignored = {"sequence_epoch": 0} if by_stamp_too else {"sequence_epoch": 0, "ts": 0}
    return as_native(one) | ignored == as_native(other) | ignored
