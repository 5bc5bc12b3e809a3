"""Binding destroys nothing but a stale socket, and the check of an endpoint changes nothing."""

import errno
import os
import socket
from pathlib import Path

import pytest

from eigenburst.io.transport.publisher import LosslessPublisher, Publisher, check_bindable
from eigenburst.values.errors import InputError, RunError
from support.processes import endpoint


@pytest.fixture(autouse=True)
def short_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def listing():
    return {path: (path.lstat().st_ino, path.lstat().st_mode) for path in Path().iterdir()}


@pytest.mark.parametrize(
    "name",
    ["file", "@file", "folder", "link", "dangling", "pipe", "file/x", "absent/x", "x/", "x" * 108],
)
def test_a_path_that_cannot_be_a_socket_is_refused_and_kept(name):
    Path("file").write_text("precious")
    Path("@file").write_text("precious")
    Path("folder").mkdir()
    Path("link").symlink_to("file")
    Path("dangling").symlink_to("nowhere")
    os.mkfifo("pipe")
    before = listing()
    for attempt in check_bindable, Publisher, lambda at: LosslessPublisher(at, None, b"", bool):
        with pytest.raises(InputError, match="cannot be bound"):
            attempt(f"ipc://{name}")
    assert listing() == before


def test_a_stale_socket_is_replaced_but_not_by_the_check():
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind("stale")
    before = listing()
    for name in "stale", "new", "x" * 107:
        check_bindable(f"ipc://{name}")
    assert listing() == before
    with Publisher("ipc://stale"), socket.socket(socket.AF_UNIX) as client:
        client.connect("stale")


def test_an_endpoint_in_use_passes_the_check_but_is_not_taken_over():
    port = endpoint()
    with (
        Publisher(port),
        Publisher("ipc://live"),
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as datagrams,
    ):
        datagrams.bind("datagrams")
        before = listing()
        for address in port, "ipc://live", "ipc://datagrams":
            check_bindable(address)
            with pytest.raises(RunError, match="is in use"):
                Publisher(address)
        assert listing() == before


def test_the_host_must_be_of_this_machine(monkeypatch):
    for host in "*", "lo", "127.0.0.1":
        check_bindable(f"tcp://{host}:5556")
    with pytest.raises(InputError, match="give an address of this machine"):
        check_bindable("tcp://no-such-interface:5556")

    def not_ours(probe, address):
        raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")

    monkeypatch.setattr(socket.socket, "bind", not_ours)
    with pytest.raises(InputError, match="Cannot assign"):
        check_bindable("tcp://127.0.0.2:5556")
