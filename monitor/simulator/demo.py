"""The demo: the simulated exchange and the real `run` path, meeting only on a broker."""

import asyncio
import time
from contextlib import suppress

from msgspec.structs import replace

from monitor.audit.settings import SECOND
from monitor.config.load import Config, load
from monitor.errors import MonitorError
from monitor.runs.live import run_live
from monitor.simulator.commentary import Commentary, Show
from monitor.simulator.exchange import Exchange, Scenario
from monitor.simulator.faults.catalogue import FAULTS
from monitor.simulator.kafka import KafkaOutput, kafka_output
from monitor.simulator.pace import batches
from monitor.streams.kafka.client import cancel

_SETTINGS: dict[str, object] = {
    "kafka.instructions": "instructions",
    "kafka.trades": "trades",
    "audit.window": "500ms",
    "rules.lot": "1",
}
_SYMBOLS = 4
_RATE = 2_000
_FAULT_EVERY = {False: 700, True: 2 * _RATE}  # by whether it is endless
_AFTERMATH = 1_000  # instructions after the last fault: a missing trade shows by those that follow
_PATIENCE_SECONDS = 5


async def demo(
    bootstrap: str, flags: dict[str, object], seed: int, endless: bool, interrupt: asyncio.Event
) -> bool:
    """True if every fault was caught and nothing else. `flags` are settings by dotted key."""
    config = load(flags={"kafka.bootstrap": bootstrap} | _SETTINGS | flags)
    scenario = Scenario(
        seed=seed,
        symbols=_SYMBOLS,
        rulebook=config.rulebook(),
        start_ns=time.time_ns(),
        interval_ns=SECOND // _RATE,
        faults=tuple(FAULTS),
        fault_every=_FAULT_EVERY[endless],
        repeat_faults=endless,
    )
    log = Commentary(config.report) if config.report.json else Show(config.report, _intro(endless))
    stop = asyncio.Event()
    async with kafka_output(config.kafka, _SYMBOLS) as output:
        monitor = asyncio.create_task(_monitor(config, "report.listen" not in flags, log, stop))
        trading = asyncio.create_task(_trade(Exchange(scenario), output, config, log, interrupt))
        try:
            await asyncio.wait([monitor, trading], return_when=asyncio.FIRST_COMPLETED)
            stop.set()
            await monitor
            await trading
        finally:
            await cancel(monitor, trading)
    log.verdict()
    return log.score.is_perfect


def _intro(endless: bool) -> str:
    return (
        f"A simulated exchange trades {_SYMBOLS} symbols on an embedded Kafka broker, at {_RATE:,} "
        f"instructions a second, with every order type. It will commit {len(FAULTS)} different "
        f"faults{', over and over until Ctrl-C' if endless else ''}. The monitor sees only the two "
        "topics, and has to name the very instruction where each one shows."
    )


async def _monitor(config: Config, any_port: bool, log: Commentary, stop: asyncio.Event) -> None:
    try:
        await run_live(config, log, stop)
    except MonitorError:
        if log.started.is_set() or not any_port:
            raise
        # Most likely the usual port is taken; any other cause will only come again.
        report = replace(config.report, listen="127.0.0.1:0")
        await run_live(replace(config, report=report), log, stop)


async def _trade(
    exchange: Exchange,
    output: KafkaOutput,
    config: Config,
    log: Commentary,
    interrupt: asyncio.Event,
) -> None:
    await log.started.wait()
    output.assign(exchange.symbols)
    async for batch in batches(exchange, None, _RATE, interrupt):
        for fault in batch.faults:
            log.injected(fault)
        await output.write(batch)
        if not exchange.pending:
            break
    exchange.pending.clear()
    await output.write(exchange.play(_AFTERMATH))
    await output.flush()
    with suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await log.score.settled.wait()
    # The last steps are judged once the window has passed, and a false alarm there counts too.
    await asyncio.sleep(2 * config.audit.window.seconds)
