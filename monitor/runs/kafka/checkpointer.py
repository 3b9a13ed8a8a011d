"""Restores one lane from its store, and checkpoints it there from time to time."""

import asyncio
import copy
import time
from collections.abc import Iterator
from contextlib import aclosing
from itertools import chain
from typing import NamedTuple

from monitor.audit import snapshot
from monitor.errors import MonitorError
from monitor.runs.kafka.context import Context
from monitor.runs.kafka.lane import Lane
from monitor.state.checkpoint import (
    FORMAT,
    Checkpoint,
    DamagedError,
    Header,
    Position,
    fingerprint,
    pack,
    unpack,
)
from monitor.state.store import Store, StoreError
from monitor.streams.kafka.client import cancel, in_background

# The interval stretches to keep the copying to a two-hundredth of the time, but only so far: what a
# restart must read again grows with it.
_WORK_SHARE = 200
_MAX_STRETCH = 30
_REST_BETWEEN_CHUNKS = 12  # times as long as the last one took


class _Progress(NamedTuple):
    positions: list[Position]
    findings: int


class Checkpointer:
    """With no store it only sees to it that findings are delivered."""

    def __init__(self, context: Context, store: Store | None) -> None:
        self.failing = False
        self._context = context
        self._store = store
        self._rules = fingerprint(context.config)
        self._interval = context.config.state.interval.seconds
        self._due = time.monotonic() + self._interval
        self._saved: _Progress | None = None
        self._is_awaited = False
        self._is_packing = False  # nothing of the checkpoint under way has reached the store
        self._saving: asyncio.Task[None] | None = None

    async def restore(self) -> Lane | None:
        """The newest checkpoint that is whole, or None if there has never been one."""
        if self._store is None:
            return None
        log, damaged = self._context.log, []
        async with aclosing(self._store.newest_first()) as stored:
            async for name, packed in stored:
                try:
                    lane = await self._revive(await asyncio.to_thread(unpack, packed))
                except DamagedError as error:
                    damaged.append(f"{name} is damaged ({error})")
                    continue
                except MonitorError as error:
                    raise MonitorError(
                        f"cannot use {name}: {error}. To start afresh, {self._store.start_afresh}"
                    ) from None
                for message in damaged:
                    log.event("checkpoint_damaged", "warning", message=message)
                log.event("restored", message=f"going on from {name}")
                if (book := self._context.config.audit.book) is not None:
                    message = (
                        f"{book} is not used: {name} has the book as of the offsets where reading "
                        f"goes on. To start from the file, {self._store.start_afresh}"
                    )
                    log.event("book_not_used", "warning", message=message)
                return lane
        if damaged:
            raise MonitorError(
                f"{damaged[0]}, and no earlier checkpoint is whole. "
                f"To start afresh, {self._store.start_afresh}"
            )
        return None

    async def tend(self, lane: Lane) -> None:
        """Start a checkpoint if one is due. It is written while the audit goes on."""
        if self._saving is not None:
            if not self._saving.done():
                return
            await self._finish()
        if self._store is not None and time.monotonic() >= self._due:
            await self._start(lane, self._store)

    async def flush(self, lane: Lane) -> None:
        """Checkpoint now, and wait for it. A failure is reported, not raised."""
        if self._saving is not None and self._is_packing:
            await cancel(self._saving)  # this one holds all that it would
            self._saving = None
        if self._saving is not None:
            await self._finish()
            if self.failing:
                return
        if self._store is not None:
            await self._start(lane, self._store)
            await self._finish()
        else:
            try:
                await self._context.publisher.settle()
            except StoreError as error:
                self._context.publisher.failed(str(error))

    def save_again(self) -> None:
        """When the next one is due, even if nothing has been read by then."""
        self._saved = None

    def abandon(self) -> None:
        if self._saving is not None:
            self._saving.cancel()

    async def _revive(self, checkpoint: Checkpoint) -> Lane:
        context, header = self._context, checkpoint.header
        if header.rules != fingerprint(context.config, header.format):
            other = "other rules or another mapping" if header.format == 1 else "another mapping"
            raise MonitorError(f"it was made under {other}; put that back")
        for position in header.positions:
            if context.topics.carries(position.topic) != position.carries:
                raise MonitorError(
                    f"it was made from other topics, {position.topic!r} among them; "
                    "name the same topics on the same sides"
                )
        if header.cluster != context.cluster.id:
            raise MonitorError(f"it was made from another Kafka cluster, {header.cluster}")
        loader = snapshot.Loader(context.config.rulebook(), context.config.audit)
        for chunk in checkpoint.chunks:
            loader.add(chunk)
            await asyncio.sleep(0)
        audit = loader.finish()
        for message in loader.rule_changes:
            context.log.event("rules_changed", "warning", message=message)
        context.status.found.restore(header.found)
        return Lane(context, audit, header.positions)

    async def _start(self, lane: Lane, store: Store) -> None:
        began = time.monotonic()
        progress = _Progress(lane.positions(), lane.findings)
        if progress != self._saved or self.failing:
            header = Header(
                format=FORMAT,
                rules=self._rules,
                cluster=self._context.cluster.id,
                positions=progress.positions,
                found=copy.deepcopy(self._context.status.found),
            )
            now, later = snapshot.capture(lane.audit)
            chunks = []
            for chunk in now:
                chunks.append(chunk)
                await asyncio.sleep(0)  # for heartbeats and health checks
            pieces, pause = pack(header, chain(chunks, later)), time.monotonic() - began
            self._is_packing = True
            self._saving = in_background(self._complete(store, pieces, pause, progress))
        self._due = time.monotonic() + self._interval

    async def _complete(
        self, store: Store, pieces: Iterator[bytes], work: float, progress: _Progress
    ) -> None:
        """It is made and packed a little at a time, so that a busy audit keeps up meanwhile."""
        packed, began = [], time.monotonic()
        for piece in pieces:
            packed.append(piece)
            spent = time.monotonic() - began
            work += spent
            await asyncio.sleep(0 if self._is_awaited else spent * _REST_BETWEEN_CHUNKS)
            began = time.monotonic()
        self._is_packing = False
        stretched = min(work * _WORK_SHARE, self._interval * _MAX_STRETCH)
        self._due = max(self._due, time.monotonic() + stretched)
        await self._save(store, b"".join(packed), progress)

    async def _save(self, store: Store, packed: bytes, progress: _Progress) -> None:
        status, log = self._context.status, self._context.log
        try:
            # A restart does not find again what this checkpoint has passed.
            await self._context.publisher.settle()
            await store.save(packed, progress.positions)
        except StoreError as error:
            status.checkpoint_failures += 1
            if not self.failing:
                log.event("checkpoint_failed", "error", message=str(error))
            self.failing = True
        else:
            if self.failing:
                log.event("checkpoint_recovered", message="checkpoints are being written again")
            self.failing = False
            self._saved = progress
            status.last_checkpoint = time.time()

    async def _finish(self) -> None:
        if self._saving is not None:
            self._is_awaited = True
            await asyncio.shield(self._saving)
            self._saving, self._is_awaited = None, False
