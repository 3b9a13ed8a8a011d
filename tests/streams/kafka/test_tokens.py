"""Bearer tokens, against the broker and a token server of our own."""

import base64
import os
import re
import sys
import time
from unittest.mock import Mock
from urllib.parse import parse_qs, urlsplit

import pytest
from aiokafka.errors import KafkaError

from monitor.audit.settings import Duration
from monitor.config.kafka import KafkaSettings
from monitor.errors import MonitorError
from monitor.streams.kafka.client import connection_options
from monitor.streams.kafka.cluster import Cluster
from monitor.streams.kafka.tokens import Token, TokenCache
from support.token_server import TokenServer
from support.traffic import Venue, crosses, verified, wrong_cross

SECRET = "s3cret: &+%é"


def oauth(server, **changes):
    keys = {"sasl_mechanism": "OAUTHBEARER", "sasl_username": "admin", "oauth_scope": "kafka"}
    return keys | {"oauth_token_url": server.url} | changes


def address(broker, listener):
    return f"127.0.0.1:{broker.server.ports[listener]}"


def test_a_group_outlives_its_tokens_and_its_client_secret(own_kafka, tmp_path):
    secret, findings = tmp_path / "secret", own_kafka.topic()
    secret.write_text(SECRET)
    with TokenServer("admin", SECRET, lifetime=3) as server:
        keys = oauth(server, sasl_password_file=str(secret), oauth_extensions="pool=a, cluster=b")
        keys |= {"group": own_kafka.name(), "findings_topic": findings}
        venue = Venue(own_kafka, tmp_path, kafka=keys)
        venue.publish(*crosses([0]))
        with venue.run("--bootstrap", address(own_kafka, "SASL")) as run:
            run.wait_for(lambda: verified(run) == 1 and len(server.granted) >= 2)
            server.secret = "renewed-s3cret"
            run.wait_until_unready("HTTP 401 (invalid_client)")
            secret.write_text(server.secret)
            renewed = time.time()
            venue.publish(*wrong_cross(1))
            run.wait_for(lambda: run.metric("last_checkpoint_timestamp_seconds") > renewed)
            run.wait_for(lambda: run.ready() and own_kafka.consume(findings))
            assert (run.stop(), run.err) == (1, "")
    assert not any(word in str(run.log) for word in ("s3cret", *server.granted))


@pytest.mark.parametrize(
    ("changes", "answer", "words"),
    [
        ({"sasl_password": "wrong-s3cret"}, None, r"HTTP 401 \(invalid_client\)"),
        ({"oauth_scope": "mail"}, None, "the broker refuses the token.*insufficient_scope"),
        ({}, (503, SECRET), "HTTP 503"),
        ({}, (302, SECRET), "HTTP 302"),
        ({}, (200, {"token": SECRET}), "not JSON with an access_token"),
        ({}, (200, {"access_token": SECRET}), "not a bearer token"),
    ],
)
async def test_each_way_to_get_no_good_token(own_kafka, changes, answer, words):
    with TokenServer("admin", SECRET) as server:
        server.answer = answer
        keys = oauth(server, sasl_password=SECRET, timeout=Duration.parse("1s")) | changes
        with pytest.raises(MonitorError, match=words) as refusal:
            async with Cluster(KafkaSettings(bootstrap=address(own_kafka, "SASL"), **keys), []):
                pass
    assert "s3cret" not in str(refusal.value)
    assert server.requests <= 2


async def test_a_token_is_shared_renewed_early_and_kept_while_its_source_is_down(monkeypatch):
    now = 1000
    monkeypatch.setattr("monitor.streams.kafka.tokens.time", Mock(monotonic=lambda: now))
    down = KafkaError("down")
    fetch = Mock(side_effect=[Token("a", 100), Token("b", 100), down, down, Token("c", 100)])
    cache, given = TokenCache(fetch, {}), []
    for now in (1000, 1079, 1080, 1170, 1180, 1180.5, 1182):  # noqa: B007
        try:
            given.append(await cache.token())
        except KafkaError:
            given.append(None)
    assert given == ["a", "a", "b", "b", None, None, "c"]


@pytest.fixture
def aws(monkeypatch, tmp_path):
    """No credentials, and no place to look for any but the environment."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    return {"sasl_mechanism": "AWS_MSK_IAM", "aws_region": "eu-west-1"}


async def test_msk_gets_a_signed_url_as_its_token_over_tls(own_kafka, aws, monkeypatch):
    authority = str(own_kafka.server.home / "ca.pem")
    settings = KafkaSettings(bootstrap=address(own_kafka, "SASLTLS"), tls_ca_file=authority, **aws)
    with pytest.raises(MonitorError, match="no AWS credentials"):
        await Cluster(settings, []).__aenter__()

    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "MADEUP")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up-s3cret")
    options = connection_options(KafkaSettings(bootstrap="127.0.0.1:1", **aws))
    assert options["security_protocol"] == "SASL_SSL"
    token = await options["sasl_oauth_token_provider"].token()
    signed = parse_qs(urlsplit(base64.urlsafe_b64decode(token + "==").decode()).query)
    assert signed["Action"] == ["kafka-cluster:Connect"]
    assert re.fullmatch(r"MADEUP/\d+/eu-west-1/kafka-cluster/.*", signed["X-Amz-Credential"][0])
    # Apache Kafka takes it as far as its validator, which knows nothing of IAM.
    with pytest.raises(MonitorError, match="the broker refuses the token"):
        await Cluster(settings, []).__aenter__()


def test_msk_without_its_extra_says_what_to_install(aws, monkeypatch):
    monkeypatch.setitem(sys.modules, "aws_msk_iam_sasl_signer", None)
    with pytest.raises(MonitorError, match=r"exchange-monitor\[aws\]"):
        connection_options(KafkaSettings(bootstrap="127.0.0.1:1", **aws))
