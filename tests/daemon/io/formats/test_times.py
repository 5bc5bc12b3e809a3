"""Lists of times read alike, however they were saved."""

from dataclasses import replace

import pytest

from eigenburst.io.formats.times import read_times
from eigenburst.io.formats.triggers.text import write_csv, write_json_lines
from eigenburst.values.errors import InputError
from eigenburst.values.reports import TriggerSet
from support.strain import CHANNEL, found, kernel_for, with_bounces


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "1126259462.25\n1126259470.5",
        "# the time of each blip\r\n 1126259462.25 # loud\r\n\r\n1.1262594705e9\r\n",
        "1126259462,25\n1126259470,5\n",
        'GPS time\n"1,126,259,462.25"\n"1,126,259,470.5"\n',
        "Blips\n\nlabel;Time (s)\nBlip;1.126.259.462,25\n;\n;1126259470,5\n",
        "label\tpeak_time\tpeak_time_ns\nA b\t1126259462\t250000000\n\t1126259470\t500000000\n",
        "peak_time,event_time\n1126259462,1126259462.25\n1126259470,1126259470.5\n",
        "2015-09-14T09:50:45.25Z\n2015-09-14 09:50:53.5 UTC\n",
        "2015-09-14T09:50:45,25\n1126259470,5\n",
        "label,UTC\nBlip,2015-09-14 11:50:45.25+02:00\nBlip,2015-09-14T09:50:53.5\n",
        "time snr\n2015-09-14 09:50:45.25 8\n2015-09-14T09:50:53.5 UTC 9\n",
        "# snr time\n8 1126259462.25\n9 1126259470.5\n",
    ],
)
def test_the_same_times(tmp_path, text, encoding):
    (path := tmp_path / "times").write_bytes(text.encode(encoding))
    seconds = [moment.gps_ns / 1e9 - 1126259400 for moment in read_times(path)]
    assert seconds == pytest.approx([62.25, 70.5], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1126259462.25\n11262x9470\n", "line 2"),
        ("1126259462.25 1126259470.5\n", "column named time"),
        ("time,snr\n1126259462.25,8\n-3,9\n", "line 3"),
        ("2015-09-14T09:50:45\n2015-09-31T09:50:45\n", "line 2"),
        ("date,clock\n2015-09-14,09:50:45\n", "line 2"),
        ("time,snr\n", "no GPS times"),
        ("1\n" * 200_001, "limit of 200000"),
    ],
    ids=range(7),
)
def test_a_fault_is_named(tmp_path, text, words):
    (path := tmp_path / "times").write_text(text)
    with pytest.raises(InputError, match=words):
        read_times(path)


@pytest.mark.parametrize("write", [write_csv, write_json_lines])
def test_our_own_triggers_are_a_list(tmp_path, write):
    (trigger,) = found(with_bounces(8, [5]), kernel_for(4096), track=False).triggers
    both = [trigger, replace(trigger, flags=("glitch", "injection"))]
    write(TriggerSet(CHANNEL, both, []), tmp_path / "triggers")
    first, second = read_times(tmp_path / "triggers")
    assert abs(first.gps_ns - trigger.gps_ns) < 1000
    assert first[1:] == (CHANNEL, pytest.approx(trigger.snr), False)
    assert second.injection
