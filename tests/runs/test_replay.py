"""`replay`, as a process."""

import threading
from datetime import UTC, datetime

import pytest

from support.command import monitor, write_lines
from support.traffic import (
    Venue,
    crosses,
    ids,
    order,
    played,
    refused,
    simulated,
    stamp,
    wrong_cross,
)


def test_it_finds_what_check_finds_whatever_the_partitioning(kafka, tmp_path):
    faults = ("cancel-ignored", "dropped-trade")
    streams = played(simulated("mixed", seed=3, symbols=5, faults=faults), 6000)
    venue = Venue(kafka, tmp_path, names=[kafka.topic(3), kafka.topic(2)])
    venue.publish(*streams)
    replay = venue.replay("--report", tmp_path / "report.html")
    files = [write_lines(tmp_path / name, s) for name, s in zip("it", streams, strict=True)]
    check = monitor("check", *files, "--json")
    assert (replay.code, replay.summary["divergences"], replay.err) == (1, 2, "")
    assert replay.summary == check.summary
    assert ids(replay.events("divergence")) == ids(check.events("divergence"))
    report = (tmp_path / "report.html").read_text()
    assert all(text in report for text in (venue.trades, *ids(replay.events("divergence"))))


@pytest.mark.parametrize("backend", ["any_broker", "embedded"])
def test_a_missing_last_trade_is_a_divergence_on_fresh_static_topics(backend, request, tmp_path):
    venue = Venue(request.getfixturevalue(backend), tmp_path)
    instructions, trades = crosses(range(3))
    venue.publish(instructions, trades[:-1])
    (found,) = venue.replay("--window", "1s").events("divergence")
    assert found["seq"] == 6


def test_steps_cut_by_the_end_of_growing_topics_are_no_fault(any_broker, tmp_path):
    venue = Venue(any_broker, tmp_path)
    venue.publish(crosses([0])[0])
    done = threading.Event()

    def keep_writing():
        producer, n = any_broker.producer(), 0
        while not done.wait(0.02):
            n += 1
            venue.publish(crosses([n])[0], crosses([n - 1])[1], producer=producer)

    writer = threading.Thread(target=keep_writing)
    writer.start()
    try:
        replay = venue.replay("--window", "20s")
    finally:
        done.set()
        writer.join()
    assert (replay.code, replay.summary["divergences"]) == (0, 0)
    assert replay.events("still_growing")


def test_lists_of_topics_and_both_kinds_on_one(any_broker, tmp_path):
    both, orders, trades = (any_broker.topic() for _ in range(3))
    instructions, right = crosses([0], "A")
    more, wrong = wrong_cross(1, "A")
    any_broker.produce(both, [*instructions, *right, *more, *wrong])
    Venue(any_broker, tmp_path, names=[orders, trades]).publish(*crosses(range(2), "B"))
    replay = Venue(any_broker, tmp_path, names=[f"{both},{orders}", f"{both},{trades}"]).replay()
    assert [(found["symbol"], found["seq"]) for found in replay.events("divergence")] == [("A", 4)]
    assert (replay.summary["verified_trades"], replay.summary["anomalies"]) == (3, 0)


def test_a_missing_topic_is_one_message_and_is_not_created(kafka, tmp_path):
    there, absent = kafka.topic(), kafka.name()
    refused(Venue(kafka, tmp_path, names=[there, absent]).replay(), absent, "does not exist")
    refused(Venue(kafka, tmp_path, names=[there, absent + "*"]).replay(), "no topic matches")
    kafka.topic(name=absent)  # which fails if it exists


def moment(milliseconds):
    return datetime.fromtimestamp(milliseconds / 1000, UTC).isoformat()


@pytest.mark.parametrize("skew", [300, -300])
def test_steps_cut_by_a_time_are_no_fault(kafka, tmp_path, skew):
    """Trades are stamped well after or before their instructions, so each edge parts many."""
    instructions, trades = played(simulated(seed=5, symbols=2, cause=skew < 0), 6000)
    venue = Venue(kafka, tmp_path)
    venue.publish(instructions, timestamp=stamp)
    venue.publish(trades=trades, timestamp=lambda trade: stamp(trade) + skew)
    start, stop = (moment(stamp(instructions[at])) for at in (2000, 5000))
    replay = venue.replay("--from", start, "--to", stop)
    assert (replay.code, replay.summary["instructions"]) == (0, 3000)
    assert replay.summary["verified_trades"] > replay.summary["trades"] / 2


def test_offsets_choose_the_range(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    instructions, trades = crosses(range(30))
    for n in (2, 15, 28):
        trades[n : n + 1] = wrong_cross(n)[1]
    venue.publish(instructions, [each | {"cause": 2 * n + 2} for n, each in enumerate(trades)])
    exact = [f"{venue.instructions}[0]@{2 * n},{venue.trades}[0]@{n}" for n in (10, 20)]
    for start, stop in (("20", "40"), exact):
        replay = venue.replay("--from", start, "--to", stop)
        assert [found["seq"] for found in replay.events("divergence")] == [32]
        assert replay.summary["instructions"] == 20
    assert replay.summary["trades"] == 10
    refused(venue.replay("--from", "1689040800000"), "past the end")
    refused(venue.replay("--from", "40", "--to", "20"), "no instruction")


def test_with_a_book_a_late_start_is_not_partial(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    instructions, trades = crosses(range(3))
    trades[2]["ask_id"] = "never-seen"
    venue.publish(instructions, trades)
    book = write_lines(tmp_path / "book.jsonl", [order(3, "s1", "sell")])
    replay = venue.replay("--from", "3", "--book", book)
    assert replay.summary["verified_trades"] == 1
    assert [(e["seq"], e["violates"][0]) for e in replay.events("divergence")] == [
        (6, "conservation")
    ]


def test_a_replay_goes_on_from_its_checkpoint(kafka, tmp_path):
    exchange = simulated("mixed", seed=9, symbols=3, faults=("dropped-trade",) * 3, fault_every=900)
    venue = Venue(kafka, tmp_path, state={"dir": str(tmp_path / "the-sidecars")})
    venue.publish(*played(exchange, 1200))
    first = venue.replay("--state", venue.state, "--listen", "127.0.0.1:0")
    venue.publish(*played(exchange, 3000))
    second, whole = venue.replay("--state", venue.state), venue.replay()
    assert second.events("restored")
    assert venue.replay("--state", venue.state).events("divergence") == []
    assert second.summary == whole.summary
    assert ids(first.events("divergence") + second.events("divergence")) == ids(
        whole.events("divergence")
    )
    refused(venue.replay("--state", venue.state, "--to", "5"), "the checkpoint is past")
    assert not (tmp_path / "the-sidecars").exists()
