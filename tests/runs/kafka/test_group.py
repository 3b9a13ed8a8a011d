"""Replicas of `run --group`."""

import json
import signal
from contextlib import ExitStack

from confluent_kafka import ConsumerGroupTopicPartitions

from support.command import write_lines
from support.traffic import Venue, crosses, ids, order, played, refused, simulated, verified
from support.waiting import until


def grouped(kafka, tmp_path, partitions, **settings):
    group = kafka.name()
    keys = {"group": group, "session_timeout": "3s"} | settings.pop("kafka_keys", {})
    return Venue(kafka, tmp_path, partitions, kafka=keys, **settings), group


def held(run):
    return len(run.events("assigned")) - len(run.events("revoked"))


def shared(replicas, partitions):
    """Each has some and no partition is held twice."""
    counts = [held(run) for run in replicas]
    return all(counts) and sum(counts) == partitions and all(run.ready() for run in replicas)


def committed(kafka, group):
    (answer,) = kafka.admin.list_consumer_group_offsets(
        [ConsumerGroupTopicPartitions(group)]
    ).values()
    return sum(partition.offset for partition in answer.result().topic_partitions)


def test_kill_one_freeze_one_add_one_and_the_findings_equal_a_replays(kafka, tmp_path):
    findings = kafka.topic()
    venue, group = grouped(kafka, tmp_path, 6, kafka_keys={"findings_topic": findings})
    faults = ("cancel-ignored", "dropped-trade") * 6
    exchange = simulated("mixed", seed=11, symbols=12, faults=faults, fault_every=700)
    records = 0

    def publish(count):
        nonlocal records
        instructions, trades = played(exchange, count)
        venue.publish(instructions, trades)
        records += len(instructions) + len(trades)

    with ExitStack() as stack:
        everyone = [stack.enter_context(venue.run()) for _ in range(3)]
        killed, frozen, steady = everyone

        def wait(condition):
            until(condition, 60, lambda: "\n\n".join(run.explain() for run in everyone))

        wait(lambda: shared(everyone, 6))
        publish(2500)
        wait(lambda: committed(kafka, group) == records)
        publish(1500)
        killed.stop(signal.SIGKILL)
        publish(1500)
        wait(lambda: shared([frozen, steady], 6))
        frozen.process.send_signal(signal.SIGSTOP)
        publish(2000)
        wait(lambda: shared([steady], 6) and committed(kafka, group) == records)
        frozen.process.send_signal(signal.SIGCONT)
        everyone.append(stack.enter_context(venue.run()))
        publish(4500)
        alive = everyone[1:]
        wait(lambda: shared(alive, 6) and committed(kafka, group) == records)
        replay = venue.replay()
        wait(lambda: sum(map(verified, alive)) == replay.summary["verified_trades"])
        assert sum(run.metric("instructions_total") for run in alive) == 12_000
        assert sum(run.metric("divergences_total") for run in alive) == len(faults)
        for run in alive:
            assert run.stop() in (0, 1)
            assert run.err == ""

    expected = ids(replay.events("divergence"))
    assert len(expected) == len(faults)
    assert ids(found for run in everyone for found in run.events("divergence")) == expected
    sent = [json.loads(record.value()) for record in kafka.consume(findings)]
    assert ids(found for found in sent if found["event"] == "divergence") == expected


def test_each_partition_starts_from_the_book_and_new_ones_are_taken_on(kafka, tmp_path):
    venue, _ = grouped(kafka, tmp_path, 2)
    symbols = ["A", "B", "C"]
    book = write_lines(tmp_path / "book.jsonl", [order(1, "s0", "sell", symbol=s) for s in symbols])

    def take_from_the_book(number):
        instructions, trades = crosses([0], symbols[number])
        venue.publish(instructions[1:], trades, partition=number)

    with venue.run("--book", book) as run:
        take_from_the_book(0)
        take_from_the_book(1)
        run.wait_for(lambda: verified(run) == 2)
        assert run.metric("resident_orders", symbol="A") == 0
        kafka.add_partitions(venue.instructions, 3)
        run.wait_for(lambda: "not co-partitioned" in run.get("/readyz")[1])
        kafka.add_partitions(venue.trades, 3)
        take_from_the_book(2)
        run.wait_for(lambda: run.ready() and verified(run) == 3)
        assert (run.stop(), run.err) == (0, "")
    refused(venue.refusal("--venue", "gitbitex-spot"), "another mapping", "-checkpoints")


def test_topics_that_are_not_co_partitioned_are_named(kafka, tmp_path):
    venue = Venue(kafka, tmp_path, names=[kafka.topic(3), kafka.topic(2)])
    refused(venue.refusal("--group", kafka.name()), "not co-partitioned", "has 3", "has 2")


def test_a_symbol_in_two_replicas_partitions_is_named_and_not_accused(kafka, tmp_path):
    venue, _ = grouped(kafka, tmp_path, 2, audit={"give_up": "3s"})
    with venue.run() as first, venue.run() as second:
        replicas = [first, second]
        until(lambda: shared(replicas, 2))
        instructions, trades = crosses(range(3))
        venue.publish(instructions, partition=0)
        venue.publish(trades=trades, partition=1)
        for run in replicas:
            run.wait_for(lambda: run.metric("anomalies_total", reason="split_symbol"))  # noqa: B023
            run.wait_for(lambda: run.metric("waiting_messages") == 0)  # noqa: B023
            assert "partitions 0 and 1" in str(run.events("anomaly"))
            assert run.events("divergence") == []


def test_a_mapped_pair_of_topics_for_each_symbol_fails_over(kafka, tmp_path):
    prefix = kafka.name()
    patterns = [f"{prefix}_{kind}_*" for kind in ("order", "message")]
    venue = Venue(kafka, tmp_path, names=patterns, kafka={"group": prefix})

    def order_of(product, number, side):
        terms = {"Type": "limit", "Side": side, "Size": "5", "Price": "100", "Status": "new"}
        return {"ProductId": product, "Id": number, "UserId": number, **terms}

    def list_with_a_resting_order(product):
        names = [kafka.topic(name=pattern.replace("*", product)) for pattern in patterns]
        kafka.produce(names[0], [order_of(product, 1, "sell")])
        return names

    products = {"A": list_with_a_resting_order("A")}
    with venue.run("--venue", "gitbitex-spot") as run:
        run.wait_for(lambda: run.metric("resident_orders") == 1)
        products["B"] = list_with_a_resting_order("B")
        run.wait_for(lambda: run.metric("resident_orders") == 2 and committed(kafka, prefix) == 2)
        assert run.stop() == 0
    for product, (orders, messages) in products.items():
        parties = {"TakerOrderId": 2, "MakerOrderId": 1, "Side": "sell", "TradeId": 1}
        match = {"Type": "match", "ProductId": product, "Size": "5", "Price": "100", **parties}
        kafka.produce(orders, [order_of(product, 2, "buy")])
        kafka.produce(messages, [match])
    with venue.run("--venue", "gitbitex-spot") as run:
        run.wait_for(lambda: verified(run) == 2)
        assert run.events("restored")
        assert (run.stop(), run.summary["instructions"]) == (0, 4)
