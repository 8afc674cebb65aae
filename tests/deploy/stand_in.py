"""What a cluster gives the chart's pods: Kafka with the Strimzi example's users, Secrets, ports and a collector."""

import shutil
import subprocess
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psycopg
import trustme
import yaml
from confluent_kafka import admin
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from deploy.local import infra
from tests.cluster.support import guarded_servers
from tests.support import ROOT, free_ports

OPERATIONS = {"DescribeConfigs": "DESCRIBE_CONFIGS", "AlterConfigs": "ALTER_CONFIGS"}


def users_of(checkout):
    return list(yaml.safe_load_all((checkout / "deploy/strimzi/users.yaml").read_text()))


def acls_of(user, prefix):
    for acl in user["spec"]["authorization"]["acls"]:
        resource, principal = acl["resource"], f"User:{user['metadata']['name']}"
        pattern = admin.ResourcePatternType["PREFIXED" if resource.get("patternType") == "prefix" else "LITERAL"]
        for name in acl["operations"]:
            operation, allow = admin.AclOperation[OPERATIONS.get(name, name.upper())], admin.AclPermissionType.ALLOW
            subject = resource["name"].replace("corro.", f"{prefix}.")
            yield admin.AclBinding(resource["type"], subject, pattern, principal, "*", operation, allow)


class Collector(ThreadingHTTPServer):
    """`spans` are (service, span)."""

    def __init__(self):
        spans = self.spans = []

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                sent = ExportTraceServiceRequest.FromString(self.rfile.read(int(self.headers["content-length"])))
                for each in sent.resource_spans:
                    (service,) = (a.value.string_value for a in each.resource.attributes if a.key == "service.name")
                    spans.extend((service, span) for scope in each.scope_spans for span in scope.spans)
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.serve_forever, daemon=True).start()
        self.url = f"http://127.0.0.1:{self.server_port}"


class StandIn:
    """`authorities` are the files of each Secret that names one. Every password is its Secret's name and `year`."""

    def __init__(self, stack, folder):
        self.stack, self.folder, self.year = stack, folder, 1
        self.authority = trustme.CA()
        self.authorities = {"ca.crt": self.authority}
        self.collector = Collector()
        stack.callback(self.collector.shutdown)
        kafka = {
            "sasl.enabled.mechanisms": "SCRAM-SHA-512",
            "listener.name.secure.scram-sha-512.sasl.jaas.config": (
                "org.apache.kafka.common.security.scram.ScramLoginModule required;"
            ),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",  # the plain listener, which no pod is told of
        }
        self.servers = guarded_servers(stack, folder, self.authority, kafka, self.password("redis"))
        self.postgres = infra.Postgres(folder / "postgres", *free_ports(1))
        stack.callback(self.postgres.remove)
        self.postgres.start()
        self.postgres.wait()
        self.database = stack.enter_context(psycopg.connect(self.postgres.url, autocommit=True))
        self.database.execute((ROOT / "deploy/postgres/grafana.sql").read_text())
        rules = "host all corro 127.0.0.1/32 scram-sha-256\nhost all grafana 127.0.0.1/32 trust\n"
        (self.postgres.data / "pg_hba.conf").write_text(rules)
        self.database.execute("SELECT pg_reload_conf()")
        self.admin = admin.AdminClient({"bootstrap.servers": self.servers.plain, "log_level": 0})
        self.set_passwords()

    def password(self, secret):
        return f"{secret}-{self.year}"

    def set_passwords(self):
        """Kafka's and PostgreSQL's."""
        scram = admin.ScramCredentialInfo(admin.ScramMechanism.SCRAM_SHA_512, 4096)
        names = [user["metadata"]["name"] for user in users_of(ROOT)]
        logins = [admin.UserScramCredentialUpsertion(name, scram, self.password(name).encode()) for name in names]
        for future in self.admin.alter_user_scram_credentials(logins).values():
            future.result()
        self.database.execute(f"ALTER ROLE corro PASSWORD '{self.password('postgres')}'")

    def allow(self, checkout, prefix):
        for future in self.admin.create_acls(
            [a for user in users_of(checkout) for a in acls_of(user, prefix)]
        ).values():
            future.result()

    def project(self, secrets):
        """As the kubelet does: each file is a link through `..data`, which is replaced at one stroke."""
        issued = self.authority.issue_cert("127.0.0.1")
        files = {name: each.cert_pem.bytes() for name, each in self.authorities.items()}
        files |= {"tls.crt": issued.cert_chain_pems[0].bytes(), "tls.key": issued.private_key_pem.bytes()}
        for place, secret in secrets.items():
            own = {name: text for name, text in files.items() if name.startswith("tls") == secret.endswith("-tls")}
            own = own if "-ca" in secret or secret.endswith("-tls") else {"password": self.password(secret).encode()}
            version = Path(tempfile.mkdtemp(prefix="..", dir=place))
            for name, text in own.items():
                (version / name).write_bytes(text)
            (place / "..new").symlink_to(version.name)
            (place / "..new").replace(place / "..data")
            there = {path.name for path in place.glob("[!.]*")}
            for name in own.keys() - there:
                (place / name).symlink_to(f"..data/{name}")
            for name in there - own.keys():
                (place / name).unlink()

    def prometheus(self, targets):
        infra.provide("Prometheus", "prometheus", lambda: bool(shutil.which("prometheus")))
        jobs = [{"job_name": "corro", "static_configs": [{"targets": targets, "labels": {"venue": "corro"}}]}]
        config = {"global": {"scrape_interval": "1s"}, "scrape_configs": jobs}
        (self.folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        address = f"127.0.0.1:{free_ports(1)[0]}"
        command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=series"]
        process = subprocess.Popen(
            [*command, f"--web.listen-address={address}"], cwd=self.folder, stderr=subprocess.DEVNULL
        )
        self.stack.callback(process.kill)
        return f"http://{address}"
