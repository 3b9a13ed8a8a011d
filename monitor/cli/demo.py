"""`demo`: watch faults being caught, on an embedded broker."""

import argparse
import asyncio
import signal

from monitor.runs.supervision import supervised
from monitor.simulator.demo import demo
from monitor.simulator.embedded import embedded_broker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--endless", action="store_true", help="keep running until Ctrl-C")
    add("--seed", type=int, default=0, metavar="N", help="the same seed, the same exchange (0)")
    listen = "for the pages and metrics (127.0.0.1:9464, or a free port if that is taken)"
    add("--listen", metavar="HOST:PORT", help=listen)
    add("--json", action="store_true", help="print one JSON object a line")


def main(args: argparse.Namespace) -> int:
    with embedded_broker() as bootstrap:
        return 0 if asyncio.run(supervised(_until_interrupted(bootstrap, args))) else 1


async def _until_interrupted(bootstrap: str, args: argparse.Namespace) -> bool:
    interrupt = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, interrupt.set)
    flags: dict[str, object] = {"report.json": args.json}
    if args.listen:
        flags["report.listen"] = args.listen
    return await demo(bootstrap, flags, args.seed, args.endless, interrupt)
