"""`run`, as a process."""

import signal
import socket
import time

import pytest

from support.apache import free_ports
from support.command import monitor
from support.running import Running
from support.traffic import Venue, crosses, played, refused, simulated, verified, wrong_cross


@pytest.mark.parametrize("backend", ["any_broker", "embedded"])
def test_a_divergence_reaches_the_log_and_the_metrics(backend, request, tmp_path):
    venue = Venue(request.getfixturevalue(backend), tmp_path, partitions=2)
    venue.publish(*crosses(range(3)))
    with venue.run() as run:
        run.wait_for(run.ready)
        venue.publish(*wrong_cross(3))
        (found,) = run.wait_for(lambda: run.events("divergence"))
        assert (found["seq"], found["violates"][0]) == (8, "conservation")
        assert run.metric("divergences_total", symbol="ACME", property="conservation") == 1
        assert run.metric("last_divergence_timestamp_seconds", symbol="ACME") > 0
        assert run.get("/healthz")[0] == run.get(f"/findings/{found['id']}")[0] == 200
        assert (run.stop(), run.err) == (1, "")
    assert (run.summary["verified_trades"], run.summary["divergences"]) == (3, 1)


def test_overdue_trades_clear_when_they_come_and_a_stop_judges_nothing(any_broker, tmp_path):
    venue = Venue(any_broker, tmp_path)
    instructions, trades = crosses(range(2))
    with venue.run() as run:
        venue.publish(instructions[:2])
        run.wait_for(lambda: run.metric("overdue_matchings", symbol="ACME") == 1)
        venue.publish(trades=trades[:1])
        run.wait_for(lambda: verified(run) == 1 and run.metric("overdue_matchings") == 0)
        assert run.metric("anomalies_total", reason="late_trades") == 1
        venue.publish(instructions[2:])
        run.wait_for(lambda: len(run.events("overdue")) == 2)
        assert run.stop(signal.SIGINT) == 0
    assert run.summary["divergences"] == 0


def test_silence_is_an_anomaly_and_a_partition_that_moves_on_decides(kafka, tmp_path):
    venue = Venue(kafka, tmp_path)
    instructions, trades = crosses(range(2))
    venue.publish(instructions[:2])
    with venue.run("--give-up", "500ms") as run:
        run.wait_for(lambda: run.metric("last_anomaly_timestamp_seconds", reason="silent_trades"))
        venue.publish(trades=trades[:1])
        run.wait_for(lambda: verified(run) == 1)
        assert run.events("divergence") == []
        venue.publish(instructions[2:])
        run.wait_for(lambda: len(run.events("overdue")) == 2)
        venue.publish(*crosses([0], "BOLT"))
        (found,) = run.wait_for(lambda: run.events("divergence"))
    assert (found["seq"], found["violates"]) == (4, ["positive_spread"])


def test_trades_wait_in_wall_time_for_a_dead_instruction_feed(any_broker, tmp_path):
    venue = Venue(any_broker, tmp_path)
    instructions, trades = crosses([0])
    with venue.run("--give-up", "500ms") as run:
        run.wait_for(run.ready)
        began = time.monotonic()
        venue.publish(trades=trades)
        run.wait_for(lambda: run.metric("oldest_waiting_seconds", stream="trades") > 1.5)
        assert run.metric("oldest_waiting_seconds") < time.monotonic() - began + 0.5
        venue.publish(instructions)
        run.wait_for(lambda: verified(run) == 1 and not run.metric("oldest_waiting_seconds"))
        assert run.stop() == 0


@pytest.mark.parametrize("in_a_row", [1, 200], ids=["keyed by trade", "with no key"])
def test_trades_spread_over_partitions_are_ordered_by_their_cause(kafka, tmp_path, in_a_row):
    venue = Venue(kafka, tmp_path, names=[kafka.topic(), kafka.topic(3)], audit={"window": "1s"})
    instructions, trades = played(simulated(seed=5, symbols=2, cause=True), 6000)
    for number in range(3):
        own = [each for at, each in enumerate(trades) if at // in_a_row % 3 == number]
        kafka.produce(venue.trades, own, partition=number)
    venue.publish(instructions)
    with venue.run() as run:
        run.wait_for(lambda: run.metric("trades_total") == len(trades))
        run.stop()
    for result in (run, venue.replay()):
        assert (result.summary["verified_trades"], result.summary["anomalies"]) == (len(trades), 0)


def test_it_waits_for_a_topic_and_does_not_create_it(kafka, tmp_path):
    venue = Venue(kafka, tmp_path, names=[kafka.topic(), kafka.name()])
    venue.publish(crosses([0])[0])
    with venue.run() as run:
        (waiting,) = run.wait_for(lambda: run.events("not_ready"))
        assert waiting["message"] == f"topic '{venue.trades}' does not exist"
        assert run.get("/readyz")[0] == 503
        assert (run.get("/healthz")[0], run.metric("ready")) == (200, 0)
        kafka.topic(name=venue.trades)  # which fails if it exists
        venue.publish(trades=crosses([0])[1])
        run.wait_for(lambda: run.ready() and verified(run) == 1)
        assert run.stop() == 0


def test_new_partitions_and_new_topics_of_a_pattern_are_picked_up(kafka, tmp_path):
    prefix = kafka.name()

    def pair(symbol):
        names = [kafka.topic(name=f"{prefix}_{kind}_{symbol}") for kind in ("order", "trade")]
        return Venue(kafka, tmp_path, names=names)

    first = pair("A")
    first.publish(*crosses([0], "A"))
    with Venue(kafka, tmp_path, names=[f"{prefix}_order_*", f"{prefix}_trade_*"]).run() as run:
        run.wait_for(lambda: verified(run) == 1)
        second = pair("B")
        second.publish(*crosses([0], "B"))
        for topic in (first.instructions, first.trades):
            kafka.add_partitions(topic, 2)
        first.publish(*crosses([0], "C"), partition=1)
        run.wait_for(lambda: verified(run) == 3)
        assert len(run.events("partition_added")) == 4

        # A delisted symbol's topics go, and the others' clocks still run.
        for deleted in kafka.admin.delete_topics([second.instructions, second.trades]).values():
            deleted.result()
        run.wait_for(lambda: len(run.events("partition_gone")) == 2)
        first.publish(crosses([1], "A")[0], partition=0)
        run.wait_for(lambda: run.ready() and run.metric("overdue_matchings", symbol="A"))
        assert run.stop() == 0


def test_a_symbol_whose_trade_topic_is_deleted_is_not_accused(kafka, tmp_path):
    prefix = kafka.name()
    orders, _, doomed = (kafka.topic(name=f"{prefix}_{name}") for name in ("in", "out_A", "out_B"))
    source = Venue(kafka, tmp_path, names=[orders, doomed])
    source.publish(*crosses([0]))
    venue = Venue(kafka, tmp_path, names=[orders, f"{prefix}_out_*"], audit={"give_up": "1s"})
    with venue.run() as run:
        run.wait_for(lambda: verified(run) == 1)
        kafka.admin.delete_topics([doomed])[doomed].result()
        run.wait_for(lambda: run.events("partition_gone"))
        source.publish(crosses([1])[0])
        run.wait_for(lambda: run.metric("unverified_steps_total") or run.events("divergence"))
        assert run.stop() == 0


def test_a_mapping_that_matches_nothing_is_never_a_clean_run(any_broker, tmp_path):
    venue = Venue(any_broker, tmp_path)
    venue.publish(*crosses([0]))
    with venue.run("--venue", "gitbitex-new") as run:
        run.wait_for(lambda: "no message was understood" in run.get("/readyz")[1])
        assert run.stop() == 2
        assert "no message was understood" in run.err


@pytest.mark.parametrize("command", ["run", "replay"])
def test_a_wrong_address_is_one_message(command, monkeypatch):
    monkeypatch.setenv("EXCHANGE_MONITOR_KAFKA_TIMEOUT", "1s")
    flags = ["--instructions", "a", "--trades", "b", "--listen", "127.0.0.1:0", "--bootstrap"]
    with socket.create_server(("127.0.0.1", 0)) as silent:
        if command == "run":
            address, cause = f"127.0.0.1:{free_ports(1)[0]}", "connection refused"
        else:
            address, cause = f"127.0.0.1:{silent.getsockname()[1]}", "no answer"
        refused(monitor(command, *flags, address), address, cause)


def test_a_stop_does_not_wait_for_the_broker(monkeypatch):
    monkeypatch.setenv("EXCHANGE_MONITOR_KAFKA_TIMEOUT", "10m")
    nobody = f"127.0.0.1:{free_ports(1)[0]}"
    with Running("--bootstrap", nobody, "--instructions", "a", "--trades", "b") as run:
        run.wait_for(lambda: run.get("/readyz")[0] == 503)
        assert (run.stop(), run.err, run.summary["instructions"]) == (0, "", 0)


def test_missing_flags_are_named():
    refused(monitor("run", "--bootstrap", "127.0.0.1:1", "--instructions", "a"), "--trades")
    refused(monitor("run", "--instructions", "a", "--trades", "b"), "--bootstrap")
