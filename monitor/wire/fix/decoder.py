"""A drop copy's records or lines, through the session layer to the audit's messages."""

from collections.abc import Iterable
from contextlib import suppress

import msgspec
from msgspec import Struct, field

from monitor.auction.messages import ORDER, Instruction, Message, Source
from monitor.auction.rules import Rulebook
from monitor.audit.settings import SECOND
from monitor.errors import MalformedError, MonitorError
from monitor.wire.decoder import MAX_MESSAGE_BYTES, Decoder
from monitor.wire.fix import tags
from monitor.wire.fix.frames import Seals, frames
from monitor.wire.fix.late_acks import next_ready
from monitor.wire.fix.ledger import Ledger, Memory
from monitor.wire.fix.report import EXECUTION_REPORT, READ, Break, Report, is_execution
from monitor.wire.fix.sessions import Gaps, Sessions
from monitor.wire.fix.steps import Steps
from monitor.wire.record import Headers

STATE_VERSION = 2
# Among busy sessions some report is always held, so so much time counts after each that is let go.
_MOMENT = SECOND // 4

_LOGINS = ("A", "BE")  # loggers mask their passwords, which breaks their checksums


class FixSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The [fix] table."""

    gaps: Gaps = "auto"


class Log(Struct):
    """One file or partition, as far as the session layer."""

    seals: Seals = field(default_factory=Seals)
    sessions: Sessions = field(default_factory=Sessions)
    messages: int = 0
    reports: int = 0
    passed_over: int = 0

    def learn(self, lines: Iterable[bytes]) -> None:
        """Whether checksums can be trusted, so that even the first report is checked."""
        for line in lines:
            with suppress(MalformedError):
                for frame in frames(line):
                    if frame.fields[tags.MSG_TYPE] in READ:
                        self.seals.note(frame)

    def add(self, payload: bytes, offset: int) -> bool:
        """False if it holds nothing like a FIX message."""
        before = self.messages
        try:
            if len(payload) > MAX_MESSAGE_BYTES:
                raise MalformedError(f"the message is over {MAX_MESSAGE_BYTES} bytes")
            for frame in frames(payload):
                self.messages += 1
                kind = frame.fields[tags.MSG_TYPE]
                self.reports += kind == EXECUTION_REPORT
                if kind not in _LOGINS:
                    self.seals.check(frame, kind in READ)
                self.passed_over += not self.sessions.add(frame.fields, offset)
        except MalformedError as error:
            self.sessions.add_damaged(offset, str(error))
            return True
        return self.messages > before


class State(Struct):
    version: int
    log: Log
    memory: Memory


class _Versioned(Struct):
    version: int


class FixDecoder(Decoder):
    """`has_unseen`: orders may rest that are neither reported nor in `book`."""

    def __init__(
        self,
        source: Source,
        settings: FixSettings,
        rulebook: Rulebook,
        book: list[Instruction],
        has_unseen: bool,
    ) -> None:
        super().__init__(source)
        self.settings = settings
        self._rulebook = rulebook
        self._has_book = bool(book)
        self._held_for = 0  # since a report was last let through
        self._start(Log(), Memory(has_unseen=has_unseen))
        for entry in book:
            if entry.kind == ORDER:
                self._steps.rest(entry)

    def read(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        log = self._log
        if offset and not (log.messages or log.sessions.damaged or self._has_book):
            self._ledger.memory.has_unseen = True  # the topic has lost its start
        passed_over = log.passed_over
        if not log.add(payload, offset):
            log.sessions.add_damaged(offset, "the record holds no FIX message")
        self.ignored += log.passed_over - passed_over
        out += self._release()

    def rest(self, passed: int) -> list[Message]:
        self._log.sessions.rest(passed)
        self._held_for += passed
        return self._release()

    def is_holding_back(self) -> bool:
        return bool(self._log.sessions.held) and self._held_for > _MOMENT

    def interrupt(self) -> None:
        """The audit is told of this loss by the stream."""
        sessions = self._log.sessions
        sessions.held.append(Break(0, "", "", sessions.clock))

    def end(self) -> list[Message]:
        rest = self.take(self._log.sessions.release(self.settings.gaps, 0, is_last=True))
        return rest + self._tick(self._log.sessions.clock, is_last=True)

    def take(self, entries: Iterable[Report | Break]) -> list[Message]:
        """What has been through a session layer, be it this decoder's or a file's."""
        ledger = self._ledger
        for entry in entries:
            ledger.memory.untaken.append(entry)
            self._take_ready(entry.sent_at if is_execution(entry) else ledger.memory.clock)
        out, ledger.out = ledger.out, []
        return out

    def state(self) -> bytes:
        return msgspec.json.encode(State(STATE_VERSION, self._log, self._ledger.memory))

    def restore(self, state: bytes) -> None:
        try:
            version = msgspec.json.decode(state, type=_Versioned).version
            if version > STATE_VERSION:
                raise MonitorError(f"the checkpoint's FIX state has version {version}; upgrade")
            kept = msgspec.json.decode(state, type=State)
        except msgspec.MsgspecError as error:
            raise MonitorError(f"the checkpoint is not of a FIX drop copy: {error}") from None
        self._start(kept.log, kept.memory)

    def _release(self) -> list[Message]:
        sessions, gaps = self._log.sessions, self.settings.gaps
        released = sessions.release(gaps, 0)
        self._held_for = 0 if released else self._held_for
        out = self.take(released)
        return out if sessions.held else out + self._tick(sessions.heard_until(gaps))

    def _start(self, log: Log, memory: Memory) -> None:
        self._log = log
        self._ledger = Ledger(self.source, self._rulebook, memory, self.settings.gaps != "ignore")
        self._steps = Steps(self._ledger)

    def _tick(self, clock: int, is_last: bool = False) -> list[Message]:
        self._take_ready(clock, is_last)
        if not self._ledger.memory.untaken:
            self._ledger.tick(clock, is_last)
        return self.take(())

    def _take_ready(self, clock: int, is_last: bool = False) -> None:
        memory = self._ledger.memory
        while memory.untaken and (entry := next_ready(memory, clock, is_last)) is not None:
            if isinstance(entry, Break):
                self._take_break(entry)
            else:
                self._take_report(entry)

    def _take_report(self, report: Report) -> None:
        ledger = self._ledger
        if is_execution(report):
            ledger.memory.clock = max(ledger.memory.clock, report.sent_at)
        try:
            self.ignored += not self._steps.take(report)
        except MalformedError as error:
            mark = Break(report.offset, "malformed", str(error), report.ts)
            self._take_break(mark, self._symbol_of(report))
        if ledger.memory.unpaired:
            ledger.tick(ledger.memory.clock)

    def _take_break(self, mark: Break, symbol: str = "") -> None:
        if mark.reason == "malformed":
            mark.detail = self.lost(mark.offset, mark.detail).detail
        self._ledger.take_break(mark, symbol)

    def _symbol_of(self, report: Report) -> str:
        try:
            return self._ledger.book_of(report.fields).name
        except MalformedError:
            return ""
