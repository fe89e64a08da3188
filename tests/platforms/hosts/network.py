"""Separate hosts on one Linux machine, made of namespaces. It takes root, iproute2 and util-linux.

A host has its own name, address, process ids, home and temporary folders. It sees the system, this
Python and this project read-only, and shares ``/mnt`` with the others. The hosts hang on a bridge
that has no way out. No namespace has a name, so each goes with its first process, which in turn
ends when the tests do.
"""

import os
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil

from tests.platforms.processes import PROJECT

NAMES = ("driver", "w1", "w2")
ADDRESSES = {name: f"10.35.0.{number}" for number, name in enumerate(NAMES, 1)}
HARDWARE = {name: f"02:00:00:00:35:0{number}" for number, name in enumerate(NAMES, 1)}
HOME, SHARED = Path.home(), Path("/mnt")
PRIVATE = (Path("/var/tmp"), Path("/dev/shm"), HOME, Path("/tmp"))  # last: it may hold the disks
SOFTWARE = sorted({Path(sys.base_prefix), Path(sys.prefix), PROJECT})


def is_possible():
    tools = all(map(shutil.which, ("ip", "unshare", "nsenter", "setpriv")))
    return tools and sys.platform == "linux" and os.geteuid() == 0


class Namespaces:
    """New namespaces of these kinds, set up by some commands, and held by a shell that waits."""

    def __init__(self, kinds, commands=()):
        self._kinds = [f"--{kind}" for kind in kinds]
        lines = [shlex.join(map(str, command)) for command in commands]
        script = "\n".join(["set -e", *lines, "echo ready", "read -r"])
        own_proc = ["--mount-proc"] * ("pid" in kinds)
        words = ["unshare", *self._kinds, *own_proc, "--kill-child", "bash", "-c", script]
        self._holder = psutil.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._holder.stdout.readline() == b"ready\n", "the namespaces were not made"
        (self.first,) = self._holder.children()

    def inside(self, *command):
        return ["nsenter", "--target", str(self.first.pid), *self._kinds, *map(str, command)]

    def ip(self, *lines):
        command = self.inside("ip", "-batch", "-")
        subprocess.run(command, input="\n".join(lines), text=True, check=True)

    def close(self):
        """The kernel kills all processes of a namespace once the first has ended."""
        self._holder.communicate()


class Host:
    """Its disk outlasts a loss of power, and can be reached from outside through ``path``."""

    def __init__(self, name, folder, switch):
        self.name, self._folder, self._switch = name, folder, switch
        self._running = None

    def path(self, inside):
        if Path(inside).is_relative_to(SHARED):
            return self._folder / "shared" / Path(inside).relative_to(SHARED)
        return self._folder / self.name / Path(inside).relative_to("/")

    def power_on(self):
        self._running = Namespaces(("net", "uts", "mount", "pid"), self._boot())
        self._switch.ip(
            f"link add {self.name} type veth peer name eth0 netns {self._running.first.pid}",
            f"link set {self.name} master bridge up",
        )
        # With fixed neighbours, a host that is cut off is silent. Without, it is "unreachable".
        others = (other for other in NAMES if other != self.name)
        self._running.ip(
            "link set lo up",
            f"link set eth0 address {HARDWARE[self.name]} up",
            f"address add {ADDRESSES[self.name]}/24 dev eth0",
            *(f"neighbour add {ADDRESSES[o]} lladdr {HARDWARE[o]} dev eth0" for o in others),
        )

    def _boot(self):
        yield "hostname", self.name
        for name in ("hosts", "nsswitch.conf"):
            yield "mount", "--bind", self._folder / name, f"/etc/{name}"
        yield "mount", "--bind", self.path(SHARED), SHARED
        for folder in SOFTWARE:
            is_covered = any(map(folder.is_relative_to, PRIVATE))
            place = self.path(folder) if is_covered else folder
            place.mkdir(parents=True, exist_ok=True)
            yield "mount", "--bind", "--read-only", folder, place
        for folder in PRIVATE:
            self.path(folder).mkdir(parents=True, exist_ok=True)
            self.path(folder).chmod(0o755 if folder == HOME else 0o1777)
            yield "mount", "--rbind", self.path(folder), folder
        yield "mount", "--options", "remount,bind,ro", "/"

    def power_off(self):
        """The cable goes first, so that no other host hears a connection close."""
        if self._running is not None:
            self._switch.ip(f"link delete {self.name}")
            self._running.close()
            self._running = None

    @property
    def is_on(self):
        return self._running is not None

    def cut_off(self):
        self._switch.ip(f"link set {self.name} nomaster")

    def reconnect(self):
        self._switch.ip(f"link set {self.name} master bridge")

    def command(self, *words, **variables):
        """The words that run a command on this host, with nothing of our environment."""
        path = f"{Path(sys.executable).parent}:/usr/bin:/bin"
        variables = {"HOME": HOME, "PATH": path, "LANG": "C.UTF-8", **variables}
        settings = (f"{name}={value}" for name, value in variables.items())
        return self._running.inside("env", "--ignore-environment", "-C", "/tmp", *settings, *words)


@contextmanager
def network(folder):
    """Yield the hosts by name, switched on. Their disks are in ``folder``."""
    lines = (f"{address} {name}\n" for name, address in ADDRESSES.items())
    (folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(lines))
    (folder / "nsswitch.conf").write_text("hosts: files\npasswd: files\ngroup: files\n")
    (folder / "shared").mkdir()
    switch = Namespaces(["net"])
    hosts = {name: Host(name, folder, switch) for name in NAMES}
    try:
        switch.ip("link add name bridge up type bridge")
        for host in hosts.values():
            host.power_on()
        yield hosts
    finally:
        for host in hosts.values():
            host.power_off()
        switch.close()
