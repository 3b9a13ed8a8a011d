"""When each offset of a partition was read, to tell how long its oldest message has waited."""

from collections import deque

_GRAIN_SECONDS = 0.5


class ReadTimes:
    """Whatever a checkpoint held counts as read when this was made."""

    def __init__(self, now: float) -> None:
        self._times: deque[tuple[int, float]] = deque([(0, now)])  # from each offset on

    def note(self, offset: int, now: float) -> None:
        """Records from `offset` on are being read."""
        latest, when = self._times[-1]
        if offset < latest:  # the log was rewritten, so offsets no longer tell old from new
            self._times = deque([(0, self._times[0][1])])
        if now - when >= _GRAIN_SECONDS or offset < latest:
            self._times.append((offset, now))

    def age(self, oldest: int | None, now: float) -> float:
        """Of the oldest waiting offset, if there is one. Earlier offsets are forgotten."""
        times = self._times
        while len(times) > 1 and (oldest is None or times[1][0] <= oldest):
            times.popleft()
        return 0.0 if oldest is None else now - times[0][1]
