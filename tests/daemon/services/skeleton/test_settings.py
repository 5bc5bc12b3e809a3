import pytest

from eigenburst.services.bridge.settings import BridgeSettings
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.services.search.settings import RunSettings
from eigenburst.services.skeleton.settings import load_settings
from eigenburst.values.errors import InputError

ENDPOINTS = 'strain = "tcp://127.0.0.1:1"\npublish = 2\n'


@pytest.fixture
def config(tmp_path):
    return tmp_path / "H1.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_beat_variables_which_beat_the_file(config, monkeypatch, encoding):
    config.write_text(
        ENDPOINTS + 'pfa = 1e-7\nrank = 3\nstate-mask = 3\ntrack = false\nkernel = "k.h5"\n',
        encoding,
    )
    monkeypatch.setenv("EIGENBURST_RANK", "4")
    monkeypatch.setenv("EIGENBURST_FAR", "2/hour")
    settings = load_settings(RunSettings, config, {"rank": "5", "track": None})
    assert (settings.rank, settings.far, settings.pfa, settings.state_mask, settings.track) == (
        5,
        2 / 3600,
        None,
        3,
        False,
    )
    assert (*settings.kernel, settings.publish) == (config.with_name("k.h5"), "tcp://127.0.0.1:2")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('kernal = "a"', "did you mean `kernel`"),
        ('far = "1/fortnight"', "far: '1/fortnight' is no rate"),
        ("far = 1\npfa = 0.1", "give one"),
        ("track = 'maybe'", "neither true nor false"),
        ("http = [1]", "http"),
        ("allowed_keys = []", "allowed_keys: .. is no value"),
        ("far = ", "not valid TOML"),
        ('secret_key = "a"', "protects nothing"),
    ],
)
def test_mistakes_are_named(config, line, words):
    config.write_text(ENDPOINTS + line)
    with pytest.raises(InputError, match=words):
        load_settings(RunSettings, config, {})


def test_a_mistyped_variable(monkeypatch):
    monkeypatch.setenv("EIGENBURST_STATEDIR", "a")
    with pytest.raises(InputError, match="did you mean EIGENBURST_STATE_DIR"):
        load_settings(RunSettings, None, {})


def test_each_service_has_variables_of_its_own(config, monkeypatch):
    monkeypatch.setenv("EIGENBURST_HTTP", "1")
    monkeypatch.setenv("EIGENBURST_BRIDGE_CHANNEL", "H1:A")
    monkeypatch.setenv("EIGENBURST_COINCIDE_INPUTS", '["tcp://:1", "tcp://:2"]')
    run = load_settings(RunSettings, None, {"strain": "1", "publish": "2"})
    config.write_text('folder = "frames"\nto = 3\nallowed_keys = ["a", "b"]')
    bridge = load_settings(BridgeSettings, config, {"allowed_keys": ()})
    coincide = load_settings(CoincideSettings, None, {})
    assert (run.http, run.channel) == (("127.0.0.1", 1), None)
    assert (bridge.http, bridge.channel, bridge.folder) == (
        None,
        "H1:A",
        config.with_name("frames"),
    )
    assert bridge.allowed_keys == (config.with_name("a"), config.with_name("b"))
    assert coincide.inputs == ("tcp://:1", "tcp://:2")
