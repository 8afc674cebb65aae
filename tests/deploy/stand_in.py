"""What a cluster gives the chart's pods: Kafka with the Strimzi example's users, Secrets, ports and a collector."""

import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import trustme
import yaml
from confluent_kafka import admin
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from deploy.local import infra
from tests.cluster.support import free_ports, guarded_servers
from tests.support import ROOT

USERS = list(yaml.safe_load_all((ROOT / "deploy/strimzi/users.yaml").read_text()))
OPERATIONS = {"DescribeConfigs": "DESCRIBE_CONFIGS", "AlterConfigs": "ALTER_CONFIGS"}
PORTS = ("CORRO_PORT", "CORRO_FIX_PORT", "CORRO_METRICS_PORT")


def password_of(secret):
    return f"{secret}-password"


def acls_of(user):
    for acl in user["spec"]["authorization"]["acls"]:
        resource, principal = acl["resource"], f"User:{user['metadata']['name']}"
        pattern = admin.ResourcePatternType["PREFIXED" if resource.get("patternType") == "prefix" else "LITERAL"]
        for name in acl["operations"]:
            operation, allow = admin.AclOperation[OPERATIONS.get(name, name.upper())], admin.AclPermissionType.ALLOW
            yield admin.AclBinding(resource["type"], resource["name"], pattern, principal, "*", operation, allow)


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
    def __init__(self, stack, folder):
        self.stack, self.folder = stack, folder
        self.authority = trustme.CA()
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
        plain, self.kafka, self.redis = guarded_servers(stack, folder, self.authority, kafka, password_of("redis"))
        self.postgres = infra.Postgres(folder / "postgres", *free_ports(1))
        stack.callback(self.postgres.remove)
        self.postgres.start()
        self.postgres.wait()
        client = admin.AdminClient({"bootstrap.servers": plain})
        scram = admin.ScramCredentialInfo(admin.ScramMechanism.SCRAM_SHA_512, 4096)
        names = [user["metadata"]["name"] for user in USERS]
        logins = [admin.UserScramCredentialUpsertion(name, scram, password_of(name).encode()) for name in names]
        acls = [acl for user in USERS for acl in acls_of(user)]
        for future in (*client.alter_user_scram_credentials(logins).values(), *client.create_acls(acls).values()):
            future.result()

    def _mount(self, pod, manifests, home):
        """Where each of its mounts is on this machine."""
        issued = self.authority.issue_cert("127.0.0.1")
        secret = {
            "ca.crt": self.authority.cert_pem,
            "tls.crt": issued.cert_chain_pems[0],
            "tls.key": issued.private_key_pem,
        }
        volumes, places = {each["name"]: each for each in pod["volumes"]}, {}
        for mount in pod["containers"][0]["volumeMounts"]:
            place, volume = home / mount["name"], volumes.get(mount["name"], {})
            place.mkdir(parents=True)
            places[mount["mountPath"]] = str(place)
            for name, blob in secret.items() if "secret" in volume else ():
                blob.write_to_path(place / name)
            for each in manifests:
                if each["kind"] == "ConfigMap" and each["metadata"]["name"] == volume.get("configMap", {}).get("name"):
                    for name, text in each["data"].items():
                        (place / name).write_text(text)
        return places

    def run(self, name, pod, manifests, replace=str):
        """Starts a pod's own command, in its own environment but for addresses, ports and where its mounts are."""
        (container,), home = pod["containers"], self.folder / name
        places, environment = self._mount(pod, manifests, home), {"PATH": str(Path(sys.executable).parent)}
        names, ports = {each["containerPort"]: each["name"] for each in container.get("ports", [])}, {}
        for each in container.get("env", []):
            value = each["value"] if "value" in each else password_of(each["valueFrom"]["secretKeyRef"]["name"])
            for inside, here in places.items():
                value = value.replace(f"{inside}/", f"{here}/") if value.startswith(inside) else value
            if each["name"] in PORTS:
                value = str(ports.setdefault(names[int(value)], *free_ports(1)))
            environment[each["name"]] = "127.0.0.1" if value == "0.0.0.0" else value
        command = [*container["command"], *map(replace, container["args"])]
        with (home / "log").open("w") as log:
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, cwd=home)
        self.stack.callback(process.kill)
        process.ports, process.log, process.environment, process.container = ports, home / "log", environment, container
        return process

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
