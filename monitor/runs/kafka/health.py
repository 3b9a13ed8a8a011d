"""Keeps `Status` true to what the loop sees, and logs each change of readiness once."""

import time

from monitor.errors import MonitorError
from monitor.runs.kafka.checkpointer import Checkpointer
from monitor.runs.kafka.context import Context
from monitor.runs.kafka.lane import Lane
from monitor.runs.setup import require_matches
from monitor.streams.kafka.client import FAILURES, describe

_EVERY_SECONDS = 0.1
_LOG_EVERY_SECONDS = 5.0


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
        paused = [c for c in cursors if c.held and cluster.leader(c.partition)]
        ends = await cluster.ends(cursor.partition for cursor in paused)
        for cursor in paused:
            cursor.end = ends[cursor.partition]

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
        status.last_fetch = context.cluster.last_answer
        status.checkpoint_failing = any(checkpointer.failing for checkpointer in lanes.values())
        status.not_ready = trouble or waiting_for or self._useless_mapping(lanes)
        if status.not_ready != self._logged:
            self._log(status.not_ready, now)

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
