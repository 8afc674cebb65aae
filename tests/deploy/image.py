"""Builds the Dockerfile with Docker, or else buildah, and trades in the image, read-only and without root."""

import json
import os
import re
import shutil
import ssl
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx

from deploy.local import infra
from tests.live.support import Venue, ok, until
from tests.support import ROOT, free_ports

TAG = "corro:check"
DOCKERFILE = ROOT / "deploy/Dockerfile"
BUILDAH = ["buildah", "--storage-driver", "vfs", "--root", infra.TOOLS / "images"]
PYTHON = "python3,python3-venv,python-is-python3,ca-certificates"
# In a mount namespace of its own: the image is $1, its user $2, and the rest is the command.
ENTER = """set -e; root=$1 user=$2; shift 2
mount --bind "$root" "$root"; mount -o remount,bind,ro "$root"
mount -t tmpfs tmp "$root/tmp"; mount --rbind /proc "$root/proc"; mount --rbind /dev "$root/dev"
exec "$(PATH=/usr/sbin:/sbin:$PATH command -v chroot)" --userspec "$user" "$root" "$@"
"""


def works(*command):
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


def output(*command):
    return subprocess.check_output(command, text=True).strip()


def with_docker(stack, port):
    subprocess.run(["docker", "build", "-f", DOCKERFILE, "-t", TAG, ROOT], check=True)
    run = ["docker", "run", "--rm", "--read-only", "--tmpfs", "/tmp", "--cap-drop", "ALL"]
    container = output(*run, "--detach", "--publish", f"127.0.0.1:{port}:8000", TAG)
    stack.callback(output, "docker", "stop", container)
    return ["docker", "exec", container]


def make_base(name):
    """Debian's own Python, in place of an image that cannot be pulled."""
    infra.provide("debootstrap", "debootstrap", lambda: works("debootstrap", "--version"))
    container = output(*BUILDAH, "from", "scratch")
    packages = PYTHON if "slim" in name else f"{PYTHON},gcc,libc6-dev,python3-dev"
    output(
        "debootstrap", "--variant=minbase", f"--include={packages}", "bookworm", output(*BUILDAH, "mount", container)
    )
    output(*BUILDAH, "config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", container)
    output(*BUILDAH, "commit", "--quiet", "--rm", container, f"localhost/{name}")


def with_buildah(stack, port):
    if os.geteuid():
        sys.exit("There is no Docker engine. With buildah, run this as root.")
    infra.provide("buildah", "buildah", lambda: works("buildah", "--version"))
    for name in re.findall(r"^FROM (\S+)", DOCKERFILE.read_text(), re.MULTILINE):
        if not works(*BUILDAH, "inspect", "--type", "image", name):
            print(f"Making a stand-in for {name}", flush=True)
            make_base(name)
    build = [*BUILDAH, "bud", "--isolation", "chroot", "--pull-never", "-f", DOCKERFILE, "-t", TAG]
    if trusted := ssl.get_default_verify_paths().cafile:  # so that pip trusts what this machine does
        (config := infra.TOOLS / "pip.conf").write_text("[global]\ncert = /etc/trusted.pem\n")
        build += ["-v", f"{Path(trusted).resolve()}:/etc/trusted.pem:ro", "-v", f"{config}:/etc/pip.conf:ro"]
    subprocess.run([*build, ROOT], check=True)
    container = output(*BUILDAH, "from", "--pull-never", TAG)
    stack.callback(output, *BUILDAH, "rm", container)
    image = json.loads(output(*BUILDAH, "inspect", container))["OCIv1"]["config"]
    enter = ["unshare", "--mount", "sh", "-c", ENTER, "-", output(*BUILDAH, "mount", container), image["User"]]
    enter += ["env", "-i", *image["Env"]]
    process = subprocess.Popen(
        [*enter, *image["Entrypoint"], *image["Cmd"], "--host", "127.0.0.1", "--port", str(port)]
    )
    stack.callback(process.wait, 60)
    stack.callback(process.terminate)
    return enter


def trade(url):
    def demo():
        with suppress(httpx.TransportError):
            return ok(httpx.get(f"{url}/v1/demo", trust_env=False))

    venue = Venue()
    venue.url = venue.other_url = url
    venue.key = until(demo)["supervisor"]
    until(lambda: any(each["phase"] == "continuous" for each in ok(venue.supervisor.get("/v1/instruments"))))
    symbol, buyer, seller = venue.share(), venue.admit(), venue.admit()
    ok(buyer.order(symbol, "b", "buy", 10, "10"))
    assert ok(seller.order(symbol, "s", "sell", 10, "10"))["order"]["status"] == "filled"
    assert len(buyer.items("/v1/trades")) == 1
    assert "<html" in buyer.get("/", follow_redirects=True).text


def main():
    (port,), build = free_ports(1), with_docker if works("docker", "info") else with_buildah
    with ExitStack() as stack:
        inside = build(stack, port)
        trade(f"http://127.0.0.1:{port}")
        assert "compiled core" in output(*inside, "corro", "--version")
        assert output(*inside, "id", "-u") == "10001"
        assert not works(*inside, "touch", "/var/lib/corro/file"), "its file system can be written"
        assert works(*inside, "sleep", "0"), "the chart's preStop hook needs sleep"
    print(f"Built {build.__name__.replace('_', ' ')}, and traded in it, read-only and as user 10001")


if __name__ == "__main__":
    main()
