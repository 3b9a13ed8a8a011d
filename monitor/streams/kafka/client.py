"""What every connection to Kafka shares: its options, its errors and its end."""

import asyncio
import logging
import ssl
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from monitor.config.kafka import KafkaSettings
from monitor.errors import MonitorError

# Everything that a request can raise because of the broker or the network.
FAILURES = (KafkaError, OSError, EOFError)
_CLOSE_SECONDS = 2.0

# aiokafka logs every retry to standard error. We report each change of state once.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


def connection_options(settings: KafkaSettings) -> dict[str, Any]:
    """Keyword arguments for any aiokafka client. They hold the password: never log them."""
    servers = [f"{host}:{port}" for host, port in bootstrap_addresses(settings, brackets=True)]
    tls = settings.tls or bool(settings.tls_ca_file or settings.tls_cert_file)
    options: dict[str, Any] = {
        "bootstrap_servers": servers,
        "client_id": "exchange-monitor",
        "request_timeout_ms": settings.timeout // 10**6,
        "security_protocol": "SSL" if tls else "PLAINTEXT",
    }
    if tls:
        options["ssl_context"] = _tls_context(settings)
    password = _password(settings)
    login = (settings.sasl_mechanism, settings.sasl_username, password)
    if any(login):
        if not all(login):
            raise MonitorError(
                "SASL needs kafka.sasl_mechanism, kafka.sasl_username and a password, in "
                "EXCHANGE_MONITOR_KAFKA_SASL_PASSWORD or kafka.sasl_password_file"
            )
        options["security_protocol"] = "SASL_SSL" if tls else "SASL_PLAINTEXT"
        options["sasl_mechanism"] = settings.sasl_mechanism
        options["sasl_plain_username"] = settings.sasl_username
        options["sasl_plain_password"] = password
    return options


def bootstrap_addresses(settings: KafkaSettings, brackets: bool = False) -> list[tuple[str, int]]:
    """`brackets` keeps those around an IPv6 address."""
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
        addresses.append((host if brackets else host.strip("[]"), int(port)))
    return addresses


def describe(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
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
    await close_quietly(producer.stop())
    await close_quietly(producer.client.close())  # `stop` does not get that far after a failure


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


def _tls_context(settings: KafkaSettings) -> ssl.SSLContext:
    def no_prompt() -> str:
        raise MonitorError("kafka.tls_key_file is encrypted; give the key without a passphrase")

    files = f"kafka.tls_ca_file {settings.tls_ca_file}"
    try:
        context = ssl.create_default_context(cafile=settings.tls_ca_file)
        if settings.tls_cert_file:
            files = f"kafka.tls_cert_file {settings.tls_cert_file} with its key"
            context.load_cert_chain(settings.tls_cert_file, settings.tls_key_file, no_prompt)
    except OSError as error:
        raise MonitorError(f"cannot read {files} as PEM: {error.strerror}") from None
    return context


def _password(settings: KafkaSettings) -> str | None:
    if settings.sasl_password_file is None:
        return settings.sasl_password
    try:
        return Path(settings.sasl_password_file).read_text("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise MonitorError(f"cannot read {settings.sasl_password_file}: {cause}") from None
