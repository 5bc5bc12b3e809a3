"""Post an answer to a webhook, directly: with no proxy, and following no redirect."""

import json
import socket
import ssl
import threading
from contextlib import closing, suppress
from html import escape
from http.client import HTTPConnection, HTTPException, HTTPSConnection

from eigenburst.io.formats.messages.maps import Message
from eigenburst.values.errors import RunError

from .secrets import Hook

TIMEOUT_S = 10.0


def post(hook: Hook, message: Message, timeout_s: float = TIMEOUT_S) -> None:
    """Raises RunError, whose text holds no part of the URL and nothing that the server said."""
    # Chat services show `text`, and take <...> in it for links and for calls to everyone.
    body = json.dumps(message | {"text": escape(message["text"], quote=False)}).encode()
    kind = HTTPSConnection if hook.secure else HTTPConnection
    try:
        with closing(kind(hook.host, hook.port, timeout=timeout_s)) as connection:
            connection.connect()
            # A socket's own timeout starts again with each byte of a reply that trickles.
            limit = threading.Timer(timeout_s, _hang_up, [connection.sock])
            limit.daemon = True
            limit.start()
            try:
                connection.request("POST", hook.target, body, {"Content-Type": "application/json"})
                with connection.getresponse() as reply:
                    status = reply.status
            finally:
                limit.cancel()
    except (OSError, HTTPException, ValueError) as error:
        raise RunError(_cause(error)) from None
    if not 200 <= status < 300:
        raise RunError(f"status {status}{', a redirect' if 300 <= status < 400 else ''}")


def _hang_up(link: socket.socket) -> None:
    with suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)


def _cause(error: Exception) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({getattr(error, 'reason', 'no reason given')})"
    return getattr(error, "strerror", None) or "no proper reply came in time"
