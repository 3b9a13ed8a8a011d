import pytest

from monitor.config.kafka import topic_names
from monitor.config.load import load
from monitor.errors import MonitorError

OAUTH = {"kafka.sasl_mechanism": "OAUTHBEARER", "kafka.oauth_token_url": "https://login.example"}


def test_topics_are_a_list_or_text_with_commas():
    assert topic_names("a, b_*") == topic_names(["a", "b_*"]) == ["a", "b_*"]


def test_the_password_comes_from_the_environment_and_is_never_shown():
    config = load(environ={"EXCHANGE_MONITOR_KAFKA_SASL_PASSWORD": "hunter2"})
    assert config.kafka.sasl_password == "hunter2"
    assert "hunter2" not in repr(config)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"kafka.instructions": "^orders.+$"}, "not a topic"),
        ({"kafka.group": "a b"}, "group names a topic"),
        ({"kafka.findings_topic": "found*"}, "findings_topic"),
        ({"kafka.timeout": "0s"}, "at least 1s"),
        ({"kafka.tls_key_file": "key.pem"}, "needs tls_cert_file"),
        ({"kafka.sasl_mechanism": "GSSAPI"}, "SCRAM-SHA-256"),
        ({"kafka.sasl_password": "a", "kafka.sasl_password_file": "b"}, "not both"),
        ({"kafka.sasl_mechanism": "OAUTHBEARER"}, "needs oauth_token_url"),
        (OAUTH | {"kafka.oauth_token_url": "file:///token"}, "needs oauth_token_url"),
        (OAUTH | {"kafka.oauth_token_url": "https://me:word@login.example"}, "with no login"),
        (OAUTH | {"kafka.oauth_extensions": "cluster"}, "NAME=VALUE"),
        ({"kafka.oauth_scope": "kafka"}, "oauth keys need"),
        ({"kafka.sasl_mechanism": "AWS_MSK_IAM"}, "aws_region"),
        ({"state.interval": "0s"}, "above zero"),
    ],
)
def test_mistakes_are_named(flags, words):
    with pytest.raises(MonitorError, match=words):
        load(flags=flags)
