"""TLS and passwords, against a Kafka and a Redis that demand them."""

import signal
from types import SimpleNamespace

import pytest
import trustme

from corro.cluster.processes import Service
from deploy.local import infra
from tests.cluster.support import free_ports, settings_of, variables
from tests.support import corro, refusal

LOGIN = 'org.apache.kafka.common.security.plain.PlainLoginModule required user_corro="open sesame";'


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("guarded"), trustme.CA()
    ca, other_ca, pem = (folder / name for name in ("ca.pem", "other.pem", "server.pem"))
    authority.cert_pem.write_to_path(ca)
    trustme.CA().cert_pem.write_to_path(other_ca)
    issued = authority.issue_cert("127.0.0.1")
    pem.write_bytes(as_pkcs8(issued.private_key_pem.bytes()) + issued.cert_chain_pems[0].bytes())
    plain, controller, secure, redis_port = free_ports(4)
    (broker,), redis = infra.brokers(folder, [(plain, controller)], quick=True), infra.Redis(folder / "r", redis_port)
    for name in ("listeners", "advertised.listeners"):
        broker.properties[name] += f",SECURE://127.0.0.1:{secure}"
    broker.properties["listener.security.protocol.map"] += ",SECURE:SASL_SSL"
    broker.properties |= {
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.secure.plain.sasl.jaas.config": LOGIN,
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": pem,
    }
    tls = f"--port 0 --tls-port {redis_port} --tls-cert-file {pem} --tls-key-file {pem} --tls-auth-clients no"
    try:
        broker.start()
        redis.start(*tls.split(), "--requirepass", "open barley")
        broker.wait()
        redis.wait()
        kafka = {"kafka": f"127.0.0.1:{secure}", "kafka_tls": "true", "kafka_ca_file": ca, "kafka_sasl": "PLAIN"}
        kafka |= {"kafka_username": "corro", "kafka_password": "open sesame"}
        cache = {"redis": f"rediss://127.0.0.1:{redis_port}", "redis_password": "open barley", "redis_ca_file": ca}
        yield SimpleNamespace(variables=variables(**kafka, **cache), other_ca=str(other_ca))
    finally:
        broker.stop(signal.SIGKILL)
        redis.stop(signal.SIGKILL)


def as_pkcs8(key):
    from cryptography.hazmat.primitives import serialization as forms

    loaded = forms.load_pem_private_key(key, None)
    return loaded.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption())


def test_a_service_works_through_both(guarded):
    assert corro("topics", env=guarded.variables).stdout.startswith("Made 15 topics")
    sequencer = Service("sequencer", guarded.variables)
    try:
        assert sequencer.start().wait().stop() == 0
        assert "Redis" in sequencer.start().wait().readiness()["recovered_from"]
    finally:
        sequencer.stop(signal.SIGKILL)


def test_kafka_says_why_it_cannot_be_used(guarded):
    wrong = refusal(corro("topics", env=guarded.variables | {"CORRO_KAFKA_PASSWORD": "open wheat"}))
    assert "Invalid username or password" in wrong
    assert "wheat" not in wrong
    stranger = refusal(corro("topics", env=guarded.variables | {"CORRO_KAFKA_CA_FILE": guarded.other_ca}))
    assert "certificate verify failed" in stranger


def test_redis_is_trusted_only_with_its_certificate(guarded, caplog):
    settings_of(guarded.variables).cache().add("name", b"snapshot")
    assert list(settings_of(guarded.variables).cache().newest("name")) == [b"snapshot"]
    for change in ({"CORRO_REDIS_CA_FILE": guarded.other_ca}, {"CORRO_REDIS_PASSWORD": "open wheat"}):
        assert list(settings_of(guarded.variables | change).cache().newest("name")) == []
    assert "certificate verify failed" in caplog.text
    assert "invalid username-password" in caplog.text
