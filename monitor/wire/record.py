"""One record of a topic, as `streams` hands it to a decoder."""

from collections.abc import Sequence

from mypy_extensions import mypyc_attr

Headers = Sequence[tuple[str, bytes | None]]


@mypyc_attr(acyclic=True)
class Record:
    """`timestamp` is in milliseconds. It is 0 in formats from before Kafka 0.10."""

    def __init__(
        self,
        offset: int,
        timestamp: int,
        key: bytes | None,
        value: bytes | None,
        headers: Headers,
    ) -> None:
        self.offset = offset
        self.timestamp = timestamp
        self.key = key
        self.value = value
        self.headers = headers
