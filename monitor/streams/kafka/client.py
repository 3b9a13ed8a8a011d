"""What every connection to Kafka shares: its options, its errors and its end."""

import asyncio
import logging
from collections.abc import Coroutine
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.errors import KafkaError

from monitor.config.kafka import KafkaSettings
from monitor.errors import MonitorError
from monitor.streams.kafka.credentials import Credentials
from monitor.streams.kafka.metadata import Address

# Everything that a request can raise because of the broker or the network.
FAILURES = (KafkaError, OSError, EOFError)
_CLOSE_SECONDS = 2.0

# aiokafka logs every retry to standard error. We report each change of state once.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


def connection_options(settings: KafkaSettings) -> dict[str, Any]:
    """Keyword arguments for a short-lived aiokafka client. Never log them."""
    servers = as_servers(bootstrap_addresses(settings))
    return Credentials(settings).options() | {"bootstrap_servers": servers}


def as_servers(addresses: list[Address]) -> list[str]:
    return [f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in addresses]


def bootstrap_addresses(settings: KafkaSettings) -> list[Address]:
    if not settings.bootstrap:
        raise MonitorError("no broker: give --bootstrap HOST:PORT, or kafka.bootstrap")
    addresses = []
    for address in settings.bootstrap.split(","):
        if "@" in address:
            raise MonitorError("the broker's address has a login in it; use the kafka.sasl keys")
        host, _, port = address.strip().rpartition(":")
        numeric = port.isascii() and port.isdigit() and len(port) <= 5
        if not (host and "/" not in host and numeric and 0 < int(port) < 1 << 16):
            raise MonitorError(f"the broker's address {address!r} is not HOST:PORT")
        addresses.append((host.strip("[]"), int(port)))
    return addresses


def describe(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    if type(error) is KafkaError and error.args:  # one of ours, which needs no class name
        return str(error.args[0])
    return str(error) or type(error).__name__


def is_leftover(context: dict[str, Any]) -> bool:
    """A failed aiokafka client leaves futures and tasks behind, which asyncio would complain of."""
    unread_failure = "future" in context and isinstance(context.get("exception"), FAILURES)
    return unread_failure or "aiokafka" in repr(context.get("task"))


def in_background(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
    """A task that nobody awaits. If it crashes, the loop's exception handler hears at once."""
    task = asyncio.create_task(work)
    task.add_done_callback(lambda done: done.cancelled() or done.result())
    return task


async def close_producer(producer: AIOKafkaProducer) -> None:
    """With a broker away, `stop` leaves the sender retrying, and it could yet fence a successor."""
    await close_quietly(producer.stop())
    if (sender := producer._sender.sender_task) is not None:
        sender.cancel()  # at which it goes on to wait for its requests
        await asyncio.sleep(0)
        await cancel(sender)
    await close_quietly(producer.client.close())


async def close_consumer(consumer: AIOKafkaConsumer) -> None:
    """With a broker away, `stop` leaves heartbeats going, which would keep partitions unread."""
    await close_quietly(consumer.stop())
    if (heartbeat := getattr(consumer._coordinator, "_heartbeat_task", None)) is not None:
        await cancel(heartbeat)
    if consumer._fetcher is not None:
        await close_quietly(consumer._fetcher.close())
    await close_quietly(consumer._client.close())


async def close_quietly(closing: Coroutine[Any, Any, Any]) -> None:
    """aiokafka's `stop()` can hang or raise `CancelledError`; neither may hold up our own end."""
    task = asyncio.create_task(closing)
    await asyncio.wait([task], timeout=_CLOSE_SECONDS)
    await cancel(task)


async def cancel(*tasks: asyncio.Task[Any]) -> None:
    """End tasks whose outcome no longer matters."""
    for task in tasks:
        task.cancel()
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
    if tasks:
        await asyncio.wait(tasks, timeout=_CLOSE_SECONDS)
