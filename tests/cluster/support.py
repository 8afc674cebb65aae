"""A live venue as real processes, on the Kafka and Redis of `make infra`, under a prefix of its own."""

import secrets
import signal
from contextlib import contextmanager
from types import SimpleNamespace

from cryptography.hazmat.primitives import serialization as forms

from corro.cluster.operator import add_key
from corro.cluster.processes import Services
from corro.cluster.settings import ClusterSettings
from corro.cluster.whole import clock_shift
from corro_log.admin import Admin
from corro_log.kafka_log import KafkaLog
from corro_messages.commands import Admit
from deploy.local import infra
from tests.live.support import AT, Venue, drop_schema, until
from tests.support import free_ports

INFRA = {"CORRO_KAFKA": f"127.0.0.1:{infra.KAFKA_PORT}", "CORRO_REDIS": f"redis://127.0.0.1:{infra.REDIS_PORT}"}


def variables(**settings):
    """For a fresh venue. Starts Kafka and Redis if they are not there."""
    if "kafka" not in settings:
        infra.start()
    own = {f"CORRO_{name.upper()}": str(value) for name, value in settings.items()}
    return INFRA | {"CORRO_PREFIX": f"test-{secrets.token_hex(6)}"} | own


def settings_of(environment):
    return ClusterSettings.read(**{name.removeprefix("CORRO_").lower(): value for name, value in environment.items()})


def remove(settings):
    Admin(settings.connection()).remove(settings.layout.topics())
    settings.cache().remove(settings.layout.stages())
    if settings.database is not None:
        drop_schema(settings.database.get_secret_value(), settings.prefix)


@contextmanager
def fresh_topics(**given):
    settings = settings_of(variables(**given))
    Admin(settings.connection()).create(settings.layout.topics())
    try:
        yield settings
    finally:
        remove(settings)


class Cluster(Services, Venue):
    """`with Cluster(gateways=2, matching="growth=2") as venue`: keywords are `CORRO_*` settings.

    `venue.key` is a supervisor's. `venue.variables` is the environment in which `corro` commands reach it.
    """

    def __init__(self, at=AT, gateways=1, echo=None, **settings):
        super().__init__(variables(**settings), echo)
        self.at, self.gateway_count = at, gateways
        self.settings = settings_of(self.variables)

    def __enter__(self):
        try:
            self.prepare()
            return self.start_all().open()
        except BaseException:
            self.__exit__()
            raise

    def prepare(self):
        Admin(self.settings.connection()).create(self.settings.layout.topics())
        self.variables["CORRO_CLOCK_SHIFT_SECONDS"] = repr(clock_shift(self.settings, self.at))
        self.settings = settings_of(self.variables)

    def start_all(self):
        self.all = []
        self.add_stages(self.settings.layout)
        for _ in range(self.gateway_count):
            own = {"fix_port": free_ports(1)[0]} if self.settings.fix_port == 0 else {}  # kept for a restart
            self.add("gateway", port=0, **own)
        if self.settings.database is not None:
            self.add("history")
        return self

    def open(self):
        self.wait()
        self.key = add_key(Admit("WATCH", "supervisor"), self.settings)
        for gateway in self.named("gateway"):
            until(lambda url=gateway.url: self.party("WATCH", self.key, url).get("/v1/me").status_code == 200)
        return self

    def __exit__(self, *_):
        self.kill()
        remove(self.settings)

    @property
    def url(self):
        return self.named("gateway")[0].url

    @property
    def other_url(self):
        return self.named("gateway")[-1].url

    @property
    def fix_port(self):
        return self.named("gateway")[0].fix_port

    def leader(self):
        sequencers = self.named("sequencer")
        return until(lambda: [each for each in sequencers if each.readiness().get("role") == "leader"])[0]

    def commands(self):
        """All that the log holds."""
        with KafkaLog(self.settings.connection()) as log:
            return [record.command for records in log.records() for record in records]


def server_pem(authority):
    issued = authority.issue_cert("127.0.0.1")
    key = forms.load_pem_private_key(issued.private_key_pem.bytes(), None)
    pkcs8 = key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption())
    return pkcs8 + issued.cert_chain_pems[0].bytes()


def guarded_servers(stack, folder, authority, sasl, redis_password):
    """A Kafka and a Redis that demand TLS and a password, with the certificate `pem`. Kafka is also at `plain`."""
    (pem := folder / "server.pem").write_bytes(server_pem(authority))
    plain, controller, secure, redis_port = free_ports(4)
    (broker,), redis = infra.brokers(folder, [(plain, controller)], quick=True), infra.Redis(folder / "r", redis_port)
    for name in ("listeners", "advertised.listeners"):
        broker.properties[name] += f",SECURE://127.0.0.1:{secure}"
    broker.properties["listener.security.protocol.map"] += ",SECURE:SASL_SSL"
    broker.properties |= sasl | {"ssl.keystore.type": "PEM", "ssl.keystore.location": pem}
    tls = f"--port 0 --tls-port {redis_port} --tls-cert-file {pem} --tls-key-file {pem} --tls-auth-clients no"
    for server in (broker, redis):
        stack.callback(server.stop, signal.SIGKILL)
    broker.start()
    redis.start(*tls.split(), "--requirepass", redis_password)
    broker.wait()
    redis.wait()
    addresses = {"plain": f"127.0.0.1:{plain}", "kafka": f"127.0.0.1:{secure}"}
    return SimpleNamespace(**addresses, redis=f"rediss://127.0.0.1:{redis_port}", broker=broker, pem=pem)
