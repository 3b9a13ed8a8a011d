"""Bad streams, on Apache Kafka."""

import json
import random
import signal

import pytest

from support.traffic import Venue, crosses, played, simulated, verified, wrong_cross


def test_every_codec(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    for lap, codec in enumerate(["gzip", "snappy", "lz4", "zstd"]):
        venue.publish(*crosses(range(50 * lap, 50 * lap + 50)), compression_codec=codec)
    replay = venue.replay()
    assert (replay.code, replay.summary["verified_trades"]) == (0, 200)


def test_only_committed_transactions_are_read(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    producer = kafka.producer(transactional_id=kafka.name())
    producer.init_transactions()

    def transaction(messages, end=None):
        producer.begin_transaction()
        venue.publish(*messages, producer=producer)
        if end:
            end()

    transaction(crosses([0]), producer.commit_transaction)
    transaction(wrong_cross(1), producer.abort_transaction)
    transaction(crosses([1]), producer.commit_transaction)
    transaction(wrong_cross(2))
    with venue.run() as run:
        run.wait_for(lambda: run.metric("instructions_total") == 4 and verified(run))
        replay = venue.replay()
        producer.abort_transaction()
        run.wait_for(lambda: verified(run) == 2)
        # The trades end in markers and aborted records, and are still known to be read.
        venue.publish(crosses([2])[0])
        run.wait_for(lambda: run.metric("overdue_matchings") == 1)
        assert run.metric("consumer_lag_records") == 0
        assert (run.stop(), run.summary["instructions"]) == (0, 6)
    assert (replay.code, replay.summary["instructions"]) == (0, 4)


def test_redeliveries_are_dropped_and_counted(any_broker, tmp_path):
    venue = Venue(any_broker, tmp_path)
    instructions, trades = played(simulated("mixed", seed=1, symbols=3), 2000)
    trades = [*trades[:100], *trades[80:]]
    venue.publish([*instructions[:900], *instructions[850:]], trades)
    replay = venue.replay()
    assert (replay.code, replay.summary["redelivered"]) == (0, 70)
    assert replay.summary["unverified_trades"] == 0


def test_unreadable_oversized_and_missing_instructions_are_said_and_survived(kafka, tmp_path):
    large = {"max.message.bytes": str(8 << 20)}
    names = [kafka.topic(config=large), kafka.topic()]
    venue = Venue(kafka, tmp_path, names=names, rules={"contiguous_seq": True})
    instructions, trades = played(simulated(seed=2), 3000)
    instructions[500] = b"\xff not JSON"
    instructions[900] = b""
    instructions[1000] = json.dumps(instructions[1000] | {"padding": "x" * (3 << 20)})
    del instructions[2000:2005]
    venue.publish(instructions, trades, message_max_bytes=8 << 20)
    replay = venue.replay()
    assert (replay.code, replay.summary["divergences"]) == (3, 0)
    said = {(each["reason"], each["where"]["offset"]) for each in replay.events("anomaly")}
    assert said >= {("malformed", 500), ("malformed", 900), ("malformed", 1000)}
    assert ("sequence_gap", 2000) in said
    assert replay.summary["verified_trades"] > 0


def test_offsets_lost_to_retention_are_said_and_survived(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    exchange = simulated(seed=4)
    instructions, trades = played(exchange, 1000)
    venue.publish(instructions, trades)
    with venue.run("--state", venue.state) as run:
        run.wait_for(lambda: verified(run) == len(trades))
        assert run.stop() == 0
    more_instructions, more_trades = played(exchange, 4000)
    venue.publish(more_instructions, more_trades)
    kafka.delete_records(venue.instructions, before=1500)
    kafka.delete_records(venue.trades, before=len(trades) + len(more_trades) // 4)
    with venue.run("--state", venue.state) as run:
        run.wait_for(lambda: run.metric("instructions_total") == 4500)
        run.wait_for(lambda: run.metric("waiting_messages") == 0)
        assert run.stop() == 3
    lost = [each for each in run.events("anomaly") if each["reason"] == "offsets_lost"]
    assert {each["where"]["topic"] for each in lost} == {venue.instructions, venue.trades}
    assert any("offsets 1000 to 1499" in each["message"] for each in lost)
    assert run.summary["verified_trades"] > len(trades)

    # With no checkpoint nothing is known to be lost, but the past is unknown.
    replay = venue.replay()
    assert replay.events("joined_late")
    assert (replay.summary["divergences"], replay.summary["instructions"]) == (0, 3500)


def test_a_topic_created_anew_is_a_loss(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    venue.publish(*crosses(range(5)))
    with venue.run() as run:
        run.wait_for(lambda: verified(run) == 5)
        kafka.admin.delete_topics([venue.trades])[venue.trades].result()
        run.wait_for(lambda: "does not exist" in run.get("/readyz")[1])
        kafka.topic(name=venue.trades)
        run.wait_for(lambda: run.metric("anomalies_total", reason="offsets_lost") == 1)
        venue.publish(*crosses(range(5, 9)))
        run.wait_for(lambda: run.ready() and verified(run) > 5)
        assert run.stop() == 3


def test_time_frozen_or_disconnected_does_not_count(own_kafka, tmp_path):
    """Both together last far longer than give_up, while a step waits for its trade."""
    audit = {"give_up": "4s"}
    venue = Venue(own_kafka, tmp_path, audit=audit, kafka={"timeout": "2s"})
    instructions, trades = crosses([0])
    with venue.run() as run:
        run.wait_for(run.ready)
        venue.publish(instructions)
        run.wait_for(lambda: run.events("overdue"))
        try:
            own_kafka.server.process.send_signal(signal.SIGSTOP)
            run.wait_for(lambda: run.get("/readyz")[0] == 503)
            assert (run.metric("connected"), run.get("/healthz")[0]) == (0, 200)
            run.process.send_signal(signal.SIGSTOP)
        finally:
            own_kafka.server.kill()
            own_kafka.start()
        venue.publish(trades=trades)
        run.process.send_signal(signal.SIGCONT)
        run.wait_for(lambda: run.ready() and verified(run) == 1)
        assert (run.metric("connected"), run.stop(), run.err) == (1, 0, "")


@pytest.mark.parametrize("ahead", ["instructions", "trades"])
def test_back_pressure_holds_whichever_topic_is_ahead(kafka, tmp_path, ahead):
    venue = Venue(kafka, tmp_path, audit={"max_waiting": 20_000})
    streams = dict(zip(("instructions", "trades"), crosses(range(25_000)), strict=True))
    whole = streams.pop(ahead)
    first, later = whole[:-100], whole[-100:]
    venue.publish(**{ahead: first})
    with venue.run() as run:
        run.wait_for(lambda: run.metric("waiting_messages") > 2000)
        # No fetch tells of a paused partition's end, and yet its lag must grow.
        venue.publish(**{ahead: later})
        behind = "consumer_lag_records", "waiting_messages"
        run.wait_for(lambda: sum(map(run.metric, behind)) >= len(first) + len(later) - 2)
        assert run.metric("waiting_messages") <= 5000
        venue.publish(**streams)
        run.wait_for(lambda: verified(run) == 25_000)
        run.stop()
    assert run.summary["divergences"] == 0
    assert "limit_exceeded" not in str(run.events("anomaly"))


def test_a_symbol_in_two_partitions_is_named_and_not_accused(kafka, tmp_path):
    venue = Venue(kafka, tmp_path, partitions=2)
    instructions, trades = played(simulated(seed=6), 1000)
    for partition in (0, 1):
        venue.publish(instructions[partition::2], partition=partition)
    venue.publish(trades=trades)
    replay = venue.replay()
    assert (replay.code, replay.summary["divergences"]) == (3, 0)
    assert "split_symbol" in {each["reason"] for each in replay.events("anomaly")}


def test_a_symbol_that_moved_when_partitions_were_added_is_read_in_order(kafka, tmp_path):
    """Its history lies behind much else in the old partition, and the rest heads the new one."""
    venue = Venue(kafka, tmp_path, partitions=2)
    exchange = simulated(seed=6)
    venue.publish(*crosses(range(5000), "BUSY"), partition=0, timestamp=1_000_000)
    history = played(exchange, 1000)
    venue.publish(*history, partition=0, timestamp=2_000_000)
    venue.publish(*played(exchange, 1000), partition=1, timestamp=3_000_000)
    replay = venue.replay()
    assert (replay.summary["divergences"], replay.summary["instructions"]) == (0, 12_000)
    assert replay.summary["verified_trades"] > 5000 + len(history[1])


def test_a_flood_of_findings_is_bounded_and_counted_exactly(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    noise = random.Random(1)
    venue.publish([noise.randbytes(noise.randrange(40)) + b"\xff" for _ in range(20_000)])
    with venue.run("--state", venue.state) as run:
        run.wait_for(lambda: run.metric("anomalies_total", reason="malformed") == 20_000)
        assert run.stop() == 3
    logged = len(run.events("anomaly"))
    assert logged < 5000
    assert logged + sum(each["count"] for each in run.events("left_out")) == 20_000
