"""Keeps the garbage collector's pauses short. Messages and orders die by reference count."""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager

_YOUNG_EVERY_SECONDS = 0.05
_ALL_EVERY_SECONDS = 1800.0
_YOUNG_OBJECTS = 500_000
_YOUNG_OBJECTS_WHEN_TIMED = 20_000
_NEVER = 1 << 30


@contextmanager
def calm_collector() -> Iterator[None]:
    usual = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS, 5, 100)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.unfreeze()


class TimedCollector:
    """For use inside `calm_collector`.

    Python's trigger is objects made less objects freed. In a steady flow that stays low while the
    young grow to the whole heap, and then one collection takes a tenth of a second.
    """

    def __init__(self) -> None:
        gc.set_threshold(_YOUNG_OBJECTS_WHEN_TIMED, 5, _NEVER)
        self._young_due = 0.0
        self._all_due = time.monotonic() + _ALL_EVERY_SECONDS

    def tend(self) -> None:
        now = time.monotonic()
        if now >= self._all_due:
            self._all_due = now + _ALL_EVERY_SECONDS
            gc.collect()
        elif now >= self._young_due:
            self._young_due = now + _YOUNG_EVERY_SECONDS
            gc.collect(1)
