"""One Apache Kafka process on loopback, with plain, TLS, mutual TLS and SASL listeners."""

import fcntl
import hashlib
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

POM = Path(__file__).with_name("kafka_pom.xml")
LISTENERS = {
    "PLAIN": "PLAINTEXT",
    "TLS": "SSL",
    "MTLS": "SSL",
    "SASL": "SASL_PLAINTEXT",
    "SASLTLS": "SASL_SSL",
    "CONTROLLER": "PLAINTEXT",
}
# `admin` may do anything. `reader` may do what a test grants it.
PASSWORDS = {"admin": "admin-s3cret", "reader": "reader-s3cret"}
LIGHT_JVM = ["-Xms128m", "-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]


class UnavailableError(Exception):
    """Java, Maven, OpenSSL or the jars cannot be had."""


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in sockets]


def jars():
    """The folder of the broker's jars, fetched on first use."""
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "exchange-monitor"
    folder = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={partial}"]
            _run(["mvn", "-B", "-q", "-f", shutil.copy(POM, cache / "pom.xml"), *goal])
            partial.rename(folder)
    return folder


class ApacheKafka:
    """`ports` has each of `LISTENERS`. `home` has ca.pem, and client and stranger .pem and .key."""

    def __init__(self, home, jvm=LIGHT_JVM, controller=None, node=1, settings=()):
        """`controller` is a port that leads to node 1's. Any other node is only a broker."""
        if shutil.which("java") is None:
            raise UnavailableError("java is not installed")
        self.home = Path(home)
        self.java = ["java", *jvm, "-cp", f"{jars()}/*"]
        self.java.append("-Dorg.slf4j.simpleLogger.defaultLogLevel=warn")
        self.ports = dict(zip(LISTENERS, free_ports(len(LISTENERS)), strict=True))
        self.bootstrap = f"127.0.0.1:{self.ports['PLAIN']}"
        self.process = None
        self._make_certificates()
        self.properties = self.home / "server.properties"
        settings = self._settings() | dict(settings)
        if controller is not None:
            own = f":{self.ports['CONTROLLER']}"
            for key in ("advertised.listeners", "controller.quorum.voters"):
                settings[key] = settings[key].replace(own, f":{controller}")
        if node > 1:
            address = f"PLAIN://{self.bootstrap}"
            settings |= {"process.roles": "broker", "node.id": node}
            settings |= {"listeners": address, "advertised.listeners": address}
        self.properties.write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
        users = [
            f"--add-scram=SCRAM-SHA-{bits}=[name={name},password={password}]"
            for name, password in PASSWORDS.items()
            for bits in (256, 512)
        ]
        format_storage = ["kafka.tools.StorageTool", "format", "-t", "ZXhjaGFuZ2UtbW9uaXRvcg"]
        _run([*self.java, *format_storage, "-c", self.properties, *users])

    def start(self):
        """Returns once the broker accepts connections."""
        log = self.home / "broker.log"
        with log.open("ab") as out:
            self.process = subprocess.Popen(
                [*self.java, "kafka.Kafka", self.properties], stdout=out, stderr=out
            )
        deadline = time.monotonic() + 180
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.ports["PLAIN"])) == 0:
                    return
            time.sleep(0.1)
        self.kill()
        raise RuntimeError(f"Apache Kafka did not start:\n{log.read_text()[-3000:]}")

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process = None

    def _make_certificates(self):
        def certificate(name, subject, *more):
            key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
            files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
            _run(["openssl", "req", "-x509", *key, *files, "-subj", subject, *more], self.home)

        certificate("ca", "/CN=test-ca", "-addext", "keyUsage=critical,keyCertSign")
        leaf = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
        certificate("broker", "/CN=broker", *leaf, "-addext", "subjectAltName=IP:127.0.0.1")
        certificate("client", "/CN=client", *leaf)
        certificate("stranger", "/CN=stranger", *leaf)
        parts = [(self.home / name).read_text() for name in ("broker.key", "broker.pem")]
        (self.home / "keystore.pem").write_text("".join(parts))

    def _settings(self):
        addresses = [f"{name}://127.0.0.1:{port}" for name, port in self.ports.items()]
        users = " ".join(f'user_{name}="{word}"' for name, word in PASSWORDS.items())
        plain = f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
        scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        logins = {"plain": plain, "scram-sha-256": scram, "scram-sha-512": scram}
        # Kafka's own validator of unsigned JSON web tokens. It checks their expiry and scope.
        logins["oauthbearer"] = (
            "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker" unsecuredLoginListClaim_scope="|kafka" '
            'unsecuredValidatorRequiredScope="kafka";'
        )
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{self.ports['CONTROLLER']}",
            "controller.listener.names": "CONTROLLER",
            "inter.broker.listener.name": "PLAIN",
            "listeners": ",".join(addresses),
            "advertised.listeners": ",".join(addresses),
            "listener.security.protocol.map": ",".join(f"{k}:{v}" for k, v in LISTENERS.items()),
            "log.dirs": self.home / "data",
            "log.retention.ms": -1,  # tests stamp records with the times of old data
            "log.cleaner.dedupe.buffer.size": 4 << 20,
            "log.cleaner.backoff.ms": 500,
            "log.index.size.max.bytes": 1 << 20,
            "num.network.threads": 1,
            "num.io.threads": 2,
            "background.threads": 2,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 3000,  # how long a killed broker blocks its successor
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.home / "keystore.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.home / "ca.pem",
            "listener.name.mtls.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            # These logins end with their token, or after two seconds.
            "listener.name.sasl.oauthbearer.connections.max.reauth.ms": 3_600_000,
            "listener.name.sasl.scram-sha-512.connections.max.reauth.ms": 2000,
            **{
                f"listener.name.{listener}.{mechanism}.sasl.jaas.config": login
                for listener in ("sasl", "sasltls")
                for mechanism, login in logins.items()
            },
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:admin;User:CN=client",
        }


def _run(command, folder=None):
    try:
        subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True, timeout=600)
    except FileNotFoundError:
        raise UnavailableError(f"{command[0]} is not installed") from None
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
        said = f"{error.stdout}{error.stderr}"[-1000:]
        raise UnavailableError(f"{command[0]} failed: {said}") from None
