"""Writing the parts of a snapshot into chunks, and reading them back."""

from collections.abc import Iterator
from typing import Any, Final

import msgspec

from monitor.auction.messages import Source
from monitor.auction.rules import Rulebook
from monitor.audit.audit import Audit
from monitor.audit.settings import AuditSettings
from monitor.audit.snapshot import format_1, rule_change, tables
from monitor.audit.snapshot.rows import Reader, Writer
from monitor.errors import MonitorError

FORMAT: Final = 2
_ROWS_IN_A_CHUNK: Final = 2000

_CONTEXT: Final = (
    "partial joined_late trade_clock instruction_clock instruction_losses trade_losses"
)
_SOURCE: Final = "losses latest_ts heard_at"


def dump(audit: Audit) -> Iterator[bytes]:
    """Do not feed or tick the audit until the last chunk is out."""
    parts: list[object] = []
    size = 0
    for kind, name, content in _parts(audit):
        parts.append((kind, name, content))
        size += len(content) if kind != "symbol" else _ROWS_IN_A_CHUNK // 100
        if size >= _ROWS_IN_A_CHUNK:
            yield msgspec.json.encode(parts)
            parts, size = [], 0
    yield msgspec.json.encode([*parts, ("end", "", [])])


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

    def _start_symbol(self, name: str, state: dict[str, Any]) -> None:
        symbol, reader = self._audit.symbol(name), Reader(self._sources, name)
        if self._format == 1:
            self._migrations[name] = format_1.Migration(symbol, state, reader)
        else:
            self._rules[name] = state["rules"]
            tables.restore_values(symbol, state, reader)


def _parts(audit: Audit) -> Iterator[tuple[str, str, Any]]:
    sources = list(audit.sources.values())
    writer = Writer(sources)
    header = {
        "format": FORMAT,
        "context": tables.fields(audit.context, _CONTEXT),
        "anomalies": audit.anomalies,
        "sources": [(s.name, s.partition, s.carries, tables.fields(s, _SOURCE)) for s in sources],
        "venue_wide": list(audit.venue_wide.seen),
    }
    yield "audit", "", header
    for name, symbol in audit.symbols.items():
        yield "symbol", name, tables.values_of(symbol, writer) | {"rules": symbol.book.engine.rules}
        for kind, content in tables.tables(symbol, writer, _ROWS_IN_A_CHUNK):
            yield kind, name, content
