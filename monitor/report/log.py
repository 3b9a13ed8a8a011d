"""The log on standard output: readable, or one JSON object a line."""

import os
import sys
import time
from collections import Counter
from typing import Any

import msgspec

from monitor.audit.findings import Divergence, Finding, Summary, Suspect
from monitor.config.report import ReportSettings
from monitor.errors import MonitorError
from monitor.report.exit_codes import shortfall
from monitor.report.flood import Allowance
from monitor.report.incidents import Incident
from monitor.report.json_form import brief, dumps
from monitor.report.progress import make_room
from monitor.report.readable import Readable
from monitor.report.reproduction import Shelf
from monitor.report.spreadsheet import Spreadsheet
from monitor.report.text import counted

_LEFT_OUT_EVERY_SECONDS = 5.0
# Of an incident's divergences, a person is shown so many in full, and up to so many in a line.
_IN_FULL = 3
_IN_A_LINE = 10


class Log:
    """Every line is flushed at once. Divergences' reproductions are saved if that is configured.

    A `live` log has no end, so its lines carry the time and floods are bounded by rate. Otherwise
    the output depends on the input alone, and JSON holds every finding, as does a `sheet`. With
    `only`, a symbol and a `seq`, no other reproduction is saved.
    """

    def __init__(
        self,
        settings: ReportSettings,
        live: bool = False,
        sheet: Spreadsheet | None = None,
        only: tuple[str, int] | None = None,
    ) -> None:
        self._live = live
        self._sheet = sheet
        self._only = only
        self._admitted: Counter[str] = Counter()  # by incident
        self._symbols: set[str] = set()
        self._saved: dict[str, str] = {}  # the directory of each reproduction, by id
        self._min_verified = settings.min_verified
        colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
        self._readable = None if settings.json else Readable(colour)
        self._structured = _structlog() if settings.json and live else None
        self._shelf = Shelf(settings) if settings.reproductions else None
        self._shelf_trouble = ""
        self._allowance: Allowance | None = None
        if live:
            self._allowance = Allowance(divergences=10_000, others=2_000, per_second=10)
        elif not settings.json:
            self._allowance = Allowance(divergences=1_000, others=100, per_second=0)
        self._reminder_set = False

    def finding(self, finding: Finding) -> None:
        if self._sheet:
            self._sheet.finding(finding)
        is_wanted = self._only is not None and self._only == (finding.symbol, finding.seq)
        if (
            not is_wanted
            and self._allowance
            and not self._allowance.admits(finding, time.monotonic())
        ):
            self._remind()
        elif isinstance(finding, Divergence):
            self._divergence(finding, is_wanted)
        elif self._readable:
            self._print(self._readable.finding(finding))
        else:
            self._json("warning", msgspec.to_builtins(finding))

    def event(self, name: str, level: str = "info", **fields: object) -> None:
        """`level` is info, warning or error. A `message` field is the sentence for a person."""
        if self._readable:
            self._print(self._readable.event(name, level, fields))
        else:
            self._json(level, {"event": name, **fields})

    def incidents(self, incidents: list[Incident]) -> None:
        """Call just before `summary`."""
        self._say_left_out()
        for incident in incidents:
            if self._sheet:
                self._sheet.incident(incident)
            if self._readable:
                self._print(self._readable.incident(incident, self._saved.get(incident.first)))
            else:
                self._json("error", msgspec.to_builtins(incident))

    def summary(self, summary: Summary) -> None:
        self._say_left_out()
        if self._sheet:
            self._sheet.close()
        if self._only and not self._saved:
            message = "{} has no divergence with a reproduction at seq {}".format(*self._only)
            self.event("reproduction_not_saved", "warning", message=message)
        if why := shortfall(summary, self._min_verified):
            self.event("too_few_verified", "warning", message=why)
        if self._readable:
            self._print(self._readable.summary(summary))
        else:
            self._json("info", {"event": "summary", **msgspec.structs.asdict(summary)})

    def _divergence(self, finding: Divergence, is_wanted: bool) -> None:
        incident = finding.incident
        self._admitted[incident] += 1
        count = self._admitted[incident]
        is_first = bool(incident) and count == 1
        saved = self._save(finding, is_first or is_wanted) if is_wanted or not self._only else None
        if is_first and self._readable:
            self._print(self._readable.opening(incident))
        if self._readable is None:
            level = "warning" if isinstance(finding, Suspect) else "error"
            fields = brief(finding)
            fields["reproduction"] = saved
            self._json(level, fields)
        elif is_wanted or count <= _IN_FULL or not incident:
            self._print(self._readable.finding(finding, saved))
        elif self._live or count <= _IN_A_LINE or finding.symbol not in self._symbols:
            self._print(self._readable.in_a_line(finding))
        elif self._allowance:
            self._allowance.leave_out("divergence")
        self._symbols.add(finding.symbol)

    def _save(self, finding: Divergence, is_first: bool) -> str | None:
        if self._shelf is None:
            return None
        try:
            saved = self._shelf.save(finding, is_first)
        except MonitorError as error:
            if str(error) != self._shelf_trouble:
                self._shelf_trouble = str(error)
                self.event("reproduction_not_saved", "warning", message=str(error))
            return None
        if saved is not None:
            self._saved[finding.id] = saved
        return saved

    def _remind(self) -> None:
        """The count must appear even if the flood stops and nothing more is logged."""
        if self._live and not self._reminder_set:
            import asyncio

            asyncio.get_running_loop().call_later(_LEFT_OUT_EVERY_SECONDS, self._say_left_out)
            self._reminder_set = True

    def _say_left_out(self) -> None:
        self._reminder_set = False
        counts = self._allowance.take_left_out() if self._allowance else {}
        advice = "the metrics count them all" if self._live else "--json prints them all"
        for kind, count in counts.items():
            message = f"{counted(count, 'more finding')} not printed; {advice}"
            self.event("left_out", "warning", message=message, kind=kind, count=count)

    def _json(self, level: str, fields: dict[str, Any]) -> None:
        if self._structured:
            self._print(getattr(self._structured, level)(**fields))
        else:
            fields["level"] = level
            self._print(dumps(fields))

    def _print(self, text: str) -> None:
        if self._live and self._readable:
            text = f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime())} {text}"
        if not text.isascii():
            encoding = sys.stdout.encoding or "utf-8"
            text = text.encode(encoding, "backslashreplace").decode(encoding)
        make_room()
        sys.stdout.write(text + "\n")
        sys.stdout.flush()


def _structlog() -> Any:
    import structlog  # 50 ms or more, which `check` should not pay

    return structlog.BoundLogger(
        structlog.ReturnLogger(),
        processors=[
            lambda _logger, _level, fields: {"event": fields["event"], **fields},
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            structlog.processors.JSONRenderer(dumps),
        ],
        context={},
    )
