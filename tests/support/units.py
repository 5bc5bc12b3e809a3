"""A stand-in for systemd: it runs the lines of the real unit files, confined as they say.

A folder stands for the machine's root. Root runs the services as another user; anyone else runs
them as themselves.
"""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import sysconfig
from collections import defaultdict
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

import eigenburst
import eigenburst_kernels

from .processes import wait_for

SOURCE = Path(__file__).parents[2]
IS_ROOT = os.getuid() == 0
USER = 64_999 if IS_ROOT else os.getuid()
"""The number of both the user and the group `eigenburst`."""
_PYTHON_PATH = [
    *(str(Path(package.__file__).parents[1]) for package in (eigenburst, eigenburst_kernels)),
    sysconfig.get_path("purelib"),
    sysconfig.get_path("platlib"),
]


def needed(name):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("REQUIRE_SANDBOX") else pytest.skip)(f"{name} is missing")
    return name


@cache
def _call_groups():
    command = [needed("systemd-analyze"), "syscall-filter"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    groups = (re.sub(r"#.*", "", paragraph).split() for paragraph in text.split("\n\n"))
    return {words[0]: words[1:] for words in groups if words}


def system_calls(names):
    return {
        call
        for name in names
        for call in (system_calls(_call_groups()[name]) if name[0] == "@" else [name])
    }


def read_unit(name):
    """Each key's values, in order, with the instance filled in."""
    template, at, instance = name.partition("@")
    text = (SOURCE / "systemd" / f"{template}{at}.service").read_text().replace("%i", instance)
    lines = defaultdict(list)
    for key, value in re.findall(r"^(\w+)=(.*)", text, re.MULTILINE):
        lines[key].append(value)
    return lines


class Machine:
    def __init__(self, root, processes):
        self.root, self.processes = root, processes
        for folder in "etc/eigenburst", "var/lib/eigenburst", "run":
            (root / folder).mkdir(parents=True)

    def here(self, text):
        """The text with its paths moved under this machine's root."""
        return re.sub(r"/(etc|var/lib|run)/eigenburst", lambda at: f"{self.root}{at[0]}", text)

    def path(self, name):
        return Path(self.here(name))

    def write(self, name, text):
        self.path(name).write_text(self.here(text))

    def give_to_service(self, path):
        os.chown(path, USER, USER if IS_ROOT else -1)


class Unit:
    """`drop_in` adds values to keys of the unit's file."""

    def __init__(self, machine, name, **drop_in):
        self.lines, self.main, self.notices = read_unit(name), None, []
        for key, value in drop_in.items():
            self.lines[key].append(str(value))
        self._machine, self._notify_path = machine, machine.root / "run" / f"notify-{name}"
        self._notify = machine.processes.enter_context(
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        )
        self._notify.bind(str(self._notify_path))
        self._notify.setblocking(False)
        self._notify_path.chmod(0o666)

    def start(self, port=None):
        self._make_folder("/var/lib", "StateDirectory")
        self._make_folder("/run", "RuntimeDirectory")
        self.main = self._execute(self.lines["ExecStart"][0], port=port)
        return self

    def await_notice(self, text):
        def heard():
            with suppress(BlockingIOError):
                self.notices += self._notify.recv(4096).decode().splitlines()
            assert self.main.popen.poll() is None, self.main.stderr
            return text in self.notices

        wait_for(heard)
        self.notices.remove(text)
        return self

    def reload(self):
        """As `systemctl reload`. Returns the complaint of a line that fails."""
        for line in self.lines["ExecReload"]:
            process = self._execute(line)
            if process.popen.wait(180):
                return process.stderr or "failed"
        self.await_notice("RELOADING=1").await_notice("READY=1")
        return None

    def stop(self):
        self.main.stop()
        if self.lines["RuntimeDirectoryPreserve"] != ["yes"]:
            for name in self.lines["RuntimeDirectory"]:
                shutil.rmtree(self._machine.path(f"/run/{name}"))

    def spawn(self, command, variables=(), **options):
        """Any command, confined as the unit's are. `python` stands for this interpreter."""
        lines = self.lines
        assert lines["User"] == ["eigenburst"]
        plan = {
            "command": list(map(str, command)),
            "environment": dict(variables),
            "python_path": _PYTHON_PATH,
            "user": USER,
            "groups": list(map(int, lines["SupplementaryGroups"])),
            "umask": int(lines["UMask"][-1], 8),
            "private_users": lines["PrivateUsers"] == ["yes"],
            "families": " ".join(lines["RestrictAddressFamilies"]).split(),
            "deny_write_execute": lines["MemoryDenyWriteExecute"] == ["yes"],
            "restrict_realtime": lines["RestrictRealtime"] == ["yes"],
            "calls": sorted(self._allowed_calls()),
            "error": "".join(lines["SystemCallErrorNumber"]),
        }
        launcher = Path(__file__).with_name("confine.py")
        return self._machine.processes.spawn(
            [sys.executable, "-IS", launcher, json.dumps(plan)], **options
        )

    def _allowed_calls(self):
        assert not self.lines["SystemCallFilter"][0].startswith("~")
        allowed = system_calls(["@default"])
        for line in self.lines["SystemCallFilter"]:
            calls = system_calls(line.removeprefix("~").split())
            allowed = allowed - calls if line.startswith("~") else allowed | calls
        return allowed

    def _make_folder(self, base, key):
        for name in " ".join(self.lines[key]).split():
            folder = self._machine.path(f"{base}/{name}")
            folder.mkdir(exist_ok=True)
            folder.chmod(int("".join(self.lines[f"{key}Mode"]) or "755", 8))
            self._machine.give_to_service(folder)

    def _execute(self, line, **options):
        machine = self._machine
        variables = {
            "NOTIFY_SOCKET": str(self._notify_path),
            "WATCHDOG_USEC": f"{self.lines['WatchdogSec'][0]}000000",
            "MAINPID": str(self.main.popen.pid) if self.main else "",
            "HOME": "/",
        }
        folders = " ".join(self.lines["StateDirectory"]).split()
        if folders:
            variables["STATE_DIRECTORY"] = ":".join(machine.here(f"/var/lib/{n}") for n in folders)
        variables |= dict(machine.here(each).split("=", 1) for each in self.lines["Environment"])
        for name in self.lines["EnvironmentFile"]:
            words = shlex.split(machine.path(name).read_text(), comments=True)
            variables |= dict(word.split("=", 1) for word in words)
        line = machine.here(line).replace("/opt/eigenburst/bin/eigenburst", "python -m eigenburst")
        line = re.sub(r"\$\{?(\w+)\}?", lambda found: variables[found[1]], line)
        return self.spawn(shlex.split(line), variables, **options)
