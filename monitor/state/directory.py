"""The --state directory: the last two checkpoints, and a lock against a second process."""

import asyncio
import fcntl
import os
import re
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from monitor.errors import MonitorError
from monitor.state.checkpoint import Position
from monitor.state.store import StoreError

_NAME = re.compile(r"checkpoint-([0-9]+)\.jsonl\.gz")


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Create the directory and hold it. The kernel frees the lock however the process ends."""
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (directory / "lock").open("a")
    except OSError as error:
        cause = "it is not a directory" if isinstance(error, FileExistsError) else error.strerror
        raise MonitorError(f"cannot keep state in {directory}: {cause}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise MonitorError(
                f"{directory} is in use by another exchange-monitor, which holds its lock; "
                "give each process its own --state"
            ) from None
        except OSError as error:
            raise MonitorError(f"cannot lock {directory}: {error.strerror}") from None
        yield


def private(path: str, flags: int) -> int:
    """An `opener` for files that hold order data."""
    return os.open(path, flags, 0o600)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class DirectoryStore:
    """A `Store` in a directory that is `locked`."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._good: Path | None = None
        self.start_afresh = f"delete {directory / 'checkpoint-*'} or give another --state"

    async def newest_first(self) -> AsyncGenerator[tuple[str, bytes]]:
        try:
            for _, path in sorted(self._stored().items(), reverse=True):
                self._good = path
                yield str(path), await asyncio.to_thread(path.read_bytes)
        except OSError as error:
            raise MonitorError(f"cannot read {error.filename}: {error.strerror}") from None

    async def save(self, packed: bytes, positions: list[Position]) -> None:
        await asyncio.to_thread(self._write, packed)

    def _write(self, packed: bytes) -> None:
        draft = self._directory / "checkpoint-draft"
        try:
            older = self._stored()
            path = self._directory / f"checkpoint-{max(older, default=0) + 1:010}.jsonl.gz"
            with open(draft, "wb", opener=private) as file:
                file.write(packed)
            sync(draft)
            draft.replace(path)
            sync(self._directory)
            for stale in set(older.values()) - {self._good}:
                stale.unlink(missing_ok=True)
            self._good = path
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise StoreError(f"cannot write to {self._directory}: {error.strerror}") from None

    def _stored(self) -> dict[int, Path]:
        named = ((_NAME.fullmatch(path.name), path) for path in self._directory.iterdir())
        return {int(found[1]): path for found, path in named if found}
