"""Worker processes that report to their parent, and never outlive it."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple

from monitor.audit.share import Share
from monitor.errors import InternalError, MonitorError
from monitor.runs.huge_pages import use_huge_pages

Send = Callable[[object], None]
Work = Callable[[Share, Send], None]


class _End(NamedTuple):
    error: Exception | None


@contextmanager
def workers(work: Work, count: int) -> Iterator[Iterator[tuple[int, Any]]]:
    """Gives what each worker sends, with its index. A pipe that is full holds its worker back."""
    # A fork saves importing everything again, but only Linux makes it safe.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    running: dict[Connection, tuple[int, BaseProcess]] = {}
    sys.stdout.flush()
    try:
        for index in range(count):
            ours, theirs = context.Pipe(duplex=False)
            process = context.Process(target=_serve, args=(work, Share(index, count), theirs))
            with theirs, _deaf_to_interrupts():
                process.start()
                running[ours] = index, process
        yield _reports(running.copy())
    finally:
        with _deaf_to_interrupts():
            for _, process in running.values():
                process.kill()
            for pipe, (_, process) in running.items():
                process.join()
                pipe.close()


def _reports(running: dict[Connection, tuple[int, BaseProcess]]) -> Iterator[tuple[int, Any]]:
    count = len(running)
    while running:
        for pipe in wait(list(running)):
            assert isinstance(pipe, Connection)
            index, process = running[pipe]
            try:
                report = pipe.recv()
            except (EOFError, OSError):
                raise InternalError(f"worker {index + 1} of {count} {_fate(process)}") from None
            if not isinstance(report, _End):
                yield index, report
            elif report.error is not None:
                raise report.error
            else:
                del running[pipe]


def _fate(process: BaseProcess) -> str:
    process.join()
    code = process.exitcode or 0
    if code >= 0:
        return f"ended early, with exit code {code}"
    advice = ", perhaps for want of memory" if -code == signal.SIGKILL else ""
    return f"was killed by {signal.strsignal(-code)!r} (signal {-code}){advice}"


def _serve(work: Work, share: Share, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    threading.Thread(target=_end_with_parent, daemon=True).start()
    use_huge_pages()
    error: Exception | None = None
    try:
        work(share, pipe.send)
    except MonitorError as refusal:
        error = MonitorError(str(refusal))
    except BaseException as crash:
        traceback.clear_frames(crash.__traceback__)  # which frees the books
        traceback.print_exception(crash)
        cause = "out of memory" if isinstance(crash, MemoryError) else type(crash).__name__
        error = InternalError(f"{cause} in worker {share.index + 1} of {share.count}")
    pipe.send(_End(error))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Ctrl-C waits, so that no worker is started without being known, or left running."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)
