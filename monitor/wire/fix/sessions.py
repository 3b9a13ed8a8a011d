"""The session layer: reports come out once each, in the order in which they were first sent.

A jump in a session's MsgSeqNum opens a `Gap`, which holds back all that follows it. Resends fill
it. What is never filled is a loss, unless the log is one that leaves session messages out.
Only a session's next message can show a gap, so a report also waits until each has sent one.
"""

from itertools import chain
from typing import Literal

from msgspec import Struct

from monitor.auction.messages import ABSENT
from monitor.wire.fix import tags
from monitor.wire.fix.frames import SOH, Fields
from monitor.wire.fix.report import (
    EXECUTION_REPORT,
    READ,
    Break,
    Report,
    count,
    is_execution,
    stamp,
)
from monitor.wire.fix.session import LEAST_HEARTBEAT, Gap, Session
from monitor.wire.times import SECOND

Gaps = Literal["auto", "lost", "ignore"]

_HEARTBEAT, _SEQUENCE_RESET, _LOGOUT, _LOGON = "0", "4", "5", "A"
_SESSION_MESSAGES = frozenset("012345A")
_RESEND_WAIT = 30 * SECOND
_MOST_HELD = 50_000
_HABIT = 3  # this many gaps in a log of reports alone show that it was filtered
_REMEDY = 'if the log leaves out only other messages, set fix.gaps = "ignore"'


class Sessions(Struct):
    sessions: dict[str, Session] = {}
    held: list[Report | Break | str] = []  # a session's name stands for its next gap
    reporters: set[str] = set()  # the senders of execution reports
    logged_out: set[str] = set()
    shared_numbers: dict[str, int] = {}  # of each sender, while it numbers its sessions as one
    clock: int = ABSENT  # the venue's
    released_ts: int = ABSENT
    damaged: int = 0
    gaps: int = 0
    looked_at: int = ABSENT  # for sessions that have fallen silent
    has_heartbeats: bool = False
    has_session_messages: bool = False
    awaited: str = ""  # the session that last held a report back
    idle: int = 0  # for how long the topic has had nothing at all

    def add(self, fields: Fields, offset: int) -> bool:
        """Whether it is a message that is read, and not known to be a copy."""
        kind = fields[tags.MSG_TYPE]
        sender, target = fields.get(tags.SENDER_COMP_ID, ""), fields.get(tags.TARGET_COMP_ID, "")
        name = f"{sender}{SOH}{target}"
        session = self.sessions.get(name) or self.sessions.setdefault(name, Session(sender, target))
        number, sent_at = count(fields, tags.MSG_SEQ_NUM), stamp(fields.get(tags.SENDING_TIME))
        report = None
        if kind in READ:
            first_sent = _first(stamp(fields.get(tags.ORIG_SENDING_TIME)), sent_at)
            ts = _first(stamp(fields.get(tags.TRANSACT_TIME)), first_sent)
            report = Report(fields, offset, ts, first_sent, name, number, bool(self.logged_out))
        if 0 < number < session.expected and not _begins_again(fields, session, sent_at):
            return self._take_old(fields, session, report, sent_at)
        self._advance(name, number, offset, sent_at, kind)
        self.idle = 0
        if fields.get(tags.POSS_DUP_FLAG) != "Y":  # or more may be on their way
            session.offset = offset
        if self.has_heartbeats and self.clock - self.looked_at >= SECOND:
            self._look_for_silence(offset)
        if report is not None and self._is_late(report, session):
            self._hold_late(report, session)
        elif report is not None:
            self.held.append(report)
        elif kind in _SESSION_MESSAGES:
            self._note_session_message(fields, name, offset)
        return report is not None

    def add_damaged(self, offset: int, detail: str) -> None:
        self.damaged += 1
        self.held.append(Break(offset, "malformed", detail, self.clock))

    def release(self, gaps: Gaps, keep: int, is_last: bool = False) -> list[Report | Break]:
        """All that need not wait, but for the latest `keep`, among which a resend may belong."""
        held, at = self.held, 0
        ready: list[Report | Break] = []
        while at < len(held) - keep:
            entry = held[at]
            if isinstance(entry, str):
                if not is_last and len(held) - at < _MOST_HELD and self._is_awaited(entry, gaps):
                    break
                ready += self._close(entry, at, gaps)
            elif not is_last and len(held) - at < _MOST_HELD and self._is_early(entry, gaps):
                break
            else:
                ready.append(entry)
                if is_execution(entry):
                    self.released_ts = entry.ts
            at += 1
        del held[:at]
        return ready

    def rest(self, passed: int) -> None:
        """No session has sent anything for so long, which the log's own clock cannot show."""
        self.idle += passed
        if self.has_heartbeats and self.held:
            self._look_for_silence(max(session.offset for session in self.sessions.values()))

    def heard_until(self, gaps: Gaps) -> int:
        """The time up to which no session can have lost a message unnoticed."""
        awaited = [each for name, each in self.sessions.items() if self._may_lose(name, gaps)]
        return min([session.sent_at for session in awaited], default=self.clock)

    def _is_early(self, entry: Report | Break, gaps: Gaps) -> bool:
        """Whether some session has yet to show that it lost nothing before this report."""
        if not is_execution(entry):
            return False
        for name in chain([self.awaited] if self.awaited else [], self.sessions):
            is_unheard = name != entry.session and self.sessions[name].offset < entry.offset
            if is_unheard and self._may_lose(name, gaps):
                self.awaited = name
                return True
        return False

    def _may_lose(self, name: str, gaps: Gaps) -> bool:
        """A log of reports alone, with no gaps, is most likely the venue's own."""
        session = self.sessions[name]
        if gaps == "ignore" or not (self.has_session_messages or self.gaps):
            return False
        has_own_numbers = self.shared_numbers.get(session.sender) == ABSENT
        is_there = name not in self.logged_out and not self._is_silent(session)
        return session.sender in self.reporters and has_own_numbers and is_there

    def _is_silent(self, session: Session) -> bool:
        return session.sent_at < self.clock + self.idle - 2 * session.heartbeat * SECOND

    def _advance(self, name: str, number: int, offset: int, sent_at: int, kind: str) -> None:
        session = self.sessions[name]
        if kind == EXECUTION_REPORT and not session.has_reports:
            session.has_reports = True
            self.reporters.add(session.sender)
        is_in_step = self.shared_numbers.get(session.sender, number - 1) == number - 1
        self.shared_numbers[session.sender] = number if is_in_step else ABSENT
        # Messages that could not be read are losses already.
        unexplained = number - session.expected - (self.damaged - session.damaged)
        is_a_clients = session.target in self.reporters and session.sender not in self.reporters
        first, silence = (
            session.expected,
            0 if session.sent_at == ABSENT else sent_at - session.sent_at,
        )
        if session.first and unexplained > 0 and not (is_in_step or is_a_clients):
            each = silence // (number - first)
            self._open(
                name, Gap(first, number, offset, sent_at, [(first, number)], each, kind == _LOGON)
            )
        elif number == first and kind != _LOGON:
            session.longest_silence = max(session.longest_silence, silence)
        self.logged_out.discard(name)
        session.first = min(session.first or number, number)
        session.expected, session.sent_at, session.damaged = number + 1, sent_at, self.damaged
        if session.sender in self.reporters:
            self.clock = max(self.clock, sent_at)

    def _open(self, name: str, gap: Gap) -> None:
        """What is missing may have come at any time since the session's last message."""
        self.held.insert(self._after_last_of(name), name)
        self.sessions[name].gaps.append(gap)
        self.gaps += 1

    def _after_last_of(self, name: str) -> int:
        at = len(self.held)
        while at and not _is_of(self.held[at - 1], name):
            at -= 1
        return at

    def _look_for_silence(self, offset: int) -> None:
        """A session that misses two heartbeats has gone, or is no longer logged."""
        self.looked_at = self.clock
        for name, session in self.sessions.items():
            is_due = session.sent_at != ABSENT and self._is_silent(session)
            if is_due and session.has_reports and name not in self.logged_out:
                self._note_away(name, offset, self._after_last_of(name))

    def _note_away(self, name: str, offset: int, at: int) -> None:
        """Its orders may trade, or be cancelled on disconnect, with no report."""
        self.logged_out.add(name)
        for report in filter(is_execution, self.held[at:]):
            report.may_be_alone = True
        detail = f"reports from {_spoken(self.sessions[name])} may be missing while it is away"
        self.held.insert(at, Break(offset, "sequence_gap", detail, self.clock, is_excused=True))

    def _is_late(self, report: Report, session: Session) -> bool:
        """A resend may be next in its own session, and yet belong among others' reports."""
        is_resent = report.fields.get(tags.POSS_DUP_FLAG) == "Y" and session.has_reports
        return is_resent and report.number > session.first and self._has_several()

    def _hold_late(self, report: Report, session: Session) -> None:
        number = report.number
        if not (session.gaps and session.gaps[-1].end == number):
            self._open(report.session, Gap(number, number, report.offset, self.clock, [], 0, False))
        session.gaps[-1].end += 1
        session.gaps[-1].resent.append(report)

    def _has_several(self) -> bool:
        return sum(session.has_reports for session in self.sessions.values()) > 1

    def _note_session_message(self, fields: Fields, name: str, offset: int) -> None:
        kind, session = fields[tags.MSG_TYPE], self.sessions[name]
        self.has_session_messages = True
        self.has_heartbeats |= kind == _HEARTBEAT
        if kind == _LOGON:
            session.heartbeat = count(fields, tags.HEART_BT_INT) or LEAST_HEARTBEAT
        elif kind == _LOGOUT and session.has_reports:
            self._note_away(name, offset, len(self.held))
        elif kind == _SEQUENCE_RESET:
            session.expected = count(fields, tags.NEW_SEQ_NO)
            detail = f"a sequence reset from {_spoken(session)} may have skipped reports"
            self.held.append(Break(offset, "sequence_gap", detail, self.clock, is_excused=True))

    def _take_old(
        self, fields: Fields, session: Session, report: Report | None, sent_at: int
    ) -> bool:
        number = count(fields, tags.MSG_SEQ_NUM)
        skips = fields[tags.MSG_TYPE] == _SEQUENCE_RESET
        end = max(number + 1, count(fields, tags.NEW_SEQ_NO) if skips else 0)
        session.expected = max(session.expected, end)
        filled = [gap for gap in session.gaps if gap.end > number and gap.fill(number, end)]
        for gap in filled:
            gap.is_skipped |= skips
        if report is None:
            return False
        is_repeat = fields.get(tags.POSS_DUP_FLAG) == "Y" or ABSENT < sent_at < session.sent_at
        if filled:
            filled[0].resent.append(report)
        elif session.excused[0] <= number < session.excused[1]:
            session.excused = (0, 0)
            self.held.append(self._too_late(session, report))
        elif is_repeat and (number >= session.first or session.has_reports):
            return False
        else:
            self.held.append(report)  # its ExecID will tell
        return True

    def _is_awaited(self, name: str, gaps: Gaps) -> bool:
        session = self.sessions[name]
        gap = session.gaps[0]
        if not gap.unfilled or self.clock + self.idle - gap.sent_at > _RESEND_WAIT:
            return False
        return gap.is_at_logon or not self._is_excused(session, gap, gaps)

    def _is_excused(self, session: Session, gap: Gap, gaps: Gaps) -> bool:
        if gaps != "auto" or gap.resent:
            return gaps == "ignore"
        if not self.has_session_messages and self.gaps >= _HABIT:
            return True
        interval = max(session.heartbeat * SECOND, session.longest_silence)
        return not self.has_heartbeats and 10 * gap.silence >= 9 * interval

    def _close(self, name: str, at: int, gaps: Gaps) -> list[Break]:
        session = self.sessions[name]
        gap = session.gaps.pop(0)
        if session.sender not in self.reporters and not gap.resent:
            return []
        resent = sorted(gap.resent, key=lambda report: report.number)
        if resent and self._has_several() and resent[0].ts < self.released_ts:
            return [self._too_late(session, resent[0])]
        numbers = f"{gap.first} to {gap.end - 1}" if gap.end - gap.first > 1 else f"{gap.first}"
        detail = f"MsgSeqNum {numbers} from {_spoken(session)} is missing; {_REMEDY}"
        mark = Break(gap.offset, "sequence_gap", detail, gap.sent_at)
        if gap.unfilled and not self._is_excused(session, gap, gaps):
            self._mark_end(gap, name, at + 1)
            return [mark]
        if gap.unfilled:
            session.excused = (gap.first, gap.end)
        self._put_back(resent, name, at + 1)
        mark.is_excused = True
        return [mark] if gap.unfilled or gap.is_skipped else []

    def _mark_end(self, gap: Gap, name: str, start: int) -> None:
        """The loss may lie anywhere among the other sessions' reports up to the gap's end."""
        held, at = self.held, start
        while at < len(held) and not _is_of(held[at], name) and not _is_after(held[at], gap):
            at += 1
        if at > start:
            detail = f"what is missing from {_spoken(self.sessions[name])} may be as late as this"
            held.insert(at, Break(gap.offset, "sequence_gap", detail, gap.sent_at))

    def _put_back(self, resent: list[Report], name: str, start: int) -> None:
        """Among the other sessions' messages, by time, and before its own later gaps."""
        held, at = self.held, start
        merged: list[Report | Break | str] = []
        later_gaps: list[Report | Break | str] = []
        for report in resent:
            while at < len(held) and (held[at] == name or _goes_before(held[at], report, name)):
                (later_gaps if held[at] == name else merged).append(held[at])
                at += 1
            merged.append(report)
        held[start:at] = merged + later_gaps

    def _too_late(self, session: Session, report: Report) -> Break:
        detail = (
            f"MsgSeqNum {report.number} from {_spoken(session)} was resent after later reports "
            "had been audited"
        )
        return Break(report.offset, "sequence_gap", detail, self.clock)


def _begins_again(fields: Fields, session: Session, sent_at: int) -> bool:
    """For a number that has gone by."""
    kind = fields[tags.MSG_TYPE]
    if kind == _SEQUENCE_RESET:
        return fields.get(tags.GAP_FILL_FLAG) != "Y"
    if fields.get(tags.POSS_DUP_FLAG) == "Y" or ABSENT < sent_at < session.sent_at:
        return False
    number = count(fields, tags.MSG_SEQ_NUM)
    if kind != _LOGON and any(gap.first <= number < gap.end for gap in session.gaps):
        return False
    return kind == _LOGON or sent_at > session.sent_at


def _first(ts: int, otherwise: int) -> int:
    return otherwise if ts == ABSENT else ts


def _is_of(entry: Report | Break | str, name: str) -> bool:
    return entry.session == name if isinstance(entry, Report) else entry == name


def _is_after(entry: Report | Break | str, gap: Gap) -> bool:
    return is_execution(entry) and entry.sent_at > gap.sent_at


def _goes_before(entry: Report | Break | str, report: Report, name: str) -> bool:
    if _is_of(entry, name):
        return False
    return not is_execution(entry) or entry.order_key() <= report.order_key()


def _spoken(session: Session) -> str:
    return f"{session.sender[:64]} to {session.target[:64]}"
