"""A checkpoint: an audit's state and the offsets that it stands for, as one gzip file.

The first line is the `Header`; each further line is a chunk of the audit's snapshot. The offsets
are inside, so state and position cannot disagree, and gzip's checksum shows any damage.
"""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from typing import Any

import msgspec
from msgspec import Struct

from monitor.config.load import Config
from monitor.errors import MonitorError
from monitor.report.status import FindingTimes

FORMAT = 9
_GZIP = 16 + zlib.MAX_WBITS


class DamagedError(Exception):
    """These bytes are not a whole checkpoint. The one before may be."""


class Position(Struct, frozen=True):
    """`offset` is the first one that the state does not include.

    The checksum of the batch before it and the latest timestamp read tell whether the partition
    is still the same log, and where to go on if it is not. Format 1 has neither.
    `decoder` is the state of a format whose records depend on those before.
    """

    topic: str
    partition: int
    carries: int
    offset: int
    crc: int | None = None
    timestamp: int | None = None
    decoder: bytes = b""


class Header(Struct, frozen=True, kw_only=True):
    format: int
    rules: str
    cluster: str | None
    positions: list[Position]
    found: FindingTimes


class _AnyHeader(Struct):
    format: int


@dataclass
class Checkpoint:
    header: Header
    chunks: list[bytes]


def pack(header: Header, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The file in pieces, one for each chunk, so that a caller can spread the work out."""
    packer = zlib.compressobj(level=1, wbits=_GZIP)
    for line in chain([msgspec.json.encode(header)], chunks):
        yield packer.compress(line + b"\n")
    yield packer.flush()


def unpack(packed: bytes) -> Checkpoint:
    """Raises `DamagedError`, or `MonitorError` for a format from a later release."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            first, *chunks = (line.rstrip(b"\n") for line in file)
        version = msgspec.json.decode(first, type=_AnyHeader).format
        if version > FORMAT:
            raise MonitorError(
                f"it has format {version} and this release reads up to {FORMAT}; upgrade"
            )
        return Checkpoint(msgspec.json.decode(first, type=Header), chunks)
    except (OSError, EOFError, ValueError, zlib.error, msgspec.MsgspecError) as error:
        raise DamagedError(str(error)) from None


def fingerprint(config: Config, version: int = FORMAT) -> str:
    """Of what decides a message's meaning and is not in the checkpoint itself.

    Format 1 does not hold each symbol's rules. A setting at its default is left out, so a release
    that adds one accepts older checkpoints.
    """
    rulebook = config.rulebook()
    departures = {s: rules for s, rules in rulebook.symbols.items() if rules != rulebook.default}
    rules = [rulebook.default, departures] if version == 1 else []
    # Where schemas are kept, and the login there, change the meaning of no message.
    mapping = {k: v for k, v in config.mapping.items() if not k.startswith(("registry", "schema"))}
    meaning = msgspec.to_builtins([*rules, mapping], builtin_types=[Decimal])
    return hashlib.sha256(msgspec.json.encode(_plain(meaning), order="sorted")).hexdigest()[:16]


def _plain(value: Any) -> Any:
    """0.010 and 0.01 are the same tick."""
    if isinstance(value, dict):
        return {key: _plain(child) for key, child in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(child) for child in value]
    if isinstance(value, Decimal):
        text = f"{value:f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    return value
