"""Keeps `Status` true to what the loop sees, and logs each change of readiness once."""

import time
from collections.abc import Iterable
from contextlib import suppress

from monitor.auction.messages import INSTRUCTIONS, TRADES
from monitor.errors import MonitorError
from monitor.runs.kafka.checkpointer import Checkpointer
from monitor.runs.kafka.context import Context
from monitor.runs.kafka.lane import Lane
from monitor.runs.setup import require_matches
from monitor.streams.kafka.client import FAILURES, describe

_EVERY_SECONDS = 0.1
_LOG_EVERY_SECONDS = 5.0
_MENTION_QUOTA_EVERY_SECONDS = 60.0


class Health:
    def __init__(self, context: Context, logged: str = "starting") -> None:
        """`logged` is the reason for not being ready that the log's reader takes for granted."""
        self._context = context
        self._due = 0.0
        self._failed_refreshes = 0
        self._unreachable = ""
        self._unproven_mapping = bool(context.config.mapping)
        self._logged = logged
        self._quiet_until = 0.0
        self._throttles = 0
        self._next_mention = 0.0

    async def refresh(self) -> None:
        """Ask for metadata, and for the ends of paused partitions, which no fetch tells of."""
        cluster = self._context.cluster
        try:
            await cluster.refresh()
        except FAILURES as error:
            self._failed_refreshes += 1
            if self._failed_refreshes > 1:  # one may be an idle connection that a broker closed
                self._unreachable = f"no broker answers: {describe(error)}"
            raise
        self._failed_refreshes, self._unreachable = 0, ""
        cursors = self._context.reader.cursors
        await self._context.reader.replication.refresh([c.partition for c in cursors])
        paused = {c.partition: c for c in cursors if c.held and cluster.leader(c.partition)}
        with suppress(*FAILURES):
            ends, high_water = (
                await cluster.ends(paused),
                await cluster.ends(paused, committed=False),
            )
            for partition, cursor in paused.items():
                if cursor.held:  # or else a fetch has told of something newer
                    cursor.end, cursor.high_water = ends[partition], high_water[partition]

    def update(self, lanes: dict[Lane, Checkpointer], waiting_for: str) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + _EVERY_SECONDS
        context, status = self._context, self._context.status
        feeds = {p: feed for lane in lanes for p, feed in lane.feeds.items() if feed.present}
        trouble = self._unreachable or context.reader.trouble()
        status.connected = not trouble
        status.lag = {partition: feed.cursor.lag for partition, feed in feeds.items()}
        status.last_fetch = context.reader.last_fetch
        status.oldest_waiting = _oldest_waiting(lanes)
        status.checkpoint_failing = any(checkpointer.failing for checkpointer in lanes.values())
        status.not_ready = (
            trouble or waiting_for or context.reader.obstacle() or self._useless_mapping(lanes)
        )
        self._mention_quota(now)
        if status.not_ready != self._logged:
            self._log(status.not_ready, now)

    def _mention_quota(self, now: float) -> None:
        throttles = self._context.reader.throttles
        if throttles != self._throttles and now >= self._next_mention:
            self._throttles, self._next_mention = throttles, now + _MENTION_QUOTA_EVERY_SECONDS
            message = "a broker's quota holds back fetches, so the audit may lag"
            self._context.log.event("throttled", "warning", message=message)

    def _log(self, reason: str, now: float) -> None:
        if reason and self._logged and now < self._quiet_until:
            return  # one outage shows as many errors in turn
        if reason:
            self._context.log.event("not_ready", "warning", message=reason)
            self._quiet_until = now + _LOG_EVERY_SECONDS
        else:
            self._context.log.event("ready", message="the brokers answer and the topics are there")
        self._logged = reason

    def _useless_mapping(self, lanes: dict[Lane, Checkpointer]) -> str:
        """Not fatal while running: a new exchange may have published only kinds to ignore."""
        if not self._unproven_mapping:
            return ""
        summaries = {lane: lane.audit.summary() for lane in lanes}
        if any(summary.instructions or summary.trades for summary in summaries.values()):
            self._unproven_mapping = False
            return ""
        try:
            for lane, summary in summaries.items():
                require_matches(lane.decoders(), summary)
        except MonitorError as error:
            return str(error)
        return ""


def _oldest_waiting(lanes: Iterable[Lane]) -> dict[str, float]:
    ages = [each for lane in lanes for each in lane.oldest_waiting()]
    return {
        stream: max((age for carries, age in ages if carries & kind), default=0.0)
        for stream, kind in (("instructions", INSTRUCTIONS), ("trades", TRADES))
    }
