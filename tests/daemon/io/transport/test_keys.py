"""Nobody is locked out in silence. tests/deploy has the cases that need a second user."""

import os

import pytest

from eigenburst.io.transport.keys import client_keys, make_keys, server_keys
from eigenburst.io.transport.publisher import Publisher
from eigenburst.io.transport.subscriber import Subscriber
from eigenburst.values.errors import InputError
from support.processes import endpoint, wait_for


@pytest.mark.parametrize("umask", [0o000, 0o077])
def test_only_the_secret_is_private_whatever_the_umask(tmp_path, umask):
    tmp_path.chmod(0o710)
    before = os.umask(umask)
    try:
        public, secret = make_keys(tmp_path / "keys" / "subscribers" / "alerts")
    finally:
        assert os.umask(before) == umask
    modes = [path.stat().st_mode & 0o777 for path in (secret, public, *public.parents[:3])]
    assert modes == [0o600, 0o644, 0o755, 0o755, 0o710]


def test_to_admit_nobody_must_be_deliberate(tmp_path, caplog):
    _, secret = make_keys(tmp_path / "H1")
    last, _ = make_keys(tmp_path / "subscribers" / "alerts")
    assert len(server_keys(secret, [last.parent]).allowed) == 1
    revoked = last.rename(last.with_suffix(".revoked"))
    assert server_keys(secret, [last.parent]).allowed == frozenset()
    assert "nobody can subscribe" in caplog.text
    revoked.unlink()
    with pytest.raises(InputError, match=r"subscribers: holds no \.key file"):
        server_keys(secret, [last.parent])
    assert len(server_keys(secret, [last.parent, tmp_path / "H1.key"]).allowed) == 1


def test_refused_keys_are_logged_but_not_without_end(tmp_path, caplog):
    (public, secret), (friend, _), (_, stranger) = (
        make_keys(tmp_path / name) for name in ("H1", "friend", "stranger")
    )
    keys = client_keys(stranger, public)
    with Publisher(endpoint(), server_keys(secret, [friend])) as publisher:
        for _ in range(8):
            with Subscriber(publisher.endpoint, [b""], keys) as subscriber:
                wait_for(lambda: subscriber._monitor.poll(0))
    assert caplog.text.count(f"its key {keys.own.public.decode()} is not among") == 3
