"""Addresses as users write them. Without a host they mean loopback."""

import re

LOOPBACK = "127.0.0.1"


def host_and_port(text: str) -> tuple[str, int]:
    """From `HOST:PORT`, `:PORT` or `PORT`."""
    found = re.fullmatch(r"(?:(\[[0-9a-fA-F:.]+\]|[\w.*-]*):)?(\d{1,5})", text.strip(), re.ASCII)
    if not found or int(found[2]) > 65535:
        raise ValueError(f"{text!r} is no address; write HOST:PORT, such as {LOOPBACK}:9464")
    return found[1] or LOOPBACK, int(found[2])


def endpoint(text: str) -> str:
    """A ZeroMQ endpoint, from `tcp://HOST:PORT`, `ipc://PATH`, or a bare address."""
    if text.startswith("ipc://") and len(text) > len("ipc://"):
        return text
    try:
        host, port = host_and_port(text.removeprefix("tcp://"))
    except ValueError:
        raise ValueError(
            f"{text!r} is no endpoint; write tcp://{LOOPBACK}:PORT or ipc://PATH"
        ) from None
    return f"tcp://{LOOPBACK if host == 'localhost' else host}:{port}"


def http_url(text: str) -> str:
    host, port = host_and_port(text.removeprefix("http://").rstrip("/"))
    return f"http://{host}:{port}"
