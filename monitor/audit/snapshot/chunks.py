"""Writing the parts of a snapshot into chunks, and reading them back."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, Final

import msgspec

from monitor.auction.messages import Source
from monitor.auction.rules import Rulebook
from monitor.audit.audit import Audit
from monitor.audit.settings import AuditSettings
from monitor.audit.snapshot import format_1, rule_change, tables
from monitor.audit.snapshot.rows import Reader, Writer
from monitor.errors import MonitorError

FORMAT: Final = 9
_LISTS_REFUSED: Final = 7  # before this format, any step on the trail may have been
_ROWS_IN_A_CHUNK: Final = 1000

_CONTEXT: Final = (
    "partial joined_late trade_clock instruction_clock instruction_losses trade_losses"
)
_SOURCE: Final = "losses latest_ts heard_at has_statements has_trades has_rejects has_late_rejects"


Part = tuple[str, str, Any]  # its kind, its symbol and its content


def dump(audit: Audit) -> Iterator[bytes]:
    """Do not feed or tick the audit until the last chunk is out."""
    now, later = capture(audit)
    return chain(now, later)


def capture(audit: Audit) -> tuple[Iterator[bytes], Iterator[bytes]]:
    """The chunks of `dump` in two runs. The audit may go on once the first is out."""
    settled: list[tuple[str, dict[str, Iterable[Any]]]] = []
    later = (part for name, own in settled for part in _runs(name, own))
    return _chunks(_live_parts(audit, settled)), _chunks(chain(later, [("end", "", [])]))


def _chunks(parts: Iterable[Part]) -> Iterator[bytes]:
    gathered: list[Part] = []
    size = 0
    for part in parts:
        gathered.append(part)
        size += len(part[2]) if part[0] != "symbol" else _ROWS_IN_A_CHUNK // 20
        if size >= _ROWS_IN_A_CHUNK:
            yield msgspec.json.encode(gathered)
            gathered, size = [], 0
    if gathered:
        yield msgspec.json.encode(gathered)


def _runs(name: str, contents: dict[str, Iterable[Any]]) -> Iterator[Part]:
    for kind, content in contents.items():
        remaining = iter(content)
        while run := list(islice(remaining, _ROWS_IN_A_CHUNK)):
            yield kind, name, run


class Loader:
    """Rebuilds an audit from the chunks of `dump`, given in order."""

    def __init__(self, rulebook: Rulebook, settings: AuditSettings) -> None:
        self.rule_changes: list[str] = []  # a sentence for each symbol, once it is finished
        self._audit = Audit(rulebook, settings)
        self._format = FORMAT
        self._sources: list[Source] = []
        self._rules: dict[str, dict[str, Any]] = {}
        self._migrations: dict[str, format_1.Migration] = {}
        self._is_whole = False

    def add(self, chunk: bytes) -> None:
        for kind, name, content in msgspec.json.decode(chunk):
            if kind == "audit":
                self._start(content)
            elif kind == "end":
                self._is_whole = True
            elif kind == "symbol":
                self._start_symbol(name, content)
            elif self._format == 1:
                self._migrations[name].add(kind, content)
            else:
                tables.load(self._audit.symbols[name], kind, content, Reader(self._sources, name))

    def finish(self) -> Audit:
        if not self._is_whole:
            raise MonitorError("the checkpoint ends too early")
        audit = self._audit
        for migration in self._migrations.values():
            migration.finish()
        for symbol in audit.symbols.values():
            symbol.book.has_gone_wrong = bool(symbol.tally.divergences)
            if self._format < _LISTS_REFUSED:
                symbol.book.trail.refused = [step.number for step in symbol.book.trail.steps]
        audit.context.review_sources()
        audit.venue_wide.active = dict.fromkeys(audit.symbols)
        changes = [rule_change.adapt(audit.symbols[n], old) for n, old in self._rules.items()]
        self.rule_changes = [change for change in changes if change]
        audit.waiting.update({n: symbol for n, symbol in audit.symbols.items() if symbol.waiting()})
        return audit

    def _start(self, header: dict[str, Any]) -> None:
        self._format = header["format"]
        if self._format > FORMAT:
            raise MonitorError(
                f"the checkpoint has format {self._format} and this release reads up to "
                f"{FORMAT}: run the newer release, or remove the checkpoint to start afresh"
            )
        audit = self._audit
        is_partial = audit.context.partial
        tables.assign(audit.context, {key: header["context"][key] for key in _CONTEXT.split()})
        audit.context.partial = audit.context.partial or is_partial
        audit.anomalies.update(header["anomalies"])
        audit.venue_wide.seen = dict.fromkeys(map(tuple, header.get("venue_wide", [])))
        for name, partition, carries, state in header["sources"]:
            self._sources.append(audit.source(name, partition, carries))
            tables.assign(self._sources[-1], {"losses": state} if self._format == 1 else state)
        for reset in map(Reader(self._sources, "").instruction, header.get("resets", [])):
            audit.venue_wide.reset_sources[reset.source] = reset

    def _start_symbol(self, name: str, state: dict[str, Any]) -> None:
        symbol, reader = self._audit.symbol(name), Reader(self._sources, name)
        if self._format == 1:
            self._migrations[name] = format_1.Migration(symbol, state, reader)
        else:
            self._rules[name] = state["rules"]
            tables.restore_values(symbol, state, reader)


def _live_parts(
    audit: Audit, settled: list[tuple[str, dict[str, Iterable[Any]]]]
) -> Iterator[Part]:
    sources = list(audit.sources.values())
    writer = Writer(sources)
    header = {
        "format": FORMAT,
        "context": tables.fields(audit.context, _CONTEXT),
        "anomalies": audit.anomalies,
        "sources": [(s.name, s.partition, s.carries, tables.fields(s, _SOURCE)) for s in sources],
        "venue_wide": list(audit.venue_wide.seen),
        "resets": [writer.instruction(reset) for reset in audit.venue_wide.reset_sources.values()],
    }
    yield "audit", "", header
    for name, symbol in audit.symbols.items():
        yield "symbol", name, tables.values_of(symbol, writer) | {"rules": symbol.book.engine.rules}
        yield from _runs(name, tables.live_tables(symbol, writer))
        settled.append((name, tables.settled_tables(symbol, writer)))
