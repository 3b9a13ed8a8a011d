"""`replay --from` and `--to`: a time or offsets, and the offset that it means in each partition."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from aiokafka import TopicPartition

from monitor.auction.messages import INSTRUCTIONS
from monitor.errors import MonitorError
from monitor.streams.kafka.cluster import Cluster, label
from monitor.streams.kafka.topics import Partitions

Offsets = dict[TopicPartition, int]

_OFFSET = re.compile(r"(?:([A-Za-z0-9._-]+)\[([0-9]{1,9})\]@)?([0-9]{1,18})")
_EPOCH = datetime.fromtimestamp(0, UTC)


@dataclass
class Edge:
    flag: str
    text: str
    milliseconds: int | None = None
    offsets: Offsets = field(default_factory=dict)
    instruction_offset: int | None = None

    @classmethod
    def parse(cls, flag: str, text: str) -> "Edge":
        edge = cls(flag, text)
        parts = [_OFFSET.fullmatch(part.strip()) for part in text.split(",")]
        if all(parts):
            for found in filter(None, parts):
                if found[1] is None:
                    edge.instruction_offset = int(found[3])
                else:
                    edge.offsets[TopicPartition(found[1], int(found[2]))] = int(found[3])
            return edge
        try:
            moment = datetime.fromisoformat(text.strip().upper())
        except ValueError:
            raise MonitorError(
                f"{flag} {text!r} is not a time such as 2024-05-02T09:30:00Z, an offset such as "
                "1500, or offsets such as orders[0]@1500,trades[0]@90"
            ) from None
        if moment.tzinfo is None:
            raise MonitorError(f"{flag} {text!r} has no time zone; end it with Z or such as +08:00")
        edge.milliseconds = max(-((_EPOCH - moment) // timedelta(milliseconds=1)), 0)
        return edge

    async def locate(self, cluster: Cluster, partitions: Partitions, ends: Offsets) -> Offsets:
        """The first offset at or past the edge, in each partition where the edge says."""
        if self.milliseconds is not None:
            found = await cluster.offsets_at(dict.fromkeys(partitions, self.milliseconds))
            return {p: end if found[p] < 0 else min(found[p], end) for p, end in ends.items()}
        offsets = {}
        if self.instruction_offset is not None:
            own = [partition for partition, carries in partitions.items() if carries & INSTRUCTIONS]
            self._check(self.instruction_offset, max(own, key=ends.__getitem__), ends)
            offsets = {p: min(self.instruction_offset, ends[p]) for p in own}
        for partition, offset in self.offsets.items():
            if partition not in partitions:
                raise MonitorError(f"{self.flag}: {label(partition)} is not being replayed")
            self._check(offset, partition, ends)
        return offsets | self.offsets

    def _check(self, offset: int, partition: TopicPartition, ends: Offsets) -> None:
        if offset > ends[partition]:
            raise MonitorError(
                f"{self.flag}: offset {offset} is past the end of {label(partition)}, which is "
                f"{ends[partition]}; a time is written as 2024-05-02T09:30:00Z"
            )
