"""Reads one source by a compiled mapping."""

from collections.abc import Callable
from typing import Any

import msgspec
from mypy_extensions import mypyc_attr

from monitor.auction.messages import ABSENT, Lost, Message, Source
from monitor.errors import MalformedError
from monitor.wire.decoder import Decoder
from monitor.wire.mapping.kinds import carried_by
from monitor.wire.mapping.rules import Envelope, Path, Rule, all_hold, word
from monitor.wire.native import convert, embedded_json, exact_decimal, salvage
from monitor.wire.record import Headers
from monitor.wire.values import whole as whole_number


class Plan:
    """A mapping compiled for what one kind of source carries."""

    def __init__(self, rules: list[Rule], shape: Any, is_msgpack: bool) -> None:
        self.parse = _parser(shape, is_msgpack)
        self.parse_whole = _parser(Any, is_msgpack)
        self.rules = [rule for rule in rules if not rule.is_for_tombstones]
        self.for_tombstones = [rule for rule in rules if rule.is_for_tombstones]
        self.is_native = False  # there are no rules, since the fields are named as ours
        self.reads_keys = False
        self.has_json_keys = False
        self.rising_id: Path | None = None
        self.skip = 0
        self.split = b""
        self.telling: list[Path] = []  # the paths that tell one kind from another


def _parser(shape: Any, is_msgpack: bool) -> Callable[[bytes], Any]:
    if is_msgpack:
        return msgspec.msgpack.Decoder(shape).decode
    return msgspec.json.Decoder(shape, float_hook=exact_decimal).decode


def _json_key(key: bytes) -> object:
    return embedded_json(key, "$key")


@mypyc_attr(allow_interpreted_subclasses=True)
class MappedDecoder(Decoder):
    def __init__(self, source: Source, topic: str, plan: Plan) -> None:
        super().__init__(source)
        self.plan = plan
        self.envelope = Envelope(topic)
        if plan.has_json_keys:
            self.envelope.read_key = _json_key
        self._highest_id = ABSENT  # of the orders since the start, or since the last loss
        self._rising_id = ABSENT  # of the message at hand

    def records(self, records: list[Any]) -> list[Message]:
        out: list[Message] = []
        envelope, reads_keys = self.envelope, self.plan.reads_keys
        for record in records:
            if reads_keys:
                envelope.key = record.key
            if record.value is None:
                self.bury(record.offset, record.headers, out)
            else:
                self.read(record.value, record.offset, record.headers, out)
        return out

    def bury(self, offset: int, headers: Headers, out: list[Message]) -> None:
        """A tombstone is passed over, unless a rule for tombstones fits it."""
        envelope = self.envelope
        envelope.headers, envelope.parent, envelope.seen = headers, None, None
        self._rising_id = ABSENT
        try:
            for rule in self.plan.for_tombstones:
                if all_hold(rule.outer, None, envelope):
                    self._emit(rule, None, offset, out)
                    return
            self.ignored += 1
        except MalformedError as error:
            out.append(self.lost(offset, str(error)))

    def lost(self, offset: int, detail: str) -> Lost:
        self.interrupt()
        return super().lost(offset, detail)

    def interrupt(self) -> None:
        self._highest_id = ABSENT

    def state(self) -> bytes:
        return b"" if self._highest_id == ABSENT else str(self._highest_id).encode()

    def restore(self, state: bytes) -> None:
        self._highest_id = int(state.decode())

    def whole(self, payload: bytes) -> Any:
        """All of a record, and not only what the rules read."""
        return self.plan.parse_whole(self.unframe(payload))

    def decode(self, payload: bytes, offset: int, headers: Headers, out: list[Message]) -> None:
        self.apply(self.plan.parse(self.unframe(payload)), offset, headers, out)

    def unframe(self, payload: bytes) -> bytes:
        plan = self.plan
        if plan.skip:
            self.envelope.prefix = payload[: plan.skip]
            return payload[plan.skip :]
        if plan.split:
            at = payload.find(plan.split)
            if at < 0:
                raise MalformedError(f"there is no {plan.split.decode()!r} to split it at")
            self.envelope.prefix = payload[:at]
            return payload[at + len(plan.split) :]
        return payload

    def apply(self, message: Any, offset: int, headers: Headers, out: list[Message]) -> None:
        if message is None:  # how a tombstone is written in a file
            self.bury(offset, headers, out)
            return
        envelope = self.envelope
        envelope.headers = headers
        envelope.parent = message
        if self.plan.rising_id is not None:
            self._recognise(self.plan.rising_id, message)
        for rule in self.plan.rules:
            if all_hold(rule.outer, message, envelope):
                if rule.each is None:
                    self._emit(rule, message, offset, out)
                    return
                items = rule.each.follow(message, envelope)
                if rule.each.ends_in_json and isinstance(items, str | bytes):
                    items = embedded_json(items, rule.each.text)
                if isinstance(items, list):
                    self._apply_each(rule.each.text, message, items, offset, out)
                    return
        raise MalformedError(self._unmatched(message))

    def _recognise(self, path: Path, message: Any) -> None:
        own = self._rising_id = whole_number(path.follow(message, self.envelope), path.text)
        is_told = own != ABSENT and self._highest_id != ABSENT
        self.envelope.seen = own <= self._highest_id if is_told else None

    def _apply_each(
        self, each: str, message: Any, items: list[Any], offset: int, out: list[Message]
    ) -> None:
        envelope = self.envelope
        rules = [
            rule
            for rule in self.plan.rules
            if rule.each is not None
            and rule.each.text == each
            and all_hold(rule.outer, message, envelope)
        ]
        self.ignored += not items
        for item in items:
            for rule in rules:
                if all_hold(rule.inner, item, envelope):
                    self._emit(rule, item, offset, out)
                    break
            else:
                out.append(self.lost(offset, f"no rule of the mapping fits an element of {each}"))

    def _emit(self, rule: Rule, item: Any, offset: int, out: list[Message]) -> None:
        if rule.ignores:
            self.ignored += 1
            return
        try:
            out.append(convert(rule.fill(item, self.envelope), self.source, offset))
            if self._rising_id > self._highest_id and rule.kind == "order":
                self._highest_id = self._rising_id
        except MalformedError as error:
            lost = self.lost(offset, f"as {rule.kind}: {error}")
            lost.carried = carried_by(rule.kind)
            salvage(rule.remains(item, self.envelope), lost)
            out.append(lost)

    def _unmatched(self, message: Any) -> str:
        seen = []
        for path in self.plan.telling:
            value = word(path.follow(message, self.envelope))
            seen.append(f"{path.text} is {'absent' if value is None else repr(value[:40])}")
        return "no rule of the mapping fits it" + (f" ({', '.join(seen)})" if seen else "")
