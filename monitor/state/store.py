"""Where checkpoints are kept."""

from collections.abc import AsyncGenerator
from typing import Protocol

from monitor.state.checkpoint import Position


class StoreError(Exception):
    """A checkpoint or a finding could not be made durable. What was there before is whole."""


class Store(Protocol):
    # How to be rid of every checkpoint here, as the end of an error message.
    start_afresh: str

    def newest_first(self) -> AsyncGenerator[tuple[str, bytes]]:
        """Each stored checkpoint's name and bytes. The last one taken is kept by the next save."""

    async def save(self, packed: bytes, positions: list[Position]) -> None:
        """A checkpoint, and the positions that it holds. All or nothing. Raises `StoreError`."""
