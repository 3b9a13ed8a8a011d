"""A crash in any task or callback of ours ends the run, instead of leaving it half alive."""

import asyncio
import traceback
from collections.abc import Coroutine
from pathlib import Path
from typing import Any, TypeVar

from monitor.streams.kafka.client import is_leftover

T = TypeVar("T")
_OUR_CODE = Path(__file__).parents[1]


async def supervised(work: Coroutine[Any, Any, T]) -> T:
    """The result of `work`, or the first exception that the event loop had nobody to give to."""
    task = asyncio.create_task(work)
    crashes: list[BaseException] = []

    def handle(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        error = context.get("exception")
        if is_leftover(context) and not isinstance(error, MemoryError):
            return
        if error is not None and _is_ours(error):
            crashes.append(error)
            task.cancel()
        else:
            loop.default_exception_handler(context)

    asyncio.get_running_loop().set_exception_handler(handle)
    try:
        return await task
    finally:
        if crashes:
            raise crashes[0] from None


def _is_ours(error: BaseException) -> bool:
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__))
    return isinstance(error, MemoryError) or any(Path(f).is_relative_to(_OUR_CODE) for f in files)
