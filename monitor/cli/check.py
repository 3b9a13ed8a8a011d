"""`check`: audit a file of instructions against a file of trades."""

import argparse
import gc
import os
import sys

from monitor.audit.findings import Finding
from monitor.cli import evidence, options
from monitor.report.exit_codes import exit_code
from monitor.report.export import check_report_path
from monitor.report.progress import make_room, progress
from monitor.report.recent import Recent
from monitor.report.text import printable
from monitor.runs.check import doubts_about, ending_of, open_files
from monitor.runs.ending import conclude
from monitor.runs.huge_pages import use_huge_pages

# The audit makes no garbage cycles to speak of, and a collection walks every resting order.
OBJECTS_BETWEEN_COLLECTIONS = 2_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        help="instructions, then trades (- for a pipe); or with --venue, a feed's own files",
    )
    options.add_audit(parser)
    options.add_jobs(parser)
    evidence.add_files(parser)


def main(args: argparse.Namespace) -> int:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    config = options.config_from(args)
    config = evidence.settled(
        config, args, evidence.HISTORY if config.report.shows_reproductions else 0
    )
    check_report_path(config.report)
    jobs = args.jobs
    if jobs > 1 and not all(map(_can_be_read_twice, [*args.files, config.audit.book])):
        warn("a pipe can be read only once, so --jobs is not used")
        jobs = 1
    run = open_files(config, args.files) if jobs == 1 else None
    log, recent = evidence.finite_log(config), Recent()

    def on_finding(finding: Finding) -> None:
        log.finding(finding)
        if config.report.file is not None:
            recent.add(finding)

    if run is None:
        from monitor.runs.jobs.check import check_in_parallel  # slow to import

        ending = check_in_parallel(config, args.files, jobs, on_finding)
    else:
        use_huge_pages()
        with progress(run.size, "B") as advance:
            for finding in run.findings(advance):
                on_finding(finding)
        ending = ending_of(run)
    for warning in ending.warnings + doubts_about(config, args.files, ending.totals):
        warn(warning)
    summary = conclude(ending, log, config.report, recent)
    _spare_the_exit(run)
    return exit_code(summary, config.report.min_verified)


def _spare_the_exit(run: object) -> None:
    """Freeing the books order by order takes time, and the process is about to end."""
    cycle = [run]
    cycle.append(cycle)
    gc.freeze()


def _can_be_read_twice(path: str | None) -> bool:
    if path is None:
        return True
    return path != "-" and (os.path.isfile(path) or not os.path.exists(path))


def warn(text: str) -> None:
    make_room()
    print(f"exchange-monitor: {printable(text)}", file=sys.stderr)
