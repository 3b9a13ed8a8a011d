"""`run`: the sidecar."""

import argparse
import asyncio
import signal

from monitor.audit.findings import Summary
from monitor.cli import evidence, options
from monitor.config.load import Config
from monitor.report.exit_codes import exit_code
from monitor.report.log import Log
from monitor.runs.huge_pages import use_huge_pages
from monitor.runs.live import run_live
from monitor.runs.supervision import supervised


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_topics(parser)
    for flag, key, metavar, help_text in (
        ("--window", "audit.window", "DURATION", "how long trades may take (default 2s)"),
        ("--give-up", "audit.give_up", "DURATION", "when overdue trades are missing (default 60s)"),
        ("--listen", "report.listen", "HOST:PORT", "metrics and pages (default 127.0.0.1:9464)"),
        ("--state", "state.dir", "DIR", "keep checkpoints and findings here"),
        ("--group", "kafka.group", "NAME", "share the partitions with other replicas"),
    ):
        options.add_setting(parser, flag, key, metavar, help_text)
    options.add_audit(parser)


def main(args: argparse.Namespace) -> int:
    config = evidence.settled(options.config_from(args), args)
    use_huge_pages()
    return exit_code(asyncio.run(supervised(_run(config))), config.report.min_verified)


async def _run(config: Config) -> Summary:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return await run_live(config, Log(config.report, live=True), stop)
