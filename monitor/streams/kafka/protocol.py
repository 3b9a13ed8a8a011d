"""Versions of Metadata and Fetch that aiokafka lacks, after Kafka's own message definitions.

They carry leader epochs (KIP-320, from Kafka 2.1) and topic ids (KIP-516, from Kafka 3.1).
"""

from io import BytesIO
from typing import Any

from aiokafka.protocol.abstract import AbstractType
from aiokafka.protocol.api import RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v4
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactArray,
    CompactBytes,
    CompactString,
    Int8,
    Int16,
    Int32,
    Int64,
    Schema,
    String,
    TaggedFields,
)

FETCH, METADATA = 1, 3
NO_TOPIC_ID = bytes(16)

_TEXT, _COMPACT_TEXT = String("utf-8"), CompactString("utf-8")
_TAGS = ("tags", TaggedFields)


class _Uuid(AbstractType[bytes]):
    @classmethod
    def encode(cls, value: bytes) -> bytes:
        return value

    @classmethod
    def decode(cls, data: BytesIO) -> bytes:
        return data.read(len(NO_TOPIC_ID))


def _partition_metadata(array: type[Array]) -> list[Any]:
    return [
        ("error_code", Int16),
        ("partition", Int32),
        ("leader", Int32),
        ("leader_epoch", Int32),
        ("replicas", array(Int32)),
        ("isr", array(Int32)),
        ("offline_replicas", array(Int32)),
    ]


class _MetadataResponseV7(Response):
    API_KEY, API_VERSION = METADATA, 7
    _TOPICS = Array(
        ("error_code", Int16),
        ("topic", _TEXT),
        ("is_internal", Boolean),
        ("partitions", Array(*_partition_metadata(Array))),
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", Array(("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT))),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", _TOPICS),
    )


class MetadataRequestV7(RequestStruct):
    API_KEY, API_VERSION = METADATA, 7
    RESPONSE_TYPE = _MetadataResponseV7
    SCHEMA = MetadataRequest_v4.SCHEMA


class _MetadataResponseV10(Response):
    API_KEY, API_VERSION = METADATA, 10
    _BROKERS = CompactArray(
        ("node", Int32), ("host", _COMPACT_TEXT), ("port", Int32), ("rack", _COMPACT_TEXT), _TAGS
    )
    _TOPICS = CompactArray(
        ("error_code", Int16),
        ("topic", _COMPACT_TEXT),
        ("topic_id", _Uuid),
        ("is_internal", Boolean),
        ("partitions", CompactArray(*_partition_metadata(CompactArray), _TAGS)),
        ("authorized_operations", Int32),
        _TAGS,
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", _BROKERS),
        ("cluster_id", _COMPACT_TEXT),
        ("controller_id", Int32),
        ("topics", _TOPICS),
        ("authorized_operations", Int32),
        _TAGS,
    )


class MetadataRequestV10(RequestStruct):
    API_KEY, API_VERSION, FLEXIBLE_VERSION = METADATA, 10, True
    RESPONSE_TYPE = _MetadataResponseV10
    SCHEMA = Schema(
        ("topics", CompactArray(("topic_id", _Uuid), ("topic", _COMPACT_TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class _FetchResponseV13(Response):
    API_KEY, API_VERSION = FETCH, 13
    _PARTITIONS = CompactArray(
        ("partition", Int32),
        ("error_code", Int16),
        ("high_watermark", Int64),
        ("last_stable_offset", Int64),
        ("log_start_offset", Int64),
        ("aborted", CompactArray(("producer_id", Int64), ("first_offset", Int64), _TAGS)),
        ("preferred_read_replica", Int32),
        ("records", CompactBytes),
        _TAGS,
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("error_code", Int16),
        ("session_id", Int32),
        ("topics", CompactArray(("topic_id", _Uuid), ("partitions", _PARTITIONS), _TAGS)),
        _TAGS,
    )


class FetchRequestV13(RequestStruct):
    API_KEY, API_VERSION, FLEXIBLE_VERSION = FETCH, 13, True
    RESPONSE_TYPE = _FetchResponseV13
    _PARTITIONS = CompactArray(
        ("partition", Int32),
        ("current_leader_epoch", Int32),
        ("fetch_offset", Int64),
        ("last_fetched_epoch", Int32),
        ("log_start_offset", Int64),
        ("max_bytes", Int32),
        _TAGS,
    )
    SCHEMA = Schema(
        ("replica_id", Int32),
        ("max_wait_ms", Int32),
        ("min_bytes", Int32),
        ("max_bytes", Int32),
        ("isolation_level", Int8),
        ("session_id", Int32),
        ("session_epoch", Int32),
        ("topics", CompactArray(("topic_id", _Uuid), ("partitions", _PARTITIONS), _TAGS)),
        (
            "forgotten",
            CompactArray(("topic_id", _Uuid), ("partitions", CompactArray(Int32)), _TAGS),
        ),
        ("rack_id", _COMPACT_TEXT),
        _TAGS,
    )
