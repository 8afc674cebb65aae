"""The two forms of a venue with a FIX port, each able to lose its gateway."""

import signal

from tests.cluster.support import Cluster
from tests.live.support import AT, Embedded, until
from tests.support import free_ports


class OneProcess(Embedded):
    def __init__(self, folder, *options):
        super().__init__(folder)
        self.options, self.fix_port = options or ("--rate-limit", 10**6), free_ports(1)[0]

    def __enter__(self):
        return self.open("--at", AT)

    def __exit__(self, *_):
        self.stop()

    def open(self, *options):
        self.start("--fix-port", self.fix_port, "--outage-seconds", 3600, *self.options, *options)
        return self

    def crash(self):
        self.kill()
        self.open()


class OnKafka(Cluster):
    """Two gateways with no folder of their own, so each start has only Kafka to go by."""

    def __init__(self):
        super().__init__(gateways=2, fix_port=0, rate_limit=10**6, timeout_seconds=30)

    @property
    def other_fix_port(self):
        return self.named("gateway")[1].fix_port

    def crash(self):
        gateway = self.named("gateway")[0]
        gateway.stop(signal.SIGKILL)
        gateway.start().wait()
        until(lambda: self.party().get("/v1/instruments").status_code == 200)
