"""Asks Linux for huge pages, where it gives them only on request.

Books are read at random, so with small pages time goes on finding their addresses.
Python's allocator makes no such request, so it is made for the heap as that grows.
"""

import threading
import time
from contextlib import suppress
from pathlib import Path

_POLICY = Path("/sys/kernel/mm/transparent_hugepage/enabled")
_MAPS, _SIZES = Path("/proc/self/maps"), Path("/proc/self/statm")
_MADV_COLLAPSE = 25  # from Linux 6.1. An older kernel refuses it, which does no harm.
_HUGE_PAGE = 2 << 20
_GROWTH_PAGES = 1024
_FIRST_LOOK_SECONDS, _LONGEST_REST_SECONDS = 0.2, 2.0
_started = threading.Lock()


def use_huge_pages() -> None:
    """For a command, which owns its process."""
    with suppress(OSError):
        if "[madvise]" in _POLICY.read_text() and _started.acquire(blocking=False):
            threading.Thread(target=_tend, name="huge pages", daemon=True).start()


def heap_ranges(maps: str) -> list[tuple[int, int]]:
    """The start and the size of each run of whole huge pages in anonymous memory."""
    found = []
    for fields in map(str.split, maps.splitlines()):
        if fields[1] == "rw-p" and fields[5:] in ([], ["[heap]"]):
            low, high = (int(address, 16) for address in fields[0].split("-"))
            start, end = -(-low // _HUGE_PAGE) * _HUGE_PAGE, high // _HUGE_PAGE * _HUGE_PAGE
            if start < end:
                found.append((start, end - start))
    return found


def _tend() -> None:
    rest, collapsed_at = _FIRST_LOOK_SECONDS, 0
    with suppress(OSError, ImportError):
        while True:
            time.sleep(rest)
            if _resident_pages() > collapsed_at + _GROWTH_PAGES:
                _collapse()
                collapsed_at = _resident_pages()
            rest = min(rest * 1.25, _LONGEST_REST_SECONDS)


def _resident_pages() -> int:
    return int(_SIZES.read_text().split()[1])


def _collapse() -> None:
    import ctypes  # a short run ends before it is needed

    advise = ctypes.CDLL(None).madvise
    for start, size in heap_ranges(_MAPS.read_text()):
        advise(ctypes.c_void_p(start), ctypes.c_size_t(size), _MADV_COLLAPSE)
