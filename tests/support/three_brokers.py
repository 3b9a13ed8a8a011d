"""A cluster of three Apache Kafka brokers that can be stopped, or cut off from their controller."""

import socket
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from confluent_kafka import ElectionType, KafkaException
from confluent_kafka.admin import NewTopic

from support.apache import ApacheKafka
from support.broker import TIMEOUT, Broker
from support.waiting import until

_JVM = ["-Xms64m", "-Xmx320m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
_SETTINGS = {
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    "auto.leader.rebalance.enable": "false",
    "auto.create.topics.enable": "false",
    "replica.fetch.backoff.ms": 200,
}


class Relay:
    """Leads every broker to the controller's port, `target`, except the one that is cut off."""

    def __init__(self):
        self.target = None
        self._cut_off = None
        self._server = socket.create_server(("127.0.0.1", 0))
        self._nodes = {}
        self.port = self._server.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def cut_off(self, node):
        self._cut_off = node
        _hang_up(*(near for near, its in list(self._nodes.items()) if its == node))

    def close(self):
        _hang_up(self._server, *self._nodes)
        self._server.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._server.accept()
                threading.Thread(target=self._serve, args=(near,), daemon=True).start()

    def _serve(self, near):
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self.target)) as far:
            # A request's header ends in the client id, and a broker's ids end in its node.
            header = near.recv(14, socket.MSG_WAITALL)
            header += near.recv(int.from_bytes(header[12:]), socket.MSG_WAITALL)
            node = self._nodes[near] = int(header[-1:]) if header[-1:].isdigit() else 0
            if node != self._cut_off:
                far.sendall(header)
                back = threading.Thread(target=_pump, args=(far, near), daemon=True)
                back.start()
                _pump(near, far)
                back.join()
        self._nodes.pop(near, None)


def _pump(source, sink):
    with suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(1 << 16):
            sink.sendall(data)
    _hang_up(source, sink)


def _hang_up(*sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)


class ThreeBrokers(Broker):
    """Node 1 is the controller too, and the tests' own clients start from it."""

    def __init__(self, home, stack):
        self.nodes, self._relay = {}, Relay()
        stack.callback(self._relay.close)
        for node in (1, 2, 3):
            (home / str(node)).mkdir()
            server = ApacheKafka(home / str(node), _JVM, self._relay.port, node, _SETTINGS)
            self.nodes[node] = server
            self._relay.target = self.nodes[1].ports["CONTROLLER"]
            stack.callback(server.kill)
            server.start()
        super().__init__(self.nodes[1].bootstrap)
        self.wait_until_whole()

    @property
    def addresses(self):
        return ",".join(server.bootstrap for server in self.nodes.values())

    def topic(self, partitions=1, name=None, config=None, replicas=None):
        """On all three brokers, unless `replicas` says where."""
        if replicas:
            return super().topic(partitions, name, config, replicas)
        name = name or self.name()
        topic = NewTopic(name, partitions, 3, config={"min.insync.replicas": "2"} | (config or {}))
        self.admin.create_topics([topic])[name].result(TIMEOUT)
        until(lambda: self.partitions(name) == partitions)
        return name

    def wait_until(self, condition):
        """`condition` is given the cluster's metadata."""

        def met():
            self.reconnect()
            try:
                return condition(self.admin.list_topics(timeout=2))
            except KafkaException:
                return False

        until(met, 180)

    def wait_until_whole(self):
        """Every broker is there, in sync, and leads what it led at first."""

        def whole(cluster):
            in_sync = all(len(p.isrs) == len(p.replicas) for p in _partitions(cluster))
            if len(cluster.brokers) < 3 or not in_sync:
                return False
            if all(p.leader == p.replicas[0] for p in _partitions(cluster)):
                return True
            self.admin.elect_leaders(ElectionType.PREFERRED).result(TIMEOUT)
            return False

        self.wait_until(whole)

    @contextmanager
    def stopped(self, node):
        self.nodes[node].kill()
        try:
            if node > 1:
                self._wait_until_fenced(node)
            yield
        finally:
            if self.nodes[node].process is None:
                self.nodes[node].start()
            self.wait_until_whole()

    @contextmanager
    def cut_off(self, node):
        """It still serves clients, and believes that it leads what has gone to the others."""
        self._relay.cut_off(node)
        try:
            self._wait_until_fenced(node)
            yield
        finally:
            self._relay.cut_off(None)
            self.wait_until_whole()

    def _wait_until_fenced(self, node):
        self.wait_until(lambda cluster: node not in cluster.brokers)


def _partitions(cluster):
    return [each for topic in cluster.topics.values() for each in topic.partitions.values()]


@contextmanager
def three_brokers():
    """Raises `UnavailableError`."""
    with tempfile.TemporaryDirectory(prefix="kafka-") as home, ExitStack() as stack:
        yield ThreeBrokers(Path(home), stack)
