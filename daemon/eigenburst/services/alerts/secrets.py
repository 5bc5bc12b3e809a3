"""GCN's credentials and the webhook's URL. No message here quotes a file's content."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from eigenburst.io.formats.reading import encoding_of, first_bytes
from eigenburst.values.errors import InputError

_MAX_BYTES = 8192


@dataclass(frozen=True)
class Credentials:
    client_id: str = field(repr=False)
    client_secret: str = field(repr=False)

    def hidden_in(self, text: str) -> str:
        return text.replace(self.client_secret, "[secret]").replace(self.client_id, "[id]")


@dataclass(frozen=True, repr=False)
class Hook:
    secure: bool
    host: str
    port: int
    target: str


def read_credentials(path: Path) -> Credentials:
    text = _text(path)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError):
        table = {}
    if table.keys() != {"client_id", "client_secret"} or not all(
        isinstance(value, str) and value.strip() for value in table.values()
    ):
        raise InputError(
            f'{path}: holds no credentials; write the two lines client_id = "..." and '
            'client_secret = "...", and no others'
        )
    return Credentials(table["client_id"].strip(), table["client_secret"].strip())


def read_hook(path: Path) -> Hook:
    text = _text(path).strip()
    try:
        url = urlsplit(text)
        secure = url.scheme == "https"
        plain = text.isascii() and text.isprintable() and " " not in text
        if plain and url.hostname and url.username is None and (secure or url.scheme == "http"):
            target = (url.path or "/") + (f"?{url.query}" if url.query else "")
            return Hook(secure, url.hostname, url.port or (443 if secure else 80), target)
    except ValueError:
        pass
    raise InputError(
        f"{path}: holds no webhook; write one URL, as https://HOST/PATH, with no user name"
    )


def _text(path: Path) -> str:
    raw = first_bytes(path, _MAX_BYTES + 1)
    if len(raw) > _MAX_BYTES:
        raise InputError(f"{path}: is over the limit of {_MAX_BYTES} bytes; check the path")
    return raw.decode(encoding_of(raw), "replace")
