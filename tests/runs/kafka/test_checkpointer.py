"""Checkpoints and the journal across restarts of `run --state`."""

import gzip
import json
import resource
import signal
from types import SimpleNamespace

import pytest

from monitor.audit.settings import Duration
from monitor.config.kafka import StateSettings
from monitor.config.load import Config
from monitor.report.status import Status
from monitor.runs.kafka.checkpointer import Checkpointer
from monitor.runs.kafka.publisher import Publisher
from monitor.state.checkpoint import FORMAT, Position, unpack
from monitor.state.directory import DirectoryStore
from support.command import write_lines
from support.scene import Scene, buy
from support.traffic import Venue, crosses, ids, order, refused, verified, wrong_cross


def checkpoints(venue):
    return sorted(venue.state.glob("checkpoint-*.gz"))


def checkpointed(venue):
    """How many records the newest checkpoint holds."""
    try:
        header = json.loads(gzip.decompress(checkpoints(venue)[-1].read_bytes()).splitlines()[0])
    except (IndexError, FileNotFoundError):
        return 0
    return sum(position["offset"] for position in header["positions"])


def journalled(venue):
    lines = (venue.state / "divergences.jsonl").read_text().splitlines()
    return [json.loads(line)["id"] for line in lines[1:]]


@pytest.fixture
def venue(any_broker, tmp_path):
    return Venue(any_broker, tmp_path, state={"dir": str(tmp_path / "state")})


def test_a_restart_keeps_the_book_the_pending_step_and_the_findings(venue):
    venue.publish(*wrong_cross(0, "BOLT"))
    instructions, trades = crosses(range(2))
    venue.publish(instructions[:2])
    with venue.run() as run:
        (found,) = run.wait_for(lambda: run.events("overdue") and run.events("divergence"))
        found_at = run.metric("last_divergence_timestamp_seconds")
        refused(venue.refusal(), venue.state, "in use")
        run.wait_for(lambda: checkpointed(venue) == 5)
        assert run.stop() == 1
    venue.publish(instructions[2:], trades)
    with venue.run() as run:
        run.wait_for(lambda: verified(run) == 2)
        assert run.get(f"/findings/{found['id']}")[0] == 200
        assert run.metric("last_divergence_timestamp_seconds") == found_at
        assert run.stop() == 1
    assert run.events("divergence") == []
    assert (run.summary["instructions"], run.summary["divergences"]) == (6, 1)


def test_a_finding_repeated_after_sigkill_has_the_same_id(venue):
    venue.configure(state={"dir": str(venue.state), "interval": "1h"})
    venue.publish(*wrong_cross(0))
    logged = []
    for _ in range(2):
        with venue.run() as run:
            run.wait_for(lambda: run.metric("divergences_total"))
            run.stop(signal.SIGKILL)
        logged += [found["id"] for found in run.events("divergence")]
    assert logged == journalled(venue) * 2


def test_damage_falls_back_and_what_does_not_fit_is_refused(venue, any_broker):
    with venue.run() as run:
        for n in range(2):
            venue.publish(*crosses([n]))
            run.wait_for(lambda: checkpointed(venue) == 3 * n + 3)  # noqa: B023
        run.stop()
    older, newer = checkpoints(venue)
    newer.write_bytes(newer.read_bytes()[:-9])
    with venue.run() as run:
        run.wait_for(lambda: verified(run) == 2)
        assert newer.name in run.events("checkpoint_damaged")[0]["message"]
        assert older.name in run.events("restored")[0]["message"]
        assert (run.stop(), run.summary["instructions"], run.summary["redelivered"]) == (0, 4, 0)

    refused(venue.refusal("--venue", "gitbitex-spot"), "another mapping", "To start afresh")
    refused(venue.refusal("--trades", any_broker.name()), "other topics", venue.trades)
    newest = checkpoints(venue)[-1]
    text = gzip.decompress(newest.read_bytes())
    newest.write_bytes(gzip.compress(text.replace(b'"cluster":"', b'"cluster":"x', 1)))
    refused(venue.refusal(), "another Kafka cluster")
    newest.write_bytes(gzip.compress(text.replace(b'"format":%d' % FORMAT, b'"format":99', 1)))
    refused(venue.refusal(), "format 99", "upgrade")
    for path in checkpoints(venue):
        path.write_bytes(b"")
    refused(venue.refusal(), "no earlier checkpoint is whole")


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_disk_that_refuses_is_alertable_and_loses_nothing(venue):
    venue.publish(*crosses([0]))
    with venue.run() as run:
        run.wait_for(lambda: checkpointed(venue) == 3)
        usual = resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (100, usual[1]))
        venue.publish(*wrong_cross(1))
        (found,) = run.wait_for(lambda: run.events("divergence"))
        run.wait_for(lambda: run.metric("checkpoint_failing") == 1)
        assert run.metric("checkpoint_failures_total") >= 1
        assert run.metric("delivery_failures_total") >= 1
        assert checkpointed(venue) == 3
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, usual)
        run.wait_for(lambda: run.metric("checkpoint_failing") == 0 and checkpointed(venue) == 6)
    assert journalled(venue) == [found["id"]]
    assert len(run.events("checkpoint_failed")) == len(run.events("checkpoint_recovered")) == 1


def test_no_checkpoint_passes_a_finding_that_its_topic_lacks(kafka, tmp_path):
    topic = kafka.name()
    venue = Venue(kafka, tmp_path, kafka={"findings_topic": topic, "timeout": "2s"})
    refused(venue.refusal(), topic, "does not exist")
    kafka.topic(name=topic)
    venue.publish([order(1, "a", "buy", symbol="BOLT")])
    with venue.run("--state", venue.state) as run:
        run.wait_for(lambda: checkpointed(venue) == 1)
        kafka.admin.delete_topics([topic])[topic].result()
        run.wait_for(lambda: not kafka.partitions(topic))
        venue.publish(*wrong_cross(0))
        run.wait_for(lambda: run.metric("checkpoint_failing") == 1)
        assert topic in run.events("delivery_failed")[0]["message"]
        kafka.topic(name=topic)
        run.wait_for(lambda: run.events("checkpoint_recovered"))
        assert (run.stop(), run.err) == (1, "")
    (record,) = kafka.consume(topic)
    assert ids([json.loads(record.value())]) == ids(run.events("divergence"))
    assert record.key().decode() == journalled(venue)[0]
    assert record.headers() == [("format", b"1")]


def test_it_says_whether_the_book_or_the_checkpoint_is_used(venue, tmp_path):
    book = write_lines(tmp_path / "book.jsonl", [order(1, "s0", "sell")])
    instructions, trades = crosses([0])
    venue.publish(instructions[1:], trades)
    first, second = (venue.replay("--book", book, "--state", venue.state) for _ in range(2))
    assert (len(first.events("book_used")), first.events("book_not_used")) == (1, [])
    (unused,) = second.events("book_not_used")
    assert all(word in unused["message"] for word in (str(book), "checkpoint-", "To start from"))
    assert (second.events("book_used"), second.summary) == ([], first.summary)


def test_a_restart_under_changed_rules_says_so_and_keeps_the_book(venue):
    instructions, trades = crosses([0])
    venue.publish(instructions[:1])
    with venue.run() as run:
        run.wait_for(lambda: checkpointed(venue) == 1)
        run.stop()
    venue.configure(state={"dir": str(venue.state)}, rules={"lot": "1"})
    venue.publish(instructions[1:], trades)
    with venue.run() as run:
        run.wait_for(lambda: verified(run) == 1)
        assert "ACME have changed (lot)" in run.events("rules_changed")[0]["message"]


async def test_the_last_checkpoint_takes_the_place_of_one_that_is_still_being_packed(tmp_path):
    config, status = Config(state=StateSettings(interval=Duration(1))), Status()
    context = SimpleNamespace(
        config=config,
        status=status,
        log=None,
        cluster=SimpleNamespace(id="c"),
        publisher=Publisher(None, status, None),
    )
    scene = Scene()
    lane = SimpleNamespace(
        audit=scene.audit, findings=0, positions=lambda: [Position("orders", 0, 1, scene.offset)]
    )
    checkpointer = Checkpointer(context, DirectoryStore(tmp_path))
    scene.instructions(buy("a", 1, 100))
    await checkpointer.tend(lane)
    scene.instructions(buy("b", 1, 100))
    await checkpointer.flush(lane)
    (only,) = tmp_path.iterdir()
    assert unpack(only.read_bytes()).header.positions == lane.positions()
