"""`replay`: historical topics, then exit."""

import argparse
import asyncio

from msgspec.structs import replace

from monitor.audit.findings import Finding
from monitor.audit.settings import LIVE_HISTORY
from monitor.cli import evidence, options
from monitor.config.load import Config
from monitor.report.exit_codes import exit_code
from monitor.report.export import check_report_path
from monitor.report.log import Log
from monitor.report.recent import Recent
from monitor.runs.ending import Ending, conclude
from monitor.runs.huge_pages import use_huge_pages
from monitor.runs.replay import Range, replay
from monitor.runs.supervision import supervised
from monitor.streams.kafka.offset_range import Edge


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_topics(parser)
    edge = "an RFC 3339 time, an instruction offset, or TOPIC[PARTITION]@OFFSET,..."
    parser.add_argument("--from", dest="start", metavar="T", help=f"start here: {edge}")
    parser.add_argument("--to", dest="stop", metavar="T", help="stop just before here")
    options.add_setting(
        parser, "--window", "audit.window", "DURATION", "how long trades may take (default 2s)"
    )
    evidence.add_files(parser)
    parser.add_argument("--state", metavar="DIR", help="keep checkpoints here, and go on from them")
    parser.add_argument("--listen", dest="report.listen", metavar="HOST:PORT", help="serve metrics")
    options.add_audit(parser)
    options.add_jobs(parser)


def main(args: argparse.Namespace) -> int:
    start = None if args.start is None else Edge.parse("--from", args.start)
    stop = None if args.stop is None else Edge.parse("--to", args.stop)
    config = options.config_from(args)
    # With the sidecar's own configuration, a replay must not touch the sidecar's state or port.
    config = replace(config, state=replace(config.state, dir=args.state))
    check_report_path(config.report)
    listen = vars(args)["report.listen"] is not None
    history = LIVE_HISTORY if listen or args.state is not None else 0
    shows = config.report.shows_reproductions
    config = evidence.settled(config, args, evidence.HISTORY if shows else history)
    log = evidence.finite_log(config)
    edges, jobs = Range(start, stop), args.jobs
    if jobs > 1 and (listen or args.state is not None):
        message = "--jobs is not used: --state and --listen need the audit in one process"
        log.event("jobs_not_used", "warning", message=message)
        jobs = 1
    if jobs == 1:
        use_huge_pages()
        ending, recent = asyncio.run(supervised(replay(config, log, edges, listen)))
    else:
        ending, recent = _in_parallel(config, log, edges, jobs)
    return exit_code(conclude(ending, log, config.report, recent), config.report.min_verified)


def _in_parallel(config: Config, log: Log, edges: Range, jobs: int) -> tuple[Ending, Recent]:
    from monitor.runs.jobs.replay import replay_in_parallel  # slow to import

    recent = Recent()

    def on_finding(finding: Finding) -> None:
        log.finding(finding)
        recent.add(finding)

    return replay_in_parallel(config, log, edges, jobs, on_finding), recent
