"""`--check` and a start refuse the same settings in the same words."""

import errno
import os
import socket
import sqlite3
from contextlib import closing

import pytest

from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.bridge.service import Bridge
from eigenburst.services.bridge.settings import BridgeSettings
from eigenburst.services.coincide.service import Coincide
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.services.search.service import SearchDaemon
from eigenburst.services.search.settings import RunSettings
from eigenburst.services.skeleton.service import check_service, run_service
from eigenburst.services.skeleton.settings import load_settings
from eigenburst.values.errors import InputError
from support.processes import free_port

A, B, C = (str(free_port()) for _ in range(3))
RUN = SearchDaemon, RunSettings, {"strain": "ipc://in", "publish": "ipc://out"}
BRIDGE = Bridge, BridgeSettings, {"folder": ".", "channel": "H1:A", "to": "ipc://out"}
NETWORK = Coincide, CoincideSettings, {"inputs": ("ipc://a", "ipc://b")}
THREE = ("ipc://a", "ipc://b", "ipc://c")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("x")
    (tmp_path / "dangling").symlink_to("nowhere")
    (tmp_path / "odd" / "journal.sqlite").mkdir(parents=True)
    with StateFolder(tmp_path / "newer") as state:
        JournalWriter(state).close()
    with closing(sqlite3.connect(state.journal)) as database:
        database.execute("PRAGMA user_version = 9")


def check(service, **flags):
    kind, settings, least = service
    check_service(kind, load_settings(settings, None, least | flags))


def refusal(service, **flags):
    kind, settings, least = service
    with pytest.raises(InputError) as checked:
        check(service, **flags)
    with pytest.raises(InputError) as started:
        run_service(kind, lambda: load_settings(settings, None, least | flags))
    assert str(checked.value) == str(started.value)
    return str(checked.value)


@pytest.mark.parametrize(
    ("service", "flags", "words"),
    [
        (RUN, {"publish": A, "http": A}, "same address"),
        (RUN, {"publish": f"*:{A}", "http": A}, "same address"),
        (RUN, {"publish": A, "http": f"localhost:{A}"}, "same address"),
        (RUN, {"strain": A, "http": A}, "same address"),
        (RUN, {"strain": "ipc://./out"}, "same address"),
        (RUN, {"strain": f"*:{A}"}, "cannot be connected to"),
        (RUN, {"strain": "ipc://" + "x" * 200}, "no path for a socket"),
        (RUN, {"state_dir": "file"}, "cannot be the state folder"),
        (RUN, {"state_dir": "file/below"}, "cannot be the state folder"),
        (RUN, {"state_dir": "dangling"}, "cannot be the state folder"),
        (RUN, {"state_dir": "x" * 300}, "cannot be the state folder"),
        (RUN, {"state_dir": "odd"}, "cannot be written"),
        (RUN, {"state_dir": "newer"}, "version 9"),
        (RUN, {"keep_weak": "30"}, "no duration"),
        (RUN, {"keep_weak": "5 min"}, "too short"),
        (BRIDGE, {"to": A, "http": A}, "same address"),
        (NETWORK, {"publish": "ipc://b"}, "same address"),
        (NETWORK, {"inputs": (f"127.0.0.1:{A}", f"localhost:{A}")}, "given twice"),
        (NETWORK, {"state_dir": "newer"}, "version 9"),
        (NETWORK, {"inputs": THREE, "light_time": ("H1,G1=25",)}, "distance is unknown"),
        (NETWORK, {"inputs": (*THREE, "ipc://d", "ipc://e")}, "4 known sites"),
        (NETWORK, {"light_time": ("H1,H1=1",)}, "two different sites"),
    ],
)
def test_what_cannot_start_is_refused(tmp_path, service, flags, words):
    before = sorted(tmp_path.rglob("*"))
    assert words in refusal(service, **flags)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_folder_that_may_not_be_written(monkeypatch):
    # No permission bit stops root, who may be running the tests.
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    assert "Permission denied" in refusal(RUN, state_dir="new/state")


def test_an_address_that_is_not_this_machines(monkeypatch):
    def bind(self, address):
        raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")

    monkeypatch.setattr(socket.socket, "bind", bind)
    assert "choose another address" in refusal(RUN, http=A)


@pytest.mark.parametrize(
    ("service", "flags"),
    [
        (RUN, {"state_dir": "new/state", "strain": A, "publish": B, "http": C}),
        (RUN, {"publish": "0", "http": "0", "keep_weak": "30 days"}),
        (NETWORK, {"light_time": ("H1,G1=25",)}),
        (NETWORK, {"inputs": THREE, "light_time": ("H1,G1=25", "G1,V1=3")}),
        (NETWORK, {"inputs": THREE, "light_time": ("H1,G1=25", "40")}),
    ],
)
def test_good_settings_pass_and_nothing_is_made(tmp_path, service, flags):
    before = sorted(tmp_path.rglob("*"))
    check(service, **flags)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_damaged_journal_passes_since_a_start_sets_it_aside(tmp_path):
    (tmp_path / "newer" / "journal.sqlite").write_bytes(b"spoilt" * 1000)
    check(RUN, state_dir="newer")


def test_a_check_warns_of_a_look_back_that_would_keep_nothing(caplog):
    check(RUN)
    assert not caplog.text
    check(RUN, look_back="30min")
    assert "--look-back needs --state-dir" in caplog.text
