"""One input file as batches of messages."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, cast

from monitor.auction.messages import BOTH, INSTRUCTIONS, TRADES, Lost, Message, Source
from monitor.errors import MonitorError
from monitor.runs.files.formats import MAPPED, NATIVE, PAPER, TABLE, Formats, choose
from monitor.runs.files.sheets import path_and_sheet, table_blocks
from monitor.runs.files.spellings import Spellings
from monitor.streams.files.lines import count_lines, line_blocks
from monitor.streams.files.raw import RawFile
from monitor.wire.decoder import Decoder
from monitor.wire.native import NativeDecoder

if TYPE_CHECKING:
    from monitor.wire.tables.headed import TableDecoder

_MAX_UNREADABLE_START = 10_000
_OTHER_JSON = re.compile(rb'[^{\n]{1,200}\{\s*"|\[[^\n]*\]\n')
_KINDS = {INSTRUCTIONS: "instructions", TRADES: "trades"}

Chunk = bytes | list[bytes]  # whole lines, or binary records


class InputFile:
    """Opening it reads as far as the first message that is understood: `first` holds that batch.

    A file with none is refused, unless it is empty. After that a bad line is only a `Lost`.
    With `payloads` the file is being examined: each line or record is kept there by its number,
    and JSON that makes no sense is not refused, unless it is the other file.
    """

    def __init__(
        self, source: Source, formats: Formats, payloads: dict[int, bytes] | None = None
    ) -> None:
        self.source = source
        path, self._sheet = path_and_sheet(source.name)
        self.raw = RawFile(path)
        self.spellings = Spellings()
        self.first: list[Message] = []
        self._formats = formats
        self._payloads = payloads
        self.line = 1  # the next to be read
        self._symbol = ""
        try:
            self._start()
        except BaseException:
            self.raw.close()
            raise
        self._pending: list[Message] | None = self.first

    def read(self) -> list[Message] | None:
        """The next batch, or None at the end."""
        batch, self._pending = self._pending, None
        if batch is None:
            batch = self._next()
        if self._symbol and batch:
            self._keep_to_symbol(batch)
        elif batch and self.form == TABLE and self.refuses_similar_symbols:
            self.spellings.check(batch)
        return batch

    @property
    def table(self) -> "TableDecoder | None":
        return cast("TableDecoder", self.decoder) if self.form == TABLE else None

    @property
    def names_symbols(self) -> bool:
        return self.table.names_symbols if self.table else self.form != PAPER

    @property
    def takes_symbols_as_written(self) -> bool:
        return not self._symbol

    @property
    def refuses_similar_symbols(self) -> bool:
        return self._formats.settings.similar_symbols == "refuse"

    @property
    def unread_columns(self) -> list[str]:
        return self.table.unread if self.table else []

    def warnings(self) -> list[str]:
        unread = ", ".join(self.unread_columns)
        return [f"{self.source.name}: columns not read: {unread}"] if unread else []

    def hold_to(self, symbol: str) -> None:
        """Give every message this symbol, or if the file names its own, insist on this one."""
        self._symbol = symbol

    def _open(self) -> Chunk:
        """Gives the first chunk, which is also the first of `_chunks`."""
        name, formats = self.source.name, self._formats
        if formats.mapped is not None and formats.records != "lines":
            from monitor.streams.files.records import record_batches

            batches = record_batches(self.raw.blocks(), name, formats.records)
            records = next(batches, [])
            self._chunks: Iterator[Chunk] = chain([records], batches)
            return records
        table = table_blocks(self.raw, self.source, self._sheet, formats.settings)
        blocks = line_blocks(table or self.raw.blocks(), name, formats.settings.encoding)
        lines = next(blocks, b"")
        # One long or blank stretch at the top must not decide the format.
        if b"\n" not in lines.strip():
            lines += next(blocks, b"")
        self._chunks = chain([lines], blocks, [b""])
        return lines

    def _start(self) -> None:
        head = self._open()
        try:
            self.form, self.decoder = self._choose(self.source, head)
        except MonitorError as error:
            # JSON behind a prefix, or in arrays, is for whoever examines the file to make sense of.
            if self._payloads is None or not _OTHER_JSON.match(cast(bytes, head)):
                raise self._refusal(str(error), head) from None
            self.form, self.decoder = NATIVE, NativeDecoder(self.source)
        while len(self.first) < _MAX_UNREADABLE_START and (batch := self._next()) is not None:
            self.first += batch
            if any(not isinstance(message, Lost) for message in batch):
                return
        if self._payloads is not None:
            if swap := self._swap(head):
                raise swap
        elif self.first:
            lost = self.first[0]
            assert isinstance(lost, Lost)
            cause = f"nothing in it can be read as {self.form}; line {lost.offset}: {lost.detail}"
            raise self._refusal(cause + _advice(self.form, head), head)
        elif self.decoder.ignored and self.source.carries & INSTRUCTIONS:
            raise self._refusal(f"all of its {self.decoder.ignored} messages are ignored", head)

    def _choose(self, source: Source, head: Chunk) -> tuple[str, Decoder]:
        if isinstance(head, bytes):
            return choose(source, self._formats, head)
        assert self._formats.mapped is not None
        return MAPPED, self._formats.mapped(source)

    def _next(self) -> list[Message] | None:
        chunk = next(self._chunks, None)
        if chunk is None:
            self.raw.close()
            return None
        number = self.line
        self.line += count_lines(chunk) if isinstance(chunk, bytes) else len(chunk)
        if self._payloads is not None:
            parts = chunk.split(b"\n")[:-1] if isinstance(chunk, bytes) else chunk
            self._payloads.update(enumerate(parts, number))
        try:
            return _decode(self.decoder, chunk, number)
        except MonitorError as error:
            raise MonitorError(f"{self.source.name}: {error}") from None

    def _refusal(self, cause: str, head: Chunk) -> MonitorError:
        from monitor.runs.files.hints import hint_for

        hint = hint_for(self.raw.path) if self._formats.records == "lines" else None
        cause = cause if hint is None else hint.advice
        return self._swap(head) or MonitorError(f"{self.source.name}: {cause}")

    def _swap(self, head: Chunk) -> MonitorError | None:
        """The likeliest reason for a file to make no sense is that it is the other file."""
        name, carries = self.source.name, self.source.carries
        if carries != BOTH:
            try:
                _, decoder = self._choose(Source(name, self.source.partition, BOTH - carries), head)
                if any(not isinstance(message, Lost) for message in _decode(decoder, head, 1)):
                    return MonitorError(
                        f"{name} holds {_KINDS[BOTH - carries]}, but stands where the "
                        f"{_KINDS[carries]} belong; are the arguments swapped?"
                    )
            except MonitorError:
                pass
        return None

    def _keep_to_symbol(self, batch: list[Message]) -> None:
        names_symbols = self.names_symbols
        for message in batch:
            if not names_symbols:
                message.symbol = self._symbol
            elif message.symbol not in (self._symbol, ""):
                raise MonitorError(
                    f"{self.source.name}: line {message.offset}: there is more than one symbol "
                    f"({self._symbol!a} and {message.symbol!a}), "
                    "so every file needs a symbol column"
                )


def _decode(decoder: Decoder, chunk: Chunk, number: int) -> list[Message]:
    if isinstance(chunk, bytes):
        return decoder.lines(chunk, number)
    out: list[Message] = []
    for offset, record in enumerate(chunk, number):
        decoder.read(record, offset, (), out)
    return out


def _advice(form: str, head: Chunk) -> str:
    if form not in (NATIVE, MAPPED) or not isinstance(head, bytes):
        return ""
    start = head[:200].lstrip()
    if start.startswith(b"[") and form == NATIVE:
        return "; it is a JSON array, and `jq -c '.[]'` gives one object a line"
    if start.partition(b"\n")[0].rstrip() in (b"{", b"["):
        return "; it is indented JSON, and `jq -c .` gives one value a line"
    try:
        head.decode()
    except UnicodeError:
        return "; it is not UTF-8, so set files.encoding if it is text"
    return "" if form == MAPPED else "; a venue's own messages need --venue or a [mapping]"
