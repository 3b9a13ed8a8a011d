"""Keeps the partitions of one kind within seconds of each other while they catch up.

Once partitions are added, a symbol's history is in one and goes on in another. Read at their own
speeds, the later part could come first and be judged on an empty book. Record timestamps only
pace the reading: a partition is never held for one that has nothing to give.
"""

from collections.abc import Iterable

from monitor.streams.kafka.cursor import ENDLESS, Cursor

_SLACK_MS = 2000


def horizon(cursors: Iterable[Cursor], one_go: int) -> int:
    """The timestamp up to which each may be read now. `one_go` records are no backlog."""
    behind = (
        cursor.next_stamp
        for cursor in cursors
        if not (cursor.paused or cursor.trouble or cursor.blocked or cursor.drained)
        and (cursor.readable > one_go or not cursor.ready)
    )
    return min(behind, default=ENDLESS) + _SLACK_MS
