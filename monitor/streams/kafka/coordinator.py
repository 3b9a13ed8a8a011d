"""Asks for a coordinator, because aiokafka waits for one for ever without saying why."""

import asyncio
import time

from aiokafka import errors
from aiokafka.protocol.coordination import FindCoordinatorRequest

from monitor.streams.kafka.cluster import Cluster

GROUP, TRANSACTION = 0, 1
_LOGS = {
    GROUP: ("group", "offsets.topic.replication.factor"),
    TRANSACTION: ("transaction", "transaction.state.log.replication.factor"),
}
_FIRST_USE_SECONDS = 2.0  # the first request makes the cluster create the coordinators' log


async def require_coordinator(cluster: Cluster, kind: int, key: str) -> None:
    """Raises `KafkaError` if the cluster says that it has none. Other errors are aiokafka's job."""
    deadline = time.monotonic() + _FIRST_USE_SECONDS
    while True:
        response = await cluster.send_to_any(FindCoordinatorRequest(key, kind))
        if response.error_code != errors.CoordinatorNotAvailableError.errno:
            return
        if time.monotonic() >= deadline:
            name, setting = _LOGS[kind]
            raise errors.KafkaError(
                f"the cluster has no {name} coordinator. Either its broker is down, or {setting} "
                f"(3 by default) is more than the count of brokers, {len(cluster.metadata.brokers)}"
            )
        await asyncio.sleep(0.1)
