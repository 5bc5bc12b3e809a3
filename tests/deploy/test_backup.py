"""The manual's own lines for backing up and restoring, on a daemon that runs as its unit says."""

import os
import re
import sqlite3
import time
from contextlib import closing

from support.processes import endpoint, free_port, wait_for
from support.strain import blocks, near, times, with_bounces
from support.units import IS_ROOT, SOURCE, USER, Unit, needed

STATE = "/var/lib/eigenburst/H1"
FILLER_PAGES = 8000


def documented():
    section = (SOURCE / "docs" / "operations.md").read_text().split("## Back up")[1]
    backup, restore = re.findall(r"```sh\n(.*?)\n```", section, re.DOTALL)[:2]
    return backup, restore.splitlines()


def shell(machine, line):
    owner = f"-o {USER} -g {USER if IS_ROOT else os.getgid()}"
    line = machine.here(line).replace("-o eigenburst -g eigenburst", owner)
    return machine.processes.spawn(["sh", "-c", line])


def test_a_busy_journal_is_backed_up_and_restored(machine, kernel_file):
    needed("sqlite3")
    backup, restore = documented()
    source, port, state = machine.processes.source(), free_port(), machine.path(STATE)
    machine.path("/etc/eigenburst/kernel.h5").write_bytes(kernel_file.read_bytes())
    machine.write(
        "/etc/eigenburst/H1.toml",
        f'strain = "{source.endpoint}"\npublish = "{endpoint()}"\nhttp = {port}\n'
        'kernel = "kernel.h5"\n',
    )
    unit = Unit(machine, "eigenburst@H1").start(port).await_notice("READY=1")
    stream = list(blocks(with_bounces(36, [6, 18, 30])))
    source.await_subscriber().send(stream[:12])
    wait_for(unit.main.triggers)

    # A copy that starts afresh at each commit, as `.backup` does, never ends among these.
    with closing(sqlite3.connect(state / "journal.sqlite", 60, isolation_level=None)) as journal:
        journal.execute("PRAGMA synchronous = OFF")
        journal.execute(f"INSERT INTO about VALUES ('filler', zeroblob({4096 * FILLER_PAGES}))")
        copying = shell(machine, f"exec {backup}")
        for count in range(10_000):
            journal.execute("REPLACE INTO about VALUES ('count', ?)", (count,))
            if copying.popen.poll() is not None:
                break
            time.sleep(0.003)
        assert copying.popen.poll() == 0, copying.stderr
    source.send(stream[12:24])
    wait_for(lambda: len(unit.main.triggers()) == 2)

    for line in restore:
        if line == "systemctl stop eigenburst@H1":
            unit.stop()
            # A backup while the daemon is stopped must leave nothing that locks it out.
            shell(machine, f"mkdir stopped && cd stopped && {backup}").wait()
            assert {path.stat().st_uid for path in state.iterdir()} == {USER}
        elif line == "systemctl start eigenburst@H1":
            unit.start(port).await_notice("READY=1")
        else:
            shell(machine, line).wait()
    source.await_subscriber().send(stream[24:])
    wait_for(lambda: len(unit.main.triggers()) == 2)
    assert times(unit.main.triggers()) == near([6, 30])
    assert [trigger["seq"] for trigger in unit.main.triggers()] == [1, 3]
    assert unit.main.metric("journal_ok") == 1


def test_a_backup_makes_no_journal_where_there_is_none(machine):
    needed("sqlite3")
    machine.path(STATE).mkdir()
    shell(machine, documented()[0]).wait(1)
    assert list(machine.path(STATE).iterdir()) == []
