"""Files that are renewed under a running monitor."""

import shutil
import time

from confluent_kafka.admin import ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion

from monitor.config.kafka import KafkaSettings
from monitor.streams.kafka.credentials import Credentials
from support.apache import PASSWORDS
from support.traffic import Venue, crosses, verified


def install(broker, folder, name, *suffixes):
    for suffix in suffixes:
        shutil.copyfile(broker.server.home / f"{name}.{suffix}", folder / f"own.{suffix}")
    return {
        "tls_ca_file": str(broker.server.home / "ca.pem"),
        "tls_cert_file": str(folder / "own.pem"),
        "tls_key_file": str(folder / "own.key"),
    }


def test_a_renewed_certificate_is_used(own_kafka, tmp_path):
    venue = Venue(own_kafka, tmp_path, kafka=install(own_kafka, tmp_path, "stranger", "pem", "key"))
    venue.publish(*crosses([0]))
    with venue.run("--bootstrap", f"127.0.0.1:{own_kafka.server.ports['MTLS']}") as run:
        run.wait_until_unready("not authorized")
        install(own_kafka, tmp_path, "client", "pem", "key")
        run.wait_for(lambda: run.ready() and verified(run) == 1)
        assert (run.stop(), run.err) == (0, "")


def test_a_certificate_is_not_used_before_its_key_is_there(own_kafka, tmp_path):
    keys = install(own_kafka, tmp_path, "stranger", "pem", "key")
    credentials = Credentials(KafkaSettings(**keys))
    first = credentials.options()
    install(own_kafka, tmp_path, "client", "pem")
    assert credentials.options() is first
    install(own_kafka, tmp_path, "client", "key")
    assert credentials.options()["ssl_context"] is not first["ssl_context"]


def test_a_renewed_password_is_used_by_the_whole_of_a_group_member(own_kafka, tmp_path):
    def set_password(word):
        kind = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        change = UserScramCredentialUpsertion("admin", kind, word.encode())
        own_kafka.admin.alter_user_scram_credentials([change])["admin"].result()

    file = tmp_path / "password"
    file.write_text(PASSWORDS["admin"])
    keys = {"sasl_mechanism": "SCRAM-SHA-512", "sasl_username": "admin", "group": own_kafka.name()}
    keys |= {"sasl_password_file": str(file), "session_timeout": "3s", "timeout": "2s"}
    venue = Venue(own_kafka, tmp_path, kafka=keys)
    venue.publish(*crosses([0]))
    with venue.run("--bootstrap", f"127.0.0.1:{own_kafka.server.ports['SASL']}") as run:
        run.wait_for(lambda: verified(run) == 1)
        try:
            set_password("renewed-s3cret")
            run.wait_until_unready("Authentication failed")
            file.write_text("renewed-s3cret")
            venue.publish(*crosses([1]))
            run.wait_for(lambda: run.ready() and verified(run) == 2)
            now = time.time()
            venue.publish(*crosses([2]))
            run.wait_for(lambda: run.metric("last_checkpoint_timestamp_seconds") > now)
            assert (run.stop(), run.err, "s3cret" in str(run.log)) == (0, "", False)
        finally:
            set_password(PASSWORDS["admin"])
