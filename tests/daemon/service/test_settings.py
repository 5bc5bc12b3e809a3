import pytest

from eigenburst import units
from eigenburst.errors import InputError
from eigenburst.service.settings import load_settings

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
    settings = load_settings(config, {"rank": "5", "track": None})
    assert (settings.rank, settings.far, settings.pfa, settings.state_mask, settings.track) == (
        5,
        2 / 3600,
        None,
        3,
        False,
    )
    assert (settings.kernel, settings.publish) == (config.with_name("k.h5"), "tcp://127.0.0.1:2")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('kernal = "a"', "did you mean `kernel`"),
        ('far = "1/fortnight"', "far: '1/fortnight' is no rate"),
        ("far = 1\npfa = 0.1", "give one"),
        ("track = 'maybe'", "neither true nor false"),
        ("http = [1]", "http"),
        ("far = ", "not valid TOML"),
        ('secret_key = "a"', "protects nothing"),
    ],
)
def test_mistakes_are_named(config, line, words):
    config.write_text(ENDPOINTS + line)
    with pytest.raises(InputError, match=words):
        load_settings(config, {})


def test_a_mistyped_variable(monkeypatch):
    monkeypatch.setenv("EIGENBURST_STATEDIR", "a")
    with pytest.raises(InputError, match="did you mean EIGENBURST_STATE_DIR"):
        load_settings(None, {})


@pytest.mark.parametrize(
    ("text", "hz"),
    [
        ("1/day", 1 / 86400),
        ("2 / Hours", 1 / 1800),
        ("1/year", 1 / 31557600),
        ("0.1", 0.1),
        ("1e-3 Hz", 1e-3),
    ],
)
def test_rates(text, hz):
    assert units.parse_rate(text) == pytest.approx(hz)


@pytest.mark.parametrize("text", ["0", "-1/day", "nan", "inf", "100", "1/", "day"])
def test_bad_rates(text):
    with pytest.raises(ValueError, match="rate"):
        units.parse_rate(text)
