"""Reads one source of Avro or Protobuf records: finds each one's schema, then maps it."""

from collections.abc import Callable
from typing import Any

from monitor.auction.messages import ABSENT, Lost, Message, Source
from monitor.errors import MalformedError, MonitorError
from monitor.wire.decoder import Delay
from monitor.wire.mapping.decoder import MappedDecoder, Plan
from monitor.wire.native import convert, salvage
from monitor.wire.record import Headers
from monitor.wire.schemas.as_ours import as_raw
from monitor.wire.schemas.prefix import KEY_HEADER, VALUE_HEADER, named, schema_key, with_prefix
from monitor.wire.schemas.schema import Catalogue, Contained, Schema, SchemaError

_NO_SCHEMA = "mapping: records that are not in an Avro container file need a schema or a registry"


class SchemaDecoder(MappedDecoder):
    def __init__(self, source: Source, topic: str, plan: Plan, catalogue: Catalogue) -> None:
        super().__init__(source, topic, plan)
        self._catalogue = catalogue
        self._fixed = catalogue.fixed(source.carries)
        self._of_container: Callable[[bytes, int], Any] | None = None
        self._read_plain_key = self.envelope.read_key
        if catalogue.is_registry:
            self.envelope.read_key = self._read_key
        elif self._fixed is None and source.partition != ABSENT:
            raise MonitorError(f"configuration: {_NO_SCHEMA}")

    def delay(self, records: list[Any]) -> Delay | None:
        if not self._catalogue.is_registry:
            return None
        keys = {self._key_of_value(r.value, r.headers) for r in records if r.value is not None}
        if self.plan.reads_keys:
            keyed = (record for record in records if record.key is not None)
            keys.update(schema_key(with_prefix(r.key, r.headers, KEY_HEADER)) for r in keyed)
        return self._catalogue.delay(keys - {b""})

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        record = self._record(payload, headers)
        if record is None or not self.plan.is_native:
            self.apply(record, offset, headers, out)
            return
        raw = as_raw(record)
        try:
            out.append(convert(raw, self.source, offset))
        except MalformedError as error:
            lost = self.lost(offset, str(error))
            salvage(raw, lost)
            out.append(lost)

    def lost(self, offset: int, detail: str) -> Lost:
        if "binary float" in detail and not self._catalogue.style.reads_floats:
            detail += '; if it was made from a decimal, set mapping.floats = "decimal"'
        return super().lost(offset, detail)

    def whole(self, payload: bytes) -> Any:
        return self._record(payload, ())

    def _record(self, payload: bytes, headers: Headers) -> Any:
        if isinstance(payload, Contained):
            return self._contained(payload)
        payload = self.unframe(payload)
        if headers:
            payload = with_prefix(payload, headers, VALUE_HEADER)
        key = schema_key(payload)
        if self._fixed is not None:
            return self._fixed.read(payload, len(key)) if key else self._fixed.read_bare(payload, 0)
        if not self._catalogue.is_registry:
            raise MonitorError(_NO_SCHEMA)
        if not key:
            raise MalformedError(
                f"it does not start with a registry's magic byte and id, but with {payload[:5]!r}"
            )
        return _read(self._catalogue.registered(key), key, payload)

    def _key_of_value(self, payload: bytes, headers: Headers) -> bytes:
        try:
            return schema_key(with_prefix(self.unframe(payload), headers, VALUE_HEADER))
        except MalformedError:
            return b""

    def _read_key(self, data: bytes) -> object:
        """Keys are often plain text on a topic whose values have schemas."""
        data = with_prefix(data, self.envelope.headers, KEY_HEADER)
        key = schema_key(data)
        return (
            _read(self._catalogue.registered(key), key, data) if key else self._read_plain_key(data)
        )

    def _contained(self, record: Contained) -> Any:
        if self._of_container is None:
            from monitor.wire.schemas.avro import AvroSchema

            try:
                self._of_container = AvroSchema(record.schema, self._catalogue.style).read
            except SchemaError as error:
                raise MonitorError(f"its schema cannot be used: {error}") from None
        return self._of_container(record, 0)


def _read(schema: Schema, key: bytes, payload: bytes) -> Any:
    try:
        return schema.read(payload, len(key))
    except MalformedError as error:
        raise MalformedError(f"by schema {named(key)}, {error}") from None
