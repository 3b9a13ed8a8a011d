"""`check`: audit a file of instructions against a file of trades."""

import argparse
import gc
import sys

from monitor.cli import options
from monitor.report.exit_codes import exit_code
from monitor.report.export import check_report_path, write_report
from monitor.report.log import Log
from monitor.report.progress import make_room, progress
from monitor.report.recent import Recent
from monitor.report.text import printable
from monitor.runs.check import FileAudit
from monitor.runs.files.input_file import InputFile

# The audit makes no garbage cycles to speak of, and a collection walks every resting order.
OBJECTS_BETWEEN_COLLECTIONS = 2_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instructions", metavar="INSTRUCTIONS", help="a file, or - for a pipe")
    parser.add_argument("trades", metavar="TRADES", help="the trades that the exchange made")
    options.add_audit(parser)
    options.add_setting(parser, "--report", "report.file", "FILE", "also write the result as HTML")


def main(args: argparse.Namespace) -> int:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    config = options.config_from(args)
    check_report_path(config.report)
    run = FileAudit(config, args.instructions, args.trades)
    log = Log(config.report)
    recent = Recent()
    for file in run.files:
        mention_unread_columns(file)
    with progress(run.size, "B") as advance:
        for finding in run.findings(advance):
            log.finding(finding)
            if config.report.file is not None:
                recent.add(finding)
    if run.shares_no_symbol():
        warn("no symbol has both instructions and trades: do the two files name symbols alike?")
    subject = f"{args.instructions} against {args.trades}"
    write_report(config.report, run.audit, recent, subject=subject)
    summary = run.audit.summary()
    log.summary(summary)
    gc.freeze()  # spares the exit a last walk of the books
    return exit_code(summary, config.report.min_verified)


def mention_unread_columns(file: InputFile) -> None:
    if file.unread_columns:
        warn(f"{file.source.name}: columns not read: {', '.join(file.unread_columns)}")


def warn(text: str) -> None:
    make_room()
    print(f"exchange-monitor: {printable(text)}", file=sys.stderr)
