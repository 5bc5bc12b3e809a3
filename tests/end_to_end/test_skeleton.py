"""Every service takes a file of settings, checks it, reloads it, and talks to systemd."""

import signal
import socket

import pytest

from support.processes import endpoint, get, wait_for

SETTINGS = {
    "run": 'strain = "{0}"\npublish = "{1}"\n',
    "bridge": 'folder = "."\nchannel = "H1:A"\nto = "{0}"\n',
    "coincide": 'inputs = ["{0}", "{1}"]\n',
}


@pytest.mark.parametrize("command", SETTINGS)
def test_the_life_of_a_service(processes, tmp_path, command):
    config, good = tmp_path / "service.toml", SETTINGS[command].format(endpoint(), endpoint())
    config.write_text(good)
    assert "good" in processes.run(command, "--config", config, "--check").stdout
    manager = processes.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind("")
    manager.settimeout(30)
    address = "@" + manager.getsockname()[1:].decode()

    def told(word):
        wait_for(lambda: word in manager.recv(4096).decode().split("\n"))

    service = processes.serving(
        command, "--config", config, env={"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "6000000"}
    )
    told("READY=1")
    told("WATCHDOG=1")
    assert get(service.port, "/readyz")[0] == 503
    for text, is_good in (good + "no_such = 1", 0), (good, 1):
        config.write_text(text)
        service.popen.send_signal(signal.SIGHUP)
        told("READY=1")
        assert service.metric("config_ok") == is_good
    config.write_text(good + 'allowed_keys = "absent.key"\nsecret_key = "absent"')
    assert "no such key file" in processes.refused(command, "--config", config, "--check")
    service.stop()
    told("STOPPING=1")
