"""Confluent's wire format: which schema a record names, and where its body starts."""

from monitor.errors import MalformedError
from monitor.wire.record import Headers
from monitor.wire.schemas.scalars import uuid

VALUE_HEADER = "__value_schema_id"
KEY_HEADER = "__key_schema_id"
_KEY_BYTES = {b"\0": 5, b"\1": 17}  # by magic byte: a 32-bit id follows it, or a GUID
_MAX_INDEXES = 32


def with_prefix(payload: bytes, headers: Headers, header: str) -> bytes:
    """Newer serializers may put the prefix in a header instead."""
    for name, value in reversed(headers or ()):
        if name == header and value:
            return value + payload
    return payload


def schema_key(payload: bytes) -> bytes:
    """The magic byte and the id, or nothing if the record does not start with them."""
    size = _KEY_BYTES.get(payload[:1], 0)
    return payload[:size] if len(payload) >= size else b""


def named(key: bytes) -> str:
    """As the registry knows it."""
    return uuid(key[1:]) if key[0] else str(int.from_bytes(key[1:]))


def message_indexes(payload: bytes, start: int) -> tuple[tuple[int, ...], int]:
    """The way to a Protobuf message's type within its file, and where the message starts."""
    count, start = _zigzag(payload, start)
    if not 0 <= count <= _MAX_INDEXES:
        raise MalformedError(f"its prefix gives {count} message indexes")
    indexes = []
    for _ in range(count):
        index, start = _zigzag(payload, start)
        indexes.append(index)
    return tuple(indexes) or (0,), start


def _zigzag(payload: bytes, start: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(payload[start : start + 5]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return (value >> 1) ^ -(value & 1), start + place + 1
    raise MalformedError(f"its message indexes are cut short at byte {start}")
