"""TLS and SASL, against the broker."""

import asyncio
import signal

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from monitor.audit.settings import Duration
from monitor.config.kafka import KafkaSettings
from monitor.config.load import Config
from monitor.errors import MonitorError
from monitor.streams.kafka.client import cancel, close_consumer, close_producer, connection_options
from monitor.streams.kafka.sample import sample
from support.apache import PASSWORDS
from support.traffic import Venue, crosses, refused, verified

CA = {"tls_ca_file": "ca.pem"}
CERTIFICATE = {"tls_cert_file": "client.pem", "tls_key_file": "client.key"}


def login(mechanism, user="admin", password=PASSWORDS["admin"]):
    return {"sasl_mechanism": mechanism, "sasl_username": user, "sasl_password": password}


@pytest.fixture(scope="module")
def topic(own_kafka):
    name = own_kafka.topic()
    own_kafka.produce(name, [b"hello"])
    return name


async def first_record(broker, topic, listener, keys):
    home = broker.server.home
    keys = {k: str(home / v) if k.endswith("_file") else v for k, v in keys.items()}
    address = f"127.0.0.1:{broker.server.ports[listener]}"
    settings = KafkaSettings(bootstrap=address, instructions=topic, trades=topic, **keys)
    (found,) = await sample(Config(kafka=settings), limit=1)
    return found.records[0].value


@pytest.mark.parametrize(
    ("listener", "keys"),
    [
        ("TLS", CA),
        ("MTLS", CA | CERTIFICATE),
        ("SASL", login("PLAIN")),
        ("SASL", login("SCRAM-SHA-256")),
        ("SASLTLS", CA | login("SCRAM-SHA-512")),
    ],
)
async def test_each_way_in(own_kafka, topic, listener, keys):
    assert await first_record(own_kafka, topic, listener, keys) == b"hello"


@pytest.mark.parametrize(
    ("listener", "keys", "words"),
    [
        ("TLS", {"tls": True}, "certificate verify failed"),
        ("TLS", {}, "kafka.tls"),
        ("MTLS", CA, "kafka.tls"),
        ("SASL", {}, "kafka.sasl"),
        ("SASL", login("PLAIN", password="wrong-s3cret"), "Authentication failed"),
        ("SASLTLS", CA | login("SCRAM-SHA-512", password="wrong-s3cret"), "Authentication failed"),
        ("SASL", login("PLAIN", "reader", PASSWORDS["reader"]), "not authorized to read"),
    ],
)
async def test_each_way_to_be_kept_out(own_kafka, topic, listener, keys, words):
    with pytest.raises(MonitorError, match=words) as refusal:
        await first_record(own_kafka, topic, listener, keys | {"timeout": Duration.parse("1s")})
    assert "s3cret" not in str(refusal.value)


def grant(broker, kind, prefix, *operations):
    resource, allow = (kind, prefix, ResourcePatternType.PREFIXED), AclPermissionType.ALLOW
    grants = [AclBinding(*resource, "User:reader", "*", AclOperation[o], allow) for o in operations]
    for done in broker.admin.create_acls(grants).values():
        done.result()


def test_run_needs_only_read_access_and_a_group_needs_more(own_kafka, tmp_path):
    (tmp_path / "password").write_text(PASSWORDS["reader"] + "\n")
    secure = {
        "tls_ca_file": str(own_kafka.server.home / "ca.pem"),
        "sasl_mechanism": "SCRAM-SHA-256",
        "sasl_username": "reader",
        "sasl_password_file": str(tmp_path / "password"),
    }
    venue = Venue(own_kafka, tmp_path, kafka=secure)
    venue.publish(*crosses(range(3)))
    for name in (venue.instructions, venue.trades):
        grant(own_kafka, ResourceType.TOPIC, name, "READ")
    address = ["--bootstrap", f"127.0.0.1:{own_kafka.server.ports['SASLTLS']}"]
    with venue.run(*address, "--state", venue.state) as run:
        run.wait_for(lambda: verified(run) == 3)
        assert run.stop() == 0
        assert "s3cret" not in f"{run.log}{run.err}"

    group = own_kafka.name()
    refused(venue.refusal(*address, "--group", group), "cannot join group", "Authorization")
    grant(own_kafka, ResourceType.GROUP, group, "READ")
    refused(venue.refusal(*address, "--group", group), "cannot create topic", "compact")
    grant(own_kafka, ResourceType.TOPIC, f"{group}-checkpoints", "READ", "WRITE", "CREATE", "ALTER")
    grant(own_kafka, ResourceType.TRANSACTIONAL_ID, f"{group}-checkpoints-", "WRITE")
    with venue.run(*address, "--group", group) as run:
        run.wait_for(lambda: verified(run) == 3 and run.metric("last_checkpoint_timestamp_seconds"))
        assert (run.stop(), run.events("checkpoint_failed")) == (0, [])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"bootstrap": "localhost"}, "not HOST:PORT"),
        ({"bootstrap": "kafka://localhost:9092"}, "not HOST:PORT"),
        ({"bootstrap": "localhost:99999"}, "not HOST:PORT"),
        ({"bootstrap": "me:s3cret@localhost:9092"}, "has a login"),
        ({"tls_ca_file": "absent.pem"}, "absent.pem"),
        ({"tls_cert_file": __file__}, "as PEM"),
        ({"sasl_username": "me", "sasl_password": "s3cret"}, "SASL needs"),
        ({"sasl_password_file": "absent"}, "cannot read absent"),
    ],
)
def test_mistakes_are_named(keys, words):
    with pytest.raises(MonitorError, match=words) as refusal:
        connection_options(KafkaSettings(**{"bootstrap": "localhost:9092"} | keys))
    assert "s3cret" not in str(refusal.value)


async def test_clients_that_are_closed_while_their_broker_hangs_leave_nothing_running(own_kafka):
    topic, before = own_kafka.topic(), asyncio.all_tasks()
    producer = AIOKafkaProducer(bootstrap_servers=own_kafka.bootstrap, transactional_id=topic)
    consumer = AIOKafkaConsumer(topic, bootstrap_servers=own_kafka.bootstrap, group_id=topic)
    await asyncio.gather(producer.start(), consumer.start())
    await producer.partitions_for(topic)
    own_kafka.server.process.send_signal(signal.SIGSTOP)
    try:
        await producer.begin_transaction()
        unsent = await producer.send(topic, b"x")
        consumer.subscribe([topic, own_kafka.name()])  # it will want to join again
        await asyncio.sleep(0)
        await asyncio.gather(close_producer(producer), close_consumer(consumer))
        unsent.cancel()
        names = [task.get_coro().__qualname__ for task in asyncio.all_tasks() - before]
        assert [name for name in names if name.endswith(("_routine", "_synchronizer"))] == []
    finally:
        own_kafka.server.process.send_signal(signal.SIGCONT)
        await cancel(*asyncio.all_tasks() - before)
