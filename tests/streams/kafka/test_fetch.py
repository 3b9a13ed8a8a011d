"""What can lie between a fetch and its records, on one Apache Kafka broker."""

import asyncio
import json
import random
import resource
import signal
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest
from aiokafka import TopicPartition

from monitor.config.kafka import KafkaSettings
from monitor.streams.kafka.cluster import Cluster
from monitor.streams.kafka.cursor import Cursor, Gap
from monitor.streams.kafka.fetch import FetchRequest
from monitor.streams.kafka.metadata import MetadataRequest
from monitor.streams.kafka.reader import Reader
from support.traffic import Venue, crosses, played, simulated, verified, wrong_cross
from support.waiting import until


def losses(run):
    return [each for each in run.events("anomaly") if each["reason"] == "offsets_lost"]


@pytest.mark.parametrize("away", ["stopped", "frozen"])
def test_topics_created_anew_that_regrow_past_the_offset_are_a_loss(kafka, tmp_path, away):
    venue = Venue(kafka, tmp_path, state={"dir": str(tmp_path / "state")})
    exchange = simulated(seed=8)
    before = played(exchange, 500)
    venue.publish(*before)

    def recreate():
        played(exchange, 100)  # written to the old topics, and never read
        for topic in (venue.instructions, venue.trades):
            kafka.recreate(topic)
        venue.publish(*played(exchange, 1500))

    def goes_on(run):
        run.wait_for(lambda: run.metric("instructions_total") == 2000)
        run.wait_for(lambda: len(losses(run)) == 2 and not run.metric("waiting_messages"))
        assert (run.stop(), run.summary["divergences"]) == (3, 0)
        assert all(each["message"].endswith("goes on at offset 0") for each in losses(run))

    with venue.run() as run:
        run.wait_for(lambda: verified(run) == len(before[1]))
        if away == "frozen":
            run.process.send_signal(signal.SIGSTOP)
            recreate()
            run.process.send_signal(signal.SIGCONT)
            return goes_on(run)
        assert run.stop() == 0
    recreate()
    with venue.run() as run:
        return goes_on(run)


def test_another_history_in_topics_created_anew_is_not_accused(kafka, tmp_path):
    """The exchange was set up afresh too, so it uses the same seqs and ids for other things."""
    venue = Venue(kafka, tmp_path)
    venue.publish(*played(simulated(seed=1), 500))
    assert venue.replay("--state", venue.state).code == 0
    for topic in (venue.instructions, venue.trades):
        kafka.recreate(topic)
    venue.publish(*played(simulated(seed=2), 1500))
    replay = venue.replay("--state", venue.state)
    assert (replay.code, replay.summary["divergences"], len(losses(replay))) == (3, 0, 2)


def test_retention_of_what_was_read_is_no_loss_and_hides_no_later_one(kafka, tmp_path):
    venue = Venue(kafka, tmp_path, state={"dir": str(tmp_path / "state")})
    for lap in range(2):
        venue.publish(*crosses([lap]))
        with venue.run() as run:
            run.wait_for(lambda: verified(run) == lap + 1)  # noqa: B023
            assert run.stop() == 0
        kafka.delete_records(venue.trades, before=-1)
    with venue.run() as run:
        run.wait_for(lambda: run.metric("last_fetch_timestamp_seconds") and run.ready())
        assert run.stop() == 0
    kafka.recreate(venue.trades)
    venue.publish(*crosses(range(2, 9)))
    assert len(losses(venue.replay("--state", venue.state))) == 1


@pytest.mark.parametrize("side", ["instructions", "trades"])
def test_an_open_transaction_is_lag_and_is_named(kafka, tmp_path, side):
    venue = Venue(kafka, tmp_path, audit={"give_up": "500ms"}, kafka={"timeout": "2s"})
    topic = getattr(venue, side)
    stuck = kafka.producer(transactional_id=kafka.name())
    stuck.init_transactions()
    stuck.begin_transaction()
    kafka.produce(topic, [b"never committed"], producer=stuck)
    instructions, trades = crosses(range(3))
    venue.publish(instructions, trades)
    with venue.run() as run:
        run.wait_until_unready(f"an open transaction holds up {topic}[0] at offset 0")
        held = instructions if side == "instructions" else trades
        assert run.metric("consumer_lag_records", topic=topic) == 1 + len(held)
        stuck.abort_transaction()
        run.wait_for(lambda: run.ready() and verified(run) == 3)
        assert (run.stop(), run.summary["anomalies"]) == (0, 0)


def test_last_fetch_stands_still_while_only_metadata_is_answered(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    with venue.run() as run:
        run.wait_for(lambda: run.metric("last_fetch_timestamp_seconds"))
        for deleted in kafka.admin.delete_topics([venue.instructions, venue.trades]).values():
            deleted.result()
        run.wait_for(lambda: time.time() - run.metric("last_fetch_timestamp_seconds") > 2.5, 20)
        assert run.metric("connected") == 1


def test_a_tombstone_is_no_message(any_broker, tmp_path):
    venue = Venue(any_broker, tmp_path)
    instructions, trades = crosses(range(2))
    venue.publish([None, *instructions[:3], None, instructions[3]], [*trades, None])
    replay = venue.replay()
    assert (replay.code, replay.summary["verified_trades"]) == (0, 2)
    assert replay.summary["anomalies"] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to RLIMIT_DATA")
def test_a_batch_that_unpacks_to_a_gigabyte_is_skipped_under_a_memory_cap(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    venue.publish(*crosses([0]))
    kafka.produce_batch(venue.instructions, [bytes(1_000_000)] * 1000)
    instructions, trades = crosses(range(1, 41))
    padded = [json.dumps(each).encode().ljust(750_000) for each in instructions]
    kafka.produce_batch(venue.instructions, padded)  # 60 MB, which is within the limit
    venue.publish(trades=trades)
    venue.publish(*wrong_cross(0, "BOLT"))
    cap = partial(resource.setrlimit, resource.RLIMIT_DATA, (400 << 20, 400 << 20))
    replay = venue.replay(preexec_fn=cap)
    assert (replay.code, replay.summary["instructions"]) == (1, 84), replay.err
    assert [found["symbol"] for found in replay.events("divergence")] == ["BOLT"]
    (skipped,) = replay.events("anomaly")
    assert skipped["reason"] == "limit_exceeded"
    assert "offsets 2 to 1001 is skipped: it is over 64 MiB" in skipped["message"]


def bulky(venue, numbers, batch_bytes):
    """Crosses of 10 kB an order, which no codec can shrink."""
    instructions, trades = crosses(numbers)
    noise = random.Random(0)
    instructions = [each | {"padding": noise.randbytes(5000).hex()} for each in instructions]
    venue.publish(instructions, trades, batch_size=batch_bytes, linger_ms=200)


@pytest.mark.parametrize(
    ("quota", "batch_bytes", "trades"),
    [(100_000, 50_000, 60), pytest.param(120_000, 990_000, 140, marks=pytest.mark.slow)],
)
def test_a_quota_slows_the_audit_and_is_no_outage(own_kafka, tmp_path, quota, batch_bytes, trades):
    venue = Venue(own_kafka, tmp_path, audit={"give_up": "1s"}, kafka={"timeout": "2s"})
    bulky(venue, range(trades), batch_bytes)
    with own_kafka.fetch_quota(quota), venue.run() as run:
        run.wait_for(lambda: verified(run) == trades, 120)
        assert (run.stop(), run.events("not_ready")) == (0, [])
    assert run.events("throttled")


@pytest.mark.slow
def test_a_quota_too_small_for_one_batch_is_named(own_kafka, tmp_path):
    venue = Venue(own_kafka, tmp_path, kafka={"timeout": "2s"})
    bulky(venue, range(45), 990_000)
    with ExitStack() as stack:
        with own_kafka.fetch_quota(20_000):
            run = stack.enter_context(venue.run())
            run.wait_until_unready("raise consumer_byte_rate")
            assert run.metric("connected") == 1
        run.wait_for(lambda: run.ready() and verified(run) == 45)


@pytest.mark.parametrize("versions", [1, 2, 3], ids=["Kafka 1.0", "Kafka 2.1", "Kafka 3.1"])
async def test_each_version_of_the_protocol_shows_a_topic_created_anew(
    kafka, monkeypatch, versions
):
    for request in (FetchRequest, MetadataRequest):
        monkeypatch.setattr(request, "_CLASSES", request._CLASSES[:versions])
    topic = kafka.topic()
    kafka.produce(topic, [b"old"])
    cursor = Cursor(TopicPartition(topic, 0), 0)
    async with Cluster(KafkaSettings(bootstrap=kafka.bootstrap), [topic]) as cluster:
        reader = Reader(cluster)
        reader.cursors.add(cursor)

        async def next_taken():
            async with asyncio.timeout(30):
                while not (taken := cursor.take(10)):
                    await reader.poll()
            return taken.reason if isinstance(taken, Gap) else [each.value for each in taken]

        assert await next_taken() == [b"old"]
        # These block the loop, so the reader sees nothing of them.
        kafka.recreate(topic)
        kafka.produce(topic, [b"new", b"newer"])
        until(lambda: versions == 3 or time.monotonic() > cursor.trusted_until + 0.5)
        assert [await next_taken(), await next_taken()] == ["offsets_lost", [b"new", b"newer"]]
        await reader.close()


@pytest.mark.parametrize("left", [0, 1])
def test_a_log_that_is_shorter_by_any_amount_is_a_loss(kafka, tmp_path, left):
    venue = Venue(kafka, tmp_path)
    venue.publish(*crosses(range(2)))
    assert venue.replay("--state", venue.state).code == 0
    kafka.recreate(venue.trades)
    venue.publish(trades=crosses(range(left))[1])
    with venue.run("--state", venue.state) as run:
        run.wait_for(lambda: losses(run) and run.ready(), 20)
