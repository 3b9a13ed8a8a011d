"""Kafka's four codecs, with a bound on what a batch may unpack to."""

from collections.abc import Callable
from typing import Any

import cramjam

MAX_UNPACKED_BYTES = 64 << 20
NONE, GZIP, SNAPPY, LZ4, ZSTD = range(5)

_XERIAL = b"\x82SNAPPY\x00"  # how Java frames snappy: two versions follow, then sized blocks
_XERIAL_HEADER_BYTES = 16
_FRAMED: dict[int, Callable[..., Any]] = {
    GZIP: cramjam.gzip.decompress,
    LZ4: cramjam.lz4.decompress,
    ZSTD: cramjam.zstd.decompress,
}


class TooLargeError(ValueError):
    pass


def decompress(codec: int, packed: bytes) -> memoryview:
    """Raises `TooLargeError`, or `ValueError` for damage."""
    try:
        if codec == SNAPPY:
            return _unsnap(packed)
        if codec not in _FRAMED:
            raise ValueError(f"codec {codec} is unknown")
        return memoryview(_FRAMED[codec](packed, max_output_size=MAX_UNPACKED_BYTES))
    except cramjam.OutputLimitExceededError:
        raise TooLargeError(f"it is over {MAX_UNPACKED_BYTES >> 20} MiB unpacked") from None
    except cramjam.DecompressionError as error:
        raise ValueError(str(error)) from None


def compress(data: memoryview) -> bytes:
    return bytes(cramjam.zstd.compress(bytes(data), level=1))


def _unsnap(packed: bytes) -> memoryview:
    blocks = [packed]
    if packed.startswith(_XERIAL):
        blocks, at = [], _XERIAL_HEADER_BYTES
        while at < len(packed):
            end = at + 4 + int.from_bytes(packed[at : at + 4])
            blocks.append(packed[at + 4 : end])
            at = end
    unpacked = bytearray()
    for block in blocks:
        room = MAX_UNPACKED_BYTES - len(unpacked)
        unpacked += cramjam.snappy.decompress_raw(block, max_output_size=room)
    return memoryview(unpacked)
