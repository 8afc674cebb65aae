"""Gives each broker a network and a disk of its own, inside namespaces that the chaos run makes for itself."""

import os
import subprocess
import sys
import time
from contextlib import suppress

INSIDE = "CORRO_CHAOS_NAMESPACES"
NETWORK = "198.18.0"  # kept for tests (RFC 2544), and here joined to nothing
DISK_BYTES = 512 << 20


def enter_namespaces():
    """Starts this program again inside them. Says whether it is there, which it cannot be without the right."""
    unshare = ["unshare", "--net", "--mount"]
    with suppress(OSError):
        if INSIDE not in os.environ and subprocess.run([*unshare, "ip", "link"], capture_output=True).returncode == 0:
            os.execvpe("unshare", [*unshare, sys.executable, *sys.orig_argv[1:]], os.environ | {INSIDE: "1"})
    if INSIDE in os.environ:
        _run("ip link set lo up", "ip link add hub type bridge", f"ip addr add {NETWORK}.254/24 dev hub")
        _run("ip link set hub up")
    return INSIDE in os.environ


def _run(*commands):
    for command in commands:
        subprocess.run(command.split(), check=True)


class Machine:
    def __init__(self, stack, number, folder):
        self.address, self.cable, self.folder = f"{NETWORK}.{number}", f"cable{number}", folder
        holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        stack.callback(holder.communicate)
        while os.readlink(f"/proc/{holder.pid}/ns/net") == os.readlink("/proc/self/ns/net"):
            time.sleep(0.01)
        self.enter = f"nsenter --net --target {holder.pid}"
        _run(f"ip link add {self.cable} master hub up type veth peer name eth0 netns {holder.pid}")
        inside = ("ip link set lo up", f"ip addr add {self.address}/24 dev eth0", "ip link set eth0 up")
        _run(*[f"{self.enter} {command}" for command in inside])
        folder.mkdir(parents=True)
        _run(f"mount -t tmpfs -o size={DISK_BYTES} disk {folder}")
        stack.callback(_run, f"umount --lazy {folder}")

    def connect(self, is_connected):
        """Neither side is told, and packets are lost in silence."""
        _run(f"ip link set {self.cable} {'master hub' if is_connected else 'nomaster'}")

    def fill_disk(self):
        with suppress(OSError), (self.folder / "ballast").open("wb", buffering=0) as file:
            for _ in range(DISK_BYTES // 4096):
                file.write(bytes(4096))

    def free_disk(self):
        (self.folder / "ballast").unlink()
