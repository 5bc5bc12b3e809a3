"""UTC, against astropy."""

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers

from eigenburst.values import gps

GW150914_NS = 1126259462_420000000


def test_utc_agrees_with_astropy_about_every_place_for_a_leap_second():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        halves = [f"{year}-{month}-01" for year in range(1981, 2026) for month in ("01", "07")]
        seconds = (np.round(Time(halves, scale="utc").gps)[:, None] + [-2, -1, 0, 1]).ravel()
        texts = Time(seconds, 0.25, format="gps").utc.isot
    assert sum(":60." in text for text in texts) == 18
    for second, text in zip(seconds, texts, strict=True):
        time_ns = int(second) * gps.NS + gps.NS // 4
        assert gps.parse_time(text) == time_ns
        assert gps.format_utc(time_ns) == f"{text}Z"


@pytest.mark.parametrize(
    "text",
    [
        " 1126259462.42 ",
        "1.12625946242e9",
        "2015-09-14T09:50:45.42Z",
        "2015-09-14 09:50:45.420000000 UTC",
        "2015-09-14t9:50:45,42",
        "2015-09-14T11:50:45.42+02:00",
        "2015-09-13 23:20:45.42 -1030",
        "20150914T095045.42Z",
    ],
)
def test_spellings_of_one_time(text):
    assert gps.parse_time(text) == GW150914_NS


def test_dates_digits_and_nanoseconds():
    assert gps.parse_time("1980-01-06") == 0
    assert gps.parse_time("20150914") == 20150914 * gps.NS
    assert gps.parse_time(gps.format_utc(GW150914_NS + 1, 9)) == GW150914_NS + 1
    assert gps.format_utc(GW150914_NS, 0) == "2015-09-14T09:50:45Z"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2015-02-30", "day"),
        ("2015-09-14T23:59:60", "no leap second"),
        ("1979-12-31", "from 1980"),
        ("9999-12-31", "from 1980"),
        ("2015-09-14T09:50:45 CET", "write 1126259462.42 or 2015"),
        ("14/09/2015", "write"),
        ("nan", "write"),
        ("", "write"),
    ],
)
def test_a_bad_time_is_named(text, words):
    with pytest.raises(ValueError, match=words):
        gps.parse_time(text)
