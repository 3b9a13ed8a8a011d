import pytest

from support.apache import ApacheKafka
from support.broker import Broker
from support.traffic import Venue


@pytest.mark.parametrize(
    "setting",
    [
        "transaction.state.log.replication.factor",
        pytest.param("offsets.topic.replication.factor", marks=pytest.mark.slow),
    ],
)
def test_a_group_on_one_broker_that_wants_three_is_told_so(own_kafka, tmp_path, setting):
    server = ApacheKafka(tmp_path, settings={setting: 3})
    try:
        broker = Broker(server.bootstrap, server)
        broker.start()
        with Venue(broker, tmp_path).run("--group", "auditors") as run:
            run.wait_until_unready(f"{setting} (3 by default) is more than the count of brokers, 1")
            assert (run.stop(), run.err) == (0, "")
    finally:
        server.kill()
