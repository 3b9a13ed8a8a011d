"""Compiles a mapping, once, into rules and a typed parser. Every mistake in it is raised here."""

import fnmatch
import os
import re
from collections.abc import Callable, Iterator
from typing import Any

from monitor.auction.messages import ABSENT, BOTH, INSTRUCTIONS, TRADES, Source
from monitor.errors import MonitorError
from monitor.wire.decoder import Decoder
from monitor.wire.mapping import kinds
from monitor.wire.mapping.decoder import MappedDecoder, Plan
from monitor.wire.mapping.rules import (
    ITEM,
    PREFIX,
    RFC3339,
    TOPIC,
    Condition,
    Path,
    Reader,
    Rule,
    word,
)
from monitor.wire.mapping.shape import Scope, Shape
from monitor.wire.mapping.spec import Field, MappingSpec, MessageSpec
from monitor.wire.times import UNITS

_FILE_SUFFIXES = r"(\.(jsonl?|ndjson|msgpack|bin|log|txt))?(\.gz)?$"


def build(spec: MappingSpec) -> Callable[[Source], Decoder]:
    if spec.skip and spec.split:
        raise MonitorError("mapping: give skip or split, not both")
    if spec.decoder and (spec.skip or spec.split or spec.format != "json"):
        raise MonitorError("mapping: a decoder gets the whole record, so no format, skip or split")
    if not spec.messages and not spec.decoder:
        raise MonitorError("mapping: there is no [[mapping.messages]] rule, and no decoder")
    kinds.check_reachable(spec.messages)
    plans = {carries: _plan(spec, carries) for carries in (BOTH, INSTRUCTIONS, TRADES)}

    def mapped(source: Source) -> MappedDecoder:
        return MappedDecoder(source, _topic(source), plans[source.carries])

    if not spec.decoder:
        return mapped
    from monitor.wire.mapping.custom import CustomDecoder, load_function

    function = load_function(spec.decoder)
    return lambda source: CustomDecoder(
        source, _topic(source), function, mapped(source) if spec.messages else None
    )


def _topic(source: Source) -> str:
    """A file stands for the topic that it is named after."""
    if source.partition != ABSENT:
        return source.name
    return re.sub(_FILE_SUFFIXES, "", os.path.basename(source.name))


def _plan(spec: MappingSpec, carries: int) -> Plan:
    root = Shape()
    rules = [
        _rule(spec, index, root)
        for index, message in enumerate(spec.messages)
        if kinds.carried_by(message.type) & carries
    ]
    plan = Plan(rules, root.as_type(), spec.format == "msgpack")
    plan.skip, plan.split = spec.skip, (spec.split or "").encode()
    readers = [reader for rule in rules for reader in rule.readers]
    private = {path.text for r in readers if r.name == "account" for path in r.paths}
    tested = {c.path.text: c.path for rule in rules for c in rule.outer if c.words or c.glob}
    plan.telling = [path for text, path in tested.items() if text not in private]
    return plan


def _rule(spec: MappingSpec, index: int, root: Shape) -> Rule:
    message, key = spec.messages[index], f"mapping.messages[{index}]"
    scope = Scope(root, message.each, key)
    fields = kinds.fields_of(spec, index)
    elements = Scope(Shape(), None, key)  # a list is parsed whole, so its elements need no type
    inner = {name: own for name, own in fields.items() if kinds.is_of_elements(message.type, name)}
    readers = [_reader(n, field, scope, at) for n, (at, field) in fields.items() if n not in inner]
    rule = Rule(message.type, readers)
    rule.elements = [_reader(name, field, elements, at) for name, (at, field) in inner.items()]
    rule.each = scope.each
    conditions = list(_conditions(message, scope, key))
    for condition in conditions:
        is_inner = scope.each is not None and condition.path.start == ITEM
        (rule.inner if is_inner else rule.outer).append(condition)
    paths = [c.path for c in conditions] + [path for reader in readers for path in reader.paths]
    if not (spec.skip or spec.split) and any(path.start == PREFIX for path in paths):
        raise MonitorError(f"{key}: $prefix needs mapping.skip or mapping.split")
    return rule


def _conditions(message: MessageSpec, scope: Scope, key: str) -> Iterator[Condition]:
    for text, wanted in _flattened(message.when):
        at = f"{key}.when.{text}"
        path = scope.path(text, at)
        choices = wanted if isinstance(wanted, list) else [wanted]
        words = {spelt for choice in choices if (spelt := word(choice)) is not None}
        if not words or any(word(choice) is None for choice in choices):
            raise MonitorError(f"{at}: give text, a number, true or false, or a list of those")
        if path.start == TOPIC:
            yield Condition(path, None, re.compile("|".join(map(fnmatch.translate, words))))
        else:
            yield Condition(path, words, None)
    for text in message.has:
        yield Condition(scope.path(text, f"{key}.has", is_read=False), None, None)


def _flattened(table: dict[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted ``order.status`` as a table within a table."""
    for name, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{above}{name}.")
        else:
            yield above + name, value


def _reader(name: str, field: Field[Any], scope: Scope, key: str) -> Reader:
    texts = field.join if field.path is None else [field.path]
    paths: list[Path] = [scope.path(text, key) for text in texts]
    reader = Reader(name, paths)
    if field == Field(path=field.path) and paths[0].start == ITEM and len(paths[0].steps) == 1:
        reader.plain = paths[0].steps[0]
    reader.const = field.const
    reader.separator = field.separator if field.join else None
    reader.pattern = None if field.pattern is None else _pattern(field.pattern, key)
    reader.values = field.values or None
    reader.default = field.default
    reader.zero_is_absent = field.zero_is_absent
    reader.divisor = 10**field.scale
    if field.unit is not None:
        reader.unit = RFC3339 if field.unit == "rfc3339" else UNITS[field.unit]
    return reader


def _pattern(text: str, key: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise MonitorError(f"{key}.pattern: not a regular expression: {error}") from None
    if pattern.groups != 1:
        raise MonitorError(f"{key}.pattern: put the part to keep in one pair of round brackets")
    return pattern
