"""Audits a file of instructions against a file of trades."""

import os
from collections.abc import Callable, Iterator

from monitor.auction.messages import ABSENT, BOTH, INSTRUCTIONS, TRADES, Source
from monitor.audit.audit import Audit
from monitor.audit.findings import Divergence, Finding
from monitor.audit.share import Share
from monitor.audit.totals import Totals, total
from monitor.config.load import Config
from monitor.errors import MonitorError
from monitor.runs import venues
from monitor.runs.ending import Ending
from monitor.runs.files.configured import file_formats
from monitor.runs.files.input_file import InputFile
from monitor.runs.files.pairing import check_pair, refuse_clash, share_symbol
from monitor.runs.files.spellings import Twins
from monitor.runs.setup import book_entries, open_book
from monitor.streams.files.raw import BLOCK_BYTES
from monitor.wire.glance import Glance
from monitor.wire.native import NativeDecoder
from monitor.wire.paper_file import starts_tidy

_LEAST_BLOCK_BYTES = 16 << 10
_BLOCK_BYTES_A_SYMBOL = 4 << 10


def roles(instructions: str, trades: str) -> dict[str, int]:
    """What each file carries. One that is named twice holds both kinds."""
    if os.path.abspath(instructions) == os.path.abspath(trades):
        return {instructions: BOTH}
    return {instructions: INSTRUCTIONS, trades: TRADES}


def open_files(config: Config, paths: list[str]) -> venues.FileRun:
    run = _opened(config, paths)
    run.audit.context.reproduces = config.report.shows_reproductions
    return run


def _opened(config: Config, paths: list[str]) -> venues.FileRun:
    reader = venues.reader_of(config)
    if reader is not None:
        return reader.open_files(config, paths)
    if not config.mapping:
        _refuse_feeds(paths)
    if len(paths) == 1 and config.mapping:
        paths = paths * 2  # a venue's one stream
    if len(paths) != 2:
        from monitor.runs.files.hints import hint_for  # slow to import

        hint = hint_for(paths[0])
        usage = "check takes a file of instructions and a file of trades"
        raise MonitorError(usage if hint is None else f"{paths[0]}: {hint.advice}")
    return FileAudit(config, *paths)


def ending_of(run: venues.FileRun) -> Ending:
    return Ending(total([run.audit]), run.subject, run.warnings())


def doubts_about(config: Config, paths: list[str], totals: Totals) -> list[str]:
    """What the whole audit shows of its files. Raises `MonitorError` if it cannot be trusted."""
    if venues.reader_of(config) is not None:
        return []
    summary = totals.summary()
    if len(roles(paths[0], paths[-1])) == 1 and summary.divergences and not summary.trades:
        raise MonitorError(f"{paths[0]} is given twice, but holds no trades")
    trading = [each for each in totals.symbols if each.divergent_trades or each.unverified_trades]
    if not trading or summary.verified_trades or any(each.instructions for each in trading):
        return []
    return ["no symbol has both instructions and trades: do the two files name symbols alike?"]


def _refuse_feeds(paths: list[str]) -> None:
    for path in filter(_may_be_feed, paths):
        from monitor.runs.feeds.recognise import venue_of  # slow to import

        if venue := venue_of(path):
            raise MonitorError(f"{path} is a market-by-order feed's file; add --venue {venue}")


def _may_be_feed(path: str) -> bool:
    if path.endswith((".jsonl", ".jsonl.gz")) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            line = file.readline(_LEAST_BLOCK_BYTES)
    except OSError:
        return False  # opening it in earnest will say why
    return not (starts_tidy(line, INSTRUCTIONS) or starts_tidy(line, TRADES))


def _block_bytes(symbols: int) -> int:
    """A small batch stays in the processor's cache, but each symbol in a batch has its cost."""
    return min(BLOCK_BYTES, _LEAST_BLOCK_BYTES + symbols * _BLOCK_BYTES_A_SYMBOL)


class FileAudit:
    """Whatever is wrong with the files as a whole is raised here, before any finding."""

    def __init__(self, config: Config, instructions: str, trades: str) -> None:
        self.audit = Audit(config.rulebook(), config.audit)
        self.subject = f"{instructions} against {trades}"
        formats = file_formats(config)
        self.files = [
            InputFile(self.audit.source(path, ABSENT, carries), formats)
            for path, carries in roles(instructions, trades).items()
        ]
        book = open_book(config)
        share_symbol(self.files if book is None else [*self.files, book])
        check_pair(self.files[0], self.files[-1], config.audit.partial or book is not None)
        if book is not None:
            self.audit.load_book(book_entries(book))

    @property
    def size(self) -> int | None:
        sizes = [file.raw.size for file in self.files]
        return None if None in sizes else sum(filter(None, sizes))

    def warnings(self) -> list[str]:
        return [warning for file in self.files for warning in file.warnings()]

    def glance(self, share: Share) -> list[InputFile]:
        """Pass over the lines that seem to be others'. Gives the files where that can be done."""
        files = []
        for file in self.files:
            if file.takes_symbols_as_written and isinstance(file.decoder, NativeDecoder):
                file.decoder.glance = Glance(share)
                files.append(file)
        return files

    def findings(self, advance: Callable[[int], object]) -> Iterator[Finding]:
        """Reads both files to their ends, telling `advance` of the bytes read."""
        audit = self.audit
        if audit.share is not None:
            audit.share.deal([message.symbol for message in self.files[0].first])
            for file in (file for file in self.files if file.takes_symbols_as_written):
                file.decoder.share = audit.share
        unread = self.files[::-1]
        ended: set[Source] = set()
        twins, position = Twins(), 0
        while unread:
            paused = audit.throttle(ended)
            # The file with less waiting is the one that is behind. On a tie it is the trades,
            # since a step is quickest to judge when its trades are already there.
            file = min(unread, key=lambda file: (file.source in paused, file.source.waiting))
            file.raw.block_bytes = _block_bytes(len(audit.symbols))
            batch = file.read()
            if batch is not None:
                audit.feed(batch)
            else:
                unread.remove(file)
                ended.add(file.source)
                if file.source.carries & INSTRUCTIONS:
                    audit.end_instructions()
                if file.source.carries & TRADES:
                    audit.end_trades()
            findings = audit.drain()
            if findings and file.refuses_similar_symbols:
                twins.add(audit.names())
            for finding in findings:
                if isinstance(finding, Divergence):
                    refuse_clash(finding.symbol, twins)
                yield finding
            reached = sum(file.raw.position for file in self.files)
            advance(reached - position)
            position = reached
