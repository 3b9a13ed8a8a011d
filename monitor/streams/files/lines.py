"""Text as people save it, turned into blocks of whole UTF-8 lines that end in line feeds."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from monitor.errors import MonitorError
from monitor.wire.decoder import MAX_MESSAGE_BYTES

MAX_LINE_BYTES = 64 << 20  # past this there is no hope that the line ends
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END = b"\x1a"


def line_blocks(blocks: Iterator[bytes], name: str, code_page: str | None) -> Iterator[bytes]:
    """A line over `MAX_MESSAGE_BYTES` is cut just past that, so that a decoder still refuses it.

    `code_page` applies only to a file that turns out not to be Unicode.
    """
    head = next(blocks, b"")
    wide = _wide_encoding(head)
    if wide is not None:
        blocks = _transcoded(chain([head], blocks), name, wide)
        head = next(blocks, b"")
    blocks = chain([head.removeprefix(codecs.BOM_UTF8)], blocks)
    if b"\r" in head and b"\n" not in head:
        blocks = (block.replace(b"\r", b"\n") for block in blocks)
    lines = _whole_lines(blocks, name)
    return lines if code_page is None else _from_code_page(lines, name, code_page)


def count_lines(block: bytes) -> int:
    """`bytes.count` looks at each byte in turn, and takes several times as long."""
    return len(block) - len(block.replace(b"\n", b""))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = head[0:2000:2], head[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros) and others.count(0) * 10 < len(others):
            return encoding
    return None


def _transcoded(blocks: Iterator[bytes], name: str, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in blocks:
            yield decoder.decode(block).encode()
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise MonitorError(f"{name} is not valid {encoding} text: {error}") from None


def _from_code_page(blocks: Iterator[bytes], name: str, code_page: str) -> Iterator[bytes]:
    for block in blocks:
        if not block.isascii():
            rest = chain([block], blocks)
            try:
                block.decode()
            except UnicodeError:
                yield from _transcoded(rest, name, code_page)
            else:
                yield from rest
            return
        yield block


def _whole_lines(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    started = b""
    length = 0
    for block in blocks:
        end = block.rfind(b"\n") + 1
        if not end:
            length += len(block)
            if length > MAX_LINE_BYTES:
                raise MonitorError(f"{name} has a line of over {MAX_LINE_BYTES} bytes")
            if len(started) <= MAX_MESSAGE_BYTES:
                started += block
            continue
        if length + block.find(b"\n") > MAX_MESSAGE_BYTES:
            yield _overlong(started + block)
            lines = block[block.find(b"\n") + 1 : end]
        else:
            lines = started + block[:end]
        started = block[end:]
        length = len(started)
        if lines:
            yield _without_returns(lines)
    if length > MAX_MESSAGE_BYTES:
        yield _overlong(started)
    elif last := started.removesuffix(_DOS_END):
        yield _without_returns(last + b"\n")


def _overlong(line: bytes) -> bytes:
    # The last byte keeps a cut line from passing for a blank or a whole one.
    return line[:MAX_MESSAGE_BYTES] + b"?\n"


def _without_returns(lines: bytes) -> bytes:
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n")
        if b"\r" in lines:
            return re.sub(rb"(?<!\r)\r+\n", b"\n", lines)
    return lines
