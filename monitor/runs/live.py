"""`run`: the loop that audits until it is told to stop."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from typing import Protocol

from msgspec.structs import asdict, replace

from monitor.audit.findings import Finding, Summary
from monitor.audit.settings import LIVE_HISTORY
from monitor.config.load import Config
from monitor.errors import MonitorError
from monitor.report.incidents import gather
from monitor.report.log import Log
from monitor.runs.kafka.checkpointer import Checkpointer
from monitor.runs.kafka.collector import TimedCollector
from monitor.runs.kafka.context import Context, open_context
from monitor.runs.kafka.health import Health
from monitor.runs.kafka.lane import Lane, positions_at
from monitor.runs.setup import require_matches
from monitor.streams.kafka.client import FAILURES, cancel, describe

_PARTITIONS_A_SECOND = 200  # keeps the parsing of metadata to about 1% of a core
_MAX_REFRESH_SECONDS = 30.0


class Holder(Protocol):
    """Decides which lanes this process audits."""

    lanes: dict[Lane, Checkpointer]
    active: bool  # false while the lanes must stand still
    waiting_for: str  # why some partition that is ours is not being read, if any is not

    async def adjust(self, refreshed: bool) -> None:
        """Called between turns. `refreshed` says that the cluster's metadata is new."""

    async def close(self) -> None: ...


class Alone:
    """Without a group: one lane with every partition."""

    def __init__(self, context: Context) -> None:
        self.lanes: dict[Lane, Checkpointer] = {}
        self.active = True
        self.waiting_for = ""
        self._context = context
        self._checkpointer: Checkpointer | None = None

    async def adjust(self, refreshed: bool) -> None:
        if not refreshed:
            return
        context = self._context
        starting = self._checkpointer is None
        if self._checkpointer is None:
            self._checkpointer = Checkpointer(context, context.local_store)
            if restored := await self._checkpointer.restore():
                self.lanes[restored] = self._checkpointer
        partitions = context.topics.partitions(context.cluster)
        if not self.lanes and not context.topics.missing(context.cluster):
            try:
                begins = await context.cluster.beginnings(partitions)
            except FAILURES as error:
                self.waiting_for = f"cannot read {context.topics}: {describe(error)}"
                if starting:  # as when brokers advertise addresses that cannot be reached
                    raise MonitorError(self.waiting_for) from None
                return
            self.waiting_for = ""
            self.lanes[await Lane.afresh(context, positions_at(begins, partitions))] = (
                self._checkpointer
            )
        for lane in self.lanes:
            lane.follow(partitions)

    async def close(self) -> None:
        pass


async def run_live(
    config: Config,
    log: Log,
    stop: asyncio.Event,
    on_finding: Callable[[Finding], None] | None = None,
) -> Summary:
    """Audit until `stop` is set, then checkpoint, log the summary and return it.

    What is still pending then is not judged: it stays in the checkpoint.
    """
    if config.audit.history is None:
        config = replace(config, audit=replace(config.audit, history=LIVE_HISTORY))
    async with AsyncExitStack() as stack:
        opening = stack.enter_async_context(open_context(config, log, True, on_finding))
        started = asyncio.create_task(opening)
        if not await _unless(stop, started):
            log.summary(Summary())
            return Summary()
        context = started.result()
        if config.kafka.findings_topic is not None:
            context.publisher.send_to(context.cluster, config.kafka.findings_topic)
        if config.kafka.group is None:
            holder: Holder = Alone(context)
        else:
            from monitor.runs.kafka.group import Group

            holder = Group(context)
        stack.push_async_callback(holder.close)
        try:
            await _unless(stop, asyncio.create_task(_audit(context, holder, stop)))
        except MonitorError:
            await _flush(holder)
            raise
        context.status.not_ready = "stopping"
        await _flush(holder)
        summary = _total([lane.audit.summary() for lane in holder.lanes])
        if config.mapping:
            require_matches([each for lane in holder.lanes for each in lane.decoders()], summary)
        log.incidents(gather(each for lane in holder.lanes for each in lane.audit.statuses()))
        log.summary(summary)
        return summary


async def _audit(context: Context, holder: Holder, stop: asyncio.Event) -> None:
    """Safe to cancel at any await."""
    health, collector = Health(context), TimedCollector(time.monotonic())
    await holder.adjust(refreshed=True)
    message = f"auditing {context.topics}; metrics at http://{context.address}/metrics"
    context.log.event("started", message=message, listen=context.address)
    refreshed = asyncio.Event()
    watching = asyncio.create_task(_watch(context, health, refreshed))
    missing = context.topics.missing(context.cluster)
    try:
        while not stop.is_set():
            if watching.done():
                watching.result()
            if news := refreshed.is_set():
                refreshed.clear()
                missing = context.topics.missing(context.cluster)
            await holder.adjust(news)
            await context.reader.poll()
            unread = missing or holder.waiting_for
            for lane, checkpointer in holder.lanes.items() if holder.active else ():
                if not unread:  # or else the trades that we wait for may be in what is not read
                    lane.tick()
                await lane.read()
                await checkpointer.tend(lane)
            health.update(holder.lanes, unread)
            collector.tend(time.monotonic())
    finally:
        await cancel(watching)


async def _watch(context: Context, health: Health, refreshed: asyncio.Event) -> None:
    """Look for new topics, partitions and leaders. A pattern needs every topic's metadata."""
    while True:
        partitions = sum(map(len, context.cluster.topics.values()))
        await asyncio.sleep(min(max(1.0, partitions / _PARTITIONS_A_SECOND), _MAX_REFRESH_SECONDS))
        with suppress(*FAILURES):
            await health.refresh()
            refreshed.set()


async def _unless(stop: asyncio.Event, task: asyncio.Task[object]) -> bool:
    """Wait for the task, or end it once `stop` is set. True if it finished."""
    stopping = asyncio.create_task(stop.wait())
    try:
        await asyncio.wait([task, stopping], return_when=asyncio.FIRST_COMPLETED)
        if finished := task.done():
            task.result()
        return finished
    finally:
        await cancel(task, stopping)


async def _flush(holder: Holder) -> None:
    await asyncio.gather(*(checkpointer.flush(lane) for lane, checkpointer in holder.lanes.items()))


def _total(summaries: list[Summary]) -> Summary:
    parts = [asdict(summary) for summary in summaries]
    return Summary(**{name: sum(part[name] for part in parts) for name in asdict(Summary())})
