"""The contract of every format: bytes in, messages out, and never an exception for bad input."""

from typing import Any, Final

from msgspec import MsgspecError
from mypy_extensions import mypyc_attr

from monitor.auction.messages import Lost, Message, Source
from monitor.audit.share import Share
from monitor.errors import MalformedError
from monitor.wire.record import Headers

MAX_MESSAGE_BYTES: Final = 1 << 20
_MAX_DETAIL: Final = 300


class Delay:
    """Why records cannot be read yet. `reason` is empty while the wait is no longer than usual."""

    def __init__(self, reason: str, is_mistake: bool) -> None:
        self.reason = reason
        self.is_mistake = is_mistake  # such as a wrong password, which waiting will not mend


@mypyc_attr(allow_interpreted_subclasses=True)
class Decoder:
    """Reads one source. A format implements `decode`; streams call `records` or `lines`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.ignored = 0  # messages of a kind that does not concern matching
        self.refused = 0
        self.first_refusal: Lost | None = None
        self.share: Share | None = None  # if set, other symbols' messages need not be read

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        """Append the payload's messages to `out`, or raise `MalformedError`."""
        raise NotImplementedError

    def salvage(self, payload: bytes, lost: Lost) -> None:
        """Fill in whatever can still be told about a payload that `decode` refused."""

    def delay(self, records: list[Any]) -> Delay | None:
        """None if `records` would read these without waiting. It never waits itself."""
        return None

    def interrupt(self) -> None:
        """Records are missing before the next one."""

    def rest(self, passed: int) -> list[Message]:
        """What need no longer be held back, now that the source has been quiet so much longer."""
        return []

    def is_holding_back(self) -> bool:
        """If so, the source does not count as read to its end: a step's trades may be held."""
        return False

    def end(self) -> list[Message]:
        """What was held back for a record that will now never come."""
        return []

    def state(self) -> bytes:
        """What a checkpoint must keep for `restore`, if records are not read each on its own."""
        return b""

    def restore(self, state: bytes) -> None:
        """Go on from an earlier `state`."""

    def read(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        """Like `decode`, but what cannot be read becomes a `Lost`."""
        if len(payload) > MAX_MESSAGE_BYTES:
            out.append(self.lost(offset, f"the message is over {MAX_MESSAGE_BYTES} bytes"))
            return
        try:
            self.decode(payload, offset, headers, out)
        except RecursionError:
            out.append(self.lost(offset, "the message is nested too deeply"))
        except (MalformedError, MsgspecError, UnicodeError) as error:
            lost = self.lost(offset, str(error))
            self.salvage(payload, lost)
            out.append(lost)

    def lost(self, offset: int, detail: str) -> Lost:
        lost = Lost(self.source, offset, "malformed", detail[:_MAX_DETAIL])
        self.refused += 1
        self.first_refusal = self.first_refusal or lost
        return lost

    def records(self, records: list[Any]) -> list[Message]:
        """Read Kafka records: anything with a `value`, an `offset` and `headers`.

        A tombstone, which has no value, is Kafka's own bookkeeping and no message.
        """
        out: list[Message] = []
        for record in records:
            if record.value is None:
                self.ignored += 1
            else:
                self.read(record.value, record.offset, record.headers, out)
        return out

    def lines(self, block: bytes, first_line: int) -> list[Message]:
        """Read whole lines of UTF-8, each ended by a line feed. Blank ones are passed over."""
        out: list[Message] = []
        number = first_line
        for line in block.split(b"\n"):
            if line and not line.isspace():
                self.read(line, number, (), out)
            number += 1
        return out
