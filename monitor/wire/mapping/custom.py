"""A format that the user's own function reads: `decoder = "module:function"`."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable
from typing import Any

from monitor.auction.messages import Lost, Message, Source
from monitor.errors import MalformedError, MonitorError
from monitor.wire.decoder import Decoder
from monitor.wire.mapping.decoder import MappedDecoder
from monitor.wire.objects import from_object
from monitor.wire.record import Headers

Function = Callable[[bytes, str, dict[str, bytes | None]], object]


def load_function(name: str) -> Function:
    """The module is looked for on Python's path, and then in the working directory."""
    module_name, _, attribute = name.partition(":")
    if not (module_name and attribute):
        raise MonitorError(f"mapping.decoder: {name!r} is not of the form module:function")
    here = os.getcwd()
    sys.path.append(here)
    try:
        function: Function = getattr(importlib.import_module(module_name), attribute)
    except Exception as error:
        raise MonitorError(f"mapping.decoder: cannot load {name}: {_named(error)}") from None
    finally:
        sys.path.remove(here)
    try:
        inspect.signature(function).bind(b"", "", {})
    except TypeError:
        raise MonitorError(
            f"mapping.decoder: {name} must be a function of (payload, topic, headers)"
        ) from None
    except ValueError:
        pass  # compiled functions may have no signature
    return function


class CustomDecoder(Decoder):
    """The function gives native messages, or with `mapped`, objects for its rules."""

    def __init__(
        self, source: Source, topic: str, function: Function, mapped: MappedDecoder | None
    ) -> None:
        super().__init__(source)
        self._topic = topic
        self._function = function
        self._mapped = mapped

    def records(self, records: list[Any]) -> list[Message]:
        mapped = self._mapped
        if mapped is None:
            return super().records(records)
        out: list[Message] = []
        for record in records:
            if mapped.plan.reads_keys:
                mapped.envelope.key = record.key
            if record.value is None:
                mapped.bury(record.offset, record.headers, out)
            else:
                self.read(record.value, record.offset, record.headers, out)
        self._count_ignored(mapped)
        return out

    def lost(self, offset: int, detail: str) -> Lost:
        self.interrupt()
        return super().lost(offset, detail)

    def interrupt(self) -> None:
        if self._mapped is not None:
            self._mapped.interrupt()

    def state(self) -> bytes:
        return b"" if self._mapped is None else self._mapped.state()

    def restore(self, state: bytes) -> None:
        if self._mapped is not None:
            self._mapped.restore(state)

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        try:
            result = self._function(payload, self._topic, dict(headers or ()))
        except MemoryError:
            raise
        except Exception as error:
            raise MalformedError(f"the decoder raised {_named(error)}") from None
        if result is None or result == []:
            self.ignored += 1
        elif self._mapped is not None:
            self._mapped.apply(result, offset, headers, out)
            self._count_ignored(self._mapped)
        else:
            for fields in result if isinstance(result, list) else [result]:
                out.append(from_object(fields, self, offset))

    def _count_ignored(self, mapped: MappedDecoder) -> None:
        self.ignored += mapped.ignored
        mapped.ignored = 0


def _named(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
