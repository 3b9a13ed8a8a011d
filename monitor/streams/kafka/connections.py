"""Requests to single brokers, over aiokafka's connections and within the brokers' quotas."""

import asyncio
import time
from collections import defaultdict
from typing import Any

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator

from monitor.streams.kafka.client import FAILURES
from monitor.streams.kafka.credentials import Credentials
from monitor.streams.kafka.metadata import Address

_Key = tuple[Address, object]


class Connections:
    """A broker answers a connection's requests in turn, so long polls need their own `line`."""

    def __init__(self, credentials: Credentials, timeout: float) -> None:
        self._credentials = credentials
        self._login = credentials.options()
        self._timeout = timeout
        self._open: dict[_Key, AIOKafkaConnection] = {}
        self._opening: dict[_Key, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._muted_until: dict[_Key, float] = {}

    async def send(self, address: Address, request: Any, line: object = None) -> Any:
        key = (address, line)
        await self.unmuted(address, line)
        if self._credentials.options() is not self._login:
            # A connection stays whoever it was when it was made.
            self._login = self._credentials.options()
            for outdated in self._open.values():
                outdated.close()
        async with self._opening[key]:
            connection = self._open.get(key)
            if connection is None or not connection.connected():
                if connection is not None:
                    connection.close()
                connection = self._open[key] = await self._connect(address)
        try:
            response = await connection.send(request)
        except NotImplementedError as error:  # how aiokafka says that no version is in common
            raise errors.IncompatibleBrokerVersion(str(error)) from None
        except FAILURES:
            connection.close()
            raise
        if throttle := getattr(response, "throttle_time_ms", 0) / 1000:
            self._muted_until[key] = time.monotonic() + min(throttle, self._timeout)
            if throttle > self._timeout:  # the quota may well be raised before then
                connection.close()
        return response

    async def unmuted(self, address: Address, line: object) -> None:
        """Wait out a quota. Until then the broker reads nothing from the connection (KIP-219)."""
        if (left := self._muted_until.get((address, line), 0) - time.monotonic()) > 0:
            await asyncio.sleep(left)

    def close(self, line: object = None) -> None:
        """Close the connections of one line, or all."""
        for key in [key for key in self._opening if line is None or key[1] is line]:
            del self._opening[key]
            self._muted_until.pop(key, None)
            if key in self._open:
                self._open.pop(key).close()

    async def _connect(self, address: Address) -> AIOKafkaConnection:
        kind: type[AIOKafkaConnection] = _Connection
        connection = kind(*address, **self._login)
        try:
            await connection.connect()
        except UnicodeError:
            raise errors.KafkaConnectionError("that is not a host name") from None
        except ValueError as error:  # from SCRAM, when the broker does not know the password
            raise errors.AuthenticationFailedError(str(error)) from None
        return connection


class _Connection(AIOKafkaConnection):
    def authenticator_oauth(self) -> OAuthAuthenticator:
        kind: type[OAuthAuthenticator] = _Bearer
        return kind(sasl_oauth_token_provider=self._sasl_oauth_token_provider)


class _Bearer(OAuthAuthenticator):
    """A broker refuses a token with a challenge (RFC 7628), which aiokafka takes for a welcome."""

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            self._sasl_oauth_token_provider.refused()
            answer = payload[:200].decode(errors="replace")
            raise errors.AuthenticationFailedError(f"the broker refuses the token: {answer}")
        return await OAuthAuthenticator.step(self, payload)
