"""`check --jobs`: every worker reads the files, and audits its share of the symbols.

At first each line is parsed only by the worker whose symbol it seems to have. A finding then waits
until the others have read as far, since one of their lines may have hidden a loss. If one has, the
run begins again with every worker looking into every line.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from monitor.audit.findings import Finding
from monitor.audit.share import Share
from monitor.config.load import Config
from monitor.errors import WrongGlanceError
from monitor.runs.check import FileAudit, ending_of, open_files
from monitor.runs.ending import Ending
from monitor.runs.jobs.reports import Advance, Event, Size, gathered
from monitor.runs.jobs.workers import Send, workers

_FINDINGS_AT_A_TIME = 100
_MOST_HELD = 5_000


class _Reached(NamedTuple):
    """The line that a worker has come to in each file, and what it has found on the way."""

    lines: list[int]
    advance: Advance


def check_in_parallel(
    config: Config, paths: list[str], count: int, on_finding: Callable[[Finding], None]
) -> Ending:
    def on_report(report: Finding | Event) -> None:
        assert not isinstance(report, Event)
        on_finding(report)

    passed_on = [0] * count  # each worker's findings, which a second run would give again
    with (
        suppress(WrongGlanceError),
        workers(partial(_work, config, paths, None), count) as reports,
    ):
        return gathered(_once_sure(reports, passed_on), count, "B", on_report)
    with workers(partial(_work, config, paths, passed_on), count) as reports:
        return gathered(_once_sure(reports, [0] * count), count, "B", on_report)


def _once_sure(
    reports: Iterator[tuple[int, Any]], passed_on: list[int]
) -> Iterator[tuple[int, Any]]:
    """The same reports, with each finding held until all the workers have read as far."""
    reading: dict[int, list[int]] = {index: [0, 0] for index in range(len(passed_on))}
    held: list[deque[_Reached]] = [deque() for _ in passed_on]
    size = 0
    for index, report in reports:
        if isinstance(report, WrongGlanceError) or size > _MOST_HELD:
            raise WrongGlanceError
        if isinstance(report, _Reached):
            reading[index] = report.lines
            if report.advance.findings:
                held[index].append(report)
                size += len(report.advance.findings)
            report = Advance(report.advance.amount, [])
        elif isinstance(report, Ending):
            del reading[index]
        yield index, report
        for owner, own in enumerate(held if size else []):
            while own and all(_covers(lines, own[0].lines) for lines in reading.values()):
                findings = own.popleft().advance.findings
                size -= len(findings)
                passed_on[owner] += len(findings)
                yield owner, Advance(0, findings)


def _covers(lines: list[int], wanted: list[int]) -> bool:
    return all(line >= least for line, least in zip(lines, wanted, strict=False))


def _work(
    config: Config, paths: list[str], passed_on: list[int] | None, share: Share, send: Send
) -> None:
    """`passed_on` is None in the first run."""
    run = open_files(config, paths)
    run.audit.keep_to(share)
    glancing = run.glance(share) if passed_on is None and isinstance(run, FileAudit) else []
    send(Size(run.size))
    findings: list[Finding] = []

    def advance(amount: int) -> None:
        send(_Reached([file.line for file in glancing], Advance(amount, findings)))
        findings.clear()

    known = 0 if passed_on is None else passed_on[share.index]
    try:
        for finding in islice(run.findings(advance), known, None):
            findings.append(finding)
            if len(findings) == _FINDINGS_AT_A_TIME:
                advance(0)
    except WrongGlanceError as error:
        send(error)
        return
    advance(0)
    send(ending_of(run))
