"""TLS and passwords, against a Kafka and a Redis that demand them."""

import shutil
import signal
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import trustme

from corro.cluster.processes import Service
from tests.cluster.support import guarded_servers, settings_of, variables
from tests.support import corro, refusal

LOGIN = 'org.apache.kafka.common.security.plain.PlainLoginModule required user_corro="open sesame";'


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("guarded"), trustme.CA()
    ca, other_ca = folder / "ca.pem", folder / "other.pem"
    authority.cert_pem.write_to_path(ca)
    trustme.CA().cert_pem.write_to_path(other_ca)
    sasl = {"sasl.enabled.mechanisms": "PLAIN", "listener.name.secure.plain.sasl.jaas.config": LOGIN}
    with ExitStack() as stack:
        servers = guarded_servers(stack, folder, authority, sasl, "open barley")
        kafka = {"kafka": servers.kafka, "kafka_tls": "true", "kafka_ca_file": ca, "kafka_sasl": "PLAIN"}
        kafka |= {"kafka_username": "corro", "kafka_password": "open sesame"}
        cache = {"redis": servers.redis, "redis_password": "open barley", "redis_ca_file": ca}
        yield SimpleNamespace(variables=variables(**kafka, **cache), other_ca=str(other_ca))


def test_a_service_works_through_both(guarded):
    assert corro("topics", env=guarded.variables).stdout.startswith("Made 16 topics")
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


@pytest.mark.parametrize("text", [b"open sesame", b"open sesame\n", b"\xef\xbb\xbfopen sesame\r\n"])
def test_a_password_comes_from_a_file_and_authorities_from_a_folder(guarded, tmp_path, text):
    (tmp_path / "password").write_bytes(text)
    shutil.copy(guarded.other_ca, tmp_path / "ca.crt")
    shutil.copy(guarded.variables["CORRO_KAFKA_CA_FILE"], tmp_path / "ca-2026.crt")
    files = {"CORRO_KAFKA_PASSWORD_FILE": str(tmp_path / "password"), "CORRO_KAFKA_CA_FILE": str(tmp_path)}
    assert "not both" in refusal(corro("topics", env=guarded.variables | files))
    assert "are in order" in corro("topics", env=guarded.variables | files | {"CORRO_KAFKA_PASSWORD": ""}).stdout


@pytest.mark.parametrize(
    ("text", "cause"), [(b"", "no PEM certificate"), (b"0\x82\x01\xff", "as UTF-8 text"), (None, "No such file")]
)
def test_an_authority_that_is_none_is_named(guarded, tmp_path, text, cause):
    if text is not None:
        (tmp_path / "ca").write_bytes(text)
    assert cause in refusal(corro("topics", env=guarded.variables | {"CORRO_KAFKA_CA_FILE": str(tmp_path / "ca")}))
