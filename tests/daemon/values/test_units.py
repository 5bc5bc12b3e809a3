import pytest

from eigenburst.values import units


@pytest.mark.parametrize(
    ("text", "hz"),
    [
        ("1/day", 1 / 86400),
        ("2 / Hours", 1 / 1800),
        ("1/year", 1 / 31557600),
        ("1/yr", 1 / 31557600),
        ("2 yr^-1", 2 / 31557600),
        ("1/100yr", 1 / 3155760000),
        ("1/(2 wks)", 1 / 1209600),
        ("1 in 1e+06 years", 1e-6 / 31557600),
        ("3 per hr", 1 / 1200),
        ("1/d", 1 / 86400),
        ("2/sec", 2),
        ("2 mHz", 2e-3),
        ("2 µHz", 2e-6),
        ("0.1", 0.1),
        ("1e-3 Hz", 1e-3),
    ],
)
def test_rates(text, hz):
    assert units.parse_rate(text) == pytest.approx(hz, abs=0)


@pytest.mark.parametrize("text", ["0", "-1/day", "nan", "inf", "100", "1/", "day", "1/m", "1/0yr"])
def test_bad_rates(text):
    with pytest.raises(ValueError, match="rate"):
        units.parse_rate(text)
