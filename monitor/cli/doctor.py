"""`doctor`: sample topics or files, show how they are understood, and say what to change."""

import argparse
import json
import sys
from collections.abc import Iterator

from monitor.auction.messages import ABSENT
from monitor.cli import options
from monitor.config.load import Config
from monitor.doctor.flow import flows
from monitor.doctor.joins import check_joins
from monitor.doctor.ordering import check_order, check_partitions
from monitor.doctor.reading import Example, check_reading, examples
from monitor.doctor.sample import Note, Sample, from_files, from_kafka
from monitor.doctor.timing import check_timing
from monitor.doctor.trials import check_rules
from monitor.errors import MonitorError
from monitor.report.text import counted, printable
from monitor.runs.setup import book_entries, open_book

_PROBLEMS_FOUND = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="instructions and trades, in place of topics"
    )
    parser.add_argument(
        "--sample", type=int, default=20_000, metavar="N", help="records of each partition or file"
    )
    options.add_topics(parser)
    options.add_audit(parser)


def main(args: argparse.Namespace) -> int:
    config = options.config_from(args)
    if args.sample < 1:
        raise MonitorError("--sample must be at least 1")
    if len(args.files) == 2:
        samples = from_files(config, args.files[0], args.files[1], args.sample)
    elif args.files or config.kafka.bootstrap is None:
        raise MonitorError("give a file of instructions and a file of trades, or --bootstrap")
    else:
        samples = from_kafka(config, args.sample)
    for example in examples(samples):
        _show_example(example, config.report.json)
    problems = 0
    for note in _notes(config, samples):
        _show_note(note, config.report.json)
        problems += note.is_problem
    if not any(sample.understood for sample in samples):
        has_records = any(sample.payloads for sample in samples)
        raise MonitorError("no message was understood" if has_records else "there are no messages")
    if config.report.json:
        print(json.dumps({"event": "summary", "problems": problems}))
    else:
        print(f"\n{counted(problems, 'problem')}." if problems else "\nNo problem found.")
    return _PROBLEMS_FOUND if problems else 0


def _notes(config: Config, samples: list[Sample]) -> Iterator[Note]:
    is_kafka = samples[0].source.partition != ABSENT
    if is_kafka:
        topics = counted(len({sample.source.name for sample in samples}), "topic")
        yield Note("connection", False, f"read {topics}, {counted(len(samples), 'partition')}")
    yield from check_reading(samples)
    by_symbol = flows(samples)
    if not by_symbol:
        return
    book = open_book(config)
    entries = book_entries(book) if book else []
    partitions = list(check_partitions(by_symbol)) if is_kafka else []
    joins = list(check_joins(by_symbol, entries))
    yield from partitions + joins
    yield from check_order(by_symbol)
    yield from check_timing(by_symbol, samples, config.audit)
    # Past those faults every step diverges, and the divergences would say nothing.
    if not any(note.is_problem for note in partitions + joins):
        yield from check_rules(config, samples, by_symbol, entries)


def _show_example(example: Example, as_json: bool) -> None:
    if as_json:
        print(json.dumps({"event": "example", **example._asdict()}))
        return
    decoded = example.decoded
    text = decoded if isinstance(decoded, str) else json.dumps(decoded, separators=(",", ":"))
    for line in (example.where, f"  raw      {example.raw}", f"  decoded  {text}", ""):
        _print(line)


def _show_note(note: Note, as_json: bool) -> None:
    status = "problem" if note.is_problem else "ok"
    if as_json:
        fields = {"event": "check", "check": note.check, "status": status, "message": note.message}
        print(json.dumps(fields))
    else:
        _print(f"{status:<8} {note.check:<11} {note.message}")


def _print(line: str) -> None:
    encoding = sys.stdout.encoding
    print(printable(line).encode(encoding, "backslashreplace").decode(encoding))
