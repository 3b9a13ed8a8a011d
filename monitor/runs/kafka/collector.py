"""Keeps the garbage collector's pauses short. Messages and orders die by reference count."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_YOUNG_EVERY_SECONDS = 0.05
_SAMPLE_EVERY_SECONDS = 1.0
_WARY_SECONDS = 5.0  # after garbage is found, all the young are examined for so long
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
    young grow to the whole heap, and then one collection takes a tenth of a second. So the young
    are dealt with on a timer. A healthy run makes no garbage cycles, and while a sample finds none
    the young are set aside unexamined, until the whole heap has its turn.
    """

    def __init__(self, now: float) -> None:
        gc.set_threshold(_YOUNG_OBJECTS_WHEN_TIMED, 5, _NEVER)
        self._young_due = self._sample_due = self._wary_until = now
        self._all_due = now + _ALL_EVERY_SECONDS

    def tend(self, now: float) -> None:
        if now < self._young_due:
            return
        self._young_due = now + _YOUNG_EVERY_SECONDS
        if now >= self._all_due:
            self._all_due = now + _ALL_EVERY_SECONDS
            gc.unfreeze()
            gc.collect()
        elif now >= self._sample_due or now < self._wary_until:
            self._sample_due = now + _SAMPLE_EVERY_SECONDS
            if gc.collect(1):
                self._wary_until = now + _WARY_SECONDS
        gc.freeze()
