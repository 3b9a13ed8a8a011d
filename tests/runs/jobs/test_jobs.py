"""`--jobs` gives what one process gives, and leaves nothing behind."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from monitor.audit.share import Share
from support.command import COMMAND, monitor, write_lines
from support.needs import outside_data
from support.traffic import Venue, crosses, played, simulated, wrong_cross
from support.waiting import until

FAULTS = ("cancel-ignored", "dropped-trade", "wrong-price")


def day():
    """With cancels for every symbol among the instructions."""
    exchange = simulated("everything", seed=3, symbols=7, faults=FAULTS, cross_symbol=True)
    return played(exchange, 2500)


def outcome(result):
    """Symbols' findings may interleave in another way. The incidents and the summary may not."""
    lines = result.out.splitlines()
    closing = [line for line in lines if json.loads(line)["event"] in ("incident", "summary")]
    return result.code, result.err, sorted(lines), closing


def page(path):
    return re.sub(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d", "", path.read_text())


def test_check_gives_the_same_findings_summary_and_report(tmp_path):
    files = [write_lines(tmp_path / name, s) for name, s in zip("it", day(), strict=True)]
    lines = files[0].read_text().splitlines(keepends=True)
    lines.insert(2000, '{"type":"order","symbol":"BOLT","id":"x","side":"up","qty":1}\n')
    lines.insert(2300, '{"type":"order","symbol":"ACME","id":"y","qty":1e99999999999999999999}\n')
    lines.insert(2400, "{\n")
    files[0].write_text("".join(lines))
    results = {}
    for jobs in (1, 3):
        report = tmp_path / f"{jobs}.html"
        result = monitor("check", *files, "--json", "--jobs", jobs, "--report", report)
        results[jobs] = outcome(result), page(report)
    assert results[3] == results[1]
    assert (result.summary["divergences"], result.summary["losses"]) == (len(FAULTS), 3)


@pytest.mark.parametrize(
    "odd",
    [
        '{"type":"order","symbol":"BOLT","id":"torn',
        '{"type":"mass_cancel","account":"north","note":{"symbol":"BOLT"}}',
        '{"note":{"symbol":"BOLT"},"type":"mass_cancel","symbol":"ACME"}',
    ],
)
def test_a_line_that_is_not_of_the_symbol_it_seems_changes_nothing(tmp_path, odd):
    files = [write_lines(tmp_path / name, s) for name, s in zip("it", day(), strict=True)]
    lines = files[0].read_text().splitlines(keepends=True)
    lines.insert(2450, odd + "\n")
    files[0].write_text("".join(lines))
    one, three = (monitor("check", *files, "--json", "--jobs", jobs) for jobs in (1, 3))
    assert outcome(three) == outcome(one)
    assert three.summary["divergences"] > 0


def test_check_of_a_feed_and_of_a_starting_book(tmp_path):
    book = write_lines(tmp_path / "book", [crosses([0], name)[0][0] for name in "ABC"])
    streams = [[crosses([0], name)[at][-1] for name in "ABC"] for at in (0, 1)]
    files = [write_lines(tmp_path / name, s) for name, s in zip("it", streams, strict=True)]
    feed = outside_data("feeds") / "xnas-arl.mbo.csv.gz"
    for arguments in ([*files, "--book", book], [feed, "--venue", "databento"]):
        one, two = (monitor("check", *arguments, "--json", "--jobs", n) for n in (1, 2))
        assert outcome(two) == outcome(one)
        assert two.summary["verified_trades"] > 0


def test_a_pipe_is_read_by_one_process_and_a_refusal_is_said_once(tmp_path):
    files = [write_lines(tmp_path / n, s) for n, s in zip("it", crosses([0]), strict=True)]
    piped = monitor("check", "-", files[1], "--jobs", 2, input=files[0].read_text())
    assert (piped.code, "--jobs is not used" in piped.err) == (0, True)
    swapped = monitor("check", *files[::-1], "--jobs", 2)
    assert (swapped.code, swapped.err.count("swapped")) == (2, 1)
    assert "from 1 to 256" in monitor("check", *files, "--jobs", 0).err


@pytest.mark.parametrize("partitions", [(4, 4), (3, 2), (1, 1)])
def test_replay_gives_the_same_however_the_topics_are_partitioned(kafka, tmp_path, partitions):
    streams = played(simulated("mixed", seed=3, symbols=7, faults=FAULTS), 2500)
    venue = Venue(kafka, tmp_path, names=[kafka.topic(count) for count in partitions])
    venue.publish(*streams)
    one, two = (venue.replay("--jobs", jobs, "--window", "10ms") for jobs in (1, 2))
    assert outcome(two) == outcome(one)
    assert two.summary["divergences"] == len(FAULTS)


def test_dealing_evens_out_a_few_symbols():
    shares = [Share(index, 2) for index in range(2)]
    for share in shares:
        share.deal([*"aaaabbbcd"])
    assert [[name for name in "abcd" if share.holds(name)] for share in shares] == [
        ["a", "d"],
        ["b", "c"],
    ]


@pytest.fixture
def stalled(tmp_path):
    """A `check` that is held up because nobody reads its findings, and its two workers."""
    steps = [wrong_cross(n, name) for n in range(1500) for name in "AB"]
    streams = [[message for step in steps for message in step[at]] for at in (0, 1)]
    files = [write_lines(tmp_path / name, s) for name, s in zip("it", streams, strict=True)]
    command = [COMMAND, "check", *files, "--json", "--jobs", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        until(lambda: len(children.read_text().split()) == 2)
        workers = [int(pid) for pid in children.read_text().split()]
        process.stdout.readline()
        yield process, workers
        process.kill()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_a_worker_that_dies_fails_the_run(stalled):
    process, workers = stalled
    os.kill(workers[1], signal.SIGKILL)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, '"summary"' in out) == (4, False)
    assert "worker 2 of 2 was killed" in err
    assert not any(map(is_running, workers))


def test_ctrl_c_leaves_no_process(stalled):
    process, workers = stalled
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1] == ""
    assert process.returncode == 130
    assert not any(map(is_running, workers))


def test_workers_end_when_their_parent_is_killed(stalled):
    process, workers = stalled
    assert all(map(is_running, workers))
    process.kill()
    until(lambda: not any(map(is_running, workers)))
