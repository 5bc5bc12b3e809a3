"""Lists of segments read alike, however they were saved."""

import pytest

from eigenburst.io.formats.segments import read_segments
from eigenburst.io.formats.triggers.text import write_account, write_segments
from eigenburst.values.errors import InputError
from eigenburst.values.reports import TriggerSet
from eigenburst.values.segments import Span

A, B, C, D = "1126259462.25", "1126259473.5", "1126259480", "1126259483.000000001"
WANTED = [
    (1126259462_250000000, 1126259473_500000000),
    (1126259480_000000000, 1126259483_000000001),
]
SAVINGS = {
    "plain": f"{A} {B}\n{C} {D}",
    "row numbers": f"0 {A} {B}\r\n1 {C} {D}\r\n",
    "durations": f"{A}\t{B}\t11.25\n\n{C}\t{D}\t3 # short\n",
    "segwizard": f"# seg\tstart\tstop\tduration\n7 {A} {B} 11.25\n9 {C} {D} 3.0\n",
    "two files joined": f"0 {A} {B} 11.25\n# more\n{C}, {D}\n",
    "decimal commas": f"{A} {B}\n{C} {D}\n".replace(".", ","),
    "semicolons": f"Nr;Anfang;Ende\n1;{A};{B}\n;;\n2;{C};{D}\n".replace(".", ","),
    "quoted": f'"{A}","{B}"\n"{C}","{D}"\n'.replace(".", ","),
    "thousands": "1,126,259,462.25\t1,126,259,473.5\n1,126,259,480\t1,126,259,483.000000001\n",
    "pandas": f",start,end\n0,{A},{B}\n1,{C},{D}\n",
    "titles": f"O1 from 1126051217\n2 segments\n{A} {B}\n{C} {D}\nTotal 14.25\n",
    "sums": f"n,start,stop\n1,{A},{B}\n2,{C},{D}\nTotal,2252518942.25,2252518956.5\n",
    "prose": f"# start and stop\n0 {A} {B}\n1 {C} {D}\n",
    "labels": f"H1 {A} {B} wind\nH1 {C} {D} wind\n",
    "own reasons": f"start,end,reason\n{A},{B},earthquake\n{C},{D},vetoed\n",
    "named": f"peak,GPS end (s),GPS start (s)\n{A},{B},{A}\n{C},{D},{C}\n",
    "start and duration": f"start_time duration\n{A} 11.25\n{C} 3.000000001\n",
    "nanoseconds": "start_ns,end_ns\n" + "".join(f"{a},{b}\n" for a, b in WANTED),
    "UTC": "2015-09-14T09:50:45.25Z,2015-09-14T09:50:56.5Z\n"
    "2015-09-14 09:51:03,2015-09-14 09:51:06.000000001\n",
    "UTC among spaces": f"1 2015-09-14 09:50:45.25 UTC {B}\n2 2015-09-14T11:51:03+02:00 {D}\n",
    "printed by gwpy": f"[{A} ... {B})\n[{C} ... {D})\n",
    "GWOSC's JSON": f'{{"id": "H1_DATA", "start": 0, "segments": [[{A}, {B}], [{C}, {D}]]}}',
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "segments.txt"


@pytest.mark.parametrize("saving", SAVINGS)
def test_the_same_segments(path, saving, caplog):
    for encoding in "utf-8", "utf-8-sig", "utf-16":
        path.write_bytes(SAVINGS[saving].encode(encoding))
        assert read_segments(path) == WANTED
    assert not caplog.text


@pytest.mark.parametrize("write", [write_segments, write_account])
@pytest.mark.parametrize("offset_ns", [0, -1126259460 * 10**9])
def test_our_own_files_give_the_analysed_time(path, write, offset_ns):
    (a, b), (c, d) = wanted = [(a + offset_ns, b + offset_ns) for a, b in WANTED]
    spans = [Span(a, b, "analysed"), Span(b, c, "vetoed"), Span(c, d, "analysed")]
    write(TriggerSet("H1:A", [], [*spans, Span(d, d + 5, "pruned")]), path)
    assert read_segments(path) == wanted


@pytest.mark.parametrize(
    "text", ["2 10\n20 31", "0 2 10\n1 20 31", "2 10 8\n20 31 11", "5 2 10 8\n6 20 31 11"]
)
def test_times_near_zero(path, text):
    path.write_text(text)
    assert read_segments(path) == [(2 * 10**9, 10 * 10**9), (20 * 10**9, 31 * 10**9)]


@pytest.mark.parametrize("text", ["", "# seg start stop duration\n", "start,end\n"])
def test_an_empty_list_is_said_to_be(path, text, caplog):
    path.write_text(text)
    assert read_segments(path) == []
    assert "lists no segment" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{A} {B}\n{D} {C}\n", "line 2 .* ends before"),
        (f"{A} 11.25\n", "line 1 .* start and duration"),
        (f"{A} {B}\n{C}\n", "line 2"),
        (f"11262x9462 {B}\n{C} {D}\n", "line 1"),
        (f"{A} nan\n{C} {D}\n", "line 1"),
        (f"start,end\nNaN,{B}\n{C},{D}\n", "line 2 .* damaged"),
        (f"about {A},{B}\n{C},{D}\n", "line 1 .* damaged"),
        (f"n/a {A} {B}\n1 {C} {D}\n", "line 1 .* damaged"),
        (f"{A},{B}\n#N/A,{D}\n", "line 2 .* no segment"),
        (f"#DIV/0!\t{A}\t{B}\n1\t{C}\t{D}\n", "line 1 .* damaged"),
        (f"0 {A} {B}\n1 {C}", "line 2"),
        (f"0 {A}\n1 {C}\n", "line 1"),
        (f"{A},{B}\n".replace(".", ","), "line 1 .* several ways"),
        (f"{C},1126259490,5\n", "line 1 .* duration"),
        (f"{A} {B} 11.25\n{C} {D} 30\n", "line 2 .* duration"),
        (f"{A} {B} {C}\n", "line 1 .* header"),
        (f"H1 {A} {B}\nL1 {C} {D}\n", "line 2 .* H1 and L1"),
        ("1.12626E+09,1.12627E+09\n", "line 1 .* rounded"),
        ("14/09/2015 09:50,14/09/2015 09:51\n", "line 1"),
        ("2015-02-30 2015-03-01\n", "line 1"),
        ("No such dataset\n", "no table"),
        ("<?xml version='1.0'?>", "XML"),
        ('{"error": 3}', "JSON"),
    ],
)
def test_a_fault_is_named(path, text, words):
    path.write_text(text)
    with pytest.raises(InputError, match=f"segments.txt: .*{words}"):
        read_segments(path)


def test_a_title_that_could_be_a_segment_is_named(path, caplog):
    path.write_text(f"O1 from 1126051217 1137254417\n{A} {B}\n{C} {D}\n")
    assert read_segments(path) == WANTED
    assert "line 1 has times, but is taken as a title" in caplog.text
