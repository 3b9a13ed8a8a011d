"""Which decoder a file needs, judged by its first lines."""

import re
from collections.abc import Callable
from typing import NamedTuple

from monitor.auction.messages import BOTH, Source
from monitor.errors import MonitorError
from monitor.wire.decoder import Decoder
from monitor.wire.file_settings import FileSettings
from monitor.wire.native import NativeDecoder
from monitor.wire.paper_file import PaperFile, starts_tidy

NATIVE = "native JSON lines"
MAPPED = "the mapping"
PAPER = "the paper's format"
TABLE = "a table"

_JSON_LINE = re.compile(rb'\s*[{\[]\s*(?:["{}\]]|$)')
_LINES_LOOKED_AT = 20


class Formats(NamedTuple):
    """What the configuration says about files."""

    settings: FileSettings
    mapped: Callable[[Source], Decoder] | None = None
    records: str = "lines"


def choose(source: Source, formats: Formats, head: bytes) -> tuple[str, Decoder]:
    """The name of the format and its decoder. `head` is whole lines."""
    if starts_tidy(head, source.carries):
        return PAPER, PaperFile(source, formats.settings)
    top = head.lstrip().split(b"\n", _LINES_LOOKED_AT)[:_LINES_LOOKED_AT]
    if not top[0] or any(map(_JSON_LINE.match, top)):
        return _json(source, formats)
    if formats.mapped is not None and (source.carries == BOTH or b"{" in head):
        return _json(source, formats)
    if source.carries == BOTH:
        raise MonitorError("it is given twice, but only JSON can hold both instructions and trades")

    from monitor.wire.tables.choice import table_decoder
    from monitor.wire.tables.headed import TableDecoder

    decoder = table_decoder(source, formats.settings, head)
    if decoder is not None:
        return TABLE if isinstance(decoder, TableDecoder) else PAPER, decoder
    if formats.mapped is not None or not head.strip(b" \t\n,;"):
        return _json(source, formats)
    raise MonitorError(
        "it is not JSON lines, the paper's format, or a table with headings that are known; "
        "name a table's columns in [files], or describe other messages in [mapping]"
    )


def _json(source: Source, formats: Formats) -> tuple[str, Decoder]:
    if formats.mapped is not None:
        return MAPPED, formats.mapped(source)
    return NATIVE, NativeDecoder(source)
