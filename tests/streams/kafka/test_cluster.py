"""Three brokers, and what goes wrong between them. The exchange is correct throughout."""

import asyncio
import json
import signal
import time

import pytest

from monitor.config.kafka import KafkaSettings
from monitor.streams.kafka.client import bootstrap_addresses
from monitor.streams.kafka.cluster import Cluster
from monitor.streams.kafka.metadata import Metadata, MetadataRequest
from support.apache import UnavailableError
from support.needs import unavailable
from support.three_brokers import three_brokers
from support.traffic import Venue, crosses, verified, wrong_cross
from support.waiting import until

IMPATIENT = {"give_up": "1s"}


@pytest.fixture(scope="module")
def cluster():
    try:
        with three_brokers() as started:
            yield started
    except UnavailableError as error:
        unavailable(str(error))


def venue_on(cluster, folder, trade_replicas, trade_config=None, **settings):
    names = [
        cluster.topic(replicas=[1]),
        cluster.topic(replicas=trade_replicas, config=trade_config),
    ]
    return Venue(cluster, folder, names=names, audit=IMPATIENT, **settings)


def test_trades_behind_a_stopped_follower_are_not_missing(cluster, tmp_path):
    venue = venue_on(cluster, tmp_path, [1, 3], {"min.insync.replicas": "2"})
    venue.publish(*crosses([0]))
    with venue.run() as run:
        run.wait_for(lambda: verified(run) == 1)
        with cluster.stopped(3):
            run.wait_until_unready("min.insync.replicas is 2, with 1 in sync")
            venue.publish(*crosses([1]), acks=1, enable_idempotence=False)
            run.wait_for(lambda: run.metric("oldest_waiting_seconds", stream="instructions") > 2)
            assert (run.metric("connected"), run.events("overdue")) == (1, [])
            replay = venue.replay()
        run.wait_for(lambda: run.ready() and verified(run) == 2)
        assert (run.stop(), run.summary["anomalies"]) == (0, 0)
    assert (replay.code, replay.summary["verified_trades"]) == (0, 1)
    assert "cannot grow" in replay.events("still_growing")[0]["message"]


def test_replay_sees_records_that_a_hung_follower_has_not_copied(cluster, tmp_path):
    """The follower still counts as in sync, so only the leader's log end tells."""
    venue = venue_on(cluster, tmp_path, [1, 3])
    producer = cluster.producer(acks=1, enable_idempotence=False)
    venue.publish(*crosses([0]), producer=producer)
    instructions, trades = crosses([1])
    venue.publish(instructions, producer=producer)
    cluster.nodes[3].process.send_signal(signal.SIGSTOP)
    try:
        producer.produce(venue.trades, json.dumps(trades[0]))
        assert producer.flush(10) == 0
        replay = venue.replay()
    finally:
        cluster.nodes[3].process.send_signal(signal.SIGCONT)
        cluster.wait_until_whole()
    assert (replay.code, replay.summary["divergences"]) == (0, 0)


async def names_itself_leader(bootstrap, topic):
    settings = KafkaSettings(bootstrap=bootstrap)
    (address,) = bootstrap_addresses(settings)
    async with Cluster(settings, [topic]) as cluster:
        answer = await cluster.connections.send(address, MetadataRequest([topic]))
    return Metadata.of(answer).topics[topic][0].leader == address


def test_a_leader_cut_off_from_its_controller_is_not_believed(cluster, tmp_path):
    venue = venue_on(cluster, tmp_path, [2, 1, 3])
    stale = ["--bootstrap", cluster.nodes[2].bootstrap]
    venue.publish(*crosses([0]))
    with venue.run(*stale) as run:
        run.wait_for(lambda: verified(run) == 1)
        with cluster.cut_off(2):
            assert asyncio.run(names_itself_leader(stale[1], venue.trades))
            venue.publish(*crosses([1]))
            run.wait_for(lambda: verified(run) == 2)
            replay = venue.replay(*stale)
        # Now the old leader lives on, and answers that it no longer leads.
        venue.publish(*crosses([2]))
        run.wait_for(lambda: run.ready() and verified(run) == 3)
        assert (run.stop(), run.summary["losses"], run.err) == (0, 0, "")
    assert (replay.code, replay.summary["verified_trades"]) == (0, 2)


def test_findings_and_takeovers_outlive_the_bootstrap_broker(cluster, tmp_path):
    group, findings = cluster.name(), cluster.topic(replicas=[2, 1])
    keys = {"group": group, "findings_topic": findings, "session_timeout": "3s", "timeout": "3s"}
    venue = venue_on(cluster, tmp_path, [2, 1], kafka=keys)
    only = ["--bootstrap", cluster.nodes[2].bootstrap]
    venue.publish(*crosses([0]))
    with venue.run(*only) as one, venue.run(*only) as other:
        both = [one, other]

        def owners():
            return [run for run in both if verified(run)]

        def explain():
            return "\n\n".join(run.explain() for run in both)

        until(lambda: all(run.ready() for run in both) and len(owners()) == 1, explain=explain)
        # The one that stands by must not look stalled.
        until(lambda: all(time.time() - r.metric("last_fetch_timestamp_seconds") < 5 for r in both))
        stored = cluster.admin.list_topics(timeout=10).topics[f"{group}-checkpoints"]
        assert {len(partition.replicas) for partition in stored.partitions.values()} == {3}
        with cluster.stopped(2):
            (owner,) = until(owners, explain=explain)
            owner.stop(signal.SIGKILL)
            (heir,) = (run for run in both if run is not owner)
            venue.publish(*wrong_cross(1))
            (found,) = heir.wait_for(lambda: heir.events("divergence"))
            sent = heir.wait_for(lambda: cluster.consume(findings))
            assert sent[0].key().decode() == found["id"]


@pytest.mark.slow
def test_an_elected_stale_replica_that_regrows_is_a_loss(cluster, tmp_path):
    venue = venue_on(cluster, tmp_path, [2, 3], {"unclean.leader.election.enable": "true"})
    venue.publish(*crosses(range(5)))
    with cluster.stopped(3):
        venue.publish(*crosses(range(5, 10)))
        with venue.run("--state", venue.state) as run:
            run.wait_for(lambda: verified(run) == 10)
            assert run.stop() == 0
        cluster.nodes[2].kill()
        cluster.wait_until(lambda now: len(now.brokers) == 1)
        cluster.nodes[3].start()
        cluster.wait_until(lambda now: now.topics[venue.trades].partitions[0].leader == 3)
        venue.publish(*crosses(range(10, 30)))
        cluster.nodes[2].start()
    with venue.run("--state", venue.state) as run:
        run.wait_for(lambda: run.metric("trades_total") == 30)
        assert (run.stop(), run.summary["divergences"]) == (3, 0)
    (lost,) = (each for each in run.events("anomaly") if each["reason"] == "offsets_lost")
    assert "reading goes on at offset 5" in lost["message"]
