"""CURVE keys, in ZeroMQ's certificate files."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import zmq
import zmq.auth
from zmq.utils import z85

from eigenburst.io.logs import log
from eigenburst.values.errors import InputError


class NoAllowedKeys(InputError):
    """The folders of allowed keys could be read, and are empty."""


@dataclass(frozen=True)
class KeyPair:
    public: bytes
    secret: bytes


@dataclass(frozen=True)
class ServerKeys:
    """For a socket that binds: its own pair, and the public keys of those who may connect."""

    own: KeyPair
    allowed: frozenset[bytes]


@dataclass(frozen=True)
class ClientKeys:
    own: KeyPair
    server: bytes


def make_keys(stem: Path) -> tuple[Path, Path]:
    """Write `stem`.key and `stem`.key_secret, the second readable by its owner alone.

    Anyone may read the public key and the folders made for it, since a service reads them as
    another user than the one who made them.
    """
    paths = stem.with_name(f"{stem.name}.key"), stem.with_name(f"{stem.name}.key_secret")
    if existing := [path for path in paths if os.path.lexists(path)]:
        raise InputError(
            f"{existing[0]}: exists, and keys are never overwritten; choose another name"
        )
    umask = os.umask(0o077)
    try:
        for folder in reversed(stem.parents):
            if not folder.exists():
                folder.mkdir(exist_ok=True)
                folder.chmod(0o755)
        zmq.auth.create_certificates(stem.parent, stem.name)
    except OSError as error:
        raise InputError(
            f"{paths[0]}: cannot be written ({error.strerror}); check its folder"
        ) from error
    finally:
        os.umask(umask)
    paths[0].chmod(0o644)
    return paths


def server_keys(secret: Path | None, allowed: Iterable[Path]) -> ServerKeys | None:
    """`allowed` are public key files, or folders of them. None if there are none: no CURVE.

    To admit nobody is nearly always a mistake, so it takes a `.revoked` file to show the intent.
    """
    if not (allowed := list(allowed)):
        return None
    own = _pair(secret)
    files = [file for path in allowed for file in _key_files(path)]
    if not files:
        if not any(any(folder.glob("*.revoked")) for folder in allowed):
            raise NoAllowedKeys(
                f"{allowed[0]}: holds no .key file, so nobody could subscribe; add one, or to "
                "admit nobody leave the last key there as NAME.revoked"
            )
        log.warning("%s: every key is revoked, so nobody can subscribe", allowed[0])
    return ServerKeys(own, frozenset(_load(file)[0] for file in files))


def client_keys(secret: Path | None, server: Path | None) -> ClientKeys | None:
    return ClientKeys(_pair(secret), _load(server)[0]) if server else None


def _key_files(path: Path) -> list[Path]:
    try:
        # Not `glob`, which finds nothing in a folder that it may not read.
        return sorted(file for file in path.iterdir() if file.name.endswith(".key"))
    except (NotADirectoryError, FileNotFoundError):
        return [path]
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); let the service's user read it and "
            "the folders above it"
        ) from error


def _pair(path: Path | None) -> KeyPair:
    if path is None:
        raise InputError("--secret-key: CURVE needs it too; make one with `eigenburst keys`")
    public, secret = _load(path)
    if secret is None:
        raise InputError(f"{path}: holds no secret key; give the .key_secret file")
    return KeyPair(public, secret)


def _load(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
        for key in filter(None, (public, secret)):
            if not re.fullmatch(rb"\S{40}", key) or len(z85.decode(key)) != 32:
                raise ValueError(key)
    except OSError as error:
        raise InputError(
            f"{path}: no such key file, or it may not be read; check the path"
        ) from error
    except Exception as error:
        raise InputError(f"{path}: is no key file; make one with `eigenburst keys`") from error
    return public, secret
