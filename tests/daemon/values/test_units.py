import pytest

from eigenburst.values import units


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
